// SPDX-License-Identifier: GPL-2.0
#include "map/ieee754.h"
#include "map/type.h"

static bool bool_to_number(u64 raw, unsigned int width, struct decimal *number)
{
	decimal_set(number, raw != 0, 0, false);
	return true;
}

static bool uint_to_number(u64 raw, unsigned int width, struct decimal *number)
{
	decimal_set(number, raw, 0, false);
	return true;
}

static bool uint_to_raw(const struct decimal *number, unsigned int width, u64 *raw)
{
	return !number->negative && decimal_magnitude(number, raw) && *raw <= low_bits(width);
}

static bool bool_to_raw(const struct decimal *number, unsigned int width, u64 *raw)
{
	return uint_to_raw(number, 1, raw);
}

static bool sint_to_number(u64 raw, unsigned int width, struct decimal *number)
{
	bool negative = raw >> (width - 1);

	decimal_set(number, negative ? -raw & low_bits(width) : raw, 0, negative);
	return true;
}

static bool sint_to_raw(const struct decimal *number, unsigned int width, u64 *raw)
{
	u64 magnitude;

	if (!decimal_magnitude(number, &magnitude) ||
	    magnitude - number->negative > low_bits(width) >> 1)
		return false;
	*raw = (number->negative ? -magnitude : magnitude) & low_bits(width);
	return true;
}

static bool bcd_to_number(u64 raw, unsigned int width, struct decimal *number)
{
	u64 value = 0;

	for (u64 power = 1; raw; raw >>= 4, power *= 10) {
		if ((raw & 0xf) > 9)
			return false;
		value += (raw & 0xf) * power;
	}
	decimal_set(number, value, 0, false);
	return true;
}

static bool bcd_to_raw(const struct decimal *number, unsigned int width, u64 *raw)
{
	u64 value;

	if (decimal_top(number) > 16 || !uint_to_raw(number, 64, &value))
		return false;
	*raw = 0;
	for (unsigned int shift = 0; value; value /= 10, shift += 4)
		*raw |= (value % 10) << shift;
	return *raw <= low_bits(width);
}

#define INTEGER(name, width, coding) \
	{ name, KIND_INTEGER, width, 0, coding##_to_number, coding##_to_raw }
#define FLOAT(name, width) \
	{ name, KIND_FLOAT, width, 0, ieee754_decode, ieee754_encode }
#define SIZED(name, kind, size_max) \
	{ name, kind, 0, size_max, NULL, NULL }

static const struct type types[] = {
	[MODBUS_TYPE_BOOL]	= { "bool", KIND_BOOL, 16, 0, bool_to_number, bool_to_raw },
	[MODBUS_TYPE_UINT8]	= INTEGER("uint8", 8, uint),
	[MODBUS_TYPE_INT8]	= INTEGER("int8", 8, sint),
	[MODBUS_TYPE_UINT16]	= INTEGER("uint16", 16, uint),
	[MODBUS_TYPE_INT16]	= INTEGER("int16", 16, sint),
	[MODBUS_TYPE_UINT32]	= INTEGER("uint32", 32, uint),
	[MODBUS_TYPE_INT32]	= INTEGER("int32", 32, sint),
	[MODBUS_TYPE_UINT64]	= INTEGER("uint64", 64, uint),
	[MODBUS_TYPE_INT64]	= INTEGER("int64", 64, sint),
	[MODBUS_TYPE_FLOAT16]	= FLOAT("float16", 16),
	[MODBUS_TYPE_FLOAT32]	= FLOAT("float32", 32),
	[MODBUS_TYPE_FLOAT64]	= FLOAT("float64", 64),
	[MODBUS_TYPE_BCD16]	= INTEGER("bcd16", 16, bcd),
	[MODBUS_TYPE_BCD32]	= INTEGER("bcd32", 32, bcd),
	[MODBUS_TYPE_BCD64]	= INTEGER("bcd64", 64, bcd),
	[MODBUS_TYPE_STRING]	= SIZED("string", KIND_STRING, MODBUS_WORDS_MAX),
	[MODBUS_TYPE_WSTRING]	= SIZED("wstring", KIND_STRING, (MODBUS_TEXT_SIZE - 1) / 3),
	[MODBUS_TYPE_BITFIELD]	= SIZED("bitfield", KIND_BITFIELD, (MODBUS_TEXT_SIZE - 3) / 4),
};

const struct type *type_get(u32 type)
{
	return type && type < ARRAY_SIZE(types) ? &types[type] : NULL;
}
