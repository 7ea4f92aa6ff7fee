// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>

#include "agent/reporter.h"
#include "senml/dialect.h"
#include "store/status.h"

#define UNTOLD		(-1)

struct schedule {
	struct command command;		/* it runs if this has items */
	bool *chosen;			/* for each item of the catalog */
	u64 due, until;
	struct job *job;		/* the round that is under way */
};

struct reporter {
	const struct agent_shared *shared;
	struct sampler *sampler;
	int told_state;
	bool touched;
	u64 idle_until;			/* unless it is touched; 0 while a job is under way */
	struct job *capability;
	struct schedule report, upload;

	/* For a report of changes, from its first whole round on. */
	u64 *told;			/* a digest for each item */
	u32 first, end;			/* values that were touched since the last look */
	u64 expiry;			/* no value goes stale before this */
};

static const char *name_of(const struct reporter *reporter)
{
	return reporter->sampler->device->name;
}

struct sampler *reporter_sampler(const struct reporter *reporter)
{
	return reporter->sampler;
}

static void publish(struct reporter *reporter, const char *leaf, const struct sample *samples,
		    size_t count, bool capability)
{
	const struct catalog *catalog = &reporter->sampler->catalog;
	struct pack pack = { catalog, samples, count, capability, moment_now() };
	bool wise = reporter->shared->settings->format == AGENT_WISE;
	char *text = wise ? wise_pack(&pack) : senml_pack(&pack);

	/* A SenML pack must have a record. */
	if (count && !streq(text, "[]"))
		mailbox_send(reporter->shared->mailbox, name_of(reporter), leaf, text);
	else
		free(text);
}

/* Mark what the names stand for. Returns 0, or -errno for the first that is no good. */
static int choose(struct reporter *reporter, const struct command *command, bool *chosen,
		  struct error *error)
{
	struct job *job = job_new(reporter->sampler, reporter->shared->wakeup);
	int result = 0;

	job_add_named(job, command);
	for (const struct sample *sample = job->samples; job->count; job->count--, sample++) {
		if (!sample->error) {
			chosen[sample->item - reporter->sampler->catalog.items] = true;
		} else if (!result) {
			char shown[MODBUS_TEXT_SIZE];

			result = -sample->error;
			copy_string(shown, sample->asked, sizeof(shown));
			fail(error, "\"%s\" %s; see the capability", shown,
			     result == -ENOENT ? "is no item or group" : "is write-only");
		}
	}
	job_put(job);
	return result;
}

static void schedule_reset(struct reporter *reporter, struct schedule *schedule)
{
	job_put(schedule->job);
	free(schedule->chosen);
	schedule->job = NULL;
	schedule->chosen = NULL;
	schedule->due = now();
	if (schedule == &reporter->report) {
		free(reporter->told);
		reporter->told = NULL;
	}
}

static void schedule_stop(struct reporter *reporter, struct schedule *schedule)
{
	schedule_reset(reporter, schedule);
	command_clear(&schedule->command);
}

/* A name that a new map lacks stays on the list, for the map after it. */
static void schedule_renew(struct reporter *reporter, struct schedule *schedule)
{
	struct error error;

	schedule_reset(reporter, schedule);
	schedule->chosen = xcalloc(reporter->sampler->catalog.count, sizeof(bool));
	choose(reporter, &schedule->command, schedule->chosen, &error);
}

int reporter_start(struct reporter *reporter, struct command *command, struct error *error)
{
	struct schedule *schedule = command->verb == VERB_UPLOAD ? &reporter->upload :
								   &reporter->report;
	bool *chosen = xcalloc(reporter->sampler->catalog.count, sizeof(*chosen));
	int result = choose(reporter, command, chosen, error);

	if (result) {
		free(chosen);
		return result;
	}
	schedule_stop(reporter, schedule);
	schedule->chosen = chosen;
	schedule->command = *command;
	schedule->command.interval = command->interval ?: reporter->shared->settings->interval;
	schedule->until = command->timeout ? now() + command->timeout : NEVER;
	reporter->idle_until = 0;
	command->items = NULL;
	command->num_items = 0;
	return 0;
}

void reporter_stop(struct reporter *reporter)
{
	schedule_stop(reporter, &reporter->report);
	schedule_stop(reporter, &reporter->upload);
}

/* Whether it says something other than was last said of its item, which it now is. */
static bool note_told(struct reporter *reporter, const struct sample *sample)
{
	u64 *told = &reporter->told[sample->item - reporter->sampler->catalog.items];
	u64 digest = sample->error ? (u64)sample->error << 8 | sample->exception :
				     hash_text(sample->text);
	bool differs = *told != digest;

	*told = digest;
	return differs;
}

static void note_round(struct reporter *reporter, const struct job *job)
{
	if (!reporter->told)
		reporter->told = xcalloc(reporter->sampler->catalog.count, sizeof(u64));
	for (size_t i = 0; i < job->count; i++)
		note_told(reporter, &job->samples[i]);
	reporter->expiry = 0;
}

/* Rounds that were missed are not made up for. */
static void begin_round(struct reporter *reporter, struct schedule *schedule, u64 time)
{
	const struct catalog *catalog = &reporter->sampler->catalog;
	u64 interval = schedule->command.interval;

	schedule->job = job_new(reporter->sampler, reporter->shared->wakeup);
	for (u32 i = 0; i < catalog->count; i++)
		if (schedule->chosen[i])
			job_add(schedule->job, &catalog->items[i], NULL);
	job_read(schedule->job);
	schedule->due += ((time - schedule->due) / interval + 1) * interval;
}

static u64 schedule_work(struct reporter *reporter, struct schedule *schedule, const char *leaf)
{
	u64 time;

	if (!schedule->command.num_items)
		return NEVER;
	time = now();
	if (!schedule->job && schedule->due <= time && schedule->due < schedule->until)
		begin_round(reporter, schedule, time);
	if (schedule->job) {
		if (!job_finish(schedule->job))
			return job_due(schedule->job);
		publish(reporter, leaf, schedule->job->samples, schedule->job->count, false);
		if (schedule->command.changes)
			note_round(reporter, schedule->job);
		job_put(schedule->job);
		schedule->job = NULL;
	}
	if (schedule->due < schedule->until)
		return schedule->due;
	schedule_stop(reporter, schedule);
	return NEVER;
}

static void consider(struct reporter *reporter, struct job *job, const struct item *item)
{
	u32 index = item - reporter->sampler->catalog.items;

	if (reporter->report.chosen[index] && item_is_cached(item))
		job_add(job, item, NULL);
}

/* A value that awaits a poll is passed over, since that poll will touch it. */
static void report_changes(struct reporter *reporter)
{
	struct sampler *sampler = reporter->sampler;
	struct job *job = job_new(sampler, reporter->shared->wakeup);
	size_t changed = 0;

	consider(reporter, job, &sampler->catalog.items[ITEM_CONNECTION]);
	for (u32 i = reporter->first; i < reporter->end; i++)
		consider(reporter, job, sampler_item(sampler, &sampler->device->values[i]));
	sampler_read(sampler, job->samples, job->count, false);
	for (size_t i = 0; i < job->count; i++) {
		reporter->expiry = MIN(reporter->expiry, sampler_expiry(sampler, &job->samples[i]));
		if (job->samples[i].error != EAGAIN && note_told(reporter, &job->samples[i]))
			job->samples[changed++] = job->samples[i];
	}
	if (changed)
		publish(reporter, "report", job->samples, changed, false);
	job_put(job);
}

/* A value goes stale with no commit, so now and then all are looked at. */
static u64 changes_work(struct reporter *reporter)
{
	if (!reporter->told)
		return NEVER;
	if (reporter->expiry <= now()) {
		reporter->expiry = NEVER;
		reporter_touch(reporter, 0, reporter->sampler->device->num_values);
	}
	if (reporter->touched)
		report_changes(reporter);
	return reporter->expiry;
}

void reporter_touch(struct reporter *reporter, u32 first, u32 end)
{
	reporter->first = MIN(reporter->first, first);
	reporter->end = MAX(reporter->end, end);
	reporter->touched = true;
}

static void tell_state(struct reporter *reporter)
{
	int state = sampler_state(reporter->sampler);

	if (state != reporter->told_state)
		mailbox_retain(reporter->shared->mailbox, name_of(reporter), "state",
			       state_name(state));
	reporter->told_state = state;
}

void reporter_send_capability(struct reporter *reporter)
{
	const struct catalog *catalog = &reporter->sampler->catalog;

	if (reporter->capability)
		return;
	reporter->capability = job_new(reporter->sampler, reporter->shared->wakeup);
	for (u32 i = 0; i < catalog->count; i++)
		job_add(reporter->capability, &catalog->items[i], NULL);
	job_look(reporter->capability);
	reporter->idle_until = 0;
}

static u64 capability_work(struct reporter *reporter)
{
	struct job *job = reporter->capability;

	if (!job)
		return NEVER;
	if (!job_finish(job))
		return job_due(job);
	publish(reporter, "capability", job->samples, job->count, true);
	job_put(job);
	reporter->capability = NULL;
	return NEVER;
}

/* Each poll of any device brings a call for all of them, so one that is idle must cost little. */
u64 reporter_work(struct reporter *reporter, u64 time)
{
	u64 due[4], next;
	bool has_job;

	if (!reporter->touched && time < reporter->idle_until)
		return reporter->idle_until;
	if (reporter->touched)
		tell_state(reporter);
	due[0] = capability_work(reporter);
	due[1] = schedule_work(reporter, &reporter->report, "report");
	due[2] = schedule_work(reporter, &reporter->upload, "upload");
	due[3] = changes_work(reporter);
	reporter->touched = false;
	reporter->first = UINT32_MAX;
	reporter->end = 0;

	next = MIN(MIN(due[0], due[1]), MIN(due[2], due[3]));
	has_job = reporter->capability || reporter->report.job || reporter->upload.job;
	reporter->idle_until = has_job ? 0 : next;
	return next;
}

/* Changes may have been dropped meanwhile, so a report of them starts from a whole round. */
void reporter_connected(struct reporter *reporter)
{
	reporter->told_state = UNTOLD;
	reporter->touched = true;
	reporter_send_capability(reporter);
	if (reporter->report.command.changes && !reporter->report.job)
		reporter->report.due = now();
}

void reporter_replace(struct reporter *reporter, struct device *device)
{
	job_put(reporter->capability);
	reporter->capability = NULL;
	sampler_put(reporter->sampler);
	reporter->sampler = sampler_new(device);
	reporter->first = UINT32_MAX;
	reporter->end = 0;
	schedule_renew(reporter, &reporter->report);
	schedule_renew(reporter, &reporter->upload);
	reporter->idle_until = 0;
	if (mailbox_connection(reporter->shared->mailbox))
		reporter_connected(reporter);
}

static void start_own_report(struct reporter *reporter)
{
	struct command command = {
		.verb = VERB_REPORT,
		.items = xcalloc(1, sizeof(*command.items)),
		.num_items = 1,
		.changes = reporter->shared->settings->report == REPORT_CHANGE,
	};
	struct error error;

	command.items->name = xstrdup(HANDLER);
	reporter_start(reporter, &command, &error);
	command_clear(&command);
}

struct reporter *reporter_new(const struct agent_shared *shared, struct device *device)
{
	struct reporter *reporter = xcalloc(1, sizeof(*reporter));

	reporter->shared = shared;
	reporter->told_state = UNTOLD;
	reporter_replace(reporter, device);
	if (shared->settings->report != REPORT_OFF)
		start_own_report(reporter);
	return reporter;
}

void reporter_free(struct reporter *reporter)
{
	reporter_stop(reporter);
	job_put(reporter->capability);
	sampler_put(reporter->sampler);
	free(reporter);
}
