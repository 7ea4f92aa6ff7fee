/* SPDX-License-Identifier: GPL-2.0 */
/* One line of a map: where a value is and how it is coded. */
#ifndef MAP_REG_H
#define MAP_REG_H

#include <linux/modbus_ring.h>

#include "base/keys.h"
#include "map/decimal.h"

struct reg_state {
	s64 number;			/* to be cast to a u64 for an unsigned type */
	char *label;
};

struct hwmon_unit;

struct reg {
	char *name;
	char *spec;			/* the key=value pairs, as written */
	char *place;			/* where they were written */
	char unit[MODBUS_UNIT_SIZE];
	u32 table;			/* enum modbus_table */
	u32 address;
	u32 size;			/* registers; 1 for a coil or discrete input */
	u32 type;			/* enum modbus_type */
	u32 order;			/* enum modbus_order */
	u32 bit, bits;			/* a part of its registers; bits is 0 for all */
	u32 hwmon;			/* enum modbus_hwmon */
	bool readable, writable;
	u64 interval, ttl;		/* NEVER: not given, so the device's applies */
	/* In the same map and table, one register, and near enough for one request. */
	const struct reg *scale_from;
	char *scale_from_name;
	/* value = (raw * scale * 10^scale_from + offset) / divisor */
	struct constant scale, offset, divisor;
	struct constant min, max;
	bool has_min, has_max;
	u64 *invalid;			/* raw bits that mean "no value" */
	size_t num_invalid;
	struct reg_state *states;	/* sorted by reg_state_compare() */
	size_t num_states;
	const struct hwmon_unit *hwmon_unit;
	char *group, *label;		/* what a vendor calls it; NULL if not given */
	char *source;			/* in a layout, the value that is served here */
	bool copied;			/* by map_copy(), so map_add() may replace it */
};

static inline bool table_has_bits(u32 table)
{
	return table == MODBUS_TABLE_COIL || table == MODBUS_TABLE_DISCRETE;
}

/* "coil", "discrete", "holding" or "input". */
const char *table_name(u32 table);

/* Split a Modicon reference, such as 40001 or 400001, into table and wire address. */
bool reference_parse(const char *text, u32 *table, u32 *address);

/* Fill in @reg from @spec, all but name, place and scale_from. Clear it after success. */
bool reg_parse(struct reg *reg, const char *spec, struct error *error);
void reg_clear(struct reg *reg);
/* Whether both mean the same, however and wherever they were written. */
bool reg_equal(const struct reg *a, const struct reg *b);
/* Whether @source can be the scale_from of @reg. */
bool reg_check_scale_from(const struct reg *reg, const struct reg *source, struct error *error);

/* For qsort() and bsearch(). */
int reg_state_compare(const void *a, const void *b);

/* Fill in what the map alone knows: all but index, id, timing and ON_DEMAND. */
void reg_describe(const struct reg *reg, struct modbus_value_info *info);

#endif
