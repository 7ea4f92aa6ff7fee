// SPDX-License-Identifier: GPL-2.0
#include <search.h>
#include <stdlib.h>

#include "agent/feed.h"

struct feed {
	struct feed *next;
	const struct agent_settings *settings;
	struct wakeup *wakeup;
	struct event *first, **end;
	void *touched;			/* a tsearch() tree: one EVENT_TOUCHED for a device */
};

/* Guards the list and all in it. It is taken inside a device's lock, and never for long. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct feed *_Atomic feeds;

static int compare_devices(const void *a, const void *b)
{
	uintptr_t x = (uintptr_t)((const struct event *)a)->device;
	uintptr_t y = (uintptr_t)((const struct event *)b)->device;

	return (x > y) - (x < y);
}

static void feed_add(struct feed *feed, const struct event *latest)
{
	bool touch = latest->kind == EVENT_TOUCHED;
	struct event **known = touch ? tfind(latest, &feed->touched, compare_devices) : NULL;
	struct event *event;

	if (known) {
		(*known)->first = MIN((*known)->first, latest->first);
		(*known)->end = MAX((*known)->end, latest->end);
		return;
	}
	if (!agent_serves(feed->settings, latest->device->name))
		return;
	if (!feed->first)
		wakeup_signal(feed->wakeup);
	event = xcalloc(1, sizeof(*event));
	*event = *latest;
	device_get(event->device);
	*feed->end = event;
	feed->end = &event->next;
	if (touch)
		tsearch(event, &feed->touched, compare_devices);
}

static void spread(const struct event *event)
{
	/* With no agent, links should not meet at this lock. */
	if (!feeds)
		return;
	pthread_mutex_lock(&lock);
	for (struct feed *feed = feeds; feed; feed = feed->next)
		feed_add(feed, event);
	pthread_mutex_unlock(&lock);
}

static bool on_add(struct device *device, struct error *error)
{
	spread(&(struct event) { .kind = EVENT_ADDED, .device = device });
	return true;
}

static void on_remove(struct device *device)
{
	spread(&(struct event) { .kind = EVENT_REMOVED, .device = device });
}

/* Touched, not changed: the same content again revives a value that was stale. */
static void on_changed(struct device *device)
{
	if (device->touched_end || device->state_changed)
		spread(&(struct event) {
			.kind = EVENT_TOUCHED, .device = device,
			.first = device->touched_first, .end = device->touched_end,
		});
}

const struct front_end feed_front_end = {
	.add = on_add,
	.remove = on_remove,
	.changed = on_changed,
};

struct feed *feed_open(const struct agent_settings *settings, struct wakeup *wakeup)
{
	struct feed *feed = xcalloc(1, sizeof(*feed));
	size_t count;
	struct device *const *devices = store_devices(&count);

	*feed = (struct feed) { .settings = settings, .wakeup = wakeup, .end = &feed->first };
	for (size_t i = 0; i < count; i++)
		feed_add(feed, &(struct event) { .kind = EVENT_ADDED, .device = devices[i] });
	pthread_mutex_lock(&lock);
	feed->next = feeds;
	feeds = feed;
	pthread_mutex_unlock(&lock);
	return feed;
}

void feed_close(struct feed *feed)
{
	pthread_mutex_lock(&lock);
	for (struct feed *other = feeds; other; other = other->next)
		if (other->next == feed)
			other->next = feed->next;
	if (feeds == feed)
		feeds = feed->next;
	pthread_mutex_unlock(&lock);

	for (struct event *event = feed_take(feed); event;)
		event = event_free(event);
	free(feed);
}

static void keep(void *event)
{
}

struct event *feed_take(struct feed *feed)
{
	struct event *event;
	void *touched;

	pthread_mutex_lock(&lock);
	event = feed->first;
	touched = feed->touched;
	feed->first = NULL;
	feed->end = &feed->first;
	feed->touched = NULL;
	pthread_mutex_unlock(&lock);
	tdestroy(touched, keep);
	return event;
}

struct event *event_free(struct event *event)
{
	struct event *next = event->next;

	device_put(event->device);
	free(event);
	return next;
}
