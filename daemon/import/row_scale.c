// SPDX-License-Identifier: GPL-2.0
/* The many cells in which a row of a register table may give its scale. */
#include <ctype.h>
#include <stdlib.h>

#include "import/row.h"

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
		/* A row such as "CT ratio" holds the factor itself. */
		if (column != COLUMN_SCALE_FACTOR && !cell_has_word(text, "sf") &&
		    !cell_mentions(text, "scal exp"))
			return refuse(reader, column,
				      "use a number; only a scale factor column names a row");
		reader->item->exponent_title = text;
		return true;
	}
	if (reader->kind == KIND_FLOAT && is_scaled(&scaling) &&
	    header_mentions(reader->sheet, column, "resolution"))
		return refuse(reader, column,
			      "a float is seldom scaled; empty this, or call it multiplier");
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
	u64 places;

	if (!cell(reader, COLUMN_DECIMALS)[0] || is_scaled(&reader->scaling) ||
	    reader->item->exponent_title || reader->kind != KIND_INTEGER)
		return true;
	if (!read_count(reader, COLUMN_DECIMALS, &places) || places > 18)
		return refuse(reader, COLUMN_DECIMALS, "use a number of places from 0 to 18");
	for (enum column column = COLUMN_SCALE; places && column <= COLUMN_DIVISOR; column++) {
		if (cell(reader, column)[0])
			return refuse(reader, COLUMN_DECIMALS,
				      "another cell gives a scale of 1; keep one");
	}
	decimal_shift(&reader->scaling.scale, -(int)places);
	return true;
}

static bool begins_with(const char *text, const char *const *prefixes)
{
	while (*prefixes && strncasecmp(text, *prefixes, strlen(*prefixes)))
		prefixes++;
	return *prefixes;
}

/* Manuals often put the scale in the unit, as in "0.1V". */
static bool read_unit(struct reader *reader)
{
	/* What follows a number that is no scale, as in "1/min", "4-20 mA" and "0: off". */
	static const char *const plain[] = {
		"/", "-", "–", "—", "−", "~", "～", "…", "..", "to ", "bis ",
		":", "=", NULL
	};
	/* What may make it another one, as in "10^-1 V" and "16 bit". */
	static const char *const doubtful[] = {
		"^", "*", "×", "⁻", "¹", "²", "³", "⁴", "⁵", "⁶",
		"e-", "e+", "'", "’", "bit", NULL
	};
	const char *text = cell(reader, COLUMN_UNIT), *dots = strstr(text, ".."), *rest;
	size_t length = strspn(text, DIGITS ".,");
	struct scaling scaling;
	char *number;
	bool ok;

	if (dots)
		length = MIN(length, (size_t)(dots - text));
	rest = text + length + strspn(text + length, " ");
	reader->unit = text;
	if (!isdigit((u8)text[0]) || begins_with(rest, plain))
		return true;
	if (begins_with(rest, doubtful) || isdigit((u8)rest[strspn(rest, "eEx")]))
		return refuse(reader, COLUMN_UNIT,
			      "write a scale as in 0.1V, or leave only the unit here");
	reader->unit = rest;
	number = xasprintf("%.*s", (int)length, text);
	scaling_init(&scaling);
	ok = cell_scale(number, reader->sheet->decimal_mark, &scaling, reader->error);
	free(number);
	return ok ? take_scale(reader, COLUMN_UNIT, &scaling) : blame(reader, COLUMN_UNIT);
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
	if (reader->scaling.offset.length || item->exponent_title ||
	    (is_scaled(&reader->scaling) && !is_scaled(&formula.scaling)))
		return refuse(reader, COLUMN_FORMULA,
			      "the row has a factor or offset too; keep one");
	reader->scaling = formula.scaling;
	item->has_exponent_address = parse_u64(formula.exponent_at, &number);
	if (item->has_exponent_address &&
	    numbering_locate(reader->sheet, formula.exponent_at, number, &table,
			     &item->exponent_address))
		return refuse(reader, COLUMN_FORMULA, "name the address of a row of this table");
	return true;
}

bool row_read_scaling(struct reader *reader)
{
	scaling_init(&reader->scaling);
	return read_factors(reader) && read_unit(reader) && read_decimals(reader) &&
	       read_offset(reader) && read_formula(reader);
}

bool row_is_scaled(const struct reader *reader)
{
	return is_scaled(&reader->scaling) || reader->scaling.offset.length ||
	       item_wants_exponent(reader->item);
}
