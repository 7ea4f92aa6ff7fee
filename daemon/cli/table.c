// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/table.h"

#define GAP	2

static bool has_colour(void)
{
	static int answer = -1;

	if (answer < 0)
		answer = isatty(STDOUT_FILENO) && !*(getenv("NO_COLOR") ?: "") &&
			 !streq(getenv("TERM") ?: "", "dumb");
	return answer;
}

void print_coloured(enum colour colour, const char *text)
{
	static const int codes[] = {
		[BOLD] = 1, [DIM] = 2, [RED] = 31, [GREEN] = 32, [YELLOW] = 33
	};

	if (colour && has_colour())
		printf("\033[%dm%s\033[0m", codes[colour], text);
	else
		fputs(text, stdout);
}

void table_add(struct table *table, enum colour colour, const char *format, ...)
{
	char text[1024];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	table->cells = xgrow(table->cells, table->count, sizeof(*table->cells));
	table->cells[table->count++] = (struct cell) { xstrdup(text), colour };
}

void table_skip(struct table *table, size_t cells)
{
	while (cells--)
		table_add(table, PLAIN, "%s", "");
}

void table_titles(struct table *table, const char *titles)
{
	while (*titles) {
		int length = strcspn(titles, " ");

		table_add(table, BOLD, "%.*s", length, titles);
		titles += length + !!titles[length];
	}
}

/* Cut @text to at most @width characters, and return how many it has. */
static size_t fit(char *text, size_t width)
{
	size_t count = 0;

	for (; *text; text++) {
		if ((*text & 0xc0) == 0x80)
			continue;
		if (count == width) {
			*text = '\0';
			break;
		}
		count++;
	}
	return count;
}

/* Spaces are held back until text follows, so that no line ends in them. */
static void print_row(const struct table *table, struct cell *cells, const size_t *widths)
{
	size_t limit = table->max_width ?: SIZE_MAX, at = 0, start = table->indent;

	for (size_t i = 0; table->align[i]; start += widths[i] ? widths[i] + GAP : 0, i++) {
		size_t width = fit(cells[i].text, SIZE_MAX);
		size_t from = start + (table->align[i] == 'r' ? widths[i] - width : 0);

		if (!width || from >= limit)
			continue;
		printf("%*s", (int)(from - at), "");
		at = from + width;
		if (at > limit)
			fit(cells[i].text, limit - from - 1);
		print_coloured(cells[i].colour, cells[i].text);
		/* The first digits of a number must not pass for the number. */
		if (at > limit)
			putchar('>');
	}
	putchar('\n');
}

void table_print(struct table *table)
{
	size_t columns = strlen(table->align), rows = table->count / columns;
	size_t widths[COLUMNS_MAX] = {};
	size_t shown = table->max_rows && rows > table->max_rows ? table->max_rows - 1 : rows;

	for (size_t i = 0; i < shown * columns; i++)
		widths[i % columns] = MAX(widths[i % columns], fit(table->cells[i].text, SIZE_MAX));
	for (size_t row = 0; row < shown; row++)
		print_row(table, table->cells + row * columns, widths);
	if (shown < rows)
		printf("and %zu more\n", rows - shown);

	while (table->count)
		free(table->cells[--table->count].text);
	free(table->cells);
	table->cells = NULL;
}

const char *duration_text(u64 duration, char text[DURATION_SIZE])
{
	static const struct {
		const char *name;
		u64 size, from;
	} units[] = {
		{ "h", 3600 * SEC, 7200 * SEC }, { "min", 60 * SEC, 120 * SEC },
		{ "s", SEC, SEC }, { "ms", MSEC, 0 },
	};
	size_t i = 0;
	double count;

	while (duration < units[i].from)
		i++;
	count = (double)duration / units[i].size;
	snprintf(text, DURATION_SIZE, "%.*f%s", count < 99.95 && duration % units[i].size, count,
		 units[i].name);
	return text;
}
