/* SPDX-License-Identifier: GPL-2.0 */
/* A row of a register table while it is being read, by row.c and row_scale.c. */
#ifndef IMPORT_ROW_H
#define IMPORT_ROW_H

#include "import/sheet.h"
#include "map/type.h"

struct reader {
	const struct sheet *sheet;
	const struct row *row;
	struct item *item;
	u32 size;			/* in registers; 0 while the row has not said */
	enum type_kind kind;
	struct scaling scaling;
	const char *unit;
	struct error *error;
};

static inline const char *cell(const struct reader *reader, enum column column)
{
	return sheet_cell(reader->sheet, reader->row, column);
}

/* Put the column's title and the cell before the message. */
static inline bool blame(const struct reader *reader, enum column column)
{
	unsigned int at = reader->sheet->columns[column];

	return fail_at(reader->error, "%.40s \"%.64s\"", row_cell(reader->sheet->header, at),
		       row_cell(reader->row, at));
}

static inline bool refuse(const struct reader *reader, enum column column, const char *mend)
{
	fail(reader->error, "%s", mend);
	return blame(reader, column);
}

static inline bool read_count(const struct reader *reader, enum column column, u64 *count)
{
	struct decimal number;

	return cell_number(cell(reader, column), reader->sheet->decimal_mark, &number,
			   reader->error) &&
	       !number.negative && decimal_magnitude(&number, count);
}

static inline bool read_number(const struct reader *reader, enum column column,
			       struct decimal *number)
{
	return cell_number(cell(reader, column), reader->sheet->decimal_mark, number,
			   reader->error) || blame(reader, column);
}

/* Set the scaling, the unit and the item's exponent, once the type is known. */
bool row_read_scaling(struct reader *reader);
/* Whether the value then differs from the raw number. */
bool row_is_scaled(const struct reader *reader);

#endif
