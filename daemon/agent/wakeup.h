/* SPDX-License-Identifier: GPL-2.0 */
/* How a thread is woken, and told to end. Whoever may signal it holds a reference. */
#ifndef AGENT_WAKEUP_H
#define AGENT_WAKEUP_H

#include <stdatomic.h>

#include "base/log.h"

struct wakeup {
	atomic_uint refs;
	atomic_bool closed;
	int fd;
};

struct wakeup *wakeup_new(struct error *error);
struct wakeup *wakeup_get(struct wakeup *wakeup);
void wakeup_put(struct wakeup *wakeup);

/* Neither ever waits. */
void wakeup_signal(struct wakeup *wakeup);
void wakeup_close(struct wakeup *wakeup);

/* Wait for a signal, for the time @until, or for @events on @fd (or -1). Returns those. */
short wakeup_wait(struct wakeup *wakeup, u64 until, int fd, short events);

#endif
