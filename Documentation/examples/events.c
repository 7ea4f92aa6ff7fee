// SPDX-License-Identifier: GPL-2.0
/*
 * Print the named values as they are now, and again whenever they change.
 *
 *   events /dev/modbus/by-name/boiler flow setpoint
 */
#include <err.h>
#include <fcntl.h>
#include <linux/modbus.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

static __u32 look_up(int fd, const char *name)
{
	struct modbus_value_info info = {};

	/* What is too long ends up without its NUL, and the kernel refuses it. */
	memccpy(info.name, name, '\0', sizeof(info.name));
	if (ioctl(fd, MODBUS_IOC_LOOKUP, &info))
		err(1, "%s", name);
	return info.id;
}

static void print_event(const char *name, const struct modbus_event *event)
{
	if (event->value.error)
		printf("%s: %s", name, strerror(event->value.error));
	else
		printf("%s %s", name, event->value.text);
	puts(event->flags & MODBUS_EVENT_MISSED ? " (changes were missed)" : "");
	fflush(stdout);
}

int main(int argc, char **argv)
{
	struct modbus_watch watch = { .flags = MODBUS_WATCH_VALUES | MODBUS_WATCH_INITIAL };
	struct modbus_event event;
	char **names = argv + 2;
	unsigned int i;
	__u32 *ids;
	int fd;

	if (argc < 3)
		errx(2, "usage: events DEVICE NAME...");
	watch.count = argc - 2;
	ids = calloc(watch.count, sizeof(*ids));
	fd = open(argv[1], O_RDONLY);
	if (!ids || fd < 0)
		err(1, "%s", argv[1]);

	for (i = 0; i < watch.count; i++)
		ids[i] = look_up(fd, names[i]);
	watch.ids = (uintptr_t)ids;
	if (ioctl(fd, MODBUS_IOC_WATCH, &watch))
		err(1, "%s", argv[1]);

	while (read(fd, &event, sizeof(event)) == sizeof(event))
		for (i = 0; i < watch.count; i++)
			if (ids[i] == event.value.id)
				print_event(names[i], &event);
	err(1, "%s", argv[1]);
}
