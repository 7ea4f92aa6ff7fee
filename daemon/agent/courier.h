/* SPDX-License-Identifier: GPL-2.0 */
/* The thread that keeps a connection to the broker, and carries the post both ways. */
#ifndef AGENT_COURIER_H
#define AGENT_COURIER_H

#include "agent/post.h"
#include "agent/settings.h"

struct courier;

/* For the main thread. It copies @settings, and takes references to the rest. */
struct courier *courier_start(const struct agent_settings *settings, struct post *post,
			      struct bell *bell, struct error *error);
/* Does not wait for the network: a courier that is dialling is left to end by itself. */
void courier_stop(struct courier *courier);

#endif
