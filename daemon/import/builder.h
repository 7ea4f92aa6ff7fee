/* SPDX-License-Identifier: GPL-2.0 */
/* What the importers share: making native lines out of foreign ones. */
#ifndef IMPORT_BUILDER_H
#define IMPORT_BUILDER_H

#include "import/import.h"

struct builder {
	struct map *map;
	const struct import_options *options;
	unsigned int bad_rows;
};

struct format {
	bool (*recognize)(const char *text);
	bool (*import)(struct builder *builder, const char *text, struct error *error);
};

extern const struct format advantech_format, aranet_format, macchina_format, sheet_format;

/* @error tells why a row is bad. True if the import is to go on without that row. */
bool builder_bad_row(struct builder *builder, struct error *error);
void builder_note(const struct builder *builder, const char *format, ...) __printf(2, 3);
/* A line of [device], unless the file has given that key. */
void builder_default(struct builder *builder, const char *key, const char *value,
		     unsigned int line);

/* Each appends a pair to *@spec, which begins as NULL. */
void spec_add(char **spec, const char *format, ...) __printf(2, 3);
/* Any text: it is quoted, and put on one line. Nothing is added for an empty one. */
void spec_add_text(char **spec, const char *key, const char *text);
void spec_add_number(char **spec, const char *key, const struct decimal *number);

/* value = (raw * scale + offset) / divisor */
struct scaling {
	struct decimal scale, offset;
	struct constant divisor;
};

void scaling_init(struct scaling *scaling);
/* Whether @number can be a factor or a divisor, and if so its compact form. */
bool scaling_factor(const struct decimal *number, struct constant *factor);
/* As few keys as say it exactly. */
void spec_add_scaling(char **spec, const struct scaling *scaling);

/* The nearest valid name to @title; empty if it has nothing to make one from. */
void name_from_title(char name[MODBUS_NAME_SIZE], const char *title);
/* A name for @title that @map does not have yet. */
void name_unique(char name[MODBUS_NAME_SIZE], const struct map *map, const char *title, u32 table,
		 u32 address);

/* map_add() under a name made from @title, which is kept as label= if they differ. */
bool add_titled(struct map *map, const char *title, u32 table, u32 address, const char *keys,
		const char *place, struct error *error);

#endif
