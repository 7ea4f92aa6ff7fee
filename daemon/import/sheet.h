/* SPDX-License-Identifier: GPL-2.0 */
/* A register table: header.c finds its columns, row.c reads a row, sheet.c builds the map. */
#ifndef IMPORT_SHEET_H
#define IMPORT_SHEET_H

#include "import/cell.h"
#include "import/grid.h"

enum column {
	COLUMN_ADDRESS,
	COLUMN_REGISTER,		/* a second numbering, beside the address */
	COLUMN_TABLE,
	COLUMN_NAME,
	COLUMN_DESCRIPTION,
	COLUMN_TYPE,
	COLUMN_SIZE,
	COLUMN_BIT,
	COLUMN_ORDER,
	COLUMN_ACCESS,
	COLUMN_UNIT,
	COLUMN_FORMULA,
	COLUMN_UNIT_ID,
	COLUMN_GROUP,
	COLUMN_DECIMALS,
	/* Those that may hold decimals. */
	COLUMN_SCALE,
	COLUMN_SCALE_FACTOR,
	COLUMN_GAIN,
	COLUMN_DIVISOR,
	COLUMN_OFFSET,
	COLUMN_MIN,
	COLUMN_MAX,
	COLUMNS
};

#define NO_COLUMN	UINT_MAX

struct sheet {
	struct builder *builder;
	struct grid grid;
	char delimiter;
	const struct row *header;
	unsigned int columns[COLUMNS];	/* where each is in a row, or NO_COLUMN */
	char decimal_mark;		/* 0 if the file does not show it */
	u32 addresses;			/* enum import_addresses */
	bool hex_addresses, size_in_bytes;
	bool has_references;		/* some address has the five digits of a Modicon one */
};

/* What one row says. */
struct item {
	const char *title;
	u32 table, address;
	char *keys;			/* all but the address, scale_from= and label= */
	/* Its scale-factor register, by the name of its row or by its wire address. */
	const char *exponent_title;
	bool has_exponent_address;
	u32 exponent_address;
};

/* The delimiter under which @text has the best header row, or 0 if it has none. */
char header_delimiter(const char *text);
/* Set the header and the columns of a sheet whose grid was read with that delimiter. */
void header_find(struct sheet *sheet);
void header_note_unused(const struct sheet *sheet);
/* Whether the title of @column has one of the space-separated @words in it. */
bool header_mentions(const struct sheet *sheet, enum column column, const char *words);

/* Whether @row is meant as a value, and not as a heading, a rule or a reserved address. */
bool row_is_value(const struct sheet *sheet, const struct row *row);
/* The number in an address cell, and how many it spans if it is a range; else 0. */
bool row_address(const struct sheet *sheet, const char *cell, u64 *number, u32 *count);
/* Free item->keys afterwards, even if this fails. */
bool row_read(const struct sheet *sheet, const struct row *row, struct item *item,
	      struct error *error);

static inline bool sheet_has(const struct sheet *sheet, enum column column)
{
	return sheet->columns[column] != NO_COLUMN;
}

/* Empty for a stand-in such as "-", too. */
static inline const char *sheet_cell(const struct sheet *sheet, const struct row *row,
				     enum column column)
{
	const char *cell = row_cell(row, sheet->columns[column]);

	return cell_is_blank(cell) ? "" : cell;
}

static inline const struct row *sheet_end(const struct sheet *sheet)
{
	return sheet->grid.rows + sheet->grid.count;
}

#endif
