// SPDX-License-Identifier: GPL-2.0
#include "map/hwmon.h"
#include "map/shortcut.h"
#include "map/type.h"

/* So that the product fits the 53 bits of a double. */
#define SCALE_DIGITS_MAX	(1 << 20)

static const u32 powers[] = {
	1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000
};

static bool is_simple(const struct reg *reg)
{
	return reg->type >= MODBUS_TYPE_UINT8 && reg->type <= MODBUS_TYPE_INT32 &&
	       !reg->scale_from && !reg->num_states && !reg->offset.digits &&
	       constant_is_one(&reg->divisor) && reg->scale.digits <= SCALE_DIGITS_MAX &&
	       (u32)-reg->scale.exponent < ARRAY_SIZE(powers);
}

static bool is_signed(u32 type)
{
	return type == MODBUS_TYPE_INT8 || type == MODBUS_TYPE_INT16 || type == MODBUS_TYPE_INT32;
}

static size_t format(char *text, u64 digits, int places, bool negative)
{
	char reversed[24], *end = text;
	int length = 0;

	for (; digits || length <= places; digits /= 10)
		reversed[length++] = '0' + digits % 10;
	if (negative)
		*end++ = '-';
	while (length) {
		if (length == places)
			*end++ = '.';
		*end++ = reversed[--length];
	}
	*end = '\0';
	return end - text;
}

bool shortcut_decode(const struct reg *reg, u64 raw, struct reading *reading)
{
	int places = -reg->scale.exponent;
	struct decimal exact;
	u64 digits, whole;
	bool negative;

	if (!is_simple(reg))
		return false;
	negative = is_signed(reg->type) && raw >> (reg_width(reg) - 1);
	digits = (negative ? -raw & low_bits(reg_width(reg)) : raw) * reg->scale.digits;
	negative = digits && negative != reg->scale.negative;
	whole = (digits + powers[places] / 2) / powers[places];

	reading->text_size = format(reading->text, digits, places, negative);
	reading->real = (double)(negative ? -(s64)digits : (s64)digits) / powers[places];
	reading->integer = negative ? -(s64)whole : (s64)whole;
	reading->forms |= MODBUS_FORM_REAL | MODBUS_FORM_INTEGER |
			  (reading->integer < 0 ? 0 : MODBUS_FORM_UNSIGNED);
	if (reg->hwmon_unit) {
		decimal_set(&exact, digits, -places, negative);
		reading->hwmon = hwmon_convert(reg->hwmon_unit, &exact);
	}
	return true;
}
