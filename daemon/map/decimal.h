/* SPDX-License-Identifier: GPL-2.0 */
/* Exact decimal arithmetic, so that 68 times 0.1 is 6.8. Nothing here allocates. */
#ifndef MAP_DECIMAL_H
#define MAP_DECIMAL_H

#include "base/util.h"

/*
 * Enough for any integer under any scale and offset. A longer result is cut
 * so that rounding it later gives what rounding the exact one would.
 */
#define DECIMAL_DIGITS		96
#define DECIMAL_TEXT_SIZE	128

/* Each number has one form: no zero at either end, and 0 has no digits or sign. */
struct decimal {
	bool negative;
	int exponent;			/* of digits[0] */
	int length;
	u8 digits[DECIMAL_DIGITS];	/* lowest first */
};

/* A decimal that is small to keep: the numbers of a map. */
struct constant {
	u64 digits;
	int exponent;
	bool negative;
};

/* A divisor's digits must stay below this. */
#define DIVISOR_LIMIT		UINT64_C(1000000000000000000)

void decimal_set(struct decimal *d, u64 digits, int exponent, bool negative);
void decimal_set_s64(struct decimal *d, s64 value);
void decimal_load(struct decimal *d, const struct constant *constant);
/* False if it has too many digits. */
bool decimal_store(const struct decimal *d, struct constant *constant);

/* All of @text: a sign, then "12", "1.5", "2e-3" or "0x1f". */
bool decimal_parse(struct decimal *d, const char *text, size_t size);
/*
 * With at least @decimals places. @compact allows an exponent, as in 1e+21 and
 * 1e-7, and one is used anyway where the text would not fit. Returns the length.
 */
size_t decimal_format(const struct decimal *d, int decimals, bool compact,
		      char text[DECIMAL_TEXT_SIZE]);

int decimal_compare(const struct decimal *a, const struct decimal *b);
void decimal_add(struct decimal *d, const struct decimal *term);
void decimal_subtract(struct decimal *d, const struct decimal *term);
void decimal_multiply(struct decimal *d, const struct constant *factor);
void decimal_divide(struct decimal *d, const struct constant *divisor);
/* Multiply by ten to the power of @places. */
void decimal_shift(struct decimal *d, int places);
/* To the nearest multiple of ten to the power of @exponent; halves go away from 0. */
void decimal_round(struct decimal *d, int exponent);

/* The magnitude of a whole number. False for a fraction, or if it does not fit. */
bool decimal_magnitude(const struct decimal *d, u64 *magnitude);
bool decimal_to_s64(const struct decimal *d, s64 *value);
double decimal_to_double(const struct decimal *d);
float decimal_to_float(const struct decimal *d);

/* The magnitude is below ten to the power of this. */
static inline int decimal_top(const struct decimal *d)
{
	return d->exponent + d->length;
}

static inline bool constant_is_one(const struct constant *constant)
{
	return constant->digits == 1 && !constant->exponent && !constant->negative;
}

#endif
