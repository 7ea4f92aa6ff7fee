// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <json.h>
#include <stdio.h>

#include "agent/labels.h"
#include "cli/command.h"
#include "cli/format_telemetry.h"
#include "cli/target.h"
#include "senml/dialect.h"

/* A watch prints often, so the catalog of each target is kept until the program ends. */
static struct known {
	const struct target *target;
	u32 generation;
	struct catalog catalog;
} *known;
static size_t num_known;

static void make_catalog(struct catalog *catalog, const struct target *target)
{
	const struct modbus_device_info *device = &target->info;
	struct json_object *labels = target->map ? NULL : labels_load(device->name);

	catalog_clear(catalog);
	catalog_init(catalog, device->name, device->description, device->link);
	for (u32 i = 0; i < device->num_values; i++) {
		const struct modbus_value_info *info = &target->infos[i];

		if (target->map)
			catalog_add_reg(catalog, info, map_find(target->map, info->name));
		else
			catalog_add(catalog, info, labels_find(labels, info->name, "group"),
				    labels_find(labels, info->name, "label"));
	}
	catalog_finish(catalog);
	json_object_put(labels);
}

/* Sysfs does not tell a number from a string, or either from a bool. */
static const struct catalog *catalog_of(const struct target *target)
{
	size_t i = 0;

	if (target->is_sysfs)
		node_refuse(target->info.number, EACCES);
	while (i < num_known && known[i].target != target)
		i++;
	if (i == num_known) {
		known = xgrow(known, num_known++, sizeof(*known));
		known[i] = (struct known) { .target = target };
	}
	if (!known[i].catalog.count || known[i].generation != target->info.generation)
		make_catalog(&known[i].catalog, target);
	known[i].generation = target->info.generation;
	return &known[i].catalog;
}

/* The device may have had a new configuration since @info was listed. */
static const struct item *item_of(const struct catalog *catalog,
				  const struct modbus_value_info *info)
{
	u32 index = PLATFORM_ITEMS + info->index;

	if (index < catalog->count && streq(catalog->items[index].name, info->name))
		return &catalog->items[index];
	return catalog_find(catalog, info->name);
}

static void take_value(struct sample *sample, const struct modbus_value *value)
{
	sample->error = value->error;
	sample->exception = value->error == EREMOTEIO ? value->exception : 0;
	sample->time = value->time_ns;
	if (!value->error)
		sample_set(sample, value->text, value->integer);
}

static void print_pack(const struct pack *pack, bool wise)
{
	char *text = wise ? wise_pack(pack) : senml_pack(pack);

	puts(text);
	free(text);
}

/* A capability has a sample for each item, in its place. Anything else has just its own. */
static void print_snapshot(const struct snapshot *snapshot, bool wise, bool capability)
{
	const struct catalog *catalog = catalog_of(snapshot->target);
	struct sample *samples = xcalloc(catalog->count + snapshot->count, sizeof(*samples));
	size_t count = capability ? catalog->count : snapshot->whole ? PLATFORM_ITEMS : 0;

	for (size_t i = 0; i < count; i++) {
		samples[i].item = &catalog->items[i];
		if (i < PLATFORM_ITEMS)
			sample_platform(&samples[i], catalog, snapshot->device->state);
	}
	for (size_t i = 0; i < snapshot->count; i++) {
		const struct item *item = item_of(catalog, &snapshot->infos[i]);
		struct sample *sample;

		if (!item)
			continue;
		sample = capability ? &samples[item - catalog->items] : &samples[count++];
		sample->item = item;
		take_value(sample, &snapshot->values[i]);
	}
	print_pack(&(struct pack) { catalog, samples, count, capability, moment_now() }, wise);
	free(samples);
}

void print_capability(const struct snapshot *snapshot, bool wise)
{
	print_snapshot(snapshot, wise, true);
}

static void senml_print_changes(const struct snapshot *changes)
{
	print_snapshot(changes, false, false);
}

static void senml_print(const struct snapshot *snapshots, size_t count)
{
	while (count--)
		senml_print_changes(snapshots++);
}

static void wise_print_changes(const struct snapshot *changes)
{
	print_snapshot(changes, true, false);
}

static void wise_print(const struct snapshot *snapshots, size_t count)
{
	while (count--)
		wise_print_changes(snapshots++);
}

static void wise_print_state(const struct modbus_device_info *device)
{
	struct catalog catalog;
	struct sample sample = {};

	catalog_init(&catalog, device->name, device->description, device->link);
	sample.item = &catalog.items[ITEM_CONNECTION];
	sample_platform(&sample, &catalog, device->state);
	print_pack(&(struct pack) { .catalog = &catalog, .samples = &sample, .count = 1 }, true);
	catalog_clear(&catalog);
}

const struct output_format senml_format = { "senml", senml_print, senml_print_changes, NULL };
const struct output_format wise_format = {
	"wise", wise_print, wise_print_changes, wise_print_state
};
