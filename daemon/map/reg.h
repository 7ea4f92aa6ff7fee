/* SPDX-License-Identifier: GPL-2.0 */
/* One line of a map: where a value is and how it is coded. */
#ifndef MAP_REG_H
#define MAP_REG_H

#include <linux/modbus_ring.h>

#include "base/log.h"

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
};

static inline bool table_has_bits(u32 table)
{
	return table == MODBUS_TABLE_COIL || table == MODBUS_TABLE_DISCRETE;
}

/* "coil", "discrete", "holding" or "input". */
const char *table_name(u32 table);

/* Fill in what the map alone knows: all but index, id, timing and ON_DEMAND. */
void reg_describe(const struct reg *reg, struct modbus_value_info *info);

#endif
