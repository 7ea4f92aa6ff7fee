/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The messages between an agent's thread, which never waits for the network, and
 * its courier, the thread that does. Everything in it is bounded.
 */
#ifndef AGENT_POST_H
#define AGENT_POST_H

#include "agent/bell.h"

#define QUEUE_BYTES_MAX		(16 << 20)

struct letter {
	struct letter *next;
	char *topic;		/* without the agent's own topic and its slash */
	char *payload;		/* ends with a NUL; NULL if it came and was too long to keep */
	size_t size;
	bool retained;
	u64 made;
	int id;			/* the courier's, like @tries */
	unsigned int tries;
};

/* Takes @topic and @payload. */
struct letter *letter_new(char *topic, char *payload, size_t size, bool retained);
void letter_free(struct letter *letter);

struct post;

/* Takes references to the bells. @limit is on the messages that wait for the broker. */
struct post *post_new(struct bell *agent, struct bell *courier, size_t limit);
struct post *post_get(struct post *post);
void post_put(struct post *post);

/* For the agent. This takes @payload, and drops the oldest messages to make room. */
void post_send(struct post *post, const char *device, const char *leaf, char *payload);
/* Ahead of those, but only on the present connection: say it again on the next. */
void post_retain(struct post *post, const char *device, const char *leaf, const char *text);
struct letter *post_receive(struct post *post);
/* The number of the present connection, from 1; or 0. */
u32 post_connection(struct post *post);

/* For the courier. */
void post_connected(struct post *post);
/* @unacknowledged is a list, oldest first, of what post_collect() gave. */
void post_disconnected(struct post *post, struct letter *unacknowledged);
struct letter *post_collect(struct post *post);
u64 post_dropped(struct post *post);
/* Whether a retained message was lost, which only a new connection mends. */
bool post_is_overrun(struct post *post);
/* Stop reading while there is no room; the bell rings when there is. */
bool post_has_room(struct post *post);
void post_deliver(struct post *post, struct letter *letter);

#endif
