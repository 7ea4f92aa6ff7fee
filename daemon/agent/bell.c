// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "agent/bell.h"

/* poll() does not count the time that the machine sleeps, and our deadlines do. */
#define WAIT_MAX	(10 * SEC)

struct bell *bell_new(struct error *error)
{
	int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	struct bell *bell;

	if (fd < 0) {
		fail(error, "cannot make an eventfd: %m");
		return NULL;
	}
	bell = xcalloc(1, sizeof(*bell));
	bell->refs = 1;
	bell->fd = fd;
	return bell;
}

struct bell *bell_get(struct bell *bell)
{
	bell->refs++;
	return bell;
}

void bell_put(struct bell *bell)
{
	if (--bell->refs)
		return;
	close(bell->fd);
	free(bell);
}

void bell_ring(struct bell *bell)
{
	eventfd_write(bell->fd, 1);
}

void bell_close(struct bell *bell)
{
	bell->closed = true;
	bell_ring(bell);
}

short bell_wait(struct bell *bell, u64 until, int fd, short events)
{
	struct pollfd watches[] = { { bell->fd, POLLIN, 0 }, { fd, events, 0 } };
	u64 time = now(), wait = until > time ? MIN(until - time, WAIT_MAX) : 0;
	eventfd_t rings;

	if (poll(watches, ARRAY_SIZE(watches), howmany(wait, MSEC)) <= 0)
		return 0;
	if (watches[0].revents)
		eventfd_read(bell->fd, &rings);
	return watches[1].revents;
}
