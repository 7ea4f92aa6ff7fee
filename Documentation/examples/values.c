// SPDX-License-Identifier: GPL-2.0
/*
 * Get and set values by name, in the order given.
 *
 *   values /dev/modbus/by-name/boiler setpoint=21.5 setpoint flow
 */
#include <err.h>
#include <fcntl.h>
#include <linux/modbus.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

/* Set the value if there is a text, and print it otherwise. */
static void get_or_set(int fd, const char *name, const char *text)
{
	struct modbus_value_info info = {};
	struct modbus_value value = {};

	/* What is too long ends up without its NUL, and the kernel refuses it. */
	memccpy(info.name, name, '\0', sizeof(info.name));
	if (ioctl(fd, MODBUS_IOC_LOOKUP, &info))
		err(1, "%s", name);
	value.id = info.id;

	if (text) {
		value.forms = MODBUS_FORM_TEXT;
		memccpy(value.text, text, '\0', sizeof(value.text));
	}
	if (ioctl(fd, text ? MODBUS_IOC_SET : MODBUS_IOC_GET, &value))
		err(1, "%s", name);
	if (!text)
		printf("%s %s%s%s\n", name, value.text, *info.unit ? " " : "", info.unit);
}

int main(int argc, char **argv)
{
	int fd, i, mode = O_RDONLY;

	if (argc < 3)
		errx(2, "usage: values DEVICE NAME[=VALUE]...");
	for (i = 2; i < argc; i++)
		if (strchr(argv[i], '='))
			mode = O_RDWR;
	fd = open(argv[1], mode);
	if (fd < 0)
		err(1, "%s", argv[1]);

	for (i = 2; i < argc; i++) {
		char *text = argv[i];
		const char *name = strsep(&text, "=");

		get_or_set(fd, name, text);
	}
	return 0;
}
