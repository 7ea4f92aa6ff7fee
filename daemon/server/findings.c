// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/utf8.h"
#include "server/findings.h"

#define DETAILS_MAX	100

static void append(struct findings *findings, const char *lines)
{
	char *before = findings->details;

	findings->details = xasprintf("%s%s", before ?: "", lines);
	free(before);
}

void findings_add(struct findings *findings, enum condition condition, const char *format, ...)
{
	char line[2048];
	va_list args;

	findings->worst = MAX(findings->worst, condition);
	if (findings->count++ == DETAILS_MAX)
		append(findings, "there is more; mend these to see it\n");
	if (findings->count > DETAILS_MAX)
		return;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	utf8_defuse(line);
	append(findings, line);
	append(findings, "\n");
}

void findings_merge(struct findings *findings, const struct findings *more)
{
	findings->worst = MAX(findings->worst, more->worst);
	if (more->details)
		append(findings, more->details);
}

void findings_log(const struct findings *findings, const char *prefix)
{
	for (const char *line = findings->details ?: ""; *line; line = strchr(line, '\n') + 1)
		log_line("%s%.*s", prefix, (int)strcspn(line, "\n"), line);
}

void findings_clear(struct findings *findings)
{
	free(findings->details);
	*findings = (struct findings) {};
}
