// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>

#include "config/declare.h"
#include "import/import.h"

struct loaded_map {
	char *name;
	struct map *map;
	char *failure;		/* if there is no map */
};

static struct loaded_map *loaded;
static size_t num_loaded;

void declare_forget_maps(void)
{
	while (num_loaded--) {
		free(loaded[num_loaded].name);
		free(loaded[num_loaded].failure);
		map_put(loaded[num_loaded].map);
	}
	free(loaded);
	loaded = NULL;
	num_loaded = 0;
}

static void load_map(const char *name)
{
	struct loaded_map entry = { .name = xstrdup(name) };
	struct error error;
	char *path = map_locate(name, &error);

	entry.map = path ? import_map(path, NULL, &error) : NULL;
	entry.failure = entry.map ? NULL : xstrdup(error.text);
	free(path);
	loaded = xgrow(loaded, num_loaded, sizeof(*loaded));
	loaded[num_loaded++] = entry;
}

/* The reference stays with the list. */
static struct map *find_map(const char *name, struct error *error)
{
	size_t i = 0;

	while (i < num_loaded && !streq(loaded[i].name, name))
		i++;
	if (i == num_loaded)
		load_map(name);
	if (!loaded[i].map)
		fail(error, "%s", loaded[i].failure);
	return loaded[i].map;
}

static bool apply_property(struct device_settings *settings, const struct property *property,
			   struct error *error)
{
	return keys_parse(device_keys, settings, property->value, error) ||
	       fail_at(error, "%s", property->place);
}

static bool apply_rule(struct device_settings *settings, struct source *source,
		       const struct property *property, struct error *error)
{
	const struct property *defaults = source_use(source, LINK_PROPERTY);
	char url[2 * MODBUS_TEXT_SIZE];

	if (source->tty) {
		snprintf(url, sizeof(url), "rtu://%s", source->tty);
		if (!keys_set(device_keys, settings, "link", url, error))
			return fail_at(error, "%s", property->place);
	}
	if (defaults && (!source_check_unique(source, defaults, error) ||
			 !apply_property(settings, defaults, error)))
		return false;
	return apply_property(settings, property, error);
}

static bool apply_map_defaults(struct device_settings *settings, const struct map *map,
			       struct error *error)
{
	for (size_t i = 0; i < map->num_defaults; i++) {
		const struct map_default *line = &map->defaults[i];
		bool good = keys_set(device_keys, settings, line->key, line->value, error);

		if (good && *settings->map)
			good = fail(error, "a map cannot name another; remove map=%s", line->value);
		if (!good)
			return fail_at(error, "%s:%u", map->path, line->line);
	}
	return true;
}

/* A reference to @base, which may be NULL, with the rule's own registers added. */
static struct map *add_registers(struct map *base, const struct property *registers, size_t count,
				 struct error *error)
{
	struct map *map;
	bool good = true;

	if (base && !count)
		return map_get(base);

	map = base ? map_copy(base) : map_new();
	for (size_t i = 0; i < count && good; i++)
		good = map_add(map, strchr(registers[i].key, '.') + 1, registers[i].value,
			       registers[i].place, error);
	if (good && map_finish(map, error))
		return map;
	map_put(map);
	return NULL;
}

/* The rule is read twice: it names the map, whose defaults it then overrides. */
static bool read_settings(struct device_settings *settings, struct map **map, struct source *source,
			  const struct property *property, struct error *error)
{
	device_settings_init(settings);
	if (!apply_rule(settings, source, property, error))
		return false;

	if (*settings->map) {
		*map = find_map(settings->map, error);
		device_settings_init(settings);
		if (!*map || !apply_map_defaults(settings, *map, error))
			return fail_at(error, "%s", property->place);
		apply_rule(settings, source, property, error);
	}
	return device_settings_finish(settings, error) || fail_at(error, "%s", property->place);
}

struct device *declare_device(struct source *source, const struct property *property,
			      const char *name, struct error *error)
{
	char prefix[sizeof(REGISTER_PREFIX) + MODBUS_NAME_SIZE];
	const struct property *registers;
	struct device_settings settings;
	struct map *map = NULL;
	struct device *device;
	size_t count;

	snprintf(prefix, sizeof(prefix), "%s%s.", REGISTER_PREFIX, name);
	registers = source_find_all(source, prefix, &count);
	if (!source_check_doubts(source, name, error)) {
		fail_at(error, "%s", property->place);
		return NULL;
	}
	if (!read_settings(&settings, &map, source, property, error))
		return NULL;
	map = add_registers(map, registers, count, error);
	if (!map)
		return NULL;

	device = device_new(name, source->origin, &settings, map, error);
	map_put(map);
	return device;
}
