// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/labels.h"
#include "base/runtime.h"
#include "senml/emit.h"

/* Not in the folder of a configuration: the module has one daemon, whatever that reads. */
static char *labels_path(const char *device)
{
	char *root = runtime_root(), *path = xasprintf("%s/%s.labels", root, device);

	free(root);
	return path;
}

static struct json_object *collect(const struct map *map)
{
	struct json_object *labels = json_object_new_object();

	for (size_t i = 0; i < map->num_regs; i++) {
		const struct reg *reg = &map->regs[i];
		struct json_object *entry;

		if (!reg->group && !reg->label)
			continue;
		entry = json_object_new_object();
		emit_string(entry, "group", reg->group);
		emit_string(entry, "label", reg->label);
		json_object_object_add(labels, reg->name, entry);
	}
	return labels;
}

static bool write_labels(const char *path, struct json_object *labels)
{
	int fd = runtime_create(path);
	bool ok = fd >= 0 && !fchmod(fd, 0644) && !json_object_to_fd(fd, labels, 0);

	if (fd >= 0)
		close(fd);
	return ok && runtime_publish(path);
}

/* The file stays when the device leaves the store, as the module's device may. */
static bool labels_add(struct device *device, struct error *error)
{
	struct json_object *labels = collect(device->map);
	char *path = labels_path(device->name);

	if (!json_object_object_length(labels) || !write_labels(path, labels))
		unlink(path);
	json_object_put(labels);
	free(path);
	return true;
}

const struct front_end labels_front_end = {
	.add = labels_add,
};

struct json_object *labels_load(const char *device)
{
	char *path = labels_path(device);
	struct json_object *labels = json_object_from_file(path);

	free(path);
	return labels;
}

const char *labels_find(struct json_object *labels, const char *name, const char *key)
{
	return json_object_get_string(json_object_object_get(json_object_object_get(labels, name),
							     key));
}
