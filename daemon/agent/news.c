// SPDX-License-Identifier: GPL-2.0
#include <search.h>
#include <stdlib.h>

#include "agent/news.h"

struct feed {
	struct feed *next;
	const struct agent_settings *settings;
	struct bell *bell;
	struct news *first, **end;
	void *touched;			/* a tsearch() tree: one NEWS_TOUCHED for a device */
};

/* Guards the list and all in it. It is taken inside a device's lock, and never for long. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct feed *_Atomic feeds;

static int compare_devices(const void *a, const void *b)
{
	uintptr_t x = (uintptr_t)((const struct news *)a)->device;
	uintptr_t y = (uintptr_t)((const struct news *)b)->device;

	return (x > y) - (x < y);
}

static void feed_add(struct feed *feed, const struct news *latest)
{
	bool touch = latest->kind == NEWS_TOUCHED;
	struct news **known = touch ? tfind(latest, &feed->touched, compare_devices) : NULL;
	struct news *news;

	if (known) {
		(*known)->first = MIN((*known)->first, latest->first);
		(*known)->end = MAX((*known)->end, latest->end);
		return;
	}
	if (!agent_serves(feed->settings, latest->device->name))
		return;
	if (!feed->first)
		bell_ring(feed->bell);
	news = xcalloc(1, sizeof(*news));
	*news = *latest;
	device_get(news->device);
	*feed->end = news;
	feed->end = &news->next;
	if (touch)
		tsearch(news, &feed->touched, compare_devices);
}

static void spread(const struct news *news)
{
	/* With no agent, links should not meet at this lock. */
	if (!feeds)
		return;
	pthread_mutex_lock(&lock);
	for (struct feed *feed = feeds; feed; feed = feed->next)
		feed_add(feed, news);
	pthread_mutex_unlock(&lock);
}

static bool news_add(struct device *device, struct error *error)
{
	spread(&(struct news) { .kind = NEWS_ADDED, .device = device });
	return true;
}

static void news_remove(struct device *device)
{
	spread(&(struct news) { .kind = NEWS_REMOVED, .device = device });
}

/* Touched, not changed: the same content again is news of a value that was stale. */
static void news_changed(struct device *device)
{
	if (device->touched_end || device->state_changed)
		spread(&(struct news) {
			.kind = NEWS_TOUCHED, .device = device,
			.first = device->touched_first, .end = device->touched_end,
		});
}

const struct front_end news_front_end = {
	.add = news_add,
	.remove = news_remove,
	.changed = news_changed,
};

struct feed *feed_open(const struct agent_settings *settings, struct bell *bell)
{
	struct feed *feed = xcalloc(1, sizeof(*feed));
	size_t count;
	struct device *const *devices = store_devices(&count);

	*feed = (struct feed) { .settings = settings, .bell = bell, .end = &feed->first };
	for (size_t i = 0; i < count; i++)
		feed_add(feed, &(struct news) { .kind = NEWS_ADDED, .device = devices[i] });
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

	for (struct news *news = feed_take(feed); news;)
		news = news_free(news);
	free(feed);
}

static void keep(void *news)
{
}

struct news *feed_take(struct feed *feed)
{
	struct news *news;
	void *touched;

	pthread_mutex_lock(&lock);
	news = feed->first;
	touched = feed->touched;
	feed->first = NULL;
	feed->end = &feed->first;
	feed->touched = NULL;
	pthread_mutex_unlock(&lock);
	tdestroy(touched, keep);
	return news;
}

struct news *news_free(struct news *news)
{
	struct news *next = news->next;

	device_put(news->device);
	free(news);
	return next;
}
