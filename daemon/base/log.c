// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/log.h"

bool log_hides_news;

/* Messages quote files and peers, which must not get to drive the terminal. */
static void defuse(char *text)
{
	for (u8 *c = (u8 *)text; *c; c++) {
		if (*c < ' ' || *c == 0x7f)
			*c = '?';
		else if (c[0] == 0xc2 && c[1] >= 0x80 && c[1] < 0xa0)
			memset(c, '?', 2);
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
