// SPDX-License-Identifier: GPL-2.0
/* One row of a register table, as native keys. */
#include <ctype.h>
#include <stdlib.h>

#include "import/sheet.h"
#include "map/type.h"

#define DIGITS	"0123456789"

struct reader {
	const struct sheet *sheet;
	const struct row *row;
	struct item *item;
	u32 size;			/* in registers; 0 while the row has not said */
	struct scaling scaling;
	const char *unit;
	struct error *error;
};

static const char *cell(const struct reader *reader, enum column column)
{
	return sheet_cell(reader->sheet, reader->row, column);
}

/* Put the column's title and the cell before the message. */
static bool blame(const struct reader *reader, enum column column)
{
	unsigned int at = reader->sheet->columns[column];

	return fail_at(reader->error, "%.40s \"%.64s\"", row_cell(reader->sheet->header, at),
		       row_cell(reader->row, at));
}

static bool refuse(const struct reader *reader, enum column column, const char *mend)
{
	fail(reader->error, "%s", mend);
	return blame(reader, column);
}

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
	       (!strpbrk(text, "eE+") &&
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

/* *@table comes in as what is known so far. Returns the mend, or NULL. */
static const char *locate(const struct sheet *sheet, const char *text, u64 number, u32 *table,
			  u32 *address)
{
	u32 known = *table;
	char reference[32];

	if (sheet->addresses != IMPORT_ADDRESSES_MODICON) {
		number -= sheet->addresses == IMPORT_ADDRESSES_ONE_BASED;
		*address = number;
		return number > 0xffff ? "out of range; is --addresses right?" : NULL;
	}
	/* A spreadsheet drops the leading zeros of a coil. */
	snprintf(reference, sizeof(reference), "%0*llu", strspn(text, DIGITS) == 6 ? 6 : 5,
		 (unsigned long long)number);
	if (!reference_parse(reference, table, address) || (!known && !sheet->has_references))
		return "not a Modicon reference such as 40001; is --addresses right?";
	return known && known != *table ? "a reference to another table; is --table right?" : NULL;
}

static bool check_shape(struct reader *reader)
{
	const struct sheet *sheet = reader->sheet;
	const struct row *row = reader->row;
	const char *after, *text = row->cells;

	if (row->count <= sheet->header->count)
		return true;
	for (unsigned int at = 0; at < row->count; at++, text = next_cell(text)) {
		if (at >= sheet->header->count && text[0])
			return fail(reader->error, "\"%.64s\" lies past the last column; %s", text,
				    "quote a cell that holds the delimiter");
	}
	if (sheet->delimiter != ',' || !streq(cell(reader, COLUMN_SCALE), "0"))
		return true;
	after = row_cell(row, sheet->columns[COLUMN_SCALE] + 1);
	return !isdigit((u8)after[0]) ||
	       refuse(reader, COLUMN_SCALE, "a decimal comma has split this cell; use a point");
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
	mend = locate(sheet, text, number, &item->table, &item->address);
	return !mend || refuse(reader, COLUMN_ADDRESS, mend);
}

static bool read_count(const struct reader *reader, enum column column, u64 *count)
{
	struct decimal number;

	return cell_number(cell(reader, column), reader->sheet->decimal_mark, &number,
			   reader->error) &&
	       !number.negative && decimal_magnitude(&number, count);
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

static bool read_type(struct reader *reader)
{
	const char *order = cell(reader, COLUMN_ORDER), *bit = cell(reader, COLUMN_BIT);
	char **keys = &reader->item->keys;
	struct cell_type type;

	if (!find_type(reader, &type))
		return false;
	if (order[0] && !cell_order(order))
		return refuse(reader, COLUMN_ORDER, "use abcd, cdab, badc or dcba");
	if (order[0] && type.order && !streq(cell_order(order), type.order))
		return refuse(reader, COLUMN_ORDER, "the type has another order; mend one");
	if (order[0] && !streq(cell_order(order), "abcd"))
		type.order = cell_order(order);
	/* A column of word orders does not mean to turn a string around. */
	if (type.order && type.size < 2 && order[0])
		type.order = strchr("bd", type.order[0]) ? "badc" : NULL;
	if (type.type && (type.type != MODBUS_TYPE_UINT16 || bit[0]))
		spec_add(keys, "type=%s", type_get(type.type)->name);
	if (!type.size && reader->size)
		spec_add(keys, "size=%u", reader->size);
	if (type.order)
		spec_add(keys, "order=%s", type.order);
	spec_add_text(keys, "bit", bit);
	return true;
}

static bool is_scaled(const struct scaling *scaling)
{
	struct constant scale;

	return !decimal_store(&scaling->scale, &scale) || !constant_is_one(&scale) ||
	       !constant_is_one(&scaling->divisor);
}

/* Several cells may state the scale, as long as they agree. */
static bool take_scale(struct reader *reader, enum column column, const struct scaling *scaling)
{
	struct decimal old = reader->scaling.scale, new = scaling->scale;

	if (!is_scaled(scaling))
		return true;
	decimal_multiply(&old, &scaling->divisor);
	decimal_multiply(&new, &reader->scaling.divisor);
	if (is_scaled(&reader->scaling) && decimal_compare(&old, &new))
		return refuse(reader, column, "another cell gives another scale; keep one");
	reader->scaling.scale = scaling->scale;
	reader->scaling.divisor = scaling->divisor;
	return true;
}

static bool read_factor(struct reader *reader, enum column column)
{
	const char *text = cell(reader, column);
	struct scaling scaling;
	struct decimal one;

	scaling_init(&scaling);
	one = scaling.scale;
	if (!text[0])
		return true;
	if (!cell_scale(text, reader->sheet->decimal_mark, &scaling, reader->error)) {
		if (column == COLUMN_DIVISOR || !isalpha((u8)text[0]))
			return blame(reader, column);
		reader->item->exponent_title = text;
		return true;
	}
	if (column == COLUMN_GAIN && decimal_compare(&scaling.scale, &one) > 0)
		return refuse(reader, column,
			      "vendors differ; call the column multiplier or divisor");
	if (column == COLUMN_SCALE_FACTOR && scaling.scale.negative)
		return refuse(reader, column, "a factor or a power of ten? Write -1 as 10^-1");
	if (column == COLUMN_DIVISOR && constant_is_one(&scaling.divisor)) {
		if (!scaling_factor(&scaling.scale, &scaling.divisor))
			return refuse(reader, column, "use a number of at most 18 digits");
		scaling.scale = one;
	}
	return take_scale(reader, column, &scaling);
}

static bool read_factors(struct reader *reader)
{
	for (enum column column = COLUMN_SCALE; column <= COLUMN_DIVISOR; column++) {
		if (!read_factor(reader, column))
			return false;
	}
	return true;
}

/* Beside a scale, this column only says how a tool rounds. */
static bool read_decimals(struct reader *reader)
{
	struct cell_type type;
	u64 places;

	if (!cell(reader, COLUMN_DECIMALS)[0] || is_scaled(&reader->scaling))
		return true;
	if (cell_type(cell(reader, COLUMN_TYPE), &type) &&
	    type_get(type.type)->kind != KIND_INTEGER)
		return true;
	if (!read_count(reader, COLUMN_DECIMALS, &places) || places > 18)
		return refuse(reader, COLUMN_DECIMALS, "use a number of places from 0 to 18");
	decimal_shift(&reader->scaling.scale, -(int)places);
	return true;
}

/* Manuals often put the scale in the unit, as in "0.1V". */
static bool read_unit(struct reader *reader)
{
	const char *text = cell(reader, COLUMN_UNIT);
	size_t length = strspn(text, DIGITS ".,");
	struct scaling scaling;
	char *number;
	bool ok;

	reader->unit = text;
	if (!isdigit((u8)text[0]) || text[length] == '/')
		return true;
	if (strchr("-~:=", text[length + strspn(text + length, " ")]) && text[length])
		return true;
	reader->unit = text + length;
	number = xasprintf("%.*s", (int)length, text);
	scaling_init(&scaling);
	ok = cell_scale(number, reader->sheet->decimal_mark, &scaling, reader->error);
	free(number);
	return ok ? take_scale(reader, COLUMN_UNIT, &scaling) : blame(reader, COLUMN_UNIT);
}

static bool read_number(const struct reader *reader, enum column column, struct decimal *number)
{
	return cell_number(cell(reader, column), reader->sheet->decimal_mark, number,
			   reader->error) || blame(reader, column);
}

static bool read_offset(struct reader *reader)
{
	if (!cell(reader, COLUMN_OFFSET)[0])
		return true;
	if (!read_number(reader, COLUMN_OFFSET, &reader->scaling.offset))
		return false;
	decimal_multiply(&reader->scaling.offset, &reader->scaling.divisor);
	return true;
}

static bool read_formula(struct reader *reader)
{
	struct item *item = reader->item;
	u32 table = item->table;
	struct formula formula;
	u64 number;

	if (!cell(reader, COLUMN_FORMULA)[0])
		return true;
	if (!formula_parse(cell(reader, COLUMN_FORMULA), &formula))
		return refuse(reader, COLUMN_FORMULA,
			      "not supported; use x * A + B or x * Math.pow(10, sf['ADDRESS'])");
	if (!take_scale(reader, COLUMN_FORMULA, &formula.scaling))
		return false;
	/* Whether a tool applies both, and in which order, the file does not say. */
	if (reader->scaling.offset.length ||
	    (is_scaled(&reader->scaling) && !is_scaled(&formula.scaling)))
		return refuse(reader, COLUMN_FORMULA,
			      "the row has a factor or offset too; keep one");
	reader->scaling = formula.scaling;
	item->has_exponent_address = parse_u64(formula.exponent_at, &number);
	if (item->has_exponent_address &&
	    locate(reader->sheet, formula.exponent_at, number, &table, &item->exponent_address))
		return refuse(reader, COLUMN_FORMULA, "name the address of a row of this table");
	return true;
}

static bool add_limit(struct reader *reader, enum column column, const char *key)
{
	struct decimal limit;

	if (!cell(reader, column)[0])
		return true;
	if (!read_number(reader, column, &limit))
		return false;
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
		check_shape, read_address, read_size, read_type, read_factors, read_unit,
		read_decimals, read_offset, read_formula, add_rest,
	};
	struct reader reader = { .sheet = sheet, .row = row, .item = item, .error = error };

	*item = (struct item){ .title = row_title(sheet, row) };
	scaling_init(&reader.scaling);
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		if (!steps[i](&reader))
			return false;
	}
	return true;
}
