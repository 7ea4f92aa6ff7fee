/* SPDX-License-Identifier: GPL-2.0 */
/* Carrying out commands, and answering each. All for the agent's thread. */
#ifndef AGENT_DISPATCHER_H
#define AGENT_DISPATCHER_H

#include "agent/reporter.h"

struct dispatcher {
	const struct agent_shared *shared;
	struct job *jobs;		/* gets and sets that wait for a device, oldest first */
	size_t num_jobs;
};

/* @message came for @device, whose @reporter is NULL if there is no such device. */
void dispatcher_run(struct dispatcher *dispatcher, const char *device, struct reporter *reporter,
		    const struct message *message);
/* Answer what is finished. Returns when to call again, unless the thread is woken first. */
u64 dispatcher_work(struct dispatcher *dispatcher);
void dispatcher_clear(struct dispatcher *dispatcher);

#endif
