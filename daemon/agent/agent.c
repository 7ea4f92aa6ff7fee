// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>

#include "agent/agent.h"
#include "agent/clerk.h"
#include "agent/courier.h"
#include "agent/news.h"

/* Then the reports get their turn. */
#define LETTERS_AT_ONCE	64

struct agent {
	struct desk desk;
	struct courier *courier;
	struct feed *feed;
	pthread_t thread;

	/* The thread's. */
	struct clerk clerk;
	struct follower *followers[MODBUS_DEVICES_MAX];		/* sorted by name */
	size_t num_followers;
	u32 connection;
};

static struct device *device_at(const struct agent *agent, size_t place)
{
	return follower_subject(agent->followers[place])->device;
}

/* The follower of @name, or NULL; and where it is, or would be. */
static struct follower *find(const struct agent *agent, const char *name, size_t *place)
{
	size_t high = agent->num_followers;

	for (*place = 0; *place < high;) {
		size_t middle = (*place + high) / 2;
		int order = strcmp(device_at(agent, middle)->name, name);

		if (!order) {
			*place = middle;
			return agent->followers[middle];
		}
		if (order < 0)
			*place = middle + 1;
		else
			high = middle;
	}
	return NULL;
}

static void follow(struct agent *agent, size_t place, struct device *device)
{
	struct follower **at = agent->followers + place;

	memmove(at + 1, at, (agent->num_followers++ - place) * sizeof(*at));
	*at = follower_new(&agent->desk, device);
}

/* Many subscribers pass over the empty message that takes a retained one away. */
static void retract(struct agent *agent, const char *device)
{
	post_retain(agent->desk.post, device, "state", "offline");
	post_retain(agent->desk.post, device, "state", "");
}

static void unfollow(struct agent *agent, size_t place)
{
	struct follower **at = agent->followers + place;

	retract(agent, device_at(agent, place)->name);
	follower_free(*at);
	memmove(at, at + 1, (--agent->num_followers - place) * sizeof(*at));
}

static void hear(struct agent *agent, const struct news *news)
{
	size_t place;
	struct follower *follower = find(agent, news->device->name, &place);

	if (news->kind == NEWS_ADDED && follower)
		follower_replace(follower, news->device);
	else if (news->kind == NEWS_ADDED)
		follow(agent, place, news->device);
	else if (!follower || device_at(agent, place) != news->device)
		return;
	else if (news->kind == NEWS_REMOVED)
		unfollow(agent, place);
	else
		follower_touch(follower, news->first, news->end);
}

static void greet(struct agent *agent)
{
	u32 connection = post_connection(agent->desk.post);

	if (!connection || connection == agent->connection)
		return;
	agent->connection = connection;
	for (size_t i = 0; i < agent->num_followers; i++)
		follower_greet(agent->followers[i]);
}

/*
 * Beside commands we hear our own retained topics, and so mend what no longer holds:
 * the state of a device that went while we were away, and the late will of an
 * earlier connection. An empty message only takes a retained one away.
 */
static void read_letter(struct agent *agent, struct letter *letter)
{
	char *leaf = letter->topic, *device = strsep(&leaf, "/");
	struct error error;
	size_t place;
	struct follower *follower = find(agent, device, &place);
	bool is_name = name_check(device, &error);

	if (!letter->size)
		return;
	if (!leaf) {
		if (!letter->retained && letter->payload && streq(letter->payload, "offline"))
			post_retain(agent->desk.post, NULL, "status", "online");
	} else if (streq(leaf, "command")) {
		clerk_obey(&agent->clerk, is_name ? device : NULL, follower, letter);
	} else if (letter->retained && is_name && !follower) {
		retract(agent, device);
	}
}

/* False if there may be more. */
static bool read_letters(struct agent *agent)
{
	for (int i = 0; i < LETTERS_AT_ONCE; i++) {
		struct letter *letter = post_receive(agent->desk.post);

		if (!letter)
			return true;
		read_letter(agent, letter);
		letter_free(letter);
	}
	return false;
}

static u64 agent_turn(struct agent *agent)
{
	u64 due, next;

	for (struct news *news = feed_take(agent->feed); news; news = news_free(news))
		hear(agent, news);
	greet(agent);
	due = read_letters(agent) ? NEVER : 0;
	next = clerk_work(&agent->clerk);
	for (size_t i = 0; i < agent->num_followers; i++) {
		due = MIN(due, next);
		next = follower_work(agent->followers[i]);
	}
	return MIN(due, next);
}

static void *agent_work(void *context)
{
	struct agent *agent = context;

	while (!agent->desk.bell->closed)
		bell_wait(agent->desk.bell, agent_turn(agent), -1, 0);
	clerk_clear(&agent->clerk);
	while (agent->num_followers)
		follower_free(agent->followers[--agent->num_followers]);
	return NULL;
}

static bool hire_courier(struct agent *agent, struct error *error)
{
	struct desk *desk = &agent->desk;
	struct bell *bell = bell_new(error);

	if (!bell)
		return false;
	desk->post = post_new(desk->bell, bell, desk->settings->queue);
	agent->courier = courier_start(desk->settings, desk->post, bell, error);
	bell_put(bell);
	if (!agent->courier)
		post_put(desk->post);
	return agent->courier;
}

static void agent_free(struct agent *agent)
{
	if (agent->courier) {
		feed_close(agent->feed);
		courier_stop(agent->courier);
		post_put(agent->desk.post);
	}
	if (agent->desk.bell)
		bell_put(agent->desk.bell);
	free(agent);
}

struct agent *agent_start(const struct agent_settings *settings, struct error *error)
{
	struct agent *agent = xcalloc(1, sizeof(*agent));

	agent->desk.settings = settings;
	agent->clerk.desk = &agent->desk;
	agent->desk.bell = bell_new(error);
	if (agent->desk.bell && hire_courier(agent, error)) {
		agent->feed = feed_open(settings, agent->desk.bell);
		errno = pthread_create(&agent->thread, NULL, agent_work, agent);
		if (!errno)
			return agent;
		fail(error, "cannot start a thread: %m");
	}
	agent_free(agent);
	return NULL;
}

void agent_stop(struct agent *agent)
{
	bell_close(agent->desk.bell);
	pthread_join(agent->thread, NULL);
	agent_free(agent);
}
