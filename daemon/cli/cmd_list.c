// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cmd_servers.h"
#include "cli/command.h"
#include "cli/format.h"
#include "cli/json.h"
#include "cli/sysfs.h"
#include "store/status.h"

static void print_json(const struct modbus_device_info *devices, size_t count)
{
	struct json_object *array = json_object_new_array();

	for (size_t i = 0; i < count; i++) {
		struct json_object *object = json_append_object(array);

		json_add_device(object, &devices[i]);
		json_add_int(object, "num_values", devices[i].num_values);
	}
	json_print(array);
}

static void add_row(struct table *table, const struct modbus_device_info *device)
{
	char why[MODBUS_TEXT_SIZE] = "";

	if (device->state == MODBUS_STATE_OFFLINE)
		sysfs_read(device->number, "statistics/last_error", why);
	table_add(table, PLAIN, "%s", device->name);
	table_add(table, PLAIN, "modbus%u", device->number);
	table_add(table, state_colour(device->state), "%s", state_name(device->state));
	table_add(table, PLAIN, "%s", device->link);
	table_add(table, PLAIN, "%u", device->unit_id);
	table_add(table, PLAIN, "%u", device->num_values);
	table_add(table, *why ? RED : PLAIN, "%s", *why ? why : device->description);
}

static void print_table(const struct modbus_device_info *devices, size_t count)
{
	struct table table = { .align = "llllrrl" };
	bool lacks_daemon = false;

	table_titles(&table, "DEVICE NODE STATE LINK UNIT VALUES NOTE");
	for (size_t i = 0; i < count; i++) {
		add_row(&table, &devices[i]);
		lacks_daemon |= devices[i].state == MODBUS_STATE_NO_DAEMON;
	}
	table_print(&table);
	flush_output();
	if (lacks_daemon)
		log_line("modbusd is not running; start it");
}

static size_t list_devices(void)
{
	size_t count;
	struct modbus_device_info *devices = sysfs_list(&count);

	if (want_json)
		print_json(devices, count);
	else if (count)
		print_table(devices, count);
	else
		log_line("no devices. Is modbusd running? 'modbusctl check' shows %s",
			 "what udev declares, and 'modbusctl scan' writes a rule");
	free(devices);
	return count;
}

/* A daemon with --no-kernel has only servers to show. */
static int list_run(int argc, char **argv)
{
	struct server_status *servers = NULL;
	size_t count = want_json ? 0 : server_statuses(&servers);

	if ((!count || sysfs_has_module()) && list_devices() && count)
		putchar('\n');
	if (count)
		servers_print(servers, count);
	server_statuses_free(servers, count);
	return EXIT_SUCCESS;
}

const struct command list_command = {
	.name		= "list",
	.arguments	= "",
	.summary	= "list the devices and their states (the default)",
	.details	=
		"List the devices, each with its state, and if it is offline, the cause.\n"
		"The daemon's servers follow, except with --json.\n",
	.examples	=
		"  modbusctl\n"
		"  modbusctl list --json\n",
	.has_json	= true,
	.run		= list_run,
};
