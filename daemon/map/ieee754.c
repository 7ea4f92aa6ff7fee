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
	if (width == 16)
		return half_to_double(bits);
	if (width == 32)
		return (union binary32){ .bits = bits }.value;
	return (union binary64){ .bits = bits }.value;
}

static u64 to_bits(const struct decimal *d, unsigned int width)
{
	if (width == 16)
		return double_to_half(decimal_to_double(d));
	if (width == 32)
		return (union binary32){ .value = decimal_to_float(d) }.bits;
	return (union binary64){ .value = decimal_to_double(d) }.bits;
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
	while (!try_digits(magnitude, layout, count, d) && count < 17)
		count++;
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
