/* SPDX-License-Identifier: GPL-2.0 */
/* The ways in which register tables spell things. */
#ifndef IMPORT_CELL_H
#define IMPORT_CELL_H

#include "import/builder.h"

#define FOLDED_SIZE	64
#define DIGITS		"0123456789"

/* The letters and digits of @cell, in lower case; those in brackets only if @brackets. */
const char *cell_fold(char folded[FOLDED_SIZE], const char *cell, bool brackets);
/* The place of @word among the space-separated @words, from 1; or 0. */
unsigned int word_rank(const char *words, const char *word);
/* Whether one of @words is anywhere in the folded @cell, but not as part of a number. */
bool cell_mentions(const char *cell, const char *words);
/* Whether one of @words is a whole word of @cell: "factor" is none of "Factory setting". */
bool cell_has_word(const char *cell, const char *words);

/* Empty, or a stand-in such as "-" or "N/A". */
bool cell_is_blank(const char *cell);

/* The decimal mark that @cell proves its file to use, or 0. */
char cell_decimal_mark(const char *cell);
/* @mark is the file's decimal mark, or 0 if that is unknown. */
bool cell_number(const char *cell, char mark, struct decimal *number, struct error *error);
/* A number, or "x0.1", "/10", "1/10" or "10^-1". */
bool cell_scale(const char *cell, char mark, struct scaling *scaling, struct error *error);

/* An enum modbus_table, from a name or a function code; or 0. */
u32 cell_table(const char *cell);
/* The value of access=, or NULL. */
const char *cell_access(const char *cell);
/* The value of order=, or NULL. */
const char *cell_order(const char *cell);

struct cell_type {
	u32 type;			/* enum modbus_type */
	u32 size;			/* in registers; 0 if the name does not tell */
	const char *order;		/* NULL for abcd */
	bool any_width;			/* such as "signed": the size column decides */
};

bool cell_type(const char *cell, struct cell_type *type);

/* A formula that is linear in x, with at most one scale-factor register. */
struct formula {
	struct scaling scaling;
	char exponent_at[16];		/* that register, as the table writes it; or empty */
};

bool formula_parse(const char *cell, struct formula *formula);

#endif
