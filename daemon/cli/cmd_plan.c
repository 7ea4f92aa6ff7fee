// SPDX-License-Identifier: GPL-2.0
#include "cli/command.h"
#include "cli/json.h"
#include "cli/spec.h"
#include "cli/table.h"
#include "sched/plan.h"

static u64 block_time(const struct device *device, const struct plan_block *block)
{
	const struct device_settings *settings = &device->settings;

	return plan_cost(link_cost(&settings->link), block->range) + settings->pause;
}

static double block_load(const struct device *device, const struct plan_block *block)
{
	return 100.0 * block_time(device, block) / block->interval;
}

struct totals {
	u64 time;
	double load;	/* in percent */
};

static struct totals sum_up(const struct device *device, const struct plan *plan)
{
	struct totals totals = {};

	for (u32 i = 0; i < plan->num_blocks; i++) {
		totals.time += block_time(device, &plan->blocks[i]);
		totals.load += block_load(device, &plan->blocks[i]);
	}
	return totals;
}

static const char *member_name(const struct device *device, const struct plan *plan, u32 member)
{
	return device->values[plan->members[member]].reg->name;
}

static void print_json(const struct device *device, const struct plan *plan)
{
	struct json_object *root = json_object_new_object();
	struct json_object *requests = json_add_array(root, "requests");
	struct totals totals = sum_up(device, plan);

	for (u32 b = 0; b < plan->num_blocks; b++) {
		struct json_object *object = json_append_object(requests), *names;
		const struct plan_block *block = &plan->blocks[b];

		json_add_string(object, "table", table_name(block->range.table));
		json_add_int(object, "address", block->range.address);
		json_add_int(object, "count", block->range.count);
		json_add_real(object, "interval_ms", (double)block->interval / MSEC);
		json_add_int(object, "bus_time_us", block_time(device, block) / USEC);
		names = json_add_array(object, "values");
		for (u32 i = block->first; i < block->first + block->count; i++)
			json_object_array_add(names,
					      json_object_new_string(member_name(device, plan, i)));
	}
	json_add_int(root, "bus_time_us", totals.time / USEC);
	json_add_real(root, "load_percent", totals.load);
	json_print(root);
}

static void add_row(struct table *table, const struct device *device, const struct plan *plan,
		    const struct plan_block *block)
{
	const char *first = member_name(device, plan, block->first);
	const char *last = member_name(device, plan, block->first + block->count - 1);
	char text[DURATION_SIZE];

	table_add(table, PLAIN, "%s", table_name(block->range.table));
	table_add(table, PLAIN, "%u", block->range.address);
	table_add(table, PLAIN, "%u", block->range.count);
	table_add(table, PLAIN, "%s", duration_text(block->interval, text));
	table_add(table, PLAIN, "%s", duration_text(block_time(device, block), text));
	table_add(table, PLAIN, "%.1f%%", block_load(device, block));
	if (block->count > 2)
		table_add(table, PLAIN, "%s to %s (%u)", first, last, block->count);
	else
		table_add(table, PLAIN, "%s%s%s", first, block->count > 1 ? ", " : "",
			  block->count > 1 ? last : "");
}

static void print_table(const struct device *device, const struct plan *plan)
{
	const struct link_settings *link = &device->settings.link;
	struct totals totals = sum_up(device, plan);
	struct table table = { .align = "lrrrrrl" };
	char text[DURATION_SIZE];

	table_titles(&table, "TABLE ADDRESS COUNT EVERY TAKES LOAD VALUES");
	for (u32 i = 0; i < plan->num_blocks; i++)
		add_row(&table, device, plan, &plan->blocks[i]);
	table_print(&table);

	printf("\n%u request%s for %u of %u values: about %s of bus time, and a load of %.1f%%",
	       plan->num_blocks, plan->num_blocks == 1 ? "" : "s", device->num_polled,
	       device->num_values, duration_text(totals.time, text), totals.load);
	if (link->address.scheme == LINK_TCP)
		puts(" on TCP");
	else
		printf(" at %u baud\n", link->serial.baud);
}

static int plan_run(int argc, char **argv)
{
	const char *map = is_device_string(*argv) ? NULL : *argv;
	static const struct lessons none;
	struct device *device;
	struct error error;
	struct plan plan;
	bool fits;

	if (!map && argc > 1)
		die(EXIT_USAGE, "%s: put all keys into the one device string", argv[1]);
	device = spec_declare_map(map, map && argc == 1 ? "" : argv[argc - 1], &error);
	if (!device)
		die(EXIT_FAILURE, "%s", error.text);
	plan_make(&plan, device, &none);
	(want_json ? print_json : print_table)(device, &plan);

	flush_output();
	fits = sum_up(device, &plan).load <= 100;
	if (!fits)
		log_line("the link cannot keep up; lengthen interval=, or raise baud=");
	plan_free(&plan);
	device_put(device);
	return fits ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct command plan_command = {
	.name		= "plan",
	.arguments	= "MAP [KEYS]",
	.summary	= "show the requests, bus time and load of a map",
	.details	=
		"Show the requests that poll a map, and estimate their bus time and load.\n"
		"KEYS are device keys; without a link, a serial line is assumed. A device\n"
		"string may stand for both. Nothing is sent.\n",
	.examples	=
		"  modbusctl plan eastron-sdm630 baud=19200,interval=2s\n"
		"  modbusctl plan link=tcp://localhost,map=aegis\n",
	.min_args	= 1,
	.max_args	= 2,
	.has_json	= true,
	.run		= plan_run,
};
