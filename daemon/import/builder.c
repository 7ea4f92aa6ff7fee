// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>

#include "base/utf8.h"
#include "import/builder.h"

#define COMBINING_DIAERESIS	0x308

bool builder_bad_row(struct builder *builder, struct error *error)
{
	const struct import_options *options = builder->options;

	/* Skipping all that lies past the limit would cut the file short. */
	if (builder->map->num_regs == MODBUS_VALUES_MAX)
		return false;
	if (builder->bad_rows == MODBUS_VALUES_MAX)
		return fail_at(error, "past the limit of %d bad rows", MODBUS_VALUES_MAX);
	if (options->report)
		options->report(options->context, error->text);
	builder->bad_rows++;
	return options->report || options->skip_bad_rows;
}

void builder_note(const struct builder *builder, const char *format, ...)
{
	struct error raw, note;
	va_list args;

	if (!builder->options->report)
		return;
	va_start(args, format);
	vsnprintf(raw.text, sizeof(raw.text), format, args);
	va_end(args);
	/* This makes it fit for a terminal. */
	fail(&note, "%s", raw.text);
	builder->options->report(builder->options->context, note.text);
}

void builder_default(struct builder *builder, const char *key, const char *value,
		     unsigned int line)
{
	struct error given_already;

	map_add_default(builder->map, key, value, line, &given_already);
}

void spec_add(char **spec, const char *format, ...)
{
	char *old = *spec, *pair;
	va_list args;
	int length;

	va_start(args, format);
	length = vsnprintf(NULL, 0, format, args);
	va_end(args);
	pair = xcalloc(length + 1, 1);
	va_start(args, format);
	vsnprintf(pair, length + 1, format, args);
	va_end(args);
	*spec = xasprintf("%s%s%s", old ? old : "", old ? "," : "", pair);
	free(pair);
	free(old);
}

/* Each run of spaces and control characters becomes one space. */
static char *one_line(const char *text)
{
	size_t size = strlen(text), length = 0, step;
	char *line = xcalloc(size + 1, 1);
	u32 c;

	for (size_t i = 0; i < size; i += MAX(step, 1)) {
		step = utf8_get(text + i, size - i, &c);
		if (step && c != ' ' && !is_control(c))
			length += utf8_put(line + length, c);
		else if (length && line[length - 1] != ' ')
			line[length++] = ' ';
	}
	return trim(line);
}

void spec_add_text(char **spec, const char *key, const char *text)
{
	char *line = one_line(text), *quoted = quote(line);

	if (line[0])
		spec_add(spec, "%s=%s", key, quoted);
	free(quoted);
	free(line);
}

void spec_add_number(char **spec, const char *key, const struct decimal *number)
{
	char text[DECIMAL_TEXT_SIZE];

	decimal_format(number, 0, true, text);
	spec_add(spec, "%s=%s", key, text);
}

void scaling_init(struct scaling *scaling)
{
	*scaling = (struct scaling){ .divisor.digits = 1 };
	decimal_set_s64(&scaling->scale, 1);
}

bool scaling_factor(const struct decimal *number, struct constant *factor)
{
	return number->length && abs(number->exponent) < DECIMAL_DIGITS &&
	       decimal_store(number, factor) && factor->digits < DIVISOR_LIMIT;
}

static void add_unless(char **spec, const char *key, const struct decimal *number, s64 usual)
{
	s64 whole;

	if (!decimal_to_s64(number, &whole) || whole != usual)
		spec_add_number(spec, key, number);
}

void spec_add_scaling(char **spec, const struct scaling *scaling)
{
	struct scaling plain = *scaling;
	struct decimal divisor;

	decimal_divide(&plain.scale, &scaling->divisor);
	decimal_divide(&plain.offset, &scaling->divisor);
	plain.divisor = (struct constant){ .digits = 1 };
	/* A third has no decimal form, so there the divisor stays. */
	if (plain.scale.length <= 12 && plain.offset.length <= 12)
		scaling = &plain;
	decimal_load(&divisor, &scaling->divisor);
	add_unless(spec, "scale", &scaling->scale, 1);
	add_unless(spec, "offset", &scaling->offset, 0);
	add_unless(spec, "divisor", &divisor, 1);
}

/* How a name spells @c; empty for what only parts words. */
static const char *spell(u32 c, char letter[2])
{
	static const char latin[] =
		"AAAAAAACEEEEIIIIDNOOOOO OUUUUYT aaaaaaaceeeeiiiidnooooo ouuuuyty";
	static const struct {
		u32 c;
		const char *letters;
	} pairs[] = {
		{ 0xc4, "Ae" }, { 0xd6, "Oe" }, { 0xdc, "Ue" }, { 0xdf, "ss" },
		{ 0xe4, "ae" }, { 0xf6, "oe" }, { 0xfc, "ue" }, { COMBINING_DIAERESIS, "e" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		if (pairs[i].c == c)
			return pairs[i].letters;
	}
	if (c >= 0xc0 && c <= 0xff)
		c = latin[c - 0xc0];
	letter[0] = c < 0x80 && isalnum(c) ? c : '\0';
	letter[1] = '\0';
	return letter;
}

void name_from_title(char name[MODBUS_NAME_SIZE], const char *title)
{
	size_t size = strlen(title), length = 0, gap = 0, step;
	struct error not_yet;
	char letter[2];
	u32 c;

	copy_string(name, title, MODBUS_NAME_SIZE);
	if (name_check(title, &not_yet))
		return;
	for (size_t i = 0; i < size; i += MAX(step, 1)) {
		const char *letters;

		step = utf8_get(title + i, size - i, &c);
		letters = spell(c, letter);
		if (!letters[0]) {
			/* An accent may come as a character of its own, after its letter. */
			gap += c < 0x300 || c >= 0x370;
			continue;
		}
		if (length + !!gap + strlen(letters) >= MODBUS_NAME_SIZE)
			break;
		if (gap && length)
			name[length++] = gap == 1 && title[i - 1] == '-' ? '-' : '_';
		length = stpcpy(name + length, letters) - name;
		gap = 0;
	}
	name[length] = '\0';
}

void name_unique(char name[MODBUS_NAME_SIZE], const struct map *map, const char *title, u32 table,
		 u32 address)
{
	char stem[MODBUS_NAME_SIZE];

	name_from_title(name, title);
	if (name[0] && !map_find(map, name))
		return;
	copy_string(stem, name[0] ? name : table_name(table), sizeof(stem));
	/* The address keeps a name the same when other rows come and go. */
	snprintf(name, MODBUS_NAME_SIZE, "%.50s_%u", stem, address & 0xffff);
	for (u16 row = map->num_regs + 1; map_find(map, name); row++)
		snprintf(name, MODBUS_NAME_SIZE, "%.50s_%u_%u", stem, address & 0xffff, row);
}

bool add_titled(struct map *map, const char *title, u32 table, u32 address, const char *keys,
		const char *place, struct error *error)
{
	char name[MODBUS_NAME_SIZE], *spec = NULL;
	bool ok;

	name_unique(name, map, title, table, address);
	spec_add(&spec, "%s=%u", table_name(table), address);
	if (keys)
		spec_add(&spec, "%s", keys);
	if (!streq(name, title))
		spec_add_text(&spec, "label", title);
	ok = map_add(map, name, spec, place, error);
	free(spec);
	return ok;
}
