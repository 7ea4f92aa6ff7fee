// SPDX-License-Identifier: GPL-2.0
/*
 * Read registers by address. The device needs no map.
 *
 *   raw /dev/modbus/by-name/boiler holding 0 4
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/modbus.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

static __u32 parse_number(const char *text, unsigned long max)
{
	char *end;
	unsigned long number = strtoul(text, &end, strncmp(text, "0x", 2) ? 10 : 16);

	if (end == text || *end || number > max)
		errx(2, "%s: not a number from 0 to %lu", text, max);
	return number;
}

int main(int argc, char **argv)
{
	__u16 words[125];
	struct modbus_range range = {
		.data = (uintptr_t)words,
		.max_age_ms = 0,	/* ask the device, not the cache */
	};
	unsigned int i;
	int fd;

	if (argc != 5 || (strcmp(argv[2], "holding") && strcmp(argv[2], "input")))
		errx(2, "usage: raw DEVICE holding|input ADDRESS COUNT");
	range.table = strcmp(argv[2], "input") ? MODBUS_TABLE_HOLDING : MODBUS_TABLE_INPUT;
	range.address = parse_number(argv[3], 65535);
	range.count = parse_number(argv[4], 125);

	fd = open(argv[1], O_RDONLY);
	if (fd < 0)
		err(1, "%s", argv[1]);
	if (ioctl(fd, MODBUS_IOC_READ, &range)) {
		if (errno == EREMOTEIO)
			errx(1, "%s: exception %u", argv[1], range.exception);
		err(1, "%s", argv[1]);
	}

	for (i = 0; i < range.count; i++)
		printf("%u %u\n", range.address + i, words[i]);
	return 0;
}
