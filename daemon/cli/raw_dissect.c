// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/failure.h"
#include "cli/raw_dissect.h"
#include "cli/table.h"
#include "link/pdu.h"

#define FIELDS_MAX	8
#define BYTES_IN_ROW	16

enum field_kind {
	END, FUNCTION, ADDRESS, COUNT, BYTE_COUNT, VALUE, EXCEPTION, SUB_FUNCTION, STATUS, AND_MASK,
	OR_MASK, WRITE_ADDRESS, WRITE_COUNT, MEI_TYPE, DATA
};

static const struct {
	const char *name;
	size_t size;	/* 0 for all that is left */
} kinds[] = {
	[FUNCTION]	= { "function", 1 },
	[ADDRESS]	= { "address", 2 },
	[COUNT]		= { "count", 2 },
	[BYTE_COUNT]	= { "byte count", 1 },
	[VALUE]		= { "value", 2 },
	[EXCEPTION]	= { "exception", 1 },
	[SUB_FUNCTION]	= { "sub-function", 2 },
	[STATUS]	= { "status", 2 },
	[AND_MASK]	= { "AND mask", 2 },
	[OR_MASK]	= { "OR mask", 2 },
	[WRITE_ADDRESS]	= { "write address", 2 },
	[WRITE_COUNT]	= { "write count", 2 },
	[MEI_TYPE]	= { "MEI type", 1 },
	[DATA]		= { "data", 0 },
};

/* The fields after the function code. Whatever follows them is data. */
struct shape {
	const char *name;
	u8 request[FIELDS_MAX - 2], reply[FIELDS_MAX - 2];
	u32 count_max;
};

#define READ(name, max)		{ name, { ADDRESS, COUNT }, { BYTE_COUNT }, max }
#define WRITE_ONE(name)		{ name, { ADDRESS, VALUE }, { ADDRESS, VALUE }, 0 }
#define WRITE_MANY(name, max)	{ name, { ADDRESS, COUNT, BYTE_COUNT }, { ADDRESS, COUNT }, max }

static const struct shape shapes[] = {
	[FC_READ_COILS]		= READ("read coils", READ_BITS_MAX),
	[FC_READ_DISCRETE]	= READ("read discrete inputs", READ_BITS_MAX),
	[FC_READ_HOLDING]	= READ("read holding registers", READ_WORDS_MAX),
	[FC_READ_INPUT]		= READ("read input registers", READ_WORDS_MAX),
	[FC_WRITE_COIL]		= WRITE_ONE("write a coil"),
	[FC_WRITE_REGISTER]	= WRITE_ONE("write a register"),
	[FC_EXCEPTION_STATUS]	= { "read the exception status", {}, {}, 0 },
	[FC_DIAGNOSTICS]	= { "diagnostics", { SUB_FUNCTION }, { SUB_FUNCTION }, 0 },
	[FC_EVENT_COUNTER]	= { "get the event counter", {}, { STATUS, VALUE }, 0 },
	[FC_EVENT_LOG]		= { "get the event log", {}, { BYTE_COUNT, STATUS }, 0 },
	[FC_WRITE_COILS]	= WRITE_MANY("write coils", 1968),
	[FC_WRITE_REGISTERS]	= WRITE_MANY("write registers", 123),
	[FC_SERVER_ID]		= { "report the server id", {}, { BYTE_COUNT }, 0 },
	[FC_READ_FILE]		= { "read file records", { BYTE_COUNT }, { BYTE_COUNT }, 0 },
	[FC_WRITE_FILE]		= { "write file records", { BYTE_COUNT }, { BYTE_COUNT }, 0 },
	[FC_MASK_WRITE]		= { "mask a register", { ADDRESS, AND_MASK, OR_MASK },
				    { ADDRESS, AND_MASK, OR_MASK }, 0 },
	[FC_WRITE_READ]		= { "write and read registers",
				    { ADDRESS, COUNT, WRITE_ADDRESS, WRITE_COUNT, BYTE_COUNT },
				    { BYTE_COUNT }, READ_WORDS_MAX },
	[FC_READ_FIFO]		= { "read a FIFO queue", { ADDRESS }, {}, 0 },
	[FC_ENCAPSULATED]	= { "encapsulated interface", { MEI_TYPE }, { MEI_TYPE }, 0 },
};

struct field {
	enum field_kind kind;
	const u8 *bytes;
	size_t size;
	u32 number;		/* unless it is DATA */
	char note[160];
};

static const struct shape *shape_of(u8 function)
{
	static const struct shape unknown = { .name = "not a standard function" };
	static const struct shape exception = { .reply = { EXCEPTION } };

	if (function & FC_EXCEPTION)
		return &exception;
	if (function >= ARRAY_SIZE(shapes) || !shapes[function].name)
		return &unknown;
	return &shapes[function];
}

/* Manuals often give this in place of the address. */
static void note_reference(struct field *field, u8 function)
{
	static const char digits[] = {
		[FC_READ_COILS] = '0', [FC_READ_DISCRETE] = '1',
		[FC_READ_HOLDING] = '4', [FC_READ_INPUT] = '3',
	};

	if (function < ARRAY_SIZE(digits))
		sprintf(field->note, "Modicon reference %c%0*u", digits[function],
			field->number < 9999 ? 4 : 5, field->number + 1);
}

static void annotate(struct field *field, u8 function)
{
	const struct shape *shape = shape_of(function);

	if (field->kind == FUNCTION && function & FC_EXCEPTION)
		sprintf(field->note, "function %u, refused", function & ~FC_EXCEPTION);
	else if (field->kind == FUNCTION)
		strcpy(field->note, shape->name);
	else if (field->kind == ADDRESS)
		note_reference(field, function);
	else if (field->kind == COUNT && (!field->number || field->number > shape->count_max))
		sprintf(field->note, "wrong: Modbus allows 1 to %u", shape->count_max);
	else if (field->kind == EXCEPTION)
		snprintf(field->note, sizeof(field->note), "%s: %s", exception_name(field->number),
			 exception_advice(field->number));
}

static size_t dissect(const u8 *bytes, size_t size, bool is_reply, struct field *fields)
{
	const u8 *next = is_reply ? shape_of(*bytes)->reply : shape_of(*bytes)->request;
	enum field_kind kind = FUNCTION;
	size_t count = 0;

	for (size_t at = 0; at < size; at += fields[count++].size, kind = *next++) {
		struct field *field = &fields[count];

		if (kind == END || kinds[kind].size > size - at)
			kind = DATA;
		*field = (struct field) { kind, bytes + at, kinds[kind].size ?: size - at, 0, "" };
		field->number = field->size == 2 ? get_be16(field->bytes) : *field->bytes;
		annotate(field, *bytes);
		if (kind == DATA)
			return count + 1;
	}
	return count;
}

const char *hex_text(const u8 *bytes, size_t size, char text[HEX_SIZE])
{
	char *end = text;

	*end = '\0';
	for (size_t i = 0; i < size; i++)
		end += sprintf(end, i ? " %02X" : "%02X", bytes[i]);
	return text;
}

static void print_data(const struct field *field)
{
	char hex[HEX_SIZE];

	for (size_t at = 0; at < field->size; at += BYTES_IN_ROW)
		printf("  %s\n",
		       hex_text(field->bytes + at, MIN(field->size - at, BYTES_IN_ROW), hex));
}

void dissect_print(const u8 *bytes, size_t size, bool is_reply)
{
	struct table table = { .align = "llrl", .indent = 2 };
	struct field fields[FIELDS_MAX];
	size_t count = dissect(bytes, size, is_reply, fields);
	const struct field *field;
	char hex[HEX_SIZE];

	for (field = fields; field < fields + count && field->kind != DATA; field++) {
		table_add(&table, PLAIN, "%-5s", hex_text(field->bytes, field->size, hex));
		table_add(&table, PLAIN, "%s", kinds[field->kind].name);
		table_add(&table, PLAIN, "%u", field->number);
		table_add(&table, field->kind == EXCEPTION ? RED : PLAIN, "%s", field->note);
	}
	table_print(&table);
	if (field < fields + count)
		print_data(field);
}

struct json_object *dissect_json(const u8 *bytes, size_t size, bool is_reply)
{
	struct json_object *array = json_object_new_array();
	struct field fields[FIELDS_MAX];
	size_t count = dissect(bytes, size, is_reply, fields);
	char hex[HEX_SIZE];

	for (const struct field *field = fields; field < fields + count; field++) {
		struct json_object *object = json_append_object(array);

		json_add_string(object, "field", kinds[field->kind].name);
		json_add_string(object, "bytes", hex_text(field->bytes, field->size, hex));
		if (field->kind != DATA)
			json_add_int(object, "value", field->number);
		if (*field->note)
			json_add_string(object, "note", field->note);
	}
	return array;
}
