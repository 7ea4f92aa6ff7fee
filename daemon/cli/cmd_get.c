// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>

#include "cli/command.h"
#include "cli/failure.h"
#include "cli/selection.h"

static struct get_settings {
	const struct output_format *format;
	bool all;
} settings;

static int report(struct pick *pick, size_t i)
{
	const struct modbus_value *value = &pick->values[i];

	if (pick->infos[i].flags & MODBUS_VALUE_READ)
		return failure_report(pick->target, pick->infos[i].name, value->error,
				      value->exception, false);
	log_line("%s/%s: write-only; its map says access=wo", pick->target->info.name,
		 pick->infos[i].name);
	return EXIT_DENIED;
}

/* A dead device has the same to say of every value. A whole one may well lack some. */
static int report_first(struct pick *pick)
{
	for (size_t i = 0; i < pick->count; i++)
		if (pick->values[i].error && !(pick->whole && pick->values[i].error == ENODATA))
			return report(pick, i);
	if (!pick->count)
		pick_tell_empty(pick);
	return pick->count ? EXIT_SUCCESS : EXIT_NOT_FOUND;
}

static void print(const struct selection *selection)
{
	const struct output_format *format = output_format(settings.format);
	struct snapshot *snapshots = xcalloc(selection->count, sizeof(*snapshots));
	const struct pick *first = selection->picks;

	for (size_t i = 0; i < selection->count; i++)
		snapshots[i] = pick_snapshot(&selection->picks[i]);
	if (format != &text_format || selection->count > 1 || first->whole || first->count > 1)
		format->print(snapshots, selection->count);
	else if (!first->values->error)
		puts(first->values->text);
	free(snapshots);
}

static int get_run(int argc, char **argv)
{
	struct selection selection = { .with_on_demand = settings.all };
	int status = EXIT_SUCCESS;

	selection_parse(&selection, argc, argv);
	for (size_t i = 0; i < selection.count; i++)
		pick_read(&selection.picks[i], settings.all);
	print(&selection);
	for (size_t i = 0; i < selection.count; i++) {
		int result = report_first(&selection.picks[i]);

		status = status ?: result;
	}
	selection_free(&selection);
	return status;
}

static const struct command_option options[] = {
	{ KEY_BOOL("all", struct get_settings, all), 'a', NULL,
	  "of a whole device, read on-demand values too" },
	FORMAT_OPTION(struct get_settings, format),
	{}
};

const struct command get_command = {
	.name		= "get",
	.arguments	= "DEVICE[/NAME]...",
	.summary	= "print values",
	.details	=
		"Print values. One name prints just the value; a DEVICE alone stands for\n"
		"all its polled values. Names may also follow their DEVICE as words.\n",
	.examples	=
		"  modbusctl get greenhouse/temperature\n"
		"  modbusctl get --json greenhouse mains/frequency\n"
		"  modbusctl get link=rtu:///dev/ttyUSB0,map=tz-tht02 temperature humidity\n",
	.min_args	= 1,
	.max_args	= INT_MAX,
	.has_json	= true,
	.options	= options,
	.settings	= &settings,
	.run		= get_run,
};
