/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A device as telemetry shows it: items in groups, and samples of them. Nothing in
 * this folder does I/O or knows where a value comes from.
 */
#ifndef SENML_CATALOG_H
#define SENML_CATALOG_H

#include "map/reg.h"

#define HANDLER		"Modbus_Handler"

/* Every catalog begins with the group Platform. The device's values follow. */
enum { ITEM_NAME, ITEM_SLAVE_IP, ITEM_SLAVE_PORT, ITEM_CONNECTION, PLATFORM_ITEMS };

struct item {
	char *name;			/* in the map; NULL in Platform */
	char *group;
	char *path;			/* GROUP/LABEL */
	char *min, *max;		/* or NULL */
	char unit[MODBUS_UNIT_SIZE];
	u32 type;			/* enum modbus_type */
	u32 flags;			/* MODBUS_VALUE_READ, _WRITE and _ON_DEMAND */
};

/* Constant once it is finished. */
struct catalog {
	char device[MODBUS_NAME_SIZE];
	char platform[ITEM_CONNECTION][MODBUS_TEXT_SIZE];
	struct item *items;
	u32 count;
};

/* With neither an error nor a value, it only says that the item exists. */
struct sample {
	const struct item *item;	/* NULL for a name that means nothing */
	const char *asked;		/* the name that a reply repeats, or NULL */
	int error;			/* a positive errno, or 0 */
	u32 exception;
	bool has_value;
	u64 time;			/* CLOCK_BOOTTIME; 0 if it has none */
	char text[MODBUS_TEXT_SIZE];	/* "0" or "1" for a bool */
};

void catalog_init(struct catalog *catalog, const char *device, const char *description,
		  const char *link);
/* With no @group it goes by its table, and with no @label by its name. */
struct item *catalog_add(struct catalog *catalog, const struct modbus_value_info *info,
			 const char *group, const char *label);
/* The same where the map is at hand, which has the limits exactly. */
void catalog_add_reg(struct catalog *catalog, const struct modbus_value_info *info,
		     const struct reg *reg);
void catalog_finish(struct catalog *catalog);
void catalog_clear(struct catalog *catalog);

/* By "/Modbus_Handler/GROUP/LABEL" or by its name in the map; NULL unless just one fits. */
const struct item *catalog_find(const struct catalog *catalog, const char *name);
/* Whether @name is "/Modbus_Handler/", or that and the item's group. */
bool item_is_under(const struct item *item, const char *name);

static inline const char *item_label(const struct item *item)
{
	return item->path + strlen(item->group) + 1;
}

/* Whether it can be read without touching the wire. */
static inline bool item_is_cached(const struct item *item)
{
	return item->flags & MODBUS_VALUE_READ && !(item->flags & MODBUS_VALUE_ON_DEMAND);
}

/* @text and @integer are two forms of one value. */
void sample_set(struct sample *sample, const char *text, s64 integer);
/* For a sample whose item is in Platform. */
void sample_platform(struct sample *sample, const struct catalog *catalog, enum modbus_state state);

#endif
