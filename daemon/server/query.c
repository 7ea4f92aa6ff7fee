// SPDX-License-Identifier: GPL-2.0
#include "server/query.h"

#define WRITE_BITS_MAX		1968
#define WRITE_WORDS_MAX		123
#define EXCHANGE_WORDS_MAX	121
#define COIL_ON			0xff00

#define ID_ONE_OBJECT		4
#define ID_CONFORMITY		0x81	/* basic objects, as a stream or one by one */

static u8 decode_range(struct range *range, u32 table, const u8 *fields, u32 max)
{
	*range = (struct range) { table, get_be16(fields), get_be16(fields + 2) };
	return range->count && range->count <= max ? 0 : EX_VALUE;
}

static u8 decode_read(struct query *query, const u8 *fields)
{
	u32 table = query_function(query);

	return decode_range(&query->read, table, fields,
			    table <= MODBUS_TABLE_DISCRETE ? READ_BITS_MAX : READ_WORDS_MAX);
}

static u8 decode_coil(struct query *query, const u8 *fields)
{
	u16 state = get_be16(fields + 2);

	query->write = (struct range) { MODBUS_TABLE_COIL, get_be16(fields), 1 };
	query->content[0] = state == COIL_ON;
	return state && state != COIL_ON ? EX_VALUE : 0;
}

static u8 decode_register(struct query *query, const u8 *fields)
{
	query->write = (struct range) { MODBUS_TABLE_HOLDING, get_be16(fields), 1 };
	memcpy(query->content, fields + 2, sizeof(u16));
	return 0;
}

static u8 decode_content(struct query *query, u32 table, const u8 *fields, u32 max)
{
	if (decode_range(&query->write, table, fields, max) ||
	    fields[4] != range_bytes(query->write))
		return EX_VALUE;
	memcpy(query->content, fields + 5, fields[4]);
	return 0;
}

static u8 decode_coils(struct query *query, const u8 *fields)
{
	return decode_content(query, MODBUS_TABLE_COIL, fields, WRITE_BITS_MAX);
}

static u8 decode_registers(struct query *query, const u8 *fields)
{
	return decode_content(query, MODBUS_TABLE_HOLDING, fields, WRITE_WORDS_MAX);
}

static u8 decode_mask(struct query *query, const u8 *fields)
{
	query->write = (struct range) { MODBUS_TABLE_HOLDING, get_be16(fields), 1 };
	query->mask = UINT16_MAX ^ get_be16(fields + 2);
	put_be16(query->content, get_be16(fields + 4) & query->mask);
	return 0;
}

static u8 decode_exchange(struct query *query, const u8 *fields)
{
	return decode_range(&query->read, MODBUS_TABLE_HOLDING, fields, READ_WORDS_MAX) ?:
	       decode_content(query, MODBUS_TABLE_HOLDING, fields + 4, EXCHANGE_WORDS_MAX);
}

static const struct shape {
	u8 size;		/* of its fixed part */
	bool counted;		/* which ends with a count of further bytes */
	u8 (*decode)(struct query *query, const u8 *fields);
} shapes[] = {
	[FC_READ_COILS]		= { 5, false, decode_read },
	[FC_READ_DISCRETE]	= { 5, false, decode_read },
	[FC_READ_HOLDING]	= { 5, false, decode_read },
	[FC_READ_INPUT]		= { 5, false, decode_read },
	[FC_WRITE_COIL]		= { 5, false, decode_coil },
	[FC_WRITE_REGISTER]	= { 5, false, decode_register },
	[FC_EXCEPTION_STATUS]	= { 1, false, NULL },
	[FC_EVENT_COUNTER]	= { 1, false, NULL },
	[FC_EVENT_LOG]		= { 1, false, NULL },
	[FC_WRITE_COILS]	= { 6, true, decode_coils },
	[FC_WRITE_REGISTERS]	= { 6, true, decode_registers },
	[FC_SERVER_ID]		= { 1, false, NULL },
	[FC_READ_FILE]		= { 2, true, NULL },
	[FC_WRITE_FILE]		= { 2, true, NULL },
	[FC_MASK_WRITE]		= { 7, false, decode_mask },
	[FC_WRITE_READ]		= { 10, true, decode_exchange },
	[FC_READ_FIFO]		= { 3, false, NULL },
};

ssize_t query_size(const u8 *pdu, size_t size)
{
	const struct shape *shape;

	if (!size)
		return 0;
	if (pdu[0] == FC_ENCAPSULATED)
		return size < 2 ? 0 : pdu[1] == MEI_DEVICE_ID ? 4 : PDU_SIZE_UNKNOWN;
	if (pdu[0] >= ARRAY_SIZE(shapes) || !shapes[pdu[0]].size)
		return PDU_SIZE_UNKNOWN;

	shape = &shapes[pdu[0]];
	if (!shape->counted)
		return shape->size;
	return size < shape->size ? 0 : shape->size + pdu[shape->size - 1];
}

u8 query_decode(struct query *query)
{
	const struct pdu *pdu = &query->pdu;
	ssize_t size = query_size(pdu->bytes, pdu->size);
	u8 function = query_function(query), exception = 0;

	query->read = (struct range) {};
	query->write = (struct range) {};
	query->mask = UINT16_MAX;
	if (!function || function & FC_EXCEPTION)
		return EX_FUNCTION;
	if (size != PDU_SIZE_UNKNOWN && size != (ssize_t)pdu->size)
		return EX_VALUE;

	if (function < ARRAY_SIZE(shapes) && shapes[function].decode)
		exception = shapes[function].decode(query, pdu->bytes + 1);
	if (!exception && MAX(range_end(query->read), range_end(query->write)) > 0x10000)
		return EX_ADDRESS;
	return exception;
}

void query_answer(const struct query *query, const u16 *words, struct pdu *reply)
{
	if (!query->read.count) {
		reply->size = pdu_expected_size(&query->pdu);
		memcpy(reply->bytes, query->pdu.bytes, reply->size);
		return;
	}
	reply->bytes[0] = query_function(query);
	reply->bytes[1] = range_bytes(query->read);
	range_pack(query->read, words, reply->bytes + 2);
	reply->size = 2 + reply->bytes[1];
}

void query_refuse(const struct query *query, u8 exception, struct pdu *reply)
{
	reply->bytes[0] = query_function(query) | FC_EXCEPTION;
	reply->bytes[1] = exception;
	reply->size = 2;
}

static void append_object(struct pdu *reply, u8 id, const char *text)
{
	u8 *at = reply->bytes + reply->size;

	at[0] = id;
	at[1] = strlen(text);
	memcpy(at + 2, text, at[1]);
	reply->size += 2 + at[1];
	reply->bytes[6]++;
}

/* All three objects fit one reply. A stream that starts at an unknown one starts over. */
void query_identify(const struct query *query, const struct identity *identity,
		    struct pdu *reply)
{
	const char *const objects[] = { identity->vendor, identity->product, identity->revision };
	u8 code = query->pdu.bytes[2], first = query->pdu.bytes[3], exception = 0;

	if (query->pdu.bytes[1] != MEI_DEVICE_ID)
		exception = EX_FUNCTION;
	else if (!code || code > ID_ONE_OBJECT)
		exception = EX_VALUE;
	else if (first >= ARRAY_SIZE(objects) && code == ID_ONE_OBJECT)
		exception = EX_ADDRESS;
	if (exception) {
		query_refuse(query, exception, reply);
		return;
	}

	*reply = (struct pdu) { 7, { FC_ENCAPSULATED, MEI_DEVICE_ID, code, ID_CONFORMITY } };
	for (u8 id = first < ARRAY_SIZE(objects) ? first : 0; id < ARRAY_SIZE(objects); id++)
		if (code != ID_ONE_OBJECT || id == first)
			append_object(reply, id, objects[id]);
}
