// SPDX-License-Identifier: GPL-2.0
#include <linux/modbus.h>
#include <pthread.h>
#include <stdlib.h>

#include "agent/post.h"

#define INCOMING_MAX	64
#define RETAINED_MAX	(4 * MODBUS_DEVICES_MAX)
/* A broker hangs up on a message that is too big for it, and would do so for ever. */
#define TRIES_MAX	3

struct tray {
	struct letter *first, *last;
	size_t count, bytes;
};

struct post {
	atomic_uint refs;
	struct bell *agent, *courier;
	size_t limit;

	pthread_mutex_t lock;		/* guards the rest */
	struct tray outgoing, retained, incoming;
	u64 dropped;
	u32 connections;
	bool connected;
	bool overrun;
};

struct letter *letter_new(char *topic, char *payload, size_t size, bool retained)
{
	struct letter *letter = xcalloc(1, sizeof(*letter));

	*letter = (struct letter) {
		.topic = topic, .payload = payload, .size = size, .retained = retained,
		.made = now(),
	};
	return letter;
}

void letter_free(struct letter *letter)
{
	free(letter->topic);
	free(letter->payload);
	free(letter);
}

static void tray_add(struct tray *tray, struct letter *letter)
{
	letter->next = NULL;
	*(tray->first ? &tray->last->next : &tray->first) = letter;
	tray->last = letter;
	tray->count++;
	tray->bytes += letter->size;
}

static struct letter *tray_take(struct tray *tray)
{
	struct letter *letter = tray->first;

	if (!letter)
		return NULL;
	tray->first = letter->next;
	tray->count--;
	tray->bytes -= letter->size;
	letter->next = NULL;
	return letter;
}

static void tray_clear(struct tray *tray)
{
	while (tray->first)
		letter_free(tray_take(tray));
}

struct post *post_new(struct bell *agent, struct bell *courier, size_t limit)
{
	struct post *post = xcalloc(1, sizeof(*post));

	post->refs = 1;
	post->agent = bell_get(agent);
	post->courier = bell_get(courier);
	post->limit = limit;
	pthread_mutex_init(&post->lock, NULL);
	return post;
}

struct post *post_get(struct post *post)
{
	post->refs++;
	return post;
}

void post_put(struct post *post)
{
	if (--post->refs)
		return;
	tray_clear(&post->outgoing);
	tray_clear(&post->retained);
	tray_clear(&post->incoming);
	bell_put(post->agent);
	bell_put(post->courier);
	pthread_mutex_destroy(&post->lock);
	free(post);
}

static void enqueue(struct post *post, struct letter *letter)
{
	struct tray *tray = &post->outgoing;

	tray_add(tray, letter);
	while (tray->count > post->limit || tray->bytes > QUEUE_BYTES_MAX) {
		letter_free(tray_take(tray));
		post->dropped++;
	}
}

static char *topic_of(const char *device, const char *leaf)
{
	return device ? xasprintf("%s/%s", device, leaf) : xstrdup(leaf);
}

void post_send(struct post *post, const char *device, const char *leaf, char *payload)
{
	struct letter *letter = letter_new(topic_of(device, leaf), payload, strlen(payload), false);

	pthread_mutex_lock(&post->lock);
	enqueue(post, letter);
	pthread_mutex_unlock(&post->lock);
	bell_ring(post->courier);
}

void post_retain(struct post *post, const char *device, const char *leaf, const char *text)
{
	pthread_mutex_lock(&post->lock);
	post->overrun |= post->retained.count == RETAINED_MAX;
	if (post->connected && !post->overrun)
		tray_add(&post->retained,
			 letter_new(topic_of(device, leaf), xstrdup(text), strlen(text), true));
	pthread_mutex_unlock(&post->lock);
	bell_ring(post->courier);
}

struct letter *post_receive(struct post *post)
{
	struct letter *letter;

	pthread_mutex_lock(&post->lock);
	if (post->incoming.count == INCOMING_MAX)
		bell_ring(post->courier);
	letter = tray_take(&post->incoming);
	pthread_mutex_unlock(&post->lock);
	return letter;
}

u32 post_connection(struct post *post)
{
	u32 connection;

	pthread_mutex_lock(&post->lock);
	connection = post->connected ? post->connections : 0;
	pthread_mutex_unlock(&post->lock);
	return connection;
}

void post_connected(struct post *post)
{
	pthread_mutex_lock(&post->lock);
	post->connected = true;
	post->connections++;
	pthread_mutex_unlock(&post->lock);
	bell_ring(post->agent);
}

/* Only the oldest is suspect: the broker never got to the others. */
static void requeue(struct post *post, struct letter *letters)
{
	struct tray later = post->outgoing;

	post->outgoing = (struct tray) {};
	if (letters)
		letters->tries++;
	while (letters) {
		struct letter *letter = letters;

		letters = letter->next;
		post->dropped += letter->tries == TRIES_MAX;
		if (letter->retained || letter->tries == TRIES_MAX)
			letter_free(letter);
		else
			enqueue(post, letter);
	}
	while (later.first)
		enqueue(post, tray_take(&later));
}

void post_disconnected(struct post *post, struct letter *unacknowledged)
{
	pthread_mutex_lock(&post->lock);
	post->connected = false;
	post->overrun = false;
	tray_clear(&post->retained);
	if (unacknowledged)
		requeue(post, unacknowledged);
	pthread_mutex_unlock(&post->lock);
}

struct letter *post_collect(struct post *post)
{
	struct letter *letter;

	pthread_mutex_lock(&post->lock);
	letter = tray_take(&post->retained) ?: tray_take(&post->outgoing);
	pthread_mutex_unlock(&post->lock);
	return letter;
}

u64 post_dropped(struct post *post)
{
	u64 dropped;

	pthread_mutex_lock(&post->lock);
	dropped = post->dropped;
	pthread_mutex_unlock(&post->lock);
	return dropped;
}

bool post_is_overrun(struct post *post)
{
	bool overrun;

	pthread_mutex_lock(&post->lock);
	overrun = post->overrun;
	pthread_mutex_unlock(&post->lock);
	return overrun;
}

bool post_has_room(struct post *post)
{
	bool has_room;

	pthread_mutex_lock(&post->lock);
	has_room = post->incoming.count < INCOMING_MAX;
	pthread_mutex_unlock(&post->lock);
	return has_room;
}

void post_deliver(struct post *post, struct letter *letter)
{
	pthread_mutex_lock(&post->lock);
	tray_add(&post->incoming, letter);
	pthread_mutex_unlock(&post->lock);
	bell_ring(post->agent);
}
