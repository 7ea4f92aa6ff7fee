// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/cmd_servers.h"
#include "cli/command.h"
#include "cli/json.h"
#include "cli/table.h"

static enum colour word_colour(const struct server_status *server)
{
	if (server_status_is_good(server))
		return *server->details ? DIM : GREEN;
	return strncmp(server->word, "WARN_", strlen("WARN_")) ? RED : YELLOW;
}

static const char *next_line(const char *line)
{
	line = strchrnul(line, '\n');
	return line + !!*line;
}

void servers_print(const struct server_status *servers, size_t count)
{
	struct table table = { .align = "lll" };

	table_titles(&table, "SERVER STATUS LISTEN");
	for (size_t i = 0; i < count; i++) {
		table_add(&table, PLAIN, "%s", servers[i].name);
		table_add(&table, word_colour(&servers[i]), "%s", servers[i].word);
		table_add(&table, PLAIN, "%s", servers[i].listen);
	}
	table_print(&table);

	for (size_t i = 0; i < count; i++)
		for (const char *line = servers[i].details; *line; line = next_line(line))
			printf("%s%s: %.*s\n", line == servers[i].details ? "\n" : "",
			       servers[i].name, (int)strcspn(line, "\n"), line);
}

static void print_json(const struct server_status *servers, size_t count)
{
	struct json_object *array = json_object_new_array();

	for (size_t i = 0; i < count; i++) {
		struct json_object *object = json_append_object(array), *details;

		json_add_string(object, "name", servers[i].name);
		json_add_string(object, "status", servers[i].word);
		json_add_string(object, "listen", servers[i].listen);
		details = json_add_array(object, "details");
		for (const char *line = servers[i].details; *line; line = next_line(line)) {
			int length = strcspn(line, "\n");

			json_object_array_add(details, json_object_new_string_len(line, length));
		}
	}
	json_print(array);
}

static int servers_run(int argc, char **argv)
{
	struct server_status *servers;
	size_t count = server_statuses(&servers);
	bool good = true;

	if (want_json)
		print_json(servers, count);
	else if (count)
		servers_print(servers, count);
	else
		log_line("no servers. Is modbusd running, with the same RUNTIME_DIRECTORY? %s",
			 "'modbusctl check' shows what udev declares");
	for (size_t i = 0; i < count; i++)
		good &= server_status_is_good(&servers[i]);
	server_statuses_free(servers, count);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct command servers_command = {
	.name		= "servers",
	.arguments	= "",
	.summary	= "show how the daemon's Modbus servers fare",
	.details	=
		"List the daemon's Modbus servers, each with its status word and the\n"
		"details. The exit status is 1 if any has a warning or an error.\n",
	.examples	=
		"  modbusctl servers\n"
		"  modbusctl servers --json\n",
	.has_json	= true,
	.run		= servers_run,
};
