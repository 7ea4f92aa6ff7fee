/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A register table: header.c finds its columns, doubt.c refuses what has two readings,
 * numbering.c settles its addresses, row.c reads a row, and sheet.c builds the map.
 */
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
/* How far to the right a header is read. */
#define HEADER_COLUMNS	256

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
	bool has_fractions;		/* some address is like 100.1, so 100.0 is a bit too */
	bool has_exact_rows;		/* some row is no longer than the header */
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
	bool size_assumed;		/* it rests on a size that might count bytes */
	bool place_assumed;		/* it is a bit or a byte, and no cell says which */
};

/* The delimiter under which @text has the best header row, or 0 if it has none. */
char header_delimiter(const char *text);
/* Set the header and the columns of a sheet whose grid was read with that delimiter. */
void header_find(struct sheet *sheet);
/* Whether the column at @at in a row is read. */
bool header_uses(const struct sheet *sheet, unsigned int at);
void header_note_unused(const struct sheet *sheet);
/* Whether @row is a header too, but of other columns. */
bool header_is_another(const struct sheet *sheet, const struct row *row);

/* This may drop the offset column. */
bool doubts_settle(struct sheet *sheet, struct error *error);
/* This may take the second numbering for the address. */
bool numbering_settle(struct sheet *sheet, struct error *error);
/* Where @number, written as @text, is. *@table comes in as known so far. The mend, or NULL. */
const char *numbering_locate(const struct sheet *sheet, const char *text, u64 number, u32 *table,
			     u32 *address);

/* Whether @row is meant as a value, and not as a heading, a rule or a reserved address. */
bool row_is_value(const struct sheet *sheet, const struct row *row);
/* The number in an address cell, and how many it spans if it is a range; else 0. */
bool row_address(const struct sheet *sheet, const char *cell, u64 *number, u32 *count);
/* Free item->keys afterwards, even if this fails. */
bool row_read(const struct sheet *sheet, const struct row *row, struct item *item,
	      struct error *error);

static inline bool item_wants_exponent(const struct item *item)
{
	return item->exponent_title || item->has_exponent_address;
}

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

static inline bool header_mentions(const struct sheet *sheet, enum column column, const char *words)
{
	return cell_mentions(sheet_cell(sheet, sheet->header, column), words);
}

static inline const struct row *sheet_end(const struct sheet *sheet)
{
	return sheet->grid.rows + sheet->grid.count;
}

#endif
