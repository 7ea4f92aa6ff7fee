/* SPDX-License-Identifier: GPL-2.0 */
/* The scheduler: one worker per link, which polls its devices and runs their requests. */
#ifndef SCHED_SCHED_H
#define SCHED_SCHED_H

#include "sched/request.h"

/*
 * For the main thread. Links are opened and closed only by the commit, so one that
 * loses a device and gains another keeps its connection.
 */
void sched_add(struct device *device);
void sched_remove(struct device *device);
void sched_commit(void);
/* For the main thread: the address of a link for which link_is_stuck() holds, or NULL. */
const char *sched_stuck_link(u64 patience);

/* For any thread that holds a reference to @device. */
void sched_submit(struct device *device, struct request *request);

#endif
