// SPDX-License-Identifier: GPL-2.0
/* The formulas of ioBroker's tables: x, then factors, then perhaps an offset. */
#include <ctype.h>

#include "import/cell.h"

static bool take(const char **at, const char *token)
{
	size_t length = strlen(token);

	if (strncmp(*at, token, length))
		return false;
	*at += length;
	return true;
}

static bool take_number(const char **at, struct decimal *number)
{
	const char *start = *at;

	*at += **at == '-' || **at == '+';
	*at += strspn(*at, "0123456789.");
	return decimal_parse(number, start, *at - start);
}

static bool take_register(const char **at, struct formula *formula)
{
	size_t length;

	*at += strspn(*at, "'\"");
	length = strspn(*at, "0123456789");
	if (formula->exponent_at[0] || !length || length >= sizeof(formula->exponent_at))
		return false;
	memcpy(formula->exponent_at, *at, length);
	*at += length;
	*at += strspn(*at, "'\"");
	return take(at, "]");
}

/* What follows "Math.pow(10,": a register, a number, or a register plus a number. */
static bool take_power(const char **at, struct formula *formula)
{
	struct decimal number;
	s64 power;

	if (take(at, "sf[")) {
		if (!take_register(at, formula))
			return false;
		if (**at != '-' && **at != '+')
			return take(at, ")");
	}
	if (!take_number(at, &number) || !decimal_to_s64(&number, &power) || power < -24 ||
	    power > 18)
		return false;
	decimal_shift(&formula->scaling.scale, power);
	return take(at, ")");
}

static bool take_factor(const char **at, struct formula *formula)
{
	struct scaling *scaling = &formula->scaling;
	bool divide = *(*at)++ == '/';
	struct constant factor;
	struct decimal number;

	if (!divide && take(at, "math.pow(10,"))
		return take_power(at, formula);
	if (!take_number(at, &number) || !scaling_factor(&number, &factor))
		return false;
	if (!divide) {
		decimal_multiply(&scaling->scale, &factor);
		return true;
	}
	decimal_multiply(&number, &scaling->divisor);
	return scaling_factor(&number, &scaling->divisor);
}

bool formula_parse(const char *cell, struct formula *formula)
{
	char text[256] = {};
	const char *at = text;
	size_t length = 0;

	for (; *cell && length < sizeof(text) - 1; cell++) {
		if (!isspace((u8)*cell))
			text[length++] = tolower((u8)*cell);
	}
	*formula = (struct formula){};
	scaling_init(&formula->scaling);
	take(&at, "return");
	if (*cell || !take(&at, "x"))
		return false;
	while (*at == '*' || *at == '/') {
		if (!take_factor(&at, formula))
			return false;
	}
	if ((*at == '+' || *at == '-') && !take_number(&at, &formula->scaling.offset))
		return false;
	decimal_multiply(&formula->scaling.offset, &formula->scaling.divisor);
	take(&at, ";");
	return !*at;
}
