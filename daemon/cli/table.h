/* SPDX-License-Identifier: GPL-2.0 */
/* Aligned columns on standard output, in colour if that is a terminal. */
#ifndef CLI_TABLE_H
#define CLI_TABLE_H

#include "base/util.h"

#define COLUMNS_MAX	12

enum colour { PLAIN, BOLD, DIM, RED, GREEN, YELLOW };

struct cell {
	char *text;
	enum colour colour;
};

struct table {
	const char *align;		/* an 'l' or an 'r' for each column */
	size_t indent;
	size_t max_rows, max_width;	/* what to print at most; 0 for all */
	struct cell *cells;		/* row by row */
	size_t count;
};

/* Add a row of titles, which are separated by spaces. */
void table_titles(struct table *table, const char *titles);
void table_add(struct table *table, enum colour colour, const char *format, ...) __printf(3, 4);
void table_skip(struct table *table, size_t cells);
/* Print and empty it. */
void table_print(struct table *table);

void print_coloured(enum colour colour, const char *text);

#define DURATION_SIZE	24
/* Such as "12ms", "1.5s" or "3min". Returns @text. */
const char *duration_text(u64 duration, char text[DURATION_SIZE]);

#endif
