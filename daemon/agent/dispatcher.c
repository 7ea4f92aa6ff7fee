// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "agent/dispatcher.h"
#include "agent/ledger.h"
#include "senml/dialect.h"

#define JOBS_MAX	64
/* In place of 0 or a negative errno: the reply is a list of items, and has been seen to. */
#define ITEMISED	1

struct call {
	struct dispatcher *dispatcher;
	struct reporter *reporter;
	struct command command;
	bool retained;
	struct error error;
};

static void reply(struct dispatcher *dispatcher, const struct job *job, bool repeated)
{
	char *text = wise_reply(command_session(&job->command), job->samples, job->count, repeated);

	if (job->ledger_key)
		ledger_save();
	mailbox_send(dispatcher->shared->mailbox, job->sampler->device->name, "reply", text);
}

/* The job takes the items of the command. */
static struct job *job_for(struct call *call)
{
	struct job *job = job_new(reporter_sampler(call->reporter),
				  call->dispatcher->shared->wakeup);

	job->command = call->command;
	call->command.items = NULL;
	call->command.num_items = 0;
	return job;
}

/* What needs no waiting is answered at once, so it takes no place from what does. */
static int await(struct dispatcher *dispatcher, struct job *job)
{
	struct job **end = &dispatcher->jobs;

	if (job_finish(job)) {
		reply(dispatcher, job, false);
		job_put(job);
		return ITEMISED;
	}
	while (*end)
		end = &(*end)->next;
	*end = job;
	dispatcher->num_jobs++;
	return ITEMISED;
}

static void refuse_all(struct job *job, int error)
{
	for (size_t i = 0; i < job->count; i++)
		job->samples[i].error = job->samples[i].error ?: error;
}

static int run_get(struct call *call)
{
	struct job *job = job_for(call);

	job_add_named(job, &job->command);
	if (call->dispatcher->num_jobs >= JOBS_MAX) {
		refuse_all(job, EBUSY);
		job->deadline = 0;
	}
	job_read(job);
	return await(call->dispatcher, job);
}

/* A retained command is of unknown age, and may have been obeyed by an earlier daemon. */
static int start_set(struct call *call, struct job *job)
{
	struct dispatcher *dispatcher = call->dispatcher;

	if (dispatcher->shared->settings->access != AGENT_RW || call->retained)
		refuse_all(job, EACCES);
	if (dispatcher->num_jobs >= JOBS_MAX)
		refuse_all(job, EBUSY);
	job_write(job);
	return await(dispatcher, job);
}

/* A repeat of a set that still runs needs no reply of its own. */
static int run_set(struct call *call)
{
	struct job *job = job_for(call);
	const struct command *command = &job->command;
	enum ledger_verdict verdict;

	for (size_t i = 0; i < command->num_items; i++)
		job_add(job, catalog_find(&job->sampler->catalog, command->items[i].name),
			command->items[i].name);
	/* By topic, as that and not the agent's name decides who hears a command. */
	job->ledger_key = xasprintf("%s/%s\n%s", call->dispatcher->shared->settings->topic,
				    job->sampler->device->name, command->session);
	verdict = ledger_open(job->ledger_key, command->digest, job->samples, job->count);
	if (verdict == LEDGER_NEW)
		return start_set(call, job);
	if (verdict == LEDGER_DONE)
		reply(call->dispatcher, job, true);
	job_put(job);
	if (verdict != LEDGER_OTHER)
		return ITEMISED;
	fail(&call->error, "another set had this sessionID; give each set its own");
	return -EINVAL;
}

static int run_capability(struct call *call)
{
	reporter_send_capability(call->reporter);
	return 0;
}

static int run_start(struct call *call)
{
	return reporter_start(call->reporter, &call->command, &call->error);
}

static int run_stop(struct call *call)
{
	reporter_stop(call->reporter);
	return 0;
}

static int run(struct call *call, const struct message *message)
{
	static int (*const verbs[VERBS])(struct call *) = {
		[VERB_CAPABILITY]	= run_capability,
		[VERB_REPORT]		= run_start,
		[VERB_UPLOAD]		= run_start,
		[VERB_STOP]		= run_stop,
		[VERB_GET]		= run_get,
		[VERB_SET]		= run_set,
	};

	if (!command_parse(&call->command, message->payload, message->size, &call->error))
		return -EINVAL;
	if (call->reporter)
		return verbs[call->command.verb](call);
	fail(&call->error, "this agent has no such device; each has a topic DEVICE/state");
	return -ENODEV;
}

void dispatcher_run(struct dispatcher *dispatcher, const char *device, struct reporter *reporter,
		    const struct message *message)
{
	struct call call = { dispatcher, reporter, .retained = message->retained };
	int result = run(&call, message);

	if (result != ITEMISED)
		mailbox_send(dispatcher->shared->mailbox, device, "reply",
			     wise_verdict(command_session(&call.command), -result,
					  result ? call.error.text : NULL));
	command_clear(&call.command);
}

static void forget(struct dispatcher *dispatcher, struct job **at)
{
	struct job *job = *at;

	*at = job->next;
	dispatcher->num_jobs--;
	job_put(job);
}

u64 dispatcher_work(struct dispatcher *dispatcher)
{
	u64 due = NEVER;

	for (struct job **at = &dispatcher->jobs; *at;) {
		if (job_finish(*at)) {
			reply(dispatcher, *at, false);
			forget(dispatcher, at);
		} else {
			due = MIN(due, job_due(*at));
			at = &(*at)->next;
		}
	}
	return due;
}

void dispatcher_clear(struct dispatcher *dispatcher)
{
	while (dispatcher->jobs)
		forget(dispatcher, &dispatcher->jobs);
	ledger_save();
}
