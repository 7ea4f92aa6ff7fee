// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "map/decimal.h"

/* Room for any intermediate result. */
#define WIDE		(2 * DECIMAL_DIGITS + 8)
/* Far beyond any type, and far from overflowing an int. */
#define EXPONENT_MAX	100000000
/* Hex is not followed beyond this many decimal digits. */
#define HEX_TOP_MAX	400

static void normalize(struct decimal *d, const u8 *digits, int length, int exponent, bool negative)
{
	bool inexact = false;
	int low = 0;

	while (length && !digits[length - 1])
		length--;
	while (length - low > DECIMAL_DIGITS)
		inexact |= digits[low++];
	while (!inexact && low < length && !digits[low])
		low++;
	d->length = length - low;
	d->exponent = d->length ? exponent + low : 0;
	d->negative = d->length && negative;
	memmove(d->digits, digits + low, d->length);
	/* What was cut must not look exact, or like a half. */
	if (inexact && d->digits[0] % 5 == 0)
		d->digits[0]++;
}

void decimal_set(struct decimal *d, u64 digits, int exponent, bool negative)
{
	int length = 0;

	for (; digits; digits /= 10)
		d->digits[length++] = digits % 10;
	normalize(d, d->digits, length, exponent, negative);
}

void decimal_set_s64(struct decimal *d, s64 value)
{
	decimal_set(d, value < 0 ? -(u64)value : (u64)value, 0, value < 0);
}

void decimal_load(struct decimal *d, const struct constant *constant)
{
	decimal_set(d, constant->digits, constant->exponent, constant->negative);
}

static int digit_at(const struct decimal *d, int place)
{
	return place >= d->exponent && place < decimal_top(d) ? d->digits[place - d->exponent] : 0;
}

/* The digits from the top down to @place, as a number. */
static bool gather(const struct decimal *d, int place, u64 *number)
{
	*number = 0;
	for (int i = decimal_top(d) - 1; i >= place; i--) {
		if (__builtin_mul_overflow(*number, 10, number) ||
		    __builtin_add_overflow(*number, digit_at(d, i), number))
			return false;
	}
	return true;
}

bool decimal_store(const struct decimal *d, struct constant *constant)
{
	constant->exponent = d->exponent;
	constant->negative = d->negative;
	return gather(d, d->exponent, &constant->digits);
}

static bool parse_sign(const char **text, const char *end)
{
	if (*text == end || (**text != '-' && **text != '+'))
		return false;
	return *(*text)++ == '-';
}

static bool parse_hex(struct decimal *d, const char *text, const char *end, bool negative)
{
	static const struct constant sixteen = { .digits = 16 };
	struct decimal digit;

	decimal_set(d, 0, 0, false);
	for (; text < end; text++) {
		int c = tolower((u8)*text);

		if (!isxdigit(c))
			return false;
		if (decimal_top(d) > HEX_TOP_MAX)
			continue;
		decimal_set(&digit, isdigit(c) ? c - '0' : c - 'a' + 10, 0, negative);
		decimal_multiply(d, &sixteen);
		decimal_add(d, &digit);
	}
	return true;
}

static bool parse_exponent(struct decimal *d, const char *text, const char *end)
{
	bool negative = parse_sign(&text, end);
	int exponent = 0;

	if (text == end)
		return false;
	for (; text < end; text++) {
		if (!isdigit((u8)*text))
			return false;
		exponent = MIN(10 * exponent + *text - '0', EXPONENT_MAX);
	}
	decimal_shift(d, negative ? -exponent : exponent);
	return true;
}

bool decimal_parse(struct decimal *d, const char *text, size_t size)
{
	const char *end = text + size;
	bool negative = parse_sign(&text, end), point = false, any = false;
	u8 digits[DECIMAL_DIGITS + 1] = {};
	int room = sizeof(digits), top = 0;

	if (end - text > 2 && !strncasecmp(text, "0x", 2))
		return parse_hex(d, text + 2, end, negative);
	for (; text < end && (isdigit((u8)*text) || (*text == '.' && !point)); text++) {
		if (*text == '.') {
			point = true;
			continue;
		}
		any = true;
		if (*text == '0' && room == sizeof(digits)) {
			top -= point;
			continue;
		}
		top += !point;
		/* The last place only tells whether anything was cut. */
		room -= room > 0;
		digits[room] |= *text - '0';
	}
	normalize(d, digits, sizeof(digits), top - (int)sizeof(digits), negative);
	if (!any || text == end)
		return any;
	return tolower((u8)*text) == 'e' && parse_exponent(d, text + 1, end);
}

static char *put_digits(char *text, const struct decimal *d, int high, int low)
{
	for (int place = high; place >= low; place--)
		*text++ = '0' + digit_at(d, place);
	return text;
}

size_t decimal_format(const struct decimal *d, int decimals, bool compact,
		      char text[DECIMAL_TEXT_SIZE])
{
	int top = decimal_top(d), high = MAX(top - 1, 0), low = MIN(d->exponent, -decimals);
	int unit = 0;
	char *end = text;

	if (high - low + 4 > DECIMAL_TEXT_SIZE || (compact && (top > 21 || top < -5))) {
		unit = top - 1;
		high = unit;
		low = d->exponent;
	}
	if (d->negative)
		*end++ = '-';
	end = put_digits(end, d, high, unit);
	if (low < unit) {
		*end++ = '.';
		end = put_digits(end, d, unit - 1, low);
	}
	*end = '\0';
	if (unit)
		end += sprintf(end, "e%+d", unit);
	return end - text;
}

static int compare_magnitudes(const struct decimal *a, const struct decimal *b)
{
	if (!a->length || !b->length)
		return a->length - b->length;
	if (decimal_top(a) != decimal_top(b))
		return decimal_top(a) - decimal_top(b);
	for (int place = decimal_top(a) - 1; place >= MIN(a->exponent, b->exponent); place--) {
		if (digit_at(a, place) != digit_at(b, place))
			return digit_at(a, place) - digit_at(b, place);
	}
	return 0;
}

int decimal_compare(const struct decimal *a, const struct decimal *b)
{
	if (a->negative != b->negative)
		return b->negative - a->negative;
	return a->negative ? compare_magnitudes(b, a) : compare_magnitudes(a, b);
}

static void add_ordered(struct decimal *d, const struct decimal *big, const struct decimal *small)
{
	int sign = big->negative == small->negative ? 1 : -1;
	int bottom = decimal_top(big) - DECIMAL_DIGITS - 3;
	int low, length, carry = 0;
	struct decimal trace;
	u8 digits[WIDE];

	/* That far down, only its sign matters. */
	if (decimal_top(small) <= bottom) {
		decimal_set(&trace, 1, bottom, small->negative);
		small = &trace;
	}
	low = MIN(big->exponent, small->exponent);
	length = decimal_top(big) + 1 - low;
	for (int i = 0; i < length; i++) {
		int sum = digit_at(big, low + i) + sign * digit_at(small, low + i) + carry;

		carry = (sum > 9) - (sum < 0);
		digits[i] = sum - 10 * carry;
	}
	normalize(d, digits, length, low, big->negative);
}

void decimal_add(struct decimal *d, const struct decimal *term)
{
	if (!term->length)
		return;
	if (!d->length)
		*d = *term;
	else if (compare_magnitudes(d, term) >= 0)
		add_ordered(d, d, term);
	else
		add_ordered(d, term, d);
}

void decimal_subtract(struct decimal *d, const struct decimal *term)
{
	struct decimal opposite = *term;

	opposite.negative = !term->negative;
	decimal_add(d, &opposite);
}

void decimal_shift(struct decimal *d, int places)
{
	if (d->length)
		d->exponent += places;
}

void decimal_multiply(struct decimal *d, const struct constant *factor)
{
	struct decimal by;
	u8 digits[WIDE];

	/* Nearly every scale is a power of ten. */
	if (factor->digits == 1 && !factor->negative) {
		decimal_shift(d, factor->exponent);
		return;
	}
	decimal_load(&by, factor);
	memset(digits, 0, d->length);
	for (int i = 0; i < by.length; i++) {
		int carry = 0;

		for (int j = 0; j < d->length; j++) {
			carry += digits[i + j] + by.digits[i] * d->digits[j];
			digits[i + j] = carry % 10;
			carry /= 10;
		}
		digits[i + d->length] = carry;
	}
	normalize(d, digits, d->length + by.length, d->exponent + by.exponent,
		  d->negative != by.negative);
}

void decimal_divide(struct decimal *d, const struct constant *divisor)
{
	/* The quotient may begin with as many zeros as the divisor has digits. */
	u8 digits[DECIMAL_DIGITS + 20] = {};
	int low = decimal_top(d) - (int)sizeof(digits);
	u64 rest = 0;

	for (int i = sizeof(digits) - 1; i > 0 && (rest || low + i >= d->exponent); i--) {
		rest = 10 * rest + digit_at(d, low + i);
		digits[i] = rest / divisor->digits;
		rest %= divisor->digits;
	}
	digits[0] = rest != 0;
	normalize(d, digits, sizeof(digits), low - divisor->exponent,
		  d->negative != divisor->negative);
}

void decimal_round(struct decimal *d, int exponent)
{
	int cut = MIN(exponent - d->exponent, d->length);
	struct decimal step;

	if (cut <= 0)
		return;
	decimal_set(&step, digit_at(d, exponent - 1) >= 5, exponent, d->negative);
	normalize(d, d->digits + cut, d->length - cut, exponent, d->negative);
	decimal_add(d, &step);
}

bool decimal_magnitude(const struct decimal *d, u64 *magnitude)
{
	return d->exponent >= 0 && gather(d, 0, magnitude);
}

bool decimal_to_s64(const struct decimal *d, s64 *value)
{
	u64 magnitude;

	if (!decimal_magnitude(d, &magnitude) || magnitude - d->negative > INT64_MAX)
		return false;
	*value = d->negative ? -magnitude : magnitude;
	return true;
}

/* With no point in it, the C library reads it alike in every locale. */
static const char *without_point(const struct decimal *d, char text[DECIMAL_TEXT_SIZE])
{
	text[0] = d->negative ? '-' : '+';
	sprintf(put_digits(text + 1, d, decimal_top(d), d->exponent), "e%d", d->exponent);
	return text;
}

double decimal_to_double(const struct decimal *d)
{
	char text[DECIMAL_TEXT_SIZE];
	double power = 1, value;
	u64 digits;

	if (d->length > 15 || abs(d->exponent) > 22 || sizeof(double_t) > sizeof(double))
		return strtod(without_point(d, text), NULL);
	/* Both operands are exact, so the one operation rounds correctly; x87 rounds twice. */
	gather(d, d->exponent, &digits);
	for (int i = abs(d->exponent); i; i--)
		power *= 10;
	value = d->exponent < 0 ? digits / power : digits * power;
	return d->negative ? -value : value;
}

float decimal_to_float(const struct decimal *d)
{
	char text[DECIMAL_TEXT_SIZE];

	return strtof(without_point(d, text), NULL);
}
