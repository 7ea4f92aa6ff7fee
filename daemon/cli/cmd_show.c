// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/command.h"
#include "cli/json.h"
#include "cli/selection.h"
#include "cli/sysfs.h"
#include "map/type.h"
#include "store/status.h"

static struct show_settings {
	bool all;
} settings;

static const char *const statistics[] = {
	"requests", "writes", "timeouts", "crc_errors", "exceptions", "bad_replies", "late_replies",
	"reconnects", "overruns", "latency_us", "bus_load",
};

/* Only a device of the module has been running for long enough to have any. */
static bool read_statistic(const struct target *target, const char *name,
			   char text[MODBUS_TEXT_SIZE])
{
	char file[64];

	snprintf(file, sizeof(file), "statistics/%s", name);
	return !target->is_direct && !sysfs_read(target->info.number, file, text);
}

static const char *access_name(const struct modbus_value_info *info)
{
	if (!(info->flags & MODBUS_VALUE_WRITE))
		return "ro";
	return info->flags & MODBUS_VALUE_READ ? "rw" : "wo";
}

static const char *type_name(const struct modbus_value_info *info)
{
	return type_get(info->type) ? type_get(info->type)->name : "unknown";
}

/* The pick has the values that were read, in the order of the target's. */
static const struct modbus_value *take_value(const struct pick *pick,
					     const struct modbus_value_info *info, size_t *next)
{
	if (*next == pick->count || !streq(pick->infos[*next].name, info->name))
		return NULL;
	return &pick->values[(*next)++];
}

static void json_add_layout(struct json_object *object, const struct modbus_value_info *info)
{
	json_add_string(object, "type", type_name(info));
	json_add_string(object, "table", table_name(info->table));
	json_add_int(object, "address", info->address);
	json_add_int(object, "size", info->size);
	json_add_int(object, "interval_ms", info->interval_ms);
	json_add_int(object, "ttl_ms", info->ttl_ms);
	if (info->flags & MODBUS_VALUE_HAS_MIN)
		json_add_real(object, "min", info->min.value);
	if (info->flags & MODBUS_VALUE_HAS_MAX)
		json_add_real(object, "max", info->max.value);
}

static void print_json(const struct pick *pick, const char *last_error)
{
	struct json_object *root = json_object_new_object(), *counts = NULL, *values;
	const struct target *target = pick->target;
	char text[MODBUS_TEXT_SIZE];
	size_t next = 0;

	json_add_device(root, &target->info);
	json_add_string(root, "last_error", last_error);
	for (size_t i = 0; i < ARRAY_SIZE(statistics); i++) {
		if (!read_statistic(target, statistics[i], text))
			continue;
		counts = counts ?: json_object_new_object();
		json_object_object_add(counts, statistics[i], json_from_text(text));
	}
	if (counts)
		json_object_object_add(root, "statistics", counts);

	values = json_add_array(root, "values");
	for (u32 i = 0; i < target->info.num_values; i++) {
		const struct modbus_value_info *info = &target->infos[i];
		struct json_object *object = json_append_object(values);

		json_add_value(object, info, take_value(pick, info, &next));
		json_add_string(object, "access", access_name(info));
		if (!target->is_sysfs)
			json_add_layout(object, info);
	}
	json_print(root);
}

static void add_fact(struct table *table, const char *title, enum colour colour, const char *text)
{
	if (!*text)
		return;
	table_add(table, BOLD, "%s", title);
	table_add(table, colour, "%s", text);
}

/* Counters that are still 0 would only hide the others. */
static void add_statistics(struct table *table, const struct target *target)
{
	char line[512] = "", text[MODBUS_TEXT_SIZE];

	for (size_t i = 0; i < ARRAY_SIZE(statistics); i++)
		if (read_statistic(target, statistics[i], text) && (!i || !streq(text, "0")))
			sprintf(strchr(line, '\0'), "%s%s %.20s", *line ? ", " : "", statistics[i],
				text);
	add_fact(table, "statistics", PLAIN, line);
}

static void print_facts(const struct target *target, const char *last_error)
{
	const struct modbus_device_info *info = &target->info;
	struct table table = { .align = "ll" };
	char text[2 * MODBUS_TEXT_SIZE];

	add_fact(&table, "device", PLAIN, info->name);
	add_fact(&table, "description", PLAIN, info->description);
	snprintf(text, sizeof(text), "/dev/modbus%u", info->number);
	add_fact(&table, "node", PLAIN, target->is_direct ? "" : text);
	snprintf(text, sizeof(text), "%s, unit %u", info->link, info->unit_id);
	add_fact(&table, "link", PLAIN, text);
	add_fact(&table, "state", state_colour(info->state), state_name(info->state));
	add_statistics(&table, target);
	add_fact(&table, "last error", YELLOW, last_error);
	table_print(&table);
}

static void add_layout(struct table *table, const struct modbus_value_info *info)
{
	char bits[24] = "";

	if (info->bits)
		snprintf(bits, sizeof(bits), info->bits > 1 ? ",bit=%u-%u" : ",bit=%u", info->bit,
			 info->bit + info->bits - 1);
	table_add(table, PLAIN, "%s", type_name(info));
	table_add(table, PLAIN, "%s=%u%s", table_name(info->table), info->address, bits);
}

static void print_values(const struct pick *pick)
{
	const struct target *target = pick->target;
	struct table table = { .align = target->is_sysfs ? "lrlrl" : "lrlrlll" };
	size_t next = 0;

	table_titles(&table, target->is_sysfs ? "NAME VALUE   ACCESS" :
						"NAME VALUE UNIT AGE ACCESS TYPE ADDRESS");
	for (u32 i = 0; i < target->info.num_values; i++) {
		const struct modbus_value_info *info = &target->infos[i];
		const struct modbus_value *value = take_value(pick, info, &next);

		table_add(&table, PLAIN, "%s", info->name);
		if (value) {
			table_add_value(&table, info, value);
		} else {
			table_add(&table, DIM,
				  info->flags & MODBUS_VALUE_READ ? "(on demand)" : "(write-only)");
			table_add(&table, PLAIN, "%s", info->unit);
			table_skip(&table, 1);
		}
		table_add(&table, PLAIN, "%s", access_name(info));
		if (!target->is_sysfs)
			add_layout(&table, info);
	}
	putchar('\n');
	table_print(&table);
}

static int show_run(int argc, char **argv)
{
	struct selection selection = { .with_on_demand = settings.all };
	struct pick *pick = selection_read_whole(&selection, *argv);
	struct target *target = pick->target;
	char last_error[MODBUS_TEXT_SIZE];
	bool is_there;

	target->ops->last_error(target, last_error);
	is_there = target->info.state <= MODBUS_STATE_ONLINE;

	if (want_json) {
		print_json(pick, last_error);
	} else {
		print_facts(target, last_error);
		if (target->info.num_values)
			print_values(pick);
		flush_output();
		if (target->is_sysfs)
			log_line("for units, ages and addresses, " GROUP_ADVICE);
	}
	/* Then nothing was sent, and the state says nothing. */
	if (target->is_direct && !pick->count)
		pick_tell_empty(pick);
	selection_free(&selection);
	return is_there ? EXIT_SUCCESS : EXIT_NO_ANSWER;
}

static const struct command_option options[] = {
	{ KEY_BOOL("all", struct show_settings, all), 'a', NULL, "read on-demand values too" },
	{}
};

const struct command show_command = {
	.name		= "show",
	.arguments	= "DEVICE",
	.summary	= "show a device, with all its values",
	.details	=
		"Show a device's link, state and statistics, and a table of its values.\n",
	.examples	=
		"  modbusctl show greenhouse\n"
		"  modbusctl show link=rtu:///dev/ttyUSB0,unit_id=2,map=eastron-sdm630\n",
	.min_args	= 1,
	.max_args	= 1,
	.has_json	= true,
	.options	= options,
	.settings	= &settings,
	.run		= show_run,
};
