// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <inttypes.h>
#include <linux/modbus.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/keys.h"
#include "base/utf8.h"

#define SPACES		" \t\n\v\f\r"
#define WORD_MAX	64

/* Largest first, so that a duration is shown in the first unit that divides it. */
static const struct {
	const char *name;
	u64 length;
} time_units[] = {
	{ "d", 86400 * SEC }, { "h", 3600 * SEC }, { "min", 60 * SEC }, { "s", SEC },
	{ "ms", MSEC }, { "us", USEC }, { "µs", USEC }, { "ns", 1 },
};

char *trim(char *text)
{
	size_t length;

	text += strspn(text, SPACES);
	length = strlen(text);
	while (length && strchr(SPACES, text[length - 1]))
		length--;
	text[length] = '\0';
	return text;
}

bool unquote(char *value)
{
	bool quoted = false;
	char *to = value;

	for (const char *from = value; *from; from++) {
		if (*from != '"')
			*to++ = *from;
		else if (quoted && from[1] == '"')
			*to++ = *from++;
		else
			quoted = !quoted;
	}
	*to = '\0';
	return !quoted;
}

char *quote(const char *value)
{
	size_t length = strlen(value);
	char *quoted, *to;

	if (length && !strpbrk(value, ",\";#\\=") && !isspace((u8)value[0]) &&
	    !isspace((u8)value[length - 1]))
		return xstrdup(value);
	quoted = xcalloc(2 * length + 3, 1);
	to = quoted;
	*to++ = '"';
	for (; *value; value++) {
		if (*value == '"')
			*to++ = '"';
		*to++ = *value;
	}
	*to = '"';
	return quoted;
}

bool parse_u64(const char *text, u64 *value)
{
	bool hex = !strncasecmp(text, "0x", 2);
	u64 number = 0;

	text += hex ? 2 : 0;
	do {
		int c = tolower((u8)*text);

		if (!(hex ? isxdigit(c) : isdigit(c)) ||
		    __builtin_mul_overflow(number, hex ? 16 : 10, &number) ||
		    __builtin_add_overflow(number, isdigit(c) ? c - '0' : c - 'a' + 10, &number))
			return false;
	} while (*++text);
	*value = number;
	return true;
}

static bool same_letter(char a, char b)
{
	return tolower((u8)a) == tolower((u8)b);
}

/* Two swapped neighbours are one edit. Only the start of a very long word counts. */
unsigned int word_distance(const char *a, const char *b)
{
	size_t rows = strnlen(a, WORD_MAX), columns = strnlen(b, WORD_MAX);
	u8 cost[WORD_MAX + 1][WORD_MAX + 1];

	for (size_t i = 0; i <= WORD_MAX; i++) {
		cost[i][0] = i;
		cost[0][i] = i;
	}
	for (size_t i = 0; i < rows; i++) {
		for (size_t j = 0; j < columns; j++) {
			int least = cost[i][j] + !same_letter(a[i], b[j]);

			least = MIN(least, MIN(cost[i][j + 1], cost[i + 1][j]) + 1);
			if (i && j && same_letter(a[i], b[j - 1]) && same_letter(a[i - 1], b[j]))
				least = MIN(least, cost[i - 1][j - 1] + 1);
			cost[i + 1][j + 1] = least;
		}
	}
	return cost[rows][columns];
}

void suggestion_offer(struct suggestion *suggestion, const char *known)
{
	size_t length = MAX(strnlen(suggestion->wrong, WORD_MAX), strlen(known));
	unsigned int distance = word_distance(suggestion->wrong, known);

	if (2 * distance > length || (suggestion->best[0] && distance >= suggestion->distance))
		return;
	copy_string(suggestion->best, known, sizeof(suggestion->best));
	suggestion->distance = distance;
}

bool name_check(const char *name, struct error *error)
{
	if (!name[0])
		return fail(error, "the name is missing");
	if (strlen(name) >= MODBUS_NAME_SIZE)
		return fail(error, "the name \"%.70s\" is too long; the limit is %d bytes", name,
			    MODBUS_NAME_SIZE - 1);
	for (const char *c = name; *c; c++) {
		if ((isascii(*c) && isalnum(*c)) || (c > name && strchr("_-", *c)))
			continue;
		return fail(error, "\"%s\" is not a name; begin with A-Z, a-z or 0-9, %s", name,
			    "and go on with those, _ and -");
	}
	return true;
}

bool key_uint(const struct key *key, const char *value, void *field, struct error *error)
{
	u64 number;

	if (!parse_u64(value, &number) || number < key->min || number > key->max)
		return fail(error, "use a whole number from %" PRIu64 " to %" PRIu64, key->min,
			    key->max);
	*(u32 *)field = number;
	return true;
}

bool key_bool(const struct key *key, const char *value, void *field, struct error *error)
{
	static const char *const words[] = { "no", "yes", "false", "true", "off", "on", "0", "1" };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
		if (!strcasecmp(value, words[i])) {
			*(bool *)field = i % 2;
			return true;
		}
	}
	return fail(error, "use yes or no");
}

static void list_add(struct error *list, const char *word)
{
	size_t length = strlen(list->text);

	snprintf(list->text + length, sizeof(list->text) - length, "%s%s", length ? ", " : "",
		 word);
}

bool key_word(const struct key *key, const char *value, void *field, struct error *error)
{
	struct error list = {};

	for (u32 i = 0; key->words[i]; i++) {
		if (!strcasecmp(value, key->words[i])) {
			*(u32 *)field = i;
			return true;
		}
	}
	for (u32 i = 0; key->words[i]; i++)
		list_add(&list, key->words[i]);
	return fail(error, "use one of %s", list.text);
}

/* The number from @text to @end, times @unit; NEVER if that is too much. */
static u64 count_time(const char *text, const char *end, u64 unit)
{
	u64 time = 0;

	for (; text < end && *text != '.'; text++) {
		if (__builtin_mul_overflow(time, 10, &time) ||
		    __builtin_add_overflow(time, (*text - '0') * unit, &time))
			return NEVER;
	}
	while (++text < end) {
		unit /= 10;
		if (__builtin_add_overflow(time, (*text - '0') * unit, &time))
			return NEVER;
	}
	return time;
}

static bool parse_duration(const char *text, u64 *time)
{
	const char *end = text + strspn(text, "0123456789"), *unit;

	if (*end == '.' && isdigit((u8)end[1]))
		end += 1 + strspn(end + 1, "0123456789");
	if (end == text)
		return false;
	unit = end + strspn(end, SPACES);
	for (size_t i = 0; i < ARRAY_SIZE(time_units); i++) {
		if (!strcasecmp(unit, time_units[i].name)) {
			*time = count_time(text, end, time_units[i].length);
			return true;
		}
	}
	*time = 0;
	return !text[strspn(text, "0.")];
}

static bool fail_duration(struct error *error, const char *bound, u64 time)
{
	size_t i = 0;

	while (time % time_units[i].length)
		i++;
	return fail(error, "use at %s %" PRIu64 "%s", bound, time / time_units[i].length,
		    time_units[i].name);
}

bool key_duration(const struct key *key, const char *value, void *field, struct error *error)
{
	u64 time;

	if (!parse_duration(value, &time))
		return fail(error, "use a number and a unit, such as 500ms, 2s, 1min or 1h");
	if (time < key->min)
		return fail_duration(error, "least", key->min);
	if (time > key->max || time == NEVER)
		return fail_duration(error, "most", MIN(key->max, NEVER - 1));
	*(u64 *)field = time;
	return true;
}

static bool check_printable(const char *value, struct error *error)
{
	return utf8_is_printable(value, strlen(value)) ||
	       fail(error, "use UTF-8 text with no control characters");
}

bool key_text(const struct key *key, const char *value, void *field, struct error *error)
{
	if (strlen(value) >= key->max)
		return fail(error, "too long; the limit is %" PRIu64 " bytes", key->max - 1);
	if (!check_printable(value, error))
		return false;
	memset(field, 0, key->max);
	return copy_string(field, value, key->max);
}

bool key_string(const struct key *key, const char *value, void *field, struct error *error)
{
	char **string = field;

	if (!check_printable(value, error))
		return false;
	free(*string);
	*string = xstrdup(value);
	return true;
}

static const struct key *find_key(const struct key *keys, const char *name, struct error *error)
{
	struct suggestion suggestion = { .wrong = name };
	struct error list = {};
	const struct key *key;

	for (key = keys; key->name; key++) {
		if (!strcasecmp(key->name, name))
			return key;
	}
	for (key = keys; key->name; key++) {
		suggestion_offer(&suggestion, key->name);
		list_add(&list, key->name);
	}
	if (suggestion.best[0])
		fail(error, "unknown key \"%.64s\"; did you mean \"%s\"?", name, suggestion.best);
	else
		fail(error, "unknown key \"%.64s\"; the keys are %s", name, list.text);
	return NULL;
}

static bool apply(const struct key *key, void *object, const char *value, struct error *error)
{
	char shown[100];
	bool whole;

	if (key->parse(key, value, (char *)object + key->offset, error))
		return true;
	/* A long value must leave room for the mend. */
	whole = copy_string(shown, value, sizeof(shown));
	return fail_at(error, "%s=%s%s", key->name, shown, whole ? "" : "...");
}

bool keys_set(const struct key *keys, void *object, const char *name, const char *value,
	      struct error *error)
{
	char *name_copy = xstrdup(name), *value_copy = xstrdup(value);
	const struct key *key = find_key(keys, trim(name_copy), error);
	bool ok = key && apply(key, object, trim(value_copy), error);

	free(name_copy);
	free(value_copy);
	return ok;
}

/* Like strsep() at a comma, but not at one between quotes. */
static char *next_pair(char **rest)
{
	char *pair = *rest, *c;
	bool quoted = false;

	for (c = pair; *c && (quoted || *c != ','); c++)
		quoted ^= *c == '"';
	*rest = *c ? c + 1 : NULL;
	*c = '\0';
	return trim(pair);
}

/*
 * The key of a pair that follows @value with no comma between them, or NULL. A text
 * would swallow it, and "unit=V scale=0.1" leave the value unscaled.
 */
static const char *swallowed_key(const struct key *keys, const char *value)
{
	bool quoted = false;

	for (const char *c = value; *c; c++) {
		quoted ^= *c == '"';
		if (quoted || !strchr(SPACES ";", *c))
			continue;
		for (const struct key *key = keys; key->name; key++) {
			size_t length = strlen(key->name);

			if (!strncasecmp(c + 1, key->name, length) &&
			    c[1 + length + strspn(c + 1 + length, SPACES)] == '=')
				return key->name;
		}
	}
	return NULL;
}

static bool parse_pair(const struct key *keys, void *object, char *pair, bool *seen,
		       struct error *error)
{
	char *value = strchr(pair, '=');
	const struct key *key;
	const char *next;

	if (!value && isdigit((u8)pair[0]))
		return fail(error, "\"%.64s\" is not key=value; write decimals with a point", pair);
	if (!value)
		return fail(error, "\"%.64s\" is not key=value; quote a value that holds a comma",
			    pair);
	*value = '\0';
	value = trim(value + 1);
	key = find_key(keys, trim(pair), error);
	if (!key)
		return false;
	next = swallowed_key(keys, value);
	if (next)
		return fail(error, "%s=%.64s: put a comma before %s=, or quote the value",
			    key->name, value, next);
	if (!unquote(value))
		return fail(error, "%s=%.64s: a quote is left open; close it", key->name, value);
	if (seen[key - keys])
		return fail(error, "%s=%.64s: the key is given twice; keep one", key->name, value);
	seen[key - keys] = true;
	return apply(key, object, value, error);
}

bool keys_parse(const struct key *keys, void *object, const char *text, struct error *error)
{
	char *copy = xstrdup(text), *rest = copy;
	size_t count = 0;
	bool ok = true;
	bool *seen;

	while (keys[count].name)
		count++;
	seen = xcalloc(count, sizeof(*seen));
	while (ok && rest) {
		char *pair = next_pair(&rest);

		ok = !pair[0] || parse_pair(keys, object, pair, seen, error);
	}
	free(seen);
	free(copy);
	return ok;
}
