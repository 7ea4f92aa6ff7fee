// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>

#include "cli/command.h"
#include "cli/failure.h"
#include "map/type.h"

static void explain_range(const struct modbus_value_info *info, struct error *why)
{
	bool has_min = info->flags & MODBUS_VALUE_HAS_MIN;
	bool has_max = info->flags & MODBUS_VALUE_HAS_MAX;

	if (has_min && has_max)
		fail(why, "is out of range; use %.15g to %.15g", info->min.value, info->max.value);
	else if (has_min || has_max)
		fail(why, "is out of range; use at %s %.15g, within what its type holds",
		     has_min ? "least" : "most", has_min ? info->min.value : info->max.value);
	else
		fail(why, "is out of range for its type, scale or named states");
}

static int report_refusal(const struct target *target, const struct modbus_value_info *info,
			  const char *text, int cause)
{
	const struct type *type = type_get(info->type);
	struct error why;

	if (cause == ERANGE)
		explain_range(info, &why);
	else if (cause == EACCES)
		fail(&why, "cannot be written to a read-only value; give it access=rw in its map");
	else if (type && type->kind == KIND_STRING)
		fail(&why, "is not a text that it can hold");
	else
		fail(&why, "is not a value; write a number such as 21.5, or the name of a state");
	log_line("%s/%s: \"%.64s\" %s", target->info.name, info->name, text, why.text);
	return EXIT_DENIED;
}

static int set_value(struct target *target, const char *name, const char *text)
{
	const struct modbus_value_info *info = target_need(target, name);
	struct modbus_value value = { .id = info->id, .forms = MODBUS_FORM_TEXT };
	int cause = ERANGE;

	if (copy_string(value.text, text, sizeof(value.text)))
		cause = target->ops->set(target, &value);
	if (failure_status(cause, true) == EXIT_DENIED)
		return report_refusal(target, info, text, cause);
	return cause ? failure_report(target, name, cause, value.exception, true) : EXIT_SUCCESS;
}

static int set_run(int argc, char **argv)
{
	size_t length = argc == 2 ? target_name_length(*argv) : strlen(*argv);
	char *device = xasprintf("%.*s", (int)length, *argv);
	struct target *target;
	int status;

	if (argc == 2 && !argv[0][length])
		die(EXIT_USAGE, "%s: name a value, and what to write: DEVICE/NAME VALUE", *argv);
	target = target_open(device);
	status = set_value(target, argc == 2 ? *argv + length + 1 : argv[1], argv[argc - 1]);
	target->ops->close(target);
	free(device);
	return status;
}

const struct command set_command = {
	.name		= "set",
	.arguments	= "DEVICE/NAME VALUE",
	.summary	= "write a value",
	.details	=
		"Write a value that the map marks writable. It is sent once, and success\n"
		"means that the device acknowledged it. NAME may also be a word of its own.\n",
	.examples	=
		"  modbusctl set boiler/flow 21.5\n"
		"  modbusctl set link=rtu:///dev/ttyUSB0,map=tz-tht02 baud_rate 19200\n",
	.min_args	= 2,
	.max_args	= 3,
	.has_negative_args = true,
	.run		= set_run,
};
