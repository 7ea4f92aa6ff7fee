// SPDX-License-Identifier: GPL-2.0
/*
 * Register tables that have two readings. Each doubt fails the whole file: it shows in
 * some rows only, and skipping those would leave the others misread.
 */
#include "import/sheet.h"

/* Enough to tell what a column holds. */
#define SAMPLE_ROWS	64

static bool doubt(const struct sheet *sheet, const struct row *row, unsigned int at,
		  const char *cause, const char *mend, struct error *error)
{
	return fail(error, "%s:%u: %.40s \"%.64s\": %s %s", sheet->builder->map->path, row->line,
		    row_cell(sheet->header, at), row_cell(row, at), cause, mend);
}

/* A bit for each table that a heading names. */
static unsigned int tables_named(const char *heading)
{
	return cell_has_word(heading, "coils") << MODBUS_TABLE_COIL |
	       cell_mentions(heading, "discreteinput") << MODBUS_TABLE_DISCRETE |
	       cell_mentions(heading, "holdingreg") << MODBUS_TABLE_HOLDING |
	       cell_mentions(heading, "inputreg") << MODBUS_TABLE_INPUT;
}

/* A manual lists one table after the other, and only a heading parts them. */
static bool check_headings(const struct sheet *sheet, struct error *error)
{
	u32 table = sheet->builder->options->table;

	if (!table || sheet_has(sheet, COLUMN_TABLE))
		return true;
	for (const struct row *row = sheet->grid.rows; row < sheet_end(sheet); row++) {
		const char *heading = row->cells;
		unsigned int named;

		if (row->filled > 1)
			continue;
		while (!heading[0])
			heading = next_cell(heading);
		named = tables_named(heading);
		if (named && !(named & 1 << table))
			return fail(error, "%s:%u: the heading \"%.64s\" is not of --table %s; %s",
				    sheet->builder->map->path, row->line, heading,
				    table_name(table), "add a table column, or split the file");
	}
	return true;
}

static bool check_later_headers(const struct sheet *sheet, struct error *error)
{
	for (const struct row *row = sheet->header + 1; row < sheet_end(sheet); row++) {
		if (header_is_another(sheet, row))
			return fail(error, "%s:%u: this header differs from that of line %u; %s",
				    sheet->builder->map->path, row->line, sheet->header->line,
				    "give all rows the same columns, or split the file");
	}
	return true;
}

/*
 * "Scale 10" multiplies in one manual, divides in the next, and is a power of ten in
 * a third. A fraction in the column shows that it multiplies, but not under "gain".
 */
static bool check_direction(const struct sheet *sheet, enum column column, struct error *error)
{
	const char *title = sheet_cell(sheet, sheet->header, column);
	const struct row *large = NULL;
	bool fraction = false;

	/* The tools that have formulas multiply. */
	if (column == COLUMN_SCALE &&
	    (sheet_has(sheet, COLUMN_FORMULA) ||
	     (cell_mentions(title, "multipl resolution") && !strpbrk(title, "(["))))
		return true;
	for (const struct row *row = sheet->header + 1; row < sheet_end(sheet); row++) {
		const char *cell = sheet_cell(sheet, row, column);
		struct decimal divisor;
		struct scaling scaling;
		struct error told_later;
		int order;

		scaling_init(&scaling);
		if (!cell[0] || !cell_scale(cell, sheet->decimal_mark, &scaling, &told_later) ||
		    !row_is_value(sheet, row))
			continue;
		if (scaling.scale.negative && scaling.scale.exponent >= 0)
			return doubt(sheet, row, sheet->columns[column],
				     "a factor or a power of ten?",
				     "Write -1 as 10^-1, or call the column multiplier", error);
		decimal_load(&divisor, &scaling.divisor);
		order = decimal_compare(&scaling.scale, &divisor);
		fraction |= order < 0;
		if (order > 0 && !large && !strchr(cell, '^'))
			large = row;
	}
	return !large || (fraction && column != COLUMN_GAIN) ||
	       doubt(sheet, large, sheet->columns[column], "vendors differ;",
		     "call the column multiplier or divisor", error);
}

static bool check_directions(const struct sheet *sheet, struct error *error)
{
	for (enum column column = COLUMN_SCALE; column <= COLUMN_GAIN; column++) {
		if (!check_direction(sheet, column, error))
			return false;
	}
	return true;
}

static bool has_scale(const struct sheet *sheet)
{
	for (enum column column = COLUMN_DECIMALS; column <= COLUMN_DIVISOR; column++) {
		if (sheet_has(sheet, column))
			return true;
	}
	return sheet_has(sheet, COLUMN_FORMULA);
}

/* If @title suggests a scale, the cells under it that leave a value as it is. Else NULL. */
static const char *neutral_scales(const struct sheet *sheet, const char *title)
{
	if (cell_has_word(title, "scale factor gain ratio divide exponent conversion") ||
	    cell_mentions(title, "scaling scalefactor multipl divis divider coeff magnif") ||
	    cell_mentions(title, "faktor skalier teiler"))
		return "1 1.0 1,0";
	/* Beside a scale, the others only say how good a value is, or how a tool rounds it. */
	if (has_scale(sheet))
		return NULL;
	if (cell_mentions(title, "precision decimals decimalp nachkomma"))
		return "";
	return cell_mentions(title, "accuracy resolution aufloesung") ? "1 1.0 1,0" : NULL;
}

static bool check_unused_scales(const struct sheet *sheet, unsigned int at, struct error *error)
{
	const char *neutral = neutral_scales(sheet, row_cell(sheet->header, at));

	for (const struct row *row = sheet->header + 1; neutral && row < sheet_end(sheet); row++) {
		const char *cell = row_cell(row, at);

		if (strpbrk(cell, "123456789") && !word_rank(neutral, cell) &&
		    !streq(cell, sheet_cell(sheet, row, COLUMN_SCALE)) && row_is_value(sheet, row))
			return doubt(sheet, row, at, "a scale?",
				     "Call it multiplier, divisor or decimals, or remove it",
				     error);
	}
	return true;
}

static bool check_unused_codings(const struct sheet *sheet, unsigned int at, struct error *error)
{
	const char *title = row_cell(sheet->header, at);

	if (!cell_has_word(title, "sign signed signedness") &&
	    !cell_mentions(title, "swap endian wordorder byteorder"))
		return true;
	for (const struct row *row = sheet->header + 1; row < sheet_end(sheet); row++) {
		const char *cell = row_cell(row, at);

		if (!cell_is_blank(cell) && !word_rank("0 n no false u unsigned", cell) &&
		    !streq(cell_order(cell) ?: "", "abcd") && row_is_value(sheet, row))
			return doubt(sheet, row, at, "a sign or an order?",
				     "Put it in the type, as in int32sw, and remove the column",
				     error);
	}
	return true;
}

/* With no type column, every value would be a uint16. */
static bool check_unused_types(const struct sheet *sheet, unsigned int at, struct error *error)
{
	const struct row *row = sheet->header, *other = NULL;
	unsigned int rows = 0, types = 0;
	struct cell_type type;

	if (sheet_has(sheet, COLUMN_TYPE))
		return true;
	for (size_t i = 0; i < SAMPLE_ROWS && ++row < sheet_end(sheet); i++) {
		if (!row_is_value(sheet, row))
			continue;
		rows++;
		if (!cell_type(row_cell(row, at), &type))
			continue;
		types++;
		if (!other && type.type != MODBUS_TYPE_BOOL)
			other = row;
	}
	return !other || 2 * types <= rows ||
	       doubt(sheet, other, at, "a type?", "Call the column type, or remove it", error);
}

/* map= tells nobody which columns were left out. */
static bool check_unused(const struct sheet *sheet, struct error *error)
{
	for (unsigned int at = 0; at < MIN(sheet->header->count, HEADER_COLUMNS); at++) {
		if (header_uses(sheet, at))
			continue;
		if (!check_unused_scales(sheet, at, error) ||
		    !check_unused_codings(sheet, at, error) ||
		    !check_unused_types(sheet, at, error))
			return false;
	}
	return true;
}

/* An "offset" that climbs in step with the address is a place in a block, not a term. */
static bool settle_offset(struct sheet *sheet, struct error *error)
{
	u64 address, offset, last_address = 0, last_offset = 0;
	bool first = true, in_step = true, moves = false;
	const struct row *suspect = NULL;
	u32 count;

	if (header_mentions(sheet, COLUMN_OFFSET, "added"))
		return true;
	for (const struct row *row = sheet->header + 1; row < sheet_end(sheet); row++) {
		const char *cell = sheet_cell(sheet, row, COLUMN_OFFSET);
		u64 step, rise;

		if (!cell[0] ||
		    !row_address(sheet, sheet_cell(sheet, row, COLUMN_ADDRESS), &address, &count))
			continue;
		if (!parse_u64(cell, &offset)) {
			in_step = false;
			continue;
		}
		step = first ? 0 : address - last_address;
		rise = first ? 0 : offset - last_offset;
		in_step &= rise == step;
		moves |= rise != 0;
		/* In registers, in bytes, within one address, or a reference's wire address. */
		if (!suspect && ((rise && (rise == step || rise == 2 * step || !step)) ||
				 (offset && address > 10000 && (address - offset) % 10000 == 1)))
			suspect = row;
		last_address = address;
		last_offset = offset;
		first = false;
	}
	if (in_step && moves)
		sheet->columns[COLUMN_OFFSET] = NO_COLUMN;
	else if (suspect)
		return doubt(sheet, suspect, sheet->columns[COLUMN_OFFSET],
			     "a place, or a term of the value?",
			     "Remove the column, or put (added) in its title", error);
	return true;
}

bool doubts_settle(struct sheet *sheet, struct error *error)
{
	return check_headings(sheet, error) && check_later_headers(sheet, error) &&
	       check_directions(sheet, error) && check_unused(sheet, error) &&
	       settle_offset(sheet, error);
}
