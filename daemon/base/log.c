// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/log.h"
#include "base/utf8.h"

bool log_hides_news;

void log_line(const char *format, ...)
{
	char line[2048];
	va_list args;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	utf8_defuse(line);
	fprintf(stderr, "%s: %s\n", program_invocation_short_name, line);
}

bool fail(struct error *error, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(error->text, sizeof(error->text), format, args);
	va_end(args);
	utf8_defuse(error->text);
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
