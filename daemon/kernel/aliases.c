// SPDX-License-Identifier: GPL-2.0
/*
 * udev's links lead from a device's name to its number, and outlive the node by a
 * moment. If another device took that number meanwhile, they would lead a reader, or
 * a writer, to the wrong one. All for the main thread.
 */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/log.h"
#include "kernel/ring.h"

#define LINKS		"/run/modbus"
#define PATIENCE	(10 * SEC)
#define RESPITE		(60 * SEC)
#define PAUSE_US	5000

/* By number: the name of the node that we removed, until its links are known to be gone. */
static char *former[MODBUS_DEVICES_MAX];
static u32 num_former;

void aliases_outdate(u32 number, const char *name)
{
	num_former += !former[number];
	free(former[number]);
	former[number] = xstrdup(name);
}

/* Our helper removes this link after udev has removed the one in /dev. */
static bool is_linked(u32 number)
{
	char path[PATH_MAX], target[PATH_MAX] = {}, tail[32];

	snprintf(path, sizeof(path), LINKS "/%s", former[number]);
	snprintf(tail, sizeof(tail), "/modbus%u/registers", number);
	return readlink(path, target, sizeof(target) - 1) > 0 && strstr(target, tail);
}

/* A udevd that has stopped is to cost one wait, and not one for each device. */
static void wait_unlinked(u32 number, u64 deadline)
{
	static u64 respite_end;

	while (now() > respite_end && is_linked(number)) {
		usleep(PAUSE_US);
		if (now() < deadline)
			continue;
		log_line(LINKS "/%s: still there, so it may lead to another device; %s",
			 former[number], "see that udevd is running");
		respite_end = now() + RESPITE;
	}
}

void aliases_await(u32 wanted)
{
	u64 deadline = now() + PATIENCE;

	for (u32 number = 0; number < MODBUS_DEVICES_MAX && num_former; number++) {
		if (!former[number] || (wanted != number && wanted != MODBUS_NUMBER_ANY))
			continue;
		wait_unlinked(number, deadline);
		free(former[number]);
		former[number] = NULL;
		num_former--;
	}
}
