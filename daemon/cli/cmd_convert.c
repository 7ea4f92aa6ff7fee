// SPDX-License-Identifier: GPL-2.0
#include "cli/command.h"
#include "cli/spec.h"
#include "import/import.h"

static struct import_options settings;

/* In the order of enum import_addresses. */
static const char *const addresses_words[] = { "wire", "one-based", "modicon", NULL };

static void report(void *context, const char *message)
{
	log_line("%s", message);
}

static int convert_run(int argc, char **argv)
{
	struct error error;
	char *path = spec_map_path(*argv, &error);
	struct map *map;

	settings.report = report;
	map = path ? import_map(path, &settings, &error) : NULL;
	if (!map)
		die(EXIT_FAILURE, "%s", error.text);
	map_print(map, stdout);
	map_put(map);
	free(path);
	return EXIT_SUCCESS;
}

#define CHOICE(name, field, words) \
	{ name, key_word_from_one, offsetof(struct import_options, field), 0, 0, words }

static const struct command_option options[] = {
	{ CHOICE("table", table, table_words), 't', "TABLE", "holding, input, coil or discrete" },
	{ CHOICE("addresses", addresses, addresses_words), 'a', "HOW",
	  "wire, one-based or modicon" },
	{ KEY_BOOL("skip-bad-rows", struct import_options, skip_bad_rows), 0, NULL,
	  "report bad rows, and convert the rest" },
	{}
};

const struct command convert_command = {
	.name		= "convert",
	.arguments	= "FILE",
	.summary	= "print a vendor's file or a register table as a map",
	.details	=
		"Print as a native map: a register table in CSV or TSV, an Advantech\n"
		"Modbus.ini, an Aranet JSON layout, macchina mapping strings, or a map.\n"
		"The options settle what a register table leaves open.\n",
	.examples	=
		"  modbusctl convert Modbus.ini > /etc/modbus/maps/skid.map\n"
		"  modbusctl convert --table input --addresses one-based meter.csv\n",
	.min_args	= 1,
	.max_args	= 1,
	.options	= options,
	.settings	= &settings,
	.run		= convert_run,
};
