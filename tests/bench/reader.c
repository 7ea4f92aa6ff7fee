// SPDX-License-Identifier: GPL-2.0
/*
 * reader NODE FILE PORT: prints the microseconds that it takes to get the value r7 with
 * an ioctl, with a pread() of its file, and from the device on that port with libmodbus.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/modbus.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/util.h"

static struct modbus_value value;
static modbus_t *device;
static int node, file;

static bool by_ioctl(void)
{
	return !ioctl(node, MODBUS_IOC_GET, &value) && value.forms & MODBUS_FORM_REAL;
}

static bool by_pread(void)
{
	char text[32];

	return pread(file, text, sizeof(text), 0) > 3;
}

static bool by_wire(void)
{
	u16 word;

	return modbus_read_registers(device, 7, 1, &word) == 1;
}

static double measure(bool (*get)(void), int count)
{
	u64 start = now();

	for (int i = 0; i < count; i++)
		if (!get())
			err(1, "no value");
	return (double)(now() - start) / USEC / count;
}

int main(int argc, char **argv)
{
	struct modbus_value_info info = { .name = "r7" };

	if (argc != 4)
		errx(2, "usage: reader NODE FILE PORT");
	node = open(argv[1], O_RDONLY);
	file = open(argv[2], O_RDONLY);
	device = modbus_new_tcp("127.0.0.1", atoi(argv[3]));
	if (ioctl(node, MODBUS_IOC_LOOKUP, &info) || modbus_connect(device))
		err(1, "cannot reach the device");
	value.id = info.id;
	printf("%f ", measure(by_ioctl, 50000));
	printf("%f ", measure(by_pread, 20000));
	printf("%f\n", measure(by_wire, 500));
	return 0;
}
