// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "base/keys.h"
#include "config/config.h"

static struct wish_kind **kinds;
static size_t num_kinds;

/* Oldest first: of two that declare one name, the older keeps it. */
static struct source *sources;

void config_register(struct wish_kind *kind)
{
	kinds = xgrow(kinds, num_kinds, sizeof(kind));
	kinds[num_kinds++] = kind;
}

const struct source *config_sources(void)
{
	return sources;
}

bool config_is_incomplete(void)
{
	for (const struct source *source = sources; source; source = source->next)
		if (source->incomplete)
			return true;
	return false;
}

void wish_complain(const struct wish *wish, const char *why)
{
	bool runs = wish->kind->is_running(wish->kind, wish->name);

	source_complain(wish->source, "%s (%s %s %s)", why, wish->kind->noun, wish->name,
			runs ? "keeps its running configuration" : "is skipped");
}

static void add_wish(struct source *source, struct wish_kind *kind,
		     const struct property *property)
{
	const char *name = property->key + strlen(kind->prefix);
	struct error error;
	struct wish *wish;

	if (!name_check(name, &error)) {
		source_complain(source, "%s: %s", property->place, error.text);
		return;
	}

	source->wishes = xgrow(source->wishes, source->num_wishes, sizeof(*source->wishes));
	wish = &source->wishes[source->num_wishes++];
	*wish = (struct wish) { .kind = kind, .source = source, .property = property };
	copy_string(wish->name, name, sizeof(wish->name));
	if (source_check_unique(source, property, &error))
		wish->object = kind->parse(wish, &error);
	if (!wish->object)
		wish_complain(wish, error.text);
}

static void parse_kind(struct source *source, struct wish_kind *kind)
{
	size_t count, before = source->num_wishes;
	const struct property *properties = source_find_all(source, kind->prefix, &count);

	for (size_t i = 0; i < count; i++) {
		if (i && streq(properties[i].key, properties[i - 1].key))
			continue;
		if (source->num_wishes - before == kind->max) {
			source_complain(source,
					"%s: past the limit of %zu %ss; the rest are skipped",
					properties[i].place, kind->max, kind->noun);
			source->incomplete = true;
			break;
		}
		add_wish(source, kind, &properties[i]);
	}
	if (kind->parsed)
		kind->parsed();
}

/* Only the word after MODBUS_ is compared, and not the name that follows it. */
static void complain_of_unknown(struct source *source, const struct property *property)
{
	size_t length = strlen(PROPERTY_PREFIX);
	char word[32];
	struct suggestion suggestion = { .wrong = word };

	length += strcspn(property->key + length, "_") + 1;
	copy_string(word, property->key, MIN(sizeof(word), length + 1));
	suggestion_offer(&suggestion, LINK_PROPERTY);
	suggestion_offer(&suggestion, REGISTER_PREFIX);
	for (size_t i = 0; i < num_kinds; i++)
		suggestion_offer(&suggestion, kinds[i]->prefix);
	source_complain(source, "%s: unknown property; did you mean %s?", property->place,
			*suggestion.best ? suggestion.best : device_kind.prefix);
}

static bool is_known(const char *key)
{
	for (size_t i = 0; i < num_kinds; i++)
		if (!strncmp(key, kinds[i]->prefix, strlen(kinds[i]->prefix)))
			return true;
	return streq(key, LINK_PROPERTY) || !strncmp(key, REGISTER_PREFIX, strlen(REGISTER_PREFIX));
}

static void parse_source(struct source *source)
{
	struct property *properties = source->properties;

	for (size_t i = 0; i < source->num_properties; i++) {
		if (is_known(properties[i].key))
			continue;
		complain_of_unknown(source, &properties[i]);
		source_doubt(source, properties[i].key);
		properties[i].used = true;
	}
	source_use(source, LINK_PROPERTY);
	for (size_t i = 0; i < num_kinds; i++)
		parse_kind(source, kinds[i]);
	for (size_t i = 0; i < source->num_properties && !source->incomplete; i++)
		if (!properties[i].used)
			source_complain(source, "%s: no such device here; write %s%s beside %s%s",
					properties[i].place, REGISTER_PREFIX, "DEVICE.NAME",
					device_kind.prefix, "DEVICE");
}

static void discard(struct source *source)
{
	for (size_t i = 0; i < source->num_wishes; i++)
		if (source->wishes[i].object)
			source->wishes[i].kind->put(source->wishes[i].object);
	free(source->wishes);
	source_free(source);
}

static struct source **find_source(const char *id)
{
	struct source **at = &sources;

	while (*at && !streq((*at)->id, id))
		at = &(*at)->next;
	return at;
}

void config_set(struct source *source, bool afresh)
{
	struct source **at = find_source(source->id), *old = *at;

	source_sort(source);
	if (old && !afresh && !source->told && source_equal(old, source)) {
		source->told = old->told;
		old->told = NULL;
	}
	parse_source(source);
	source->next = old ? old->next : NULL;
	*at = source;
	if (old)
		discard(old);
}

void config_drop(const char *id)
{
	struct source **at = find_source(id), *old = *at;

	if (!old)
		return;
	*at = old->next;
	discard(old);
}

static int compare_wishes(const void *a, const void *b)
{
	const struct wish *x = *(struct wish *const *)a, *y = *(struct wish *const *)b;

	return strcmp(x->name, y->name) ?: (x->rank > y->rank) - (x->rank < y->rank);
}

static int match_wish(const void *name, const void *element)
{
	return strcmp(name, (*(struct wish *const *)element)->name);
}

const struct wish *wish_find(struct wish *const *wishes, size_t count, const char *name)
{
	struct wish *const *found = !count ? NULL :
				    bsearch(name, wishes, count, sizeof(*found), match_wish);

	return found ? *found : NULL;
}

static size_t gather(struct wish_kind *kind, struct wish ***wishes)
{
	size_t count = 0;

	for (struct source *source = sources; source; source = source->next) {
		for (size_t i = 0; i < source->num_wishes; i++) {
			struct wish *wish = &source->wishes[i];

			if (wish->kind != kind)
				continue;
			wish->rank = count;
			*wishes = xgrow(*wishes, count, sizeof(wish));
			(*wishes)[count++] = wish;
		}
	}
	if (count)
		qsort(*wishes, count, sizeof(**wishes), compare_wishes);
	return count;
}

static void apply_kind(struct wish_kind *kind)
{
	struct wish **wishes = NULL;
	size_t count = gather(kind, &wishes), kept = 0;

	for (size_t i = 0; i < count; i++) {
		if (kept && streq(wishes[kept - 1]->name, wishes[i]->name))
			source_complain(wishes[i]->source,
					"%s: %s has a %s of that name; %s",
					wishes[i]->property->place, wishes[kept - 1]->source->label,
					kind->noun, "rename one, or narrow the rule");
		else
			wishes[kept++] = wishes[i];
	}
	kind->apply(kind, wishes, kept);
	free(wishes);
}

void config_apply(void)
{
	for (size_t i = 0; i < num_kinds; i++)
		apply_kind(kinds[i]);
}

void config_stop(void)
{
	for (size_t i = num_kinds; i--;)
		kinds[i]->stop(kinds[i]);
	while (sources)
		config_drop(sources->id);
}
