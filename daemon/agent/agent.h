/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A running agent. It has two threads, so that only mqtt.c waits for the network:
 *
 *	store -> feed -> reporter -> mailbox <-> mqtt <-> broker
 *	                               ^ |
 *	                               | v
 *	           ledger of sets <- dispatcher
 *
 * A reporter publishes for one device, and the dispatcher answers commands. Each
 * gathers the values of a message in a job, which reads the store through the
 * device's sampler and sends requests to the scheduler.
 */
#ifndef AGENT_AGENT_H
#define AGENT_AGENT_H

#include "agent/settings.h"

struct agent;

/* For the main thread. @settings must outlast it. */
struct agent *agent_start(const struct agent_settings *settings, struct error *error);
/* Waits for neither the broker nor a device. A write that has not been sent never is. */
void agent_stop(struct agent *agent);

#endif
