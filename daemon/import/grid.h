/* SPDX-License-Identifier: GPL-2.0 */
/* CSV and its kin, as rows of cells. */
#ifndef IMPORT_GRID_H
#define IMPORT_GRID_H

#include "base/log.h"

struct row {
	char *cells;			/* trimmed, one after another, each with its NUL */
	unsigned int count;
	unsigned int filled;		/* how many are not empty; never 0 */
	unsigned int line;		/* where it begins */
};

struct grid {
	struct row *rows;
	size_t count;
};

/*
 * Read @text until it ends or @grid has @limit rows. On failure the rows so far
 * are kept, and the message begins with a line number. Clear @grid either way.
 */
bool grid_parse(struct grid *grid, const char *text, char delimiter, size_t limit,
		struct error *error);
void grid_clear(struct grid *grid);

/* Empty if the row has no such column. */
const char *row_cell(const struct row *row, unsigned int column);

static inline const char *next_cell(const char *cell)
{
	return cell + strlen(cell) + 1;
}

#endif
