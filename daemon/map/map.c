// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdlib.h>

#include "map/map.h"

/* More than there are device keys. */
#define DEFAULTS_MAX	128

struct map *map_new(void)
{
	struct map *map = xcalloc(1, sizeof(*map));

	map->refs = 1;
	map->num_slots = 16;
	map->slots = xcalloc(map->num_slots, sizeof(*map->slots));
	return map;
}

struct map *map_get(struct map *map)
{
	__atomic_add_fetch(&map->refs, 1, __ATOMIC_RELAXED);
	return map;
}

void map_put(struct map *map)
{
	if (!map || __atomic_sub_fetch(&map->refs, 1, __ATOMIC_ACQ_REL))
		return;
	for (size_t i = 0; i < map->num_defaults; i++) {
		free(map->defaults[i].key);
		free(map->defaults[i].value);
	}
	for (size_t i = 0; i < map->num_regs; i++)
		reg_clear(&map->regs[i]);
	free(map->defaults);
	free(map->regs);
	free(map->slots);
	free(map->path);
	free(map);
}

/* The slot that holds @name, or else the empty one that would. */
static u16 *find_slot(const struct map *map, const char *name)
{
	u32 hash = 2166136261U;		/* FNV-1a */

	for (const char *c = name; *c; c++)
		hash = (hash ^ (u8)*c) * 16777619U;
	for (hash ^= hash >> 16;; hash++) {
		u16 *slot = &map->slots[hash & (map->num_slots - 1)];

		if (!*slot || streq(map->regs[*slot - 1].name, name))
			return slot;
	}
}

const struct reg *map_find(const struct map *map, const char *name)
{
	u16 slot = *find_slot(map, name);

	return slot ? &map->regs[slot - 1] : NULL;
}

static void append(struct map *map, const struct reg *reg)
{
	size_t first = map->num_regs;

	map->regs = xgrow(map->regs, map->num_regs, sizeof(*reg));
	map->regs[map->num_regs++] = *reg;
	if (2 * map->num_regs > map->num_slots) {
		free(map->slots);
		map->num_slots *= 2;
		map->slots = xcalloc(map->num_slots, sizeof(*map->slots));
		first = 0;
	}
	for (size_t i = first; i < map->num_regs; i++)
		*find_slot(map, map->regs[i].name) = i + 1;
}

bool map_add(struct map *map, const char *name, const char *spec, const char *place,
	     struct error *error)
{
	u16 slot = *find_slot(map, name);
	struct reg *old = slot ? &map->regs[slot - 1] : NULL;
	struct reg reg;

	if (!name_check(name, error))
		return fail_at(error, "%s", place);
	if (old && !old->copied)
		return fail(error, "%s: %s: that name is taken, at %s; rename one", place, name,
			    old->place);
	if (!old && map->num_regs == MODBUS_VALUES_MAX)
		return fail(error, "%s: %s: past the limit of %d values; split the device", place,
			    name, MODBUS_VALUES_MAX);
	if (!reg_parse(&reg, spec, error))
		return fail_at(error, "%s: %s", place, name);
	reg.name = xstrdup(name);
	reg.place = xstrdup(place);
	if (old) {
		reg_clear(old);
		*old = reg;
	} else {
		append(map, &reg);
	}
	return true;
}

bool map_add_default(struct map *map, const char *key, const char *value, unsigned int line,
		     struct error *error)
{
	struct map_default *added;

	if (!name_check(key, error))
		return false;
	for (const char *c = value; *c; c++) {
		if (iscntrl((u8)*c) && *c != '\t')
			return fail(error, "%s=%.64s: remove the control characters", key, value);
	}
	for (size_t i = 0; i < map->num_defaults; i++) {
		if (!strcasecmp(map->defaults[i].key, key))
			return fail(error, "%.64s=%.64s: line %u gives that key too; keep one", key,
				    value, map->defaults[i].line);
	}
	if (map->num_defaults == DEFAULTS_MAX)
		return fail(error,
			    "%.64s: past the limit of %d device keys; is [registers] missing?", key,
			    DEFAULTS_MAX);
	map->defaults = xgrow(map->defaults, map->num_defaults, sizeof(*added));
	added = &map->defaults[map->num_defaults++];
	*added = (struct map_default){ xstrdup(key), xstrdup(value), line };
	for (char *c = added->key; *c; c++)
		*c = tolower((u8)*c);
	return true;
}

struct map *map_copy(const struct map *map)
{
	struct map *copy = map_new();
	struct error error;

	/* What was accepted once cannot fail here. */
	copy->path = map->path ? xstrdup(map->path) : NULL;
	for (size_t i = 0; i < map->num_defaults; i++) {
		const struct map_default *line = &map->defaults[i];

		map_add_default(copy, line->key, line->value, line->line, &error);
	}
	for (size_t i = 0; i < map->num_regs; i++) {
		const struct reg *reg = &map->regs[i];

		map_add(copy, reg->name, reg->spec, reg->place, &error);
		copy->regs[i].copied = true;
	}
	return copy;
}

static bool resolve_scale_from(const struct map *map, struct reg *reg, struct error *error)
{
	struct suggestion suggestion = { .wrong = reg->scale_from_name };

	reg->scale_from = map_find(map, reg->scale_from_name);
	if (reg->scale_from)
		return reg_check_scale_from(reg, reg->scale_from, error);
	for (size_t i = 0; i < map->num_regs; i++) {
		if (&map->regs[i] != reg)
			suggestion_offer(&suggestion, map->regs[i].name);
	}
	if (suggestion.best[0])
		return fail(error, "no value has that name; did you mean \"%s\"?", suggestion.best);
	return fail(error, "no value has that name; add a line for the exponent's register");
}

bool map_finish(struct map *map, struct error *error)
{
	for (size_t i = 0; i < map->num_regs; i++) {
		struct reg *reg = &map->regs[i];

		if (reg->scale_from_name && !resolve_scale_from(map, reg, error))
			return fail_at(error, "%s: %s: scale_from=%.64s", reg->place, reg->name,
				       reg->scale_from_name);
	}
	return true;
}

bool map_equal(const struct map *a, const struct map *b)
{
	if (a->num_regs != b->num_regs)
		return false;
	for (size_t i = 0; a != b && i < a->num_regs; i++) {
		if (!reg_equal(&a->regs[i], &b->regs[i]))
			return false;
	}
	return true;
}
