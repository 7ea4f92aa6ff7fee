// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <sys/stat.h>

#include "cli/command.h"
#include "cli/spec.h"
#include "cli/sysfs.h"
#include "cli/target.h"

struct target *target_open(const char *text)
{
	u32 number;

	if (is_device_string(text))
		return direct_open(text);
	number = sysfs_find(text);
	return node_open(number) ?: sysfs_open(number, errno);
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

/*
 * Links and maps have slashes of their own. What follows the last is a NAME if the
 * device before it has such a value, or if the whole makes no sense as a device.
 */
static bool string_ends_in_name(const char *text, const char *slash)
{
	char *head = xasprintf("%.*s", (int)(slash - text), text);
	struct device *device, *whole = NULL;
	struct error error;
	bool is_name;

	device = name_check(slash + 1, &error) ? spec_declare(head, NULL, &error) : NULL;
	if (device && !device_find(device, slash + 1))
		whole = spec_declare(text, NULL, &error);
	is_name = device && !whole;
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
