/* SPDX-License-Identifier: GPL-2.0 */
/* The store's front end for all agents. It only notes what happened, and rings. */
#ifndef AGENT_NEWS_H
#define AGENT_NEWS_H

#include "agent/bell.h"
#include "agent/settings.h"
#include "store/store.h"

/* A device that is replaced is removed after its successor was added. */
enum news_kind { NEWS_ADDED, NEWS_TOUCHED, NEWS_REMOVED };

struct news {
	struct news *next;
	enum news_kind kind;
	struct device *device;		/* a reference */
	u32 first, end;			/* the values that were touched; perhaps none */
};

struct feed;

extern const struct front_end news_front_end;

/* For the main thread. It begins with the devices there are. The arguments outlast it. */
struct feed *feed_open(const struct agent_settings *settings, struct bell *bell);
void feed_close(struct feed *feed);

/* All that waits, oldest first. */
struct news *feed_take(struct feed *feed);
/* Returns the next. */
struct news *news_free(struct news *news);

#endif
