// SPDX-License-Identifier: GPL-2.0
/* Native map files: finding, reading and writing them. */
#include <dirent.h>
#include <stdlib.h>
#include <unistd.h>

#include "map/map.h"

#ifndef MAPDIR
#define MAPDIR		"/usr/share/modbus/maps"
#endif
#define SUFFIX		".map"
/* One long name is not to push every line to the right. */
#define ALIGN_MAX	32

static void suggest_maps(struct suggestion *suggestion, const char *folder)
{
	DIR *dir = opendir(folder);
	struct dirent *entry;

	if (!dir)
		return;
	while ((entry = readdir(dir))) {
		char *suffix = strrchr(entry->d_name, '.');

		if (suffix && streq(suffix, SUFFIX)) {
			*suffix = '\0';
			suggestion_offer(suggestion, entry->d_name);
		}
	}
	closedir(dir);
}

static char *search(const char *folders, struct suggestion *name)
{
	char *copy = xstrdup(folders), *rest = copy, *path = NULL;

	while (rest && !path) {
		const char *folder = strsep(&rest, ":");

		if (!folder[0])
			continue;
		path = xasprintf("%s/%s" SUFFIX, folder, name->wrong);
		if (access(path, F_OK)) {
			suggest_maps(name, folder);
			free(path);
			path = NULL;
		}
	}
	free(copy);
	return path;
}

char *map_locate(const char *name, struct error *error)
{
	const char *extra = getenv("MODBUS_MAP_PATH");
	struct suggestion suggestion = { .wrong = name };
	char *folders, *path;

	if (strchr(name, '/'))
		return xstrdup(name);
	folders = xasprintf("%s%s/etc/modbus/maps:" MAPDIR, extra ? extra : "", extra ? ":" : "");
	path = search(folders, &suggestion);
	if (!path && suggestion.best[0])
		fail(error, "no %.100s" SUFFIX " in %s; did you mean \"%s\"?", name, folders,
		     suggestion.best);
	else if (!path)
		fail(error, "no %.100s" SUFFIX " in %s; put it there, or give a path with a slash",
		     name, folders);
	free(folders);
	return path;
}

bool map_add_entry(void *map, const struct ini_entry *entry, struct error *error)
{
	if (!strcasecmp(entry->section, "registers"))
		return map_add(map, entry->key, entry->value, entry->place, error);
	if (!strcasecmp(entry->section, "device"))
		return map_add_default(map, entry->key, entry->value, entry->line, error) ||
		       fail_at(error, "%s", entry->place);
	if (!entry->section[0])
		return fail(error, "%s: %s is in no section; put [device] or [registers] above it",
			    entry->place, entry->key);
	return fail(error, "%s: %s is in the unknown section [%s]; use [device] or [registers]",
		    entry->place, entry->key, entry->section);
}

bool map_parse(struct map *map, const char *text, struct error *error)
{
	if (!inifile_walk(map->path, text, map_add_entry, map, error))
		return false;
	/* A file caught half saved must not take a device's values away. */
	if (!map->num_regs && !map->num_defaults)
		return fail(error, "%s: holds no values; list them under [registers]", map->path);
	return true;
}

static void print_line(FILE *out, int width, const char *key, const char *value)
{
	char *quoted = inifile_quote(value);

	fprintf(out, "%-*s = %s\n", width, key, quoted);
	free(quoted);
}

static void print_defaults(const struct map *map, FILE *out)
{
	fputs("[device]\n", out);
	for (size_t i = 0; i < map->num_defaults; i++)
		print_line(out, 0, map->defaults[i].key, map->defaults[i].value);
	fputc('\n', out);
}

void map_print(const struct map *map, FILE *out)
{
	int width = 0;

	if (map->num_defaults)
		print_defaults(map, out);
	for (size_t i = 0; i < map->num_regs; i++) {
		int length = strlen(map->regs[i].name);

		if (length <= ALIGN_MAX)
			width = MAX(width, length);
	}
	fputs("[registers]\n", out);
	for (size_t i = 0; i < map->num_regs; i++)
		print_line(out, width, map->regs[i].name, map->regs[i].spec);
}
