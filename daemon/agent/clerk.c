// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "agent/clerk.h"
#include "agent/ledger.h"
#include "senml/dialect.h"

#define JOBS_MAX	64
/* In place of 0 or a negative errno: the reply is a list of items, and has been seen to. */
#define ITEMISED	1

struct order {
	struct clerk *clerk;
	struct follower *follower;
	struct command command;
	bool retained;
	struct error error;
};

static void reply(struct clerk *clerk, const struct job *job, bool repeated)
{
	post_send(clerk->desk->post, job->subject->device->name, "reply",
		  wise_reply(command_session(&job->command), job->samples, job->count, repeated));
}

/* The job takes the items of the command. */
static struct job *job_for(struct order *order)
{
	struct job *job = job_new(follower_subject(order->follower), order->clerk->desk->bell);

	job->command = order->command;
	order->command.items = NULL;
	order->command.num_items = 0;
	return job;
}

/* What needs no waiting is answered at once, so it takes no place from what does. */
static int await(struct clerk *clerk, struct job *job)
{
	struct job **end = &clerk->jobs;

	if (job_finish(job)) {
		reply(clerk, job, false);
		job_put(job);
		return ITEMISED;
	}
	while (*end)
		end = &(*end)->next;
	*end = job;
	clerk->num_jobs++;
	return ITEMISED;
}

static void refuse_all(struct job *job, int error)
{
	for (size_t i = 0; i < job->count; i++)
		job->samples[i].error = job->samples[i].error ?: error;
}

static int obey_get(struct order *order)
{
	struct job *job = job_for(order);

	job_add_named(job, &job->command);
	if (order->clerk->num_jobs >= JOBS_MAX) {
		refuse_all(job, EBUSY);
		job->deadline = 0;
	}
	job_read(job);
	return await(order->clerk, job);
}

/* A retained command is of unknown age, and may have been obeyed by an earlier daemon. */
static int start_set(struct order *order, struct job *job)
{
	struct clerk *clerk = order->clerk;

	if (clerk->desk->settings->access != AGENT_RW || order->retained)
		refuse_all(job, EACCES);
	if (clerk->num_jobs >= JOBS_MAX)
		refuse_all(job, EBUSY);
	job_write(job);
	return await(clerk, job);
}

/* A repeat of a set that still runs needs no reply of its own. */
static int obey_set(struct order *order)
{
	struct job *job = job_for(order);
	const struct command *command = &job->command;
	enum ledger_verdict verdict;

	for (size_t i = 0; i < command->num_items; i++)
		job_add(job, catalog_find(&job->subject->catalog, command->items[i].name),
			command->items[i].name);
	job->ledger_key = xasprintf("%s/%s/%s", order->clerk->desk->settings->name,
				    job->subject->device->name, command->session);
	verdict = ledger_open(job->ledger_key, command->digest, job->samples, job->count);
	if (verdict == LEDGER_NEW)
		return start_set(order, job);
	if (verdict == LEDGER_DONE)
		reply(order->clerk, job, true);
	job_put(job);
	if (verdict != LEDGER_OTHER)
		return ITEMISED;
	fail(&order->error, "another set had this sessionID; give each set its own");
	return -EINVAL;
}

static int obey_capability(struct order *order)
{
	follower_send_capability(order->follower);
	return 0;
}

static int obey_start(struct order *order)
{
	return follower_start(order->follower, &order->command, &order->error);
}

static int obey_stop(struct order *order)
{
	follower_stop(order->follower);
	return 0;
}

static int obey(struct order *order, const struct letter *letter)
{
	static int (*const verbs[VERBS])(struct order *) = {
		[VERB_CAPABILITY]	= obey_capability,
		[VERB_REPORT]		= obey_start,
		[VERB_UPLOAD]		= obey_start,
		[VERB_STOP]		= obey_stop,
		[VERB_GET]		= obey_get,
		[VERB_SET]		= obey_set,
	};

	if (!command_parse(&order->command, letter->payload, letter->size, &order->error))
		return -EINVAL;
	if (order->follower)
		return verbs[order->command.verb](order);
	fail(&order->error, "this agent has no such device; each has a topic DEVICE/state");
	return -ENODEV;
}

void clerk_obey(struct clerk *clerk, const char *device, struct follower *follower,
		const struct letter *letter)
{
	struct order order = { clerk, follower, .retained = letter->retained };
	int result = obey(&order, letter);

	if (result != ITEMISED)
		post_send(clerk->desk->post, device, "reply",
			  wise_verdict(command_session(&order.command), -result,
				       result ? order.error.text : NULL));
	command_clear(&order.command);
}

static void forget(struct clerk *clerk, struct job **at)
{
	struct job *job = *at;

	*at = job->next;
	clerk->num_jobs--;
	job_put(job);
}

u64 clerk_work(struct clerk *clerk)
{
	u64 due = NEVER;

	for (struct job **at = &clerk->jobs; *at;) {
		if (job_finish(*at)) {
			reply(clerk, *at, false);
			forget(clerk, at);
		} else {
			due = MIN(due, job_due(*at));
			at = &(*at)->next;
		}
	}
	return due;
}

void clerk_clear(struct clerk *clerk)
{
	while (clerk->jobs)
		forget(clerk, &clerk->jobs);
}
