/* SPDX-License-Identifier: GPL-2.0 */
/* The MODBUS_ properties of one udev device or one file. All for the main thread. */
#ifndef CONFIG_SOURCE_H
#define CONFIG_SOURCE_H

#include <linux/modbus.h>

#include "base/log.h"

#define PROPERTY_PREFIX	"MODBUS_"
#define LINK_PROPERTY	PROPERTY_PREFIX "LINK"
#define REGISTER_PREFIX	PROPERTY_PREFIX "REGISTER_"

struct property {
	char *key;
	char *value;
	char *place;		/* how a message about it begins */
	bool used;
};

/* Something that a source declares by name. */
struct wish {
	struct wish_kind *kind;
	char name[MODBUS_NAME_SIZE];
	struct source *source;
	const struct property *property;
	void *object;		/* the kind's; NULL if the declaration is broken */
	size_t rank;		/* among those of its name; the lowest holds */
};

struct source {
	struct source *next;
	char *id;			/* a path, in sysfs or not */
	char origin[MODBUS_TEXT_SIZE];	/* differs when the same path is plugged in anew */
	char *label;			/* what people call it */
	char *tty;			/* its node, if it is a serial port */
	struct property *properties;	/* sorted, once the source is set */
	size_t num_properties;
	bool incomplete;		/* a line was unreadable, so absence proves nothing */
	char **doubts;			/* keys that were unreadable or unknown */
	size_t num_doubts;

	struct wish *wishes;
	size_t num_wishes;
	void *told;			/* a tsearch() tree of the messages given so far */
};

struct source *source_new(const char *id, const char *origin, const char *label);
/* Its wishes must be gone by then. */
void source_free(struct source *source);
/* @line is 0 where there are no lines. */
void source_add(struct source *source, const char *key, const char *value, unsigned int line);
void source_sort(struct source *source);
bool source_equal(const struct source *a, const struct source *b);

/* The properties whose keys begin with @prefix, which then count as used. */
struct property *source_find_all(struct source *source, const char *prefix, size_t *count);
/* One property, which then counts as used; or NULL. */
const struct property *source_use(struct source *source, const char *key);
/* For a property that is one of several in a row: a file may give a key twice. */
bool source_check_unique(const struct source *source, const struct property *property,
			 struct error *error);

void source_doubt(struct source *source, const char *key);
/*
 * Whether something that could not be understood may have been meant for the device
 * @name. Without it, the device might be another unit, or a value another register.
 */
bool source_check_doubts(const struct source *source, const char *name, struct error *error);

/* Log a message, but not again at each event that brings the same properties. */
void source_complain(struct source *source, const char *format, ...) __printf(2, 3);

#endif
