// SPDX-License-Identifier: GPL-2.0
/* Properties from a file of KEY=VALUE lines, as udev's IMPORT{file} reads them. */
#include <stdlib.h>

#include "base/file.h"
#include "base/keys.h"
#include "config/config.h"

static char *strip_quotes(char *value)
{
	size_t length = strlen(value);

	if (*value != '"' && *value != '\'')
		return value;
	if (length < 2 || value[length - 1] != *value)
		return NULL;
	value[length - 1] = '\0';
	return value + 1;
}

static void read_line(struct source *source, char *line, unsigned int number)
{
	char *key = trim(strsep(&line, "=")), *value = line ? strip_quotes(trim(line)) : NULL;

	if (*key == '#' || (!*key && !line))
		return;
	if (value && !strncmp(key, PROPERTY_PREFIX, strlen(PROPERTY_PREFIX))) {
		source_add(source, key, value, number);
		return;
	}

	/* The file may hold other properties for udev, but not ones that look like ours. */
	if (value && *key && !strcasestr(key, "modbus"))
		return;
	source->incomplete = true;
	source_doubt(source, key);
	source_complain(source, "%s:%u: %.80s: %s", source->label, number, key,
			line && !value ? "a quote is left open; close it" :
			"write it as " PROPERTY_PREFIX "DEVICE_name=key=value,key=value");
}

bool config_read_file(const char *path)
{
	unsigned int number = 0;
	struct source *source;
	struct error error;
	char *text, *rest;

	text = file_read_text(path, &error);
	if (!text) {
		log_line("%s", error.text);
		return false;
	}

	source = source_new(path, "file", path);
	for (rest = text; rest;)
		read_line(source, strsep(&rest, "\n"), ++number);
	free(text);
	config_set(source, true);
	return true;
}
