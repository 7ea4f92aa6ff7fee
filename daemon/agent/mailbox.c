// SPDX-License-Identifier: GPL-2.0
#include <linux/modbus.h>
#include <pthread.h>
#include <stdlib.h>

#include "agent/mailbox.h"

#define INCOMING_MAX	64
#define RETAINED_MAX	(4 * MODBUS_DEVICES_MAX)
/* A broker hangs up on a message that is too big for it, and would do so for ever. */
#define TRIES_MAX	3

struct fifo {
	struct message *first, *last;
	size_t count, bytes;
};

struct mailbox {
	atomic_uint refs;
	struct wakeup *agent, *mqtt;
	size_t limit;

	pthread_mutex_t lock;		/* guards the rest */
	struct fifo outgoing, retained, incoming;
	u64 dropped;
	u32 connections;
	bool connected;
	bool overrun;
};

struct message *message_new(char *topic, char *payload, size_t size, bool retained)
{
	struct message *message = xcalloc(1, sizeof(*message));

	*message = (struct message) {
		.topic = topic, .payload = payload, .size = size, .retained = retained,
		.made = now(),
	};
	return message;
}

void message_free(struct message *message)
{
	free(message->topic);
	free(message->payload);
	free(message);
}

static void fifo_add(struct fifo *fifo, struct message *message)
{
	message->next = NULL;
	*(fifo->first ? &fifo->last->next : &fifo->first) = message;
	fifo->last = message;
	fifo->count++;
	fifo->bytes += message->size;
}

static struct message *fifo_take(struct fifo *fifo)
{
	struct message *message = fifo->first;

	if (!message)
		return NULL;
	fifo->first = message->next;
	fifo->count--;
	fifo->bytes -= message->size;
	message->next = NULL;
	return message;
}

static void fifo_clear(struct fifo *fifo)
{
	while (fifo->first)
		message_free(fifo_take(fifo));
}

struct mailbox *mailbox_new(struct wakeup *agent, struct wakeup *mqtt, size_t limit)
{
	struct mailbox *mailbox = xcalloc(1, sizeof(*mailbox));

	mailbox->refs = 1;
	mailbox->agent = wakeup_get(agent);
	mailbox->mqtt = wakeup_get(mqtt);
	mailbox->limit = limit;
	pthread_mutex_init(&mailbox->lock, NULL);
	return mailbox;
}

struct mailbox *mailbox_get(struct mailbox *mailbox)
{
	mailbox->refs++;
	return mailbox;
}

void mailbox_put(struct mailbox *mailbox)
{
	if (--mailbox->refs)
		return;
	fifo_clear(&mailbox->outgoing);
	fifo_clear(&mailbox->retained);
	fifo_clear(&mailbox->incoming);
	wakeup_put(mailbox->agent);
	wakeup_put(mailbox->mqtt);
	pthread_mutex_destroy(&mailbox->lock);
	free(mailbox);
}

static void enqueue(struct mailbox *mailbox, struct message *message)
{
	struct fifo *fifo = &mailbox->outgoing;

	fifo_add(fifo, message);
	while (fifo->count > mailbox->limit || fifo->bytes > QUEUE_BYTES_MAX) {
		message_free(fifo_take(fifo));
		mailbox->dropped++;
	}
}

static char *topic_of(const char *device, const char *leaf)
{
	return device ? xasprintf("%s/%s", device, leaf) : xstrdup(leaf);
}

void mailbox_send(struct mailbox *mailbox, const char *device, const char *leaf, char *payload)
{
	struct message *message = message_new(topic_of(device, leaf), payload, strlen(payload),
					      false);

	pthread_mutex_lock(&mailbox->lock);
	enqueue(mailbox, message);
	pthread_mutex_unlock(&mailbox->lock);
	wakeup_signal(mailbox->mqtt);
}

void mailbox_retain(struct mailbox *mailbox, const char *device, const char *leaf, const char *text)
{
	pthread_mutex_lock(&mailbox->lock);
	mailbox->overrun |= mailbox->retained.count == RETAINED_MAX;
	if (mailbox->connected && !mailbox->overrun)
		fifo_add(&mailbox->retained,
			 message_new(topic_of(device, leaf), xstrdup(text), strlen(text), true));
	pthread_mutex_unlock(&mailbox->lock);
	wakeup_signal(mailbox->mqtt);
}

struct message *mailbox_receive(struct mailbox *mailbox)
{
	struct message *message;

	pthread_mutex_lock(&mailbox->lock);
	if (mailbox->incoming.count == INCOMING_MAX)
		wakeup_signal(mailbox->mqtt);
	message = fifo_take(&mailbox->incoming);
	pthread_mutex_unlock(&mailbox->lock);
	return message;
}

u32 mailbox_connection(struct mailbox *mailbox)
{
	u32 connection;

	pthread_mutex_lock(&mailbox->lock);
	connection = mailbox->connected ? mailbox->connections : 0;
	pthread_mutex_unlock(&mailbox->lock);
	return connection;
}

void mailbox_connected(struct mailbox *mailbox)
{
	pthread_mutex_lock(&mailbox->lock);
	mailbox->connected = true;
	mailbox->connections++;
	pthread_mutex_unlock(&mailbox->lock);
	wakeup_signal(mailbox->agent);
}

/* Only the oldest is suspect: the broker never got to the others. */
static void requeue(struct mailbox *mailbox, struct message *messages)
{
	struct fifo later = mailbox->outgoing;

	mailbox->outgoing = (struct fifo) {};
	if (messages)
		messages->tries++;
	while (messages) {
		struct message *message = messages;

		messages = message->next;
		mailbox->dropped += message->tries == TRIES_MAX;
		if (message->retained || message->tries == TRIES_MAX)
			message_free(message);
		else
			enqueue(mailbox, message);
	}
	while (later.first)
		enqueue(mailbox, fifo_take(&later));
}

void mailbox_disconnected(struct mailbox *mailbox, struct message *unacknowledged)
{
	pthread_mutex_lock(&mailbox->lock);
	mailbox->connected = false;
	mailbox->overrun = false;
	fifo_clear(&mailbox->retained);
	if (unacknowledged)
		requeue(mailbox, unacknowledged);
	pthread_mutex_unlock(&mailbox->lock);
}

struct message *mailbox_collect(struct mailbox *mailbox)
{
	struct message *message;

	pthread_mutex_lock(&mailbox->lock);
	message = fifo_take(&mailbox->retained) ?: fifo_take(&mailbox->outgoing);
	pthread_mutex_unlock(&mailbox->lock);
	return message;
}

u64 mailbox_dropped(struct mailbox *mailbox)
{
	u64 dropped;

	pthread_mutex_lock(&mailbox->lock);
	dropped = mailbox->dropped;
	pthread_mutex_unlock(&mailbox->lock);
	return dropped;
}

bool mailbox_is_overrun(struct mailbox *mailbox)
{
	bool overrun;

	pthread_mutex_lock(&mailbox->lock);
	overrun = mailbox->overrun;
	pthread_mutex_unlock(&mailbox->lock);
	return overrun;
}

bool mailbox_has_room(struct mailbox *mailbox)
{
	bool has_room;

	pthread_mutex_lock(&mailbox->lock);
	has_room = mailbox->incoming.count < INCOMING_MAX;
	pthread_mutex_unlock(&mailbox->lock);
	return has_room;
}

void mailbox_deliver(struct mailbox *mailbox, struct message *message)
{
	pthread_mutex_lock(&mailbox->lock);
	fifo_add(&mailbox->incoming, message);
	pthread_mutex_unlock(&mailbox->lock);
	wakeup_signal(mailbox->agent);
}
