/* SPDX-License-Identifier: GPL-2.0 */
/* The usual fixture: a daemon, and one open device whose values are yet to be polled. */
#ifndef BOILER_H
#define BOILER_H

#include <kselftest_harness.h>

#include "support.h"

FIXTURE(boiler) {
	struct device dev;
	int fd;
	__u32 id[BOILER_VALUES];
};

FIXTURE_SETUP(boiler)
{
	unsigned int i;

	daemon_start_afresh();
	boiler_describe(&self->dev);
	device_add(&self->dev);
	self->fd = device_open(&self->dev, O_RDWR);
	for (i = 0; i < BOILER_VALUES; i++)
		self->id[i] = value_id(self->fd, self->dev.values[i].info.name);
}

/* Teardown is skipped after a time-out, so it is the next set-up that clears up. */
FIXTURE_TEARDOWN(boiler)
{
}

#endif
