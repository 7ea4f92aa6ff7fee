/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The messages between an agent's thread, which never waits for the network, and
 * its MQTT thread, which does. Everything in it is bounded.
 */
#ifndef AGENT_MAILBOX_H
#define AGENT_MAILBOX_H

#include "agent/wakeup.h"

#define QUEUE_BYTES_MAX		(16 << 20)

struct message {
	struct message *next;
	char *topic;		/* without the agent's own topic and its slash */
	char *payload;		/* ends with a NUL; NULL if it came and was too long to keep */
	size_t size;
	bool retained;
	u64 made;
	int id;			/* the MQTT thread's, like @tries */
	unsigned int tries;
};

/* Takes @topic and @payload. */
struct message *message_new(char *topic, char *payload, size_t size, bool retained);
void message_free(struct message *message);

struct mailbox;

/* Takes references to the wakeups. @limit is on the messages that wait for the broker. */
struct mailbox *mailbox_new(struct wakeup *agent, struct wakeup *mqtt, size_t limit);
struct mailbox *mailbox_get(struct mailbox *mailbox);
void mailbox_put(struct mailbox *mailbox);

/* For the agent. This takes @payload, and drops the oldest messages to make room. */
void mailbox_send(struct mailbox *mailbox, const char *device, const char *leaf, char *payload);
/* Ahead of those, but only on the present connection: say it again on the next. */
void mailbox_retain(struct mailbox *mailbox, const char *device, const char *leaf,
		    const char *text);
struct message *mailbox_receive(struct mailbox *mailbox);
/* The number of the present connection, from 1; or 0. */
u32 mailbox_connection(struct mailbox *mailbox);

/* For the MQTT thread. */
void mailbox_connected(struct mailbox *mailbox);
/* @unacknowledged is a list, oldest first, of what mailbox_collect() gave. */
void mailbox_disconnected(struct mailbox *mailbox, struct message *unacknowledged);
struct message *mailbox_collect(struct mailbox *mailbox);
u64 mailbox_dropped(struct mailbox *mailbox);
/* Whether a retained message was lost, which only a new connection mends. */
bool mailbox_is_overrun(struct mailbox *mailbox);
/* Stop reading while there is no room; the thread is woken when there is. */
bool mailbox_has_room(struct mailbox *mailbox);
void mailbox_deliver(struct mailbox *mailbox, struct message *message);

#endif
