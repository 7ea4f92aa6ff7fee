/* SPDX-License-Identifier: GPL-2.0 */
/* The store's front end for all agents. It only notes what happened, and wakes them. */
#ifndef AGENT_FEED_H
#define AGENT_FEED_H

#include "agent/settings.h"
#include "agent/wakeup.h"
#include "store/store.h"

/* A device that is replaced is removed after its successor was added. */
enum event_kind { EVENT_ADDED, EVENT_TOUCHED, EVENT_REMOVED };

struct event {
	struct event *next;
	enum event_kind kind;
	struct device *device;		/* a reference */
	u32 first, end;			/* the values that were touched; perhaps none */
};

struct feed;

extern const struct front_end feed_front_end;

/* For the main thread. It begins with the devices there are. The arguments outlast it. */
struct feed *feed_open(const struct agent_settings *settings, struct wakeup *wakeup);
void feed_close(struct feed *feed);

/* All that waits, oldest first. */
struct event *feed_take(struct feed *feed);
/* Returns the next. */
struct event *event_free(struct event *event);

#endif
