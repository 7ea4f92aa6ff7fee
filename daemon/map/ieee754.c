// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "map/ieee754.h"

struct layout {
	unsigned int width;
	unsigned int fraction_bits;
	/* No two decimals this short are the same normal float. */
	int safe_digits;
};

union binary32 {
	u32 bits;
	float value;
};

union binary64 {
	u64 bits;
	double value;
};

static const struct layout *layout_of(unsigned int width)
{
	static const struct layout layouts[] = { { 16, 10, 3 }, { 32, 23, 6 }, { 64, 52, 15 } };

	return &layouts[width / 32];
}

static u64 sign_bit(const struct layout *layout)
{
	return UINT64_C(1) << (layout->width - 1);
}

static u64 least_normal(const struct layout *layout)
{
	return UINT64_C(1) << layout->fraction_bits;
}

static u64 infinity(const struct layout *layout)
{
	return sign_bit(layout) - least_normal(layout);
}

static double half_to_double(u64 bits)
{
	int exponent = MAX(bits >> 10, 1);

	return ldexp(bits - ((exponent - 1) << 10), exponent - 25);
}

static u64 double_to_half(double value)
{
	int exponent = 1;
	double steps;
	u64 whole;

	if (value >= 65536)
		return infinity(layout_of(16));
	for (steps = ldexp(value, 24); steps >= 2048; steps /= 2)
		exponent++;
	whole = steps;
	if (steps - whole > 0.5 || (steps - whole == 0.5 && whole % 2))
		whole++;
	return ((exponent - 1) << 10) + whole;
}

/* These two know only positive numbers. */
static double to_double(u64 bits, unsigned int width)
{
	union binary32 narrow = { .bits = bits };
	union binary64 wide = { .bits = bits };

	if (width == 16)
		return half_to_double(bits);
	return width == 32 ? narrow.value : wide.value;
}

static u64 to_bits(const struct decimal *d, unsigned int width)
{
	union binary32 narrow;
	union binary64 wide;

	if (width == 32) {
		narrow.value = decimal_to_float(d);
		return narrow.bits;
	}
	wide.value = decimal_to_double(d);
	return width == 16 ? double_to_half(wide.value) : wide.bits;
}

/*
 * What meters send, from about 1e-4 to 8e6, needs no more than 64-bit integers,
 * which is many times faster than asking the C library. The float is
 * mantissa / 2^shift, and a decimal reads back as it from within half a step.
 */
static bool try_everyday(u64 bits, const struct layout *layout, struct decimal *d)
{
	u64 fraction = bits % least_normal(layout), mantissa = least_normal(layout) + fraction;
	int shift = 150 - (int)(bits >> layout->fraction_bits);
	u64 power = 1;

	if (layout->width != 32 || shift < 1 || shift > 62)
		return false;
	for (int places = 0; places <= 12; places++, power *= 10) {
		u64 one = UINT64_C(1) << shift, whole = mantissa * power >> shift;
		u64 rest = mantissa * power & (one - 1);

		if (2 * MIN(rest, one - rest) >= power)
			continue;
		whole += 2 * rest > one || (2 * rest == one && whole % 2);
		decimal_set(d, whole, -places, false);
		/* Below a power of two the step is only half as long. */
		return fraction || !rest;
	}
	return false;
}

static void round_to_digits(double value, int count, struct constant *rounded)
{
	char text[40], *c;

	snprintf(text, sizeof(text), "%.*e", count - 1, value);
	*rounded = (struct constant){};
	/* This skips the point, however the locale spells it. */
	for (c = text; *c != 'e'; c++) {
		if (isdigit((u8)*c))
			rounded->digits = 10 * rounded->digits + *c - '0';
	}
	rounded->exponent = strtol(c + 1, NULL, 10) - (count - 1);
}

static bool try_digits(u64 bits, const struct layout *layout, int count, struct decimal *d)
{
	struct constant rounded;

	round_to_digits(to_double(bits, layout->width), count, &rounded);
	decimal_load(d, &rounded);
	if (to_bits(d, layout->width) == bits)
		return true;
	/* Above a power of two floats lie further apart, so the next decimal may do. */
	if (bits % least_normal(layout))
		return false;
	decimal_set(d, rounded.digits + 1, rounded.exponent, false);
	return to_bits(d, layout->width) == bits;
}

bool ieee754_decode(u64 bits, unsigned int width, struct decimal *d)
{
	const struct layout *layout = layout_of(width);
	u64 magnitude = bits & ~sign_bit(layout);
	int count = magnitude < least_normal(layout) ? 1 : layout->safe_digits;

	if (magnitude >= infinity(layout))
		return false;
	decimal_set(d, 0, 0, false);
	if (magnitude && !try_everyday(magnitude, layout, d)) {
		while (!try_digits(magnitude, layout, count, d) && count < 17)
			count++;
	}
	d->negative = magnitude && magnitude != bits;
	return true;
}

bool ieee754_encode(const struct decimal *d, unsigned int width, u64 *bits)
{
	const struct layout *layout = layout_of(width);
	struct decimal magnitude = *d;

	magnitude.negative = false;
	*bits = to_bits(&magnitude, width);
	if (*bits >= infinity(layout))
		return false;
	if (d->negative && *bits)
		*bits |= sign_bit(layout);
	return true;
}
