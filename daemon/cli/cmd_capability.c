// SPDX-License-Identifier: GPL-2.0
#include "cli/command.h"
#include "cli/format_telemetry.h"
#include "cli/selection.h"
#include "store/status.h"

enum { CAPABILITY_WISE, CAPABILITY_SENML };

static const char *const format_words[] = { "wise", "senml", NULL };

static struct capability_settings {
	u32 format;
} settings;

static int capability_run(int argc, char **argv)
{
	struct selection selection = {};
	struct snapshot snapshot = pick_snapshot(selection_read_whole(&selection, *argv));
	int status;

	print_capability(&snapshot, settings.format == CAPABILITY_WISE);
	status = snapshot.device->state <= MODBUS_STATE_ONLINE ? EXIT_SUCCESS : EXIT_NO_ANSWER;
	if (status)
		log_line("%s: %s; 'modbusctl show' says why", snapshot.device->name,
			 state_name(snapshot.device->state));
	selection_free(&selection);
	return status;
}

static const struct command_option options[] = {
	{ KEY_WORD("format", struct capability_settings, format, format_words), 'f', "FORMAT",
	  "wise, which is the default, or senml" },
	{}
};

const struct command capability_command = {
	.name		= "capability",
	.arguments	= "DEVICE",
	.summary	= "describe a device as the telemetry agent does",
	.details	= "Print a device's items as JSON, with their access, limits, units and\n"
			  "polled values.\n",
	.examples	= "  modbusctl capability greenhouse\n"
			  "  modbusctl capability link=tcp://127.0.0.1:1502,map=./Modbus.ini\n",
	.min_args	= 1,
	.max_args	= 1,
	.options	= options,
	.settings	= &settings,
	.run		= capability_run,
};
