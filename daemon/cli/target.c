// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <sys/stat.h>

#include "cli/command.h"
#include "cli/spec.h"
#include "cli/sysfs.h"
#include "cli/target.h"

struct target *target_open(const char *text)
{
	char name[MODBUS_TEXT_SIZE];
	struct target *target;
	u32 number;

	if (is_device_string(text))
		return direct_open(text);
	number = sysfs_find(text, name);
	target = node_open(number) ?: sysfs_open(number, errno);
	/* Its number may have passed to another since, which must not get its write. */
	if (!streq(target->info.name, name))
		die(EXIT_NOT_FOUND, "%s: /dev/modbus%u is now %s; try again", name, number,
		    target->info.name);
	return target;
}

const struct modbus_value_info *target_find(const struct target *target, const char *name)
{
	for (u32 i = 0; i < target->info.num_values; i++)
		if (streq(target->infos[i].name, name))
			return &target->infos[i];
	return NULL;
}

const struct modbus_value_info *target_need(const struct target *target, const char *name)
{
	const struct modbus_value_info *info = target_find(target, name);
	struct suggestion suggestion = { .wrong = name };
	const char *device = target->info.name;

	if (info)
		return info;
	for (u32 i = 0; i < target->info.num_values; i++)
		suggestion_offer(&suggestion, target->infos[i].name);
	if (*suggestion.best)
		die(EXIT_NOT_FOUND, "%s/%s: no such value; did you mean \"%s\"?", device, name,
		    suggestion.best);
	die(EXIT_NOT_FOUND, "%s/%s: no such value; %s", device, name,
	    target->info.num_values ? "'modbusctl show' lists them" : "give the device a map=");
}

/* Whether the last value of @head, a device string cut at a slash, is cut in its middle. */
static bool is_cut_short(const char *head)
{
	const char *value = strrchr(head, '=');
	struct stat status;

	return !value || strstr(value, ":/") ||
	       (!stat(value + 1, &status) && S_ISDIR(status.st_mode));
}

/*
 * Links and maps have slashes of their own. What follows the last is a NAME if the
 * device before it has such a value, or if the whole makes no sense as a device. If
 * neither does, the choice only decides which fault is told.
 */
static bool string_ends_in_name(const char *text, const char *slash)
{
	struct device *device, *whole = NULL;
	struct error error;
	bool is_name;
	char *head;

	if (!name_check(slash + 1, &error))
		return false;
	head = xasprintf("%.*s", (int)(slash - text), text);
	device = spec_declare(head, NULL, &error);
	if (!device || !device_find(device, slash + 1))
		whole = spec_declare(text, NULL, &error);
	is_name = !whole && (device || !is_cut_short(head));
	device_put(whole);
	device_put(device);
	free(head);
	return is_name;
}

size_t target_name_length(const char *text)
{
	const char *slash = strrchr(text, '/');
	struct stat status;

	if (!slash || (is_device_string(text) && !string_ends_in_name(text, slash)) ||
	    (*text == '/' && !stat(text, &status)))
		return strlen(text);
	return slash - text;
}
