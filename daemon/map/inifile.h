/* SPDX-License-Identifier: GPL-2.0 */
/* INI text as people write it: indented at will, with comments, and lines of any length. */
#ifndef MAP_INIFILE_H
#define MAP_INIFILE_H

#include "base/log.h"

struct ini_entry {
	const char *section;		/* empty before the first */
	const char *key;
	char *value;			/* the visitor may change it */
	unsigned int line;
	const char *place;		/* FILE:LINE */
};

/* A visitor that fails begins its message with entry->place. */
typedef bool ini_visitor(void *context, const struct ini_entry *entry, struct error *error);

/* Visit each "key = value" of @text, the content of @path, until one fails. */
bool inifile_walk(const char *path, const char *text, ini_visitor *visit, void *context,
		  struct error *error);

/* @value, in quotes if it would not read back the same without; free() it. */
char *inifile_quote(const char *value);

/* Whether some line of @text opens @section, in any letter case. */
bool inifile_has_section(const char *text, const char *section);

#endif
