// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/log.h"
#include "base/utf8.h"

bool log_hides_news;

/*
 * Messages quote files and peers, which must not get to drive the terminal. A quote
 * that was cut short may end in half a character, which a reader of UTF-8 would refuse.
 */
static void defuse(char *text)
{
	size_t size = strlen(text), step;
	u32 c;

	for (size_t i = 0; i < size; i += MAX(step, 1)) {
		step = utf8_get(text + i, size - i, &c);
		if (!step || is_control(c))
			memset(text + i, '?', MAX(step, 1));
	}
}

void log_line(const char *format, ...)
{
	char line[2048];
	va_list args;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	defuse(line);
	fprintf(stderr, "%s: %s\n", program_invocation_short_name, line);
}

bool fail(struct error *error, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(error->text, sizeof(error->text), format, args);
	va_end(args);
	defuse(error->text);
	return false;
}

bool fail_at(struct error *error, const char *format, ...)
{
	struct error cause = *error, place;
	va_list args;

	va_start(args, format);
	vsnprintf(place.text, sizeof(place.text), format, args);
	va_end(args);
	return fail(error, "%s: %s", place.text, cause.text);
}
