// SPDX-License-Identifier: GPL-2.0
/*
 * As distributions build it, inih splits a line after 200 bytes, joins an indented
 * line to the one before, cuts quoted text at a semicolon and tells no line numbers.
 * So it is fed a line at a time, without the value, which waits here.
 */
#include <ctype.h>
#include <ini.h>
#include <stdlib.h>

#include "base/keys.h"
#include "map/inifile.h"

struct walk {
	const char *path;
	char *rest;			/* the lines to come; NULL after the last */
	char *line, *value;
	unsigned int number, next_number;
	bool in_section, awaited, failed;
	ini_visitor *visit;
	void *context;
	struct error *error;
};

/* A comment follows a space. "#" needs one after it too, to spare "Pump #1". */
static char *strip_comment(char *line)
{
	bool quoted = false;

	if (*line == '#' || *line == ';')
		*line = '\0';
	for (char *c = line; *c; c++) {
		quoted ^= *c == '"';
		if (quoted || !isblank((u8)*c))
			continue;
		if (c[1] == ';' || (c[1] == '#' && (!c[2] || isblank((u8)c[2]))))
			c[1] = '\0';
	}
	return trim(line);
}

static char *next_physical_line(struct walk *walk)
{
	walk->next_number++;
	return strip_comment(trim(strsep(&walk->rest, "\n")));
}

/* A backslash at its end continues a line, as in a udev rule. */
static char *next_line(struct walk *walk)
{
	char *line = next_physical_line(walk), *end = strchr(line, '\0');

	walk->number = walk->next_number;
	while (end > line && end[-1] == '\\' && walk->rest) {
		const char *more = next_physical_line(walk);
		size_t length = strlen(more);

		memmove(end - 1, more, length + 1);
		end = end - 1 + length;
	}
	return trim(line);
}

/* Some programs put quotes around every value. */
static char *strip_quotes(char *value)
{
	const char *c = value + 1;

	if (value[0] != '"')
		return value;
	while (*c && (*c != '"' || c[1] == '"'))
		c += 1 + (*c == '"');
	if (*c && !c[1])
		unquote(value);
	return value;
}

char *inifile_quote(const char *value)
{
	char *line = xasprintf("= %s", value);
	size_t length = strlen(line);
	bool safe = strlen(strip_comment(line)) == length && line[length - 1] != '\\' &&
		    value[0] != '"' && !isspace((u8)value[0]);

	free(line);
	return safe ? xstrdup(value) : quote(value);
}

static char *refuse(struct walk *walk, const char *mend)
{
	fail(walk->error, "%s:%u: \"%.64s\": %s", walk->path, walk->number, walk->line, mend);
	walk->failed = true;
	return NULL;
}

static char *feed_section(struct walk *walk, char *buffer, int size)
{
	char *close = strchr(walk->line, ']');

	if (!close || close[1] || close - walk->line >= size - 1)
		return refuse(walk, "write a section as [name], alone on its line");
	*close = '\0';
	snprintf(buffer, size, "[%s]", trim(walk->line + 1));
	walk->in_section = true;
	return buffer;
}

static char *feed_key(struct walk *walk, char *buffer, int size)
{
	size_t length = strcspn(walk->line, "=:");

	if (walk->line[length] != '=' || !length)
		return refuse(walk, "write NAME = VALUE, or begin a comment with #");
	if (length + 2 >= (size_t)size)
		return refuse(walk, "the name is too long; shorten it");
	walk->value = strip_quotes(trim(walk->line + length + 1));
	walk->awaited = true;
	snprintf(buffer, size, "%.*s=", (int)length, walk->line);
	return buffer;
}

static char *feed(char *buffer, int size, void *stream)
{
	struct walk *walk = stream;

	if (walk->awaited)
		return refuse(walk, "write NAME = VALUE, or begin a comment with #");
	while (walk->rest && !walk->failed) {
		walk->line = next_line(walk);
		if (walk->line[0] == '[')
			return feed_section(walk, buffer, size);
		/* Words above the first section are a title. */
		if (walk->in_section ? walk->line[0] != '\0' : strchr(walk->line, '=') != NULL)
			return feed_key(walk, buffer, size);
	}
	return NULL;
}

static int handle(void *user, const char *section, const char *key, const char *nothing)
{
	struct walk *walk = user;
	char *place = xasprintf("%s:%u", walk->path, walk->number);
	struct ini_entry entry = { section, key, walk->value, walk->number, place };

	walk->awaited = false;
	walk->failed = !walk->visit(walk->context, &entry, walk->error);
	free(place);
	return !walk->failed;
}

bool inifile_walk(const char *path, const char *text, ini_visitor *visit, void *context,
		  struct error *error)
{
	char *copy = xstrdup(text);
	struct walk walk = {
		.path = path, .rest = copy, .visit = visit, .context = context, .error = error,
	};

	if (ini_parse_stream(feed, &walk, handle, &walk) && !walk.failed)
		refuse(&walk, "a section's name above is not valid INI; remove any ; from it");
	free(copy);
	return !walk.failed;
}

static const char *skip_blanks(const char *text)
{
	return text + strspn(text, " \t");
}

bool inifile_has_section(const char *text, const char *section)
{
	size_t length = strlen(section);

	for (; *text; text = strchrnul(text, '\n')) {
		text += strspn(text, " \t\n");
		if (*text != '[')
			continue;
		text = skip_blanks(text + 1);
		if (!strncasecmp(text, section, length) && *skip_blanks(text + length) == ']')
			return true;
	}
	return false;
}
