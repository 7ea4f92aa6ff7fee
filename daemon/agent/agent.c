// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>

#include "agent/agent.h"
#include "agent/dispatcher.h"
#include "agent/feed.h"
#include "agent/mqtt.h"

/* Then the reports get their turn. */
#define MESSAGES_AT_ONCE	64

struct agent {
	struct agent_shared shared;
	struct mqtt *mqtt;
	struct feed *feed;
	pthread_t thread;

	/* The thread's. */
	struct dispatcher dispatcher;
	struct reporter *reporters[MODBUS_DEVICES_MAX];		/* sorted by name */
	size_t num_reporters;
	u32 connection;
};

static struct device *device_at(const struct agent *agent, size_t place)
{
	return reporter_sampler(agent->reporters[place])->device;
}

static int match_reporter(const void *name, const void *element)
{
	return strcmp(name, reporter_sampler(*(struct reporter *const *)element)->device->name);
}

/* The reporter of @name, or NULL; and where it is, or would be. */
static struct reporter *find(const struct agent *agent, const char *name, size_t *place)
{
	*place = lower_bound(name, agent->reporters, agent->num_reporters,
			     sizeof(*agent->reporters), match_reporter);
	if (*place == agent->num_reporters || !streq(device_at(agent, *place)->name, name))
		return NULL;
	return agent->reporters[*place];
}

static void add_reporter(struct agent *agent, size_t place, struct device *device)
{
	struct reporter **at = agent->reporters + place;

	memmove(at + 1, at, (agent->num_reporters++ - place) * sizeof(*at));
	*at = reporter_new(&agent->shared, device);
}

/* Many subscribers pass over the empty message that takes a retained one away. */
static void retract(struct agent *agent, const char *device)
{
	mailbox_retain(agent->shared.mailbox, device, "state", "offline");
	mailbox_retain(agent->shared.mailbox, device, "state", "");
}

static void remove_reporter(struct agent *agent, size_t place)
{
	struct reporter **at = agent->reporters + place;

	retract(agent, device_at(agent, place)->name);
	reporter_free(*at);
	memmove(at, at + 1, (--agent->num_reporters - place) * sizeof(*at));
}

static void handle_event(struct agent *agent, const struct event *event)
{
	size_t place;
	struct reporter *reporter = find(agent, event->device->name, &place);

	if (event->kind == EVENT_ADDED && reporter)
		reporter_replace(reporter, event->device);
	else if (event->kind == EVENT_ADDED)
		add_reporter(agent, place, event->device);
	else if (!reporter || device_at(agent, place) != event->device)
		return;
	else if (event->kind == EVENT_REMOVED)
		remove_reporter(agent, place);
	else
		reporter_touch(reporter, event->first, event->end);
}

static void check_connection(struct agent *agent)
{
	u32 connection = mailbox_connection(agent->shared.mailbox);

	if (!connection || connection == agent->connection)
		return;
	agent->connection = connection;
	for (size_t i = 0; i < agent->num_reporters; i++)
		reporter_connected(agent->reporters[i]);
}

/*
 * Beside commands we hear our own retained topics, and so mend what no longer holds:
 * the state of a device that went while we were away, and the late will of an
 * earlier connection. An empty message only takes a retained one away.
 */
static void handle_message(struct agent *agent, struct message *message)
{
	char *leaf = message->topic, *device = strsep(&leaf, "/");
	struct error error;
	size_t place;
	struct reporter *reporter = find(agent, device, &place);
	bool is_name = name_check(device, &error);

	if (!message->size)
		return;
	if (!leaf) {
		if (!message->retained && message->payload && streq(message->payload, "offline"))
			mailbox_retain(agent->shared.mailbox, NULL, "status", "online");
	} else if (streq(leaf, "command")) {
		dispatcher_run(&agent->dispatcher, is_name ? device : NULL, reporter, message);
	} else if (message->retained && is_name && !reporter) {
		retract(agent, device);
	}
}

/* False if there may be more. */
static bool handle_messages(struct agent *agent)
{
	for (int i = 0; i < MESSAGES_AT_ONCE; i++) {
		struct message *message = mailbox_receive(agent->shared.mailbox);

		if (!message)
			return true;
		handle_message(agent, message);
		message_free(message);
	}
	return false;
}

static u64 agent_turn(struct agent *agent)
{
	u64 due, next, time;

	for (struct event *event = feed_take(agent->feed); event; event = event_free(event))
		handle_event(agent, event);
	check_connection(agent);
	due = handle_messages(agent) ? NEVER : 0;
	next = dispatcher_work(&agent->dispatcher);
	time = now();
	for (size_t i = 0; i < agent->num_reporters; i++) {
		due = MIN(due, next);
		next = reporter_work(agent->reporters[i], time);
	}
	return MIN(due, next);
}

static void *agent_work(void *context)
{
	struct agent *agent = context;

	while (!agent->shared.wakeup->closed)
		wakeup_wait(agent->shared.wakeup, agent_turn(agent), -1, 0);
	dispatcher_clear(&agent->dispatcher);
	while (agent->num_reporters)
		reporter_free(agent->reporters[--agent->num_reporters]);
	return NULL;
}

static bool start_mqtt(struct agent *agent, struct error *error)
{
	struct agent_shared *shared = &agent->shared;
	struct wakeup *wakeup = wakeup_new(error);

	if (!wakeup)
		return false;
	shared->mailbox = mailbox_new(shared->wakeup, wakeup, shared->settings->queue);
	agent->mqtt = mqtt_start(shared->settings, shared->mailbox, wakeup, error);
	wakeup_put(wakeup);
	if (!agent->mqtt)
		mailbox_put(shared->mailbox);
	return agent->mqtt;
}

static void agent_free(struct agent *agent)
{
	if (agent->mqtt) {
		feed_close(agent->feed);
		mqtt_stop(agent->mqtt);
		mailbox_put(agent->shared.mailbox);
	}
	if (agent->shared.wakeup)
		wakeup_put(agent->shared.wakeup);
	free(agent);
}

struct agent *agent_start(const struct agent_settings *settings, struct error *error)
{
	struct agent *agent = xcalloc(1, sizeof(*agent));

	agent->shared.settings = settings;
	agent->dispatcher.shared = &agent->shared;
	agent->shared.wakeup = wakeup_new(error);
	if (agent->shared.wakeup && start_mqtt(agent, error)) {
		agent->feed = feed_open(settings, agent->shared.wakeup);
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
	wakeup_close(agent->shared.wakeup);
	pthread_join(agent->thread, NULL);
	agent_free(agent);
}
