// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/sysfs.h"
#include "cli/target.h"

static int remove_run(int argc, char **argv)
{
	u32 number = sysfs_find(*argv);
	int fd = node_open_fd(number);

	if (fd < 0)
		node_refuse(number, errno);
	if (!ioctl(fd, MODBUS_IOC_REMOVE)) {
		close(fd);
		return EXIT_SUCCESS;
	}
	if (errno == EBUSY)
		die(EXIT_DENIED, "%s: modbusd serves it; delete its rule, then run %s", *argv,
		    "'udevadm control --reload && udevadm trigger'");
	die(EXIT_FAILURE, "%s: %m", *argv);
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
