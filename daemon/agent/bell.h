/* SPDX-License-Identifier: GPL-2.0 */
/* How a thread is woken, and told to end. Whoever may ring it holds a reference. */
#ifndef AGENT_BELL_H
#define AGENT_BELL_H

#include <stdatomic.h>

#include "base/log.h"

struct bell {
	atomic_uint refs;
	atomic_bool closed;
	int fd;
};

struct bell *bell_new(struct error *error);
struct bell *bell_get(struct bell *bell);
void bell_put(struct bell *bell);

/* Neither ever waits. */
void bell_ring(struct bell *bell);
void bell_close(struct bell *bell);

/* Wait for a ring, for the time @until, or for @events on @fd (or -1). Returns those. */
short bell_wait(struct bell *bell, u64 until, int fd, short events);

#endif
