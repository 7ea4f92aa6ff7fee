/* SPDX-License-Identifier: GPL-2.0 */
/* A map says what a device's registers mean. Once finished, it never changes. */
#ifndef MAP_MAP_H
#define MAP_MAP_H

#include <stdio.h>

#include "map/inifile.h"
#include "map/reg.h"

/* A line of [device]. The map only carries it: its keys belong to higher layers. */
struct map_default {
	char *key;
	char *value;
	unsigned int line;
};

struct map {
	unsigned int refs;		/* atomic */
	char *path;			/* NULL unless it came from a file */
	struct map_default *defaults;
	size_t num_defaults;
	struct reg *regs;		/* in the order given */
	size_t num_regs;
	u16 *slots;			/* a hash table of names: 1 + the index in @regs */
	size_t num_slots;
};

struct map *map_new(void);
/* An unfinished copy, to add to. */
struct map *map_copy(const struct map *map);
struct map *map_get(struct map *map);
/* Takes NULL too. */
void map_put(struct map *map);

/*
 * Add the value @name, described by @spec. @place says where that was written,
 * as "FILE:LINE" or a property, and begins every message about it. A value of
 * that name that came by map_copy() is replaced; any other is an error.
 */
bool map_add(struct map *map, const char *name, const char *spec, const char *place,
	     struct error *error);
/* Add a line of [device]; a key that is there already is an error. */
bool map_add_default(struct map *map, const char *key, const char *value, unsigned int line,
		     struct error *error);
/* Check what concerns several values, and resolve scale_from. */
bool map_finish(struct map *map, struct error *error);

/* What this finds in an unfinished map lasts only until the next map_add(). */
const struct reg *map_find(const struct map *map, const char *name);
/* Equal maps have the same values, in the same order; defaults do not count. */
bool map_equal(const struct map *a, const struct map *b);

/*
 * The file that map=@name stands for; free() it. A name with a slash is a path.
 * Any other is NAME.map in $MODBUS_MAP_PATH, /etc/modbus/maps or MAPDIR.
 */
char *map_locate(const char *name, struct error *error);
/* Add what @text, the content of the native map at map->path, holds. */
bool map_parse(struct map *map, const char *text, struct error *error);
/* Add one line of a native map to the struct map @map. */
ini_visitor map_add_entry;
/* Write it as a native map, which reads back equal and prints the same again. */
void map_print(const struct map *map, FILE *out);

#endif
