// SPDX-License-Identifier: GPL-2.0
/*
 * bare_poller burst|spread PORT...: the least that polling can cost. Once a second it
 * reads and scales 100 registers of each device, all at once or spread over the second,
 * and prints register 7 of the first.
 */
#include <err.h>
#include <errno.h>
#include <modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "base/util.h"

#define VALUES	100

static void sleep_until(u64 time)
{
	struct timespec until = { time / SEC, time % SEC };

	clock_nanosleep(CLOCK_BOOTTIME, TIMER_ABSTIME, &until, NULL);
}

static void poll_device(modbus_t *device, double *values)
{
	u16 words[VALUES];

	if (modbus_read_registers(device, 0, VALUES, words) != VALUES)
		errx(1, "read: %s", modbus_strerror(errno));
	for (int i = 0; i < VALUES; i++)
		values[i] = words[i] * 0.1;
}

int main(int argc, char **argv)
{
	int count = argc - 2;
	modbus_t **devices;
	double *values;

	if (count < 1)
		errx(2, "usage: bare_poller burst|spread PORT...");
	devices = xcalloc(count, sizeof(*devices));
	values = xcalloc(count, VALUES * sizeof(*values));
	for (int i = 0; i < count; i++) {
		devices[i] = modbus_new_tcp("127.0.0.1", atoi(argv[2 + i]));
		if (modbus_connect(devices[i]))
			err(1, "connect");
	}

	for (u64 round = now();; round += SEC) {
		for (int i = 0; i < count; i++) {
			if (!i || streq(argv[1], "spread"))
				sleep_until(round + i * SEC / count);
			poll_device(devices[i], values + i * VALUES);
		}
		printf("%.1f\n", values[7]);
		fflush(stdout);
	}
}
