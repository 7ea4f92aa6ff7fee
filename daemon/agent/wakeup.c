// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "agent/wakeup.h"

/* poll() does not count the time that the machine sleeps, and our deadlines do. */
#define WAIT_MAX	(10 * SEC)

struct wakeup *wakeup_new(struct error *error)
{
	int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	struct wakeup *wakeup;

	if (fd < 0) {
		fail(error, "cannot make an eventfd: %m");
		return NULL;
	}
	wakeup = xcalloc(1, sizeof(*wakeup));
	wakeup->refs = 1;
	wakeup->fd = fd;
	return wakeup;
}

struct wakeup *wakeup_get(struct wakeup *wakeup)
{
	wakeup->refs++;
	return wakeup;
}

void wakeup_put(struct wakeup *wakeup)
{
	if (--wakeup->refs)
		return;
	close(wakeup->fd);
	free(wakeup);
}

void wakeup_signal(struct wakeup *wakeup)
{
	eventfd_write(wakeup->fd, 1);
}

void wakeup_close(struct wakeup *wakeup)
{
	wakeup->closed = true;
	wakeup_signal(wakeup);
}

short wakeup_wait(struct wakeup *wakeup, u64 until, int fd, short events)
{
	struct pollfd watches[] = { { wakeup->fd, POLLIN, 0 }, { fd, events, 0 } };
	u64 time = now(), wait = until > time ? MIN(until - time, WAIT_MAX) : 0;
	eventfd_t count;

	if (poll(watches, ARRAY_SIZE(watches), howmany(wait, MSEC)) <= 0)
		return 0;
	if (watches[0].revents)
		eventfd_read(wakeup->fd, &count);
	return watches[1].revents;
}
