/* SPDX-License-Identifier: GPL-2.0 */
/* Carrying out commands, and answering each. All for the agent's thread. */
#ifndef AGENT_CLERK_H
#define AGENT_CLERK_H

#include "agent/follower.h"

struct clerk {
	const struct desk *desk;
	struct job *jobs;		/* gets and sets that wait for a device, oldest first */
	size_t num_jobs;
};

/* @letter came for @device, whose @follower is NULL if there is no such device. */
void clerk_obey(struct clerk *clerk, const char *device, struct follower *follower,
		const struct letter *letter);
/* Answer what is finished. Returns when to call again, unless the bell rings first. */
u64 clerk_work(struct clerk *clerk);
void clerk_clear(struct clerk *clerk);

#endif
