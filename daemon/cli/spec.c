// SPDX-License-Identifier: GPL-2.0
#include <sys/stat.h>

#include "cli/command.h"
#include "cli/spec.h"
#include "config/config.h"
#include "config/declare.h"

#define DEFAULT_NAME	"device"
#define PLACE		"device string"

static void add_property(struct source *source, const char *key, const char *value)
{
	struct property *property;

	source_add(source, key, value, 0);
	property = &source->properties[source->num_properties - 1];
	free(property->place);
	property->place = xstrdup(PLACE);
}

static void name_after_map(struct device *device)
{
	const char *file = basename(device->settings.map);
	char name[MODBUS_NAME_SIZE];
	struct error error;

	copy_string(name, file, MIN(sizeof(name), strcspn(file, ".") + 1));
	if (name_check(name, &error))
		strncpy(device->name, name, sizeof(device->name));
}

struct device *spec_declare(const char *text, const char *defaults, struct error *error)
{
	static const char key[] = PROPERTY_PREFIX "DEVICE_" DEFAULT_NAME;
	struct source *source = source_new(PLACE, PLACE, PLACE);
	struct device *device;

	add_property(source, key, text);
	add_property(source, LINK_PROPERTY, defaults ?: "");
	source_sort(source);
	device = declare_device(source, source_use(source, key), DEFAULT_NAME, error);
	declare_forget_maps();
	source_free(source);
	if (device)
		name_after_map(device);
	return device;
}

struct device *spec_need_remote(const char *text, const char *defaults)
{
	struct error error;
	struct device *device = spec_declare(text, defaults, &error);

	if (!device)
		die(EXIT_USAGE, "%s", error.text);
	if (device_is_local(device))
		die(EXIT_USAGE, "link=local: lives in the daemon; use the name that it has there");
	return device;
}

char *spec_map_path(const char *name, struct error *error)
{
	struct stat status;

	if (!strchr(name, '/') && !stat(name, &status) && S_ISREG(status.st_mode))
		return xasprintf("./%s", name);
	return map_locate(name, error);
}

/* Where the user wrote no device string, a message should not speak of one. */
static void drop_place(struct error *error)
{
	size_t length = strlen(PLACE ": ");

	if (!strncmp(error->text, PLACE ": ", length))
		memmove(error->text, error->text + length, sizeof(error->text) - length);
}

struct device *spec_declare_map(const char *map, const char *keys, struct error *error)
{
	char *path = map ? spec_map_path(map, error) : NULL, *quoted, *text;
	struct device *device;
	struct error ignored;

	if (map && !path)
		return NULL;
	quoted = quote(path ?: "");
	text = xasprintf("%s%s,%s", map ? "map=" : "", map ? quoted : "", keys);
	device = spec_declare(text, NULL, error) ?:
		 spec_declare(text, "link=rtu:///dev/TTY", error) ?:
		 spec_declare(text, "link=tcp://HOST", &ignored);
	if (!device)
		drop_place(error);
	free(text);
	free(quoted);
	free(path);
	return device;
}
