// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <stdlib.h>

#include "sched/sched.h"
#include "systemd/notify.h"

#if HAVE_SYSTEMD
#include <systemd/sd-daemon.h>
#else
static void sd_notify(int unset_environment, const char *state)
{
}

static int sd_watchdog_enabled(int unset_environment, u64 *usec)
{
	return 0;
}
#endif

/* A worker that stalls for less than the watchdog's span costs a few feeds, not our life. */
#define TICKS_PER_SPAN	4

static u64 next_tick;
static bool was_stuck;

/* Frees @message. */
static void send_text(char *message)
{
	sd_notify(0, message);
	free(message);
}

void notify_waiting(const char *why)
{
	send_text(xasprintf("READY=1\nSTATUS=Waiting: %s", why));
}

void notify_ready(void)
{
	sd_notify(0, "READY=1\nSTATUS=Running");
}

void notify_reloading(void)
{
	sd_notify(0, "RELOADING=1");
}

void notify_stopping(void)
{
	sd_notify(0, "STOPPING=1");
}

static void feed_unless_stuck(u64 patience)
{
	const char *stuck = sched_stuck_link(patience);

	if (stuck) {
		send_text(xasprintf("STATUS=The worker of %s is stuck", stuck));
		if (!was_stuck)
			log_line("%s: its worker is stuck, so the watchdog is not fed", stuck);
	} else {
		sd_notify(0, was_stuck ? "WATCHDOG=1\nSTATUS=Running" : "WATCHDOG=1");
	}
	was_stuck = stuck;
}

int notify_tick(void)
{
	u64 time = now(), span_us;

	if (time >= next_tick) {
		next_tick = NEVER;
		if (sd_watchdog_enabled(0, &span_us) > 0) {
			u64 period = MIN(span_us, INT_MAX) * USEC / TICKS_PER_SPAN;

			feed_unless_stuck(period);
			next_tick = time + period;
		}
	}
	return next_tick == NEVER ? -1 : (int)((next_tick - time) / MSEC + 1);
}
