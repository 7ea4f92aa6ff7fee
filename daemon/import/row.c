// SPDX-License-Identifier: GPL-2.0
/* One row of a register table, as native keys. */
#include <ctype.h>

#include "import/row.h"

static const char *row_title(const struct sheet *sheet, const struct row *row)
{
	const char *name = sheet_cell(sheet, row, COLUMN_NAME);

	return name[0] ? name : sheet_cell(sheet, row, COLUMN_DESCRIPTION);
}

bool row_is_value(const struct sheet *sheet, const struct row *row)
{
	const char *address = sheet_cell(sheet, row, COLUMN_ADDRESS);
	const char *title = row_title(sheet, row);
	char word[FOLDED_SIZE];

	/* A manual repeats the header on every page. */
	if (!strcasecmp(address, sheet_cell(sheet, sheet->header, COLUMN_ADDRESS)) ||
	    word_rank("reserved reserve reserviert notused unused", cell_fold(word, title, true)))
		return false;
	if (row->cells[0] == '#' && !isdigit((u8)address[0]))
		return false;
	/* A lone cell is a heading, perhaps a numbered one, unless it begins as an address. */
	if (row->filled == 1)
		return isdigit((u8)address[0]) && address[strspn(address, DIGITS)] != '.';
	return address[0] || title[0] || sheet_cell(sheet, row, COLUMN_TYPE)[0];
}

static bool parse_address(const struct sheet *sheet, char *text, u64 *number)
{
	size_t length = strlen(text);
	bool suffix = length && tolower((u8)text[length - 1]) == 'h';
	char hex[FOLDED_SIZE + 2];
	struct decimal decimal;
	struct error ignored;

	text[length - suffix] = '\0';
	snprintf(hex, sizeof(hex), "0x%s", text);
	if ((suffix || sheet->hex_addresses) && strncasecmp(text, "0x", 2))
		return parse_u64(hex, number);
	/* A spreadsheet may have dressed it up as 40,001 or 40001.0. */
	return parse_u64(text, number) ||
	       (!strpbrk(text, sheet->has_fractions ? "eE+." : "eE+") &&
		cell_number(text, sheet->decimal_mark, &decimal, &ignored) &&
		decimal_magnitude(&decimal, number));
}

bool row_address(const struct sheet *sheet, const char *text, u64 *number, u32 *count)
{
	static const char *const dashes[] = { "-", "~", "–", ".." };
	char first[FOLDED_SIZE], *second = NULL;
	u64 last;

	*count = 0;
	if (!copy_string(first, text, sizeof(first)))
		return false;
	for (size_t i = 0; !second && i < ARRAY_SIZE(dashes); i++) {
		second = strstr(first, dashes[i]);
		if (second) {
			*second = '\0';
			second += strlen(dashes[i]);
		}
	}
	if (!parse_address(sheet, trim(first), number))
		return false;
	if (!second)
		return true;
	if (!parse_address(sheet, trim(second), &last) || last - *number >= MODBUS_WORDS_MAX)
		return false;
	*count = last - *number + 1;
	return true;
}

static bool is_digits(const char *text)
{
	return text[0] && !text[strspn(text, DIGITS)];
}

/* Whether the cell of @column and the next may be one number with an unquoted comma. */
static bool is_split(const struct reader *reader, enum column column)
{
	const struct sheet *sheet = reader->sheet;
	const char *whole = cell(reader, column), *rest;
	unsigned int next = sheet->columns[column] + 1;
	bool zero_scale = column == COLUMN_SCALE && streq(whole, "0");

	if (!is_digits(whole + (whole[0] == '-')))
		return false;
	rest = row_cell(reader->row, next);
	if (!is_digits(rest))
		return false;
	/* The only number that is a unit is 1. */
	if (next == sheet->columns[COLUMN_UNIT] && (zero_scale || !streq(rest, "1")))
		return true;
	return reader->row->count > sheet->header->count && (zero_scale || sheet->has_exact_rows);
}

static bool check_shape(struct reader *reader)
{
	const struct sheet *sheet = reader->sheet;
	const struct row *row = reader->row;
	const char *text = row->cells;

	for (unsigned int at = 0; at < row->count; at++, text = next_cell(text)) {
		if (at >= sheet->header->count && text[0])
			return fail(reader->error, "\"%.64s\" lies past the last column; %s", text,
				    "quote a cell that holds the delimiter");
	}
	for (enum column column = COLUMN_SCALE; column < COLUMNS; column++) {
		if (sheet->delimiter == ',' && is_split(reader, column))
			return refuse(reader, column,
				      "a decimal comma has split this cell; use a point");
	}
	return true;
}

/* 3 and 4 are the holding and input tables as functions, but the reverse as 3x and 4x. */
static bool check_table_code(struct reader *reader)
{
	const char *text = cell(reader, COLUMN_TABLE);

	return !is_digits(text) || text[1] ||
	       header_mentions(reader->sheet, COLUMN_TABLE, "function fc") ||
	       refuse(reader, COLUMN_TABLE,
		      "a function or a prefix? Write 03 or 4x, or call the column function code");
}

/* Two numberings of one register differ by one at most, and by the prefix of a table. */
static bool check_second_numbering(const struct reader *reader, u64 number)
{
	const char *text = cell(reader, COLUMN_REGISTER);
	u32 table, address;
	u64 second;

	if (!parse_u64(text, &second) || header_mentions(reader->sheet, COLUMN_REGISTER, "hex"))
		return true;
	if ((second % 10000 + 10001 - number % 10000) % 10000 > 2)
		return refuse(reader, COLUMN_REGISTER,
			      "the address differs; mend that, or remove one of the two columns");
	if (second > 10000 && reference_parse(text, &table, &address) &&
	    address == reader->item->address && table != reader->item->table)
		return refuse(reader, COLUMN_REGISTER,
			      "a reference to another table; is --table right?");
	return true;
}

static bool read_address(struct reader *reader)
{
	const char *text = cell(reader, COLUMN_ADDRESS), *table = cell(reader, COLUMN_TABLE), *mend;
	const struct sheet *sheet = reader->sheet;
	struct item *item = reader->item;
	u64 number;

	item->table = table[0] ? cell_table(table) : sheet->builder->options->table;
	if (!item->table && (table[0] || sheet->addresses != IMPORT_ADDRESSES_MODICON))
		return refuse(reader, COLUMN_TABLE, "use holding, input, coil or discrete");
	if (!row_address(sheet, text, &number, &reader->size))
		return refuse(reader, COLUMN_ADDRESS, "use a number, such as 100 or 0x64");
	mend = numbering_locate(sheet, text, number, &item->table, &item->address);
	if (mend)
		return refuse(reader, COLUMN_ADDRESS, mend);
	return check_second_numbering(reader, number);
}

static bool read_size(struct reader *reader)
{
	u64 size;

	if (!cell(reader, COLUMN_SIZE)[0])
		return true;
	if (!read_count(reader, COLUMN_SIZE, &size) || !size || size > 2 * MODBUS_WORDS_MAX)
		return refuse(reader, COLUMN_SIZE, "use a number of registers from 1 to 125");
	if (reader->sheet->size_in_bytes)
		size = howmany(size, 2);
	if (reader->size && reader->size != size)
		return refuse(reader, COLUMN_SIZE, "the range of addresses differs; mend one");
	reader->size = size;
	return true;
}

static bool find_type(struct reader *reader, struct cell_type *type)
{
	const char *text = cell(reader, COLUMN_TYPE);
	bool single_bit = table_has_bits(reader->item->table);

	*type = (struct cell_type){ .size = 1 };
	if (!text[0] && !single_bit && sheet_has(reader->sheet, COLUMN_TYPE))
		return refuse(reader, COLUMN_TYPE, "give the type, such as uint16 or float32");
	if (text[0] && !cell_type(text, type))
		return refuse(reader, COLUMN_TYPE,
			      "unknown; use a type such as uint16, int32, float32 or string");
	/* With no prefix, the wire address of a register reads as the reference of a coil. */
	if (text[0] && single_bit && type->type != MODBUS_TYPE_BOOL &&
	    !cell(reader, COLUMN_TABLE)[0] && !reader->sheet->builder->options->table)
		return refuse(reader, COLUMN_TYPE,
			      "the address is that of a single bit; is --addresses right?");
	reader->item->size_assumed = (type->any_width || !type->size) &&
				     cell(reader, COLUMN_SIZE)[0] &&
				     !header_mentions(reader->sheet, COLUMN_SIZE, "byte reg word");
	/* Each wider type of one signedness comes two after the last. */
	if (type->any_width && (reader->size == 2 || reader->size == 4)) {
		type->type += reader->size;
		type->size = reader->size;
	}
	if (!type->size || !reader->size || type->size == reader->size)
		return true;
	if (!text[0])
		return fail(reader->error, "%u registers and no type; add a type column",
			    reader->size);
	fail(reader->error, "its size is %u, but the row says %u; mend one, %s", type->size,
	     reader->size, "or put (bytes) in the title of the size column");
	return blame(reader, COLUMN_TYPE);
}

/* Sets type->order to what the native map calls it. */
static bool find_order(struct reader *reader, struct cell_type *type)
{
	const char *text = cell(reader, COLUMN_ORDER), *order = cell_order(text);
	bool swapped;

	if (text[0] && !order)
		return refuse(reader, COLUMN_ORDER, "use abcd, cdab, badc or dcba");
	if (order && type->order && !streq(order, type->order))
		return refuse(reader, COLUMN_ORDER, "the type has another order; mend one");
	if (!order)
		order = type->order;
	swapped = order && strchr("bd", order[0]);
	if (reader->kind == KIND_BITFIELD && reader->size > 1) {
		if (!text[0])
			return refuse(reader, COLUMN_TYPE,
				      "which register has bit 0? Give an order, or use uint32");
		/* A native bitfield has its lowest register first, and a number its highest. */
		if (strchr("ab", order[0]))
			type->order = swapped ? "dcba" : "cdab";
		else
			type->order = swapped ? "badc" : NULL;
	} else if (type->size < 2) {
		/* An order of words does not mean to turn a string around. */
		type->order = swapped ? "badc" : NULL;
	} else {
		type->order = order && !streq(order, "abcd") ? order : NULL;
	}
	return true;
}

static bool read_type(struct reader *reader)
{
	const char *bit = cell(reader, COLUMN_BIT);
	struct item *item = reader->item;
	const struct type *native;
	struct cell_type type;

	if (!find_type(reader, &type))
		return false;
	/* The type is that of the register: its bit 3 is 1 when set, not -1. */
	if (is_digits(bit) && (type.type == MODBUS_TYPE_INT8 || type.type == MODBUS_TYPE_INT16 ||
			       type.type == MODBUS_TYPE_INT32 || type.type == MODBUS_TYPE_INT64))
		type.type--;
	native = type_get(type.type ? type.type : MODBUS_TYPE_UINT16);
	reader->kind = native->kind;
	if (!find_order(reader, &type))
		return false;
	item->place_assumed = !bit[0] && !table_has_bits(item->table) &&
			      (native->kind == KIND_BOOL || native->width == 8);
	if (type.type && (type.type != MODBUS_TYPE_UINT16 || bit[0]))
		spec_add(&item->keys, "type=%s", native->name);
	if (!type.size && reader->size)
		spec_add(&item->keys, "size=%u", reader->size);
	if (type.order)
		spec_add(&item->keys, "order=%s", type.order);
	spec_add_text(&item->keys, "bit", bit);
	return true;
}

static bool add_limit(struct reader *reader, enum column column, const char *key)
{
	struct decimal limit;

	if (!cell(reader, column)[0])
		return true;
	if (!read_number(reader, column, &limit))
		return false;
	if (header_mentions(reader->sheet, column, "raw") && row_is_scaled(reader))
		return refuse(reader, column, "give limits as scaled values, under min and max");
	if (limit.negative && !sheet_has(reader->sheet, COLUMN_TYPE) &&
	    !reader->scaling.offset.negative && !reader->scaling.scale.negative)
		return refuse(reader, column, "a uint16 is never negative; add a type column");
	spec_add_number(&reader->item->keys, key, &limit);
	return true;
}

static bool add_rest(struct reader *reader)
{
	const char *text = cell(reader, COLUMN_ACCESS), *access = cell_access(text);
	char **keys = &reader->item->keys;

	if (text[0] && !access)
		return refuse(reader, COLUMN_ACCESS, "use R, W or R/W");
	spec_add_scaling(keys, &reader->scaling);
	spec_add_text(keys, "unit", reader->unit);
	if (access && !streq(access, "ro"))
		spec_add(keys, "access=%s", access);
	if (!add_limit(reader, COLUMN_MIN, "min") || !add_limit(reader, COLUMN_MAX, "max"))
		return false;
	spec_add_text(keys, "group", cell(reader, COLUMN_GROUP));
	return true;
}

bool row_read(const struct sheet *sheet, const struct row *row, struct item *item,
	      struct error *error)
{
	static bool (*const steps[])(struct reader *reader) = {
		check_shape, check_table_code, read_address, read_size, read_type,
		row_read_scaling, add_rest,
	};
	struct reader reader = { .sheet = sheet, .row = row, .item = item, .error = error };

	*item = (struct item){ .title = row_title(sheet, row) };
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		if (!steps[i](&reader))
			return false;
	}
	return true;
}
