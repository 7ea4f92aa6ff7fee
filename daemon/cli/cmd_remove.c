// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "cli/command.h"
#include "cli/spec.h"
#include "cli/target.h"

static int remove_run(int argc, char **argv)
{
	struct target *target;
	int cause;

	if (is_device_string(*argv))
		die(EXIT_NOT_FOUND, "%s: name a device that 'modbusctl list' shows", *argv);
	target = target_open(*argv);
	cause = target->ops->remove(target);
	target->ops->close(target);
	if (cause == EBUSY)
		die(EXIT_DENIED, "%s: modbusd serves it; delete its rule, then run %s", *argv,
		    "'udevadm control --reload && udevadm trigger'");
	if (cause)
		die(EXIT_FAILURE, "%s: %s", *argv, strerror(cause));
	return EXIT_SUCCESS;
}

const struct command remove_command = {
	.name		= "remove",
	.arguments	= "DEVICE",
	.summary	= "remove a device that is unplugged",
	.details	=
		"Remove a device that is unplugged or has no daemon. Any other goes when its\n"
		"rule does. If the rule is still there, the device returns with its adapter.\n",
	.examples	=
		"  modbusctl remove greenhouse\n",
	.min_args	= 1,
	.max_args	= 1,
	.run		= remove_run,
};
