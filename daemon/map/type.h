/* SPDX-License-Identifier: GPL-2.0 */
/* The table of value types. */
#ifndef MAP_TYPE_H
#define MAP_TYPE_H

#include "map/reg.h"

enum type_kind {
	KIND_BOOL,
	KIND_INTEGER,
	KIND_FLOAT,
	KIND_STRING,
	KIND_BITFIELD,
};

struct type {
	const char *name;
	enum type_kind kind;
	unsigned int width;		/* in bits; 0 where size= gives it */
	unsigned int size_max;		/* where size= gives it: so that its text fits */
	/* Between @width bits and a number. Both fail where there is no counterpart. */
	bool (*to_number)(u64 raw, unsigned int width, struct decimal *number);
	bool (*to_raw)(const struct decimal *number, unsigned int width, u64 *raw);
};

/* @type is an enum modbus_type. NULL for 0, and past the last. */
const struct type *type_get(u32 type);

/* How many bits a value of up to four registers has. */
static inline unsigned int reg_width(const struct reg *reg)
{
	return reg->bits ? reg->bits : 16 * reg->size;
}

static inline u64 low_bits(unsigned int width)
{
	return UINT64_MAX >> (64 - width);
}

#endif
