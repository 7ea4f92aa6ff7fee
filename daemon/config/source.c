// SPDX-License-Identifier: GPL-2.0
#include <search.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/keys.h"
#include "config/source.h"

/* With more than this, every device of the source is in doubt. */
#define DOUBTS_MAX	64

struct source *source_new(const char *id, const char *origin, const char *label)
{
	struct source *source = xcalloc(1, sizeof(*source));

	source->id = xstrdup(id);
	source->label = xstrdup(label);
	copy_string(source->origin, origin, sizeof(source->origin));
	return source;
}

void source_free(struct source *source)
{
	for (size_t i = 0; i < source->num_properties; i++) {
		free(source->properties[i].key);
		free(source->properties[i].value);
		free(source->properties[i].place);
	}
	for (size_t i = 0; i < source->num_doubts; i++)
		free(source->doubts[i]);
	free(source->doubts);
	tdestroy(source->told, free);
	free(source->properties);
	free(source->tty);
	free(source->label);
	free(source->id);
	free(source);
}

void source_add(struct source *source, const char *key, const char *value, unsigned int line)
{
	source->properties = xgrow(source->properties, source->num_properties,
				   sizeof(*source->properties));
	source->properties[source->num_properties++] = (struct property) {
		.key = xstrdup(key),
		.value = xstrdup(value),
		.place = line ? xasprintf("%s:%u: %s", source->label, line, key) :
				xasprintf("%s: %s", source->label, key),
	};
}

static int compare_properties(const void *a, const void *b)
{
	const struct property *x = a, *y = b;

	return strcmp(x->key, y->key) ?: strverscmp(x->place, y->place);
}

void source_sort(struct source *source)
{
	if (source->num_properties)
		qsort(source->properties, source->num_properties, sizeof(*source->properties),
		      compare_properties);
}

bool source_equal(const struct source *a, const struct source *b)
{
	if (a->num_properties != b->num_properties)
		return false;
	for (size_t i = 0; i < a->num_properties; i++)
		if (!streq(a->properties[i].key, b->properties[i].key) ||
		    !streq(a->properties[i].value, b->properties[i].value))
			return false;
	return true;
}

static int match_property(const void *key, const void *property)
{
	return strcmp(key, ((const struct property *)property)->key);
}

static size_t first_not_below(const struct source *source, const char *key)
{
	return lower_bound(key, source->properties, source->num_properties,
			   sizeof(*source->properties), match_property);
}

struct property *source_find_all(struct source *source, const char *prefix, size_t *count)
{
	size_t first = first_not_below(source, prefix), end = first;

	while (end < source->num_properties &&
	       !strncmp(source->properties[end].key, prefix, strlen(prefix)))
		source->properties[end++].used = true;
	*count = end - first;
	return *count ? &source->properties[first] : NULL;
}

const struct property *source_use(struct source *source, const char *key)
{
	size_t first = first_not_below(source, key), end = first;

	while (end < source->num_properties && streq(source->properties[end].key, key))
		source->properties[end++].used = true;
	return end > first ? &source->properties[first] : NULL;
}

bool source_check_unique(const struct source *source, const struct property *property,
			 struct error *error)
{
	const struct property *next = property + 1;

	if (next == source->properties + source->num_properties || !streq(next->key, property->key))
		return true;
	return fail(error, "%s: given twice; put all its keys on one line", next->place);
}

void source_doubt(struct source *source, const char *key)
{
	if (source->num_doubts > DOUBTS_MAX)
		return;
	source->doubts = xgrow(source->doubts, source->num_doubts, sizeof(*source->doubts));
	source->doubts[source->num_doubts++] = xasprintf("%.*s", (int)MIN(strcspn(key, " \t"), 160),
							 key);
}

bool source_check_doubts(const struct source *source, const char *name, struct error *error)
{
	char mark[MODBUS_NAME_SIZE + 2];

	snprintf(mark, sizeof(mark), "_%s.", name);
	for (size_t i = 0; i < source->num_doubts; i++) {
		const char *key = source->doubts[i];

		if (i == DOUBTS_MAX || word_distance(key, LINK_PROPERTY) <= 2 || strstr(key, mark))
			return fail(error, "%s may be meant for it; mend that first", key);
	}
	return true;
}

static int compare_messages(const void *a, const void *b)
{
	return strcmp(a, b);
}

void source_complain(struct source *source, const char *format, ...)
{
	char message[2048];
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	if (tfind(message, &source->told, compare_messages))
		return;
	tsearch(xstrdup(message), &source->told, compare_messages);
	log_line("%s", message);
}
