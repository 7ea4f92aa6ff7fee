// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>

#include "agent/follower.h"
#include "senml/dialect.h"
#include "store/status.h"

#define UNTOLD		(-1)

struct schedule {
	struct command command;		/* it runs if this has items */
	bool *chosen;			/* for each item of the catalog */
	u64 due, until;
	struct job *job;		/* the round that is under way */
};

struct follower {
	const struct desk *desk;
	struct subject *subject;
	int told_state;
	bool touched;
	struct job *capability;
	struct schedule report, upload;

	/* For a report of changes, from its first whole round on. */
	u64 *told;			/* a digest for each item */
	u32 first, end;			/* values that were touched since the last look */
	u64 expiry;			/* no value goes stale before this */
};

static const char *name_of(const struct follower *follower)
{
	return follower->subject->device->name;
}

struct subject *follower_subject(const struct follower *follower)
{
	return follower->subject;
}

static void publish(struct follower *follower, const char *leaf, const struct sample *samples,
		    size_t count, bool capability)
{
	const struct catalog *catalog = &follower->subject->catalog;
	struct pack pack = { catalog, samples, count, capability, moment_now() };
	bool wise = follower->desk->settings->format == AGENT_WISE;
	char *text = wise ? wise_pack(&pack) : senml_pack(&pack);

	/* A SenML pack must have a record. */
	if (count && !streq(text, "[]"))
		post_send(follower->desk->post, name_of(follower), leaf, text);
	else
		free(text);
}

/* Mark what the names stand for. Returns 0, or -errno for the first that is no good. */
static int choose(struct follower *follower, const struct command *command, bool *chosen,
		  struct error *error)
{
	struct job *job = job_new(follower->subject, follower->desk->bell);
	int result = 0;

	job_add_named(job, command);
	for (const struct sample *sample = job->samples; job->count; job->count--, sample++) {
		if (!sample->error) {
			chosen[sample->item - follower->subject->catalog.items] = true;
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

static void schedule_reset(struct follower *follower, struct schedule *schedule)
{
	job_put(schedule->job);
	free(schedule->chosen);
	schedule->job = NULL;
	schedule->chosen = NULL;
	schedule->due = now();
	if (schedule == &follower->report) {
		free(follower->told);
		follower->told = NULL;
	}
}

static void schedule_stop(struct follower *follower, struct schedule *schedule)
{
	schedule_reset(follower, schedule);
	command_clear(&schedule->command);
}

/* A name that a new map lacks stays on the list, for the map after it. */
static void schedule_renew(struct follower *follower, struct schedule *schedule)
{
	struct error error;

	schedule_reset(follower, schedule);
	schedule->chosen = xcalloc(follower->subject->catalog.count, sizeof(bool));
	choose(follower, &schedule->command, schedule->chosen, &error);
}

int follower_start(struct follower *follower, struct command *command, struct error *error)
{
	struct schedule *schedule = command->verb == VERB_UPLOAD ? &follower->upload :
								   &follower->report;
	bool *chosen = xcalloc(follower->subject->catalog.count, sizeof(*chosen));
	int result = choose(follower, command, chosen, error);

	if (result) {
		free(chosen);
		return result;
	}
	schedule_stop(follower, schedule);
	schedule->chosen = chosen;
	schedule->command = *command;
	schedule->command.interval = command->interval ?: follower->desk->settings->interval;
	schedule->until = command->timeout ? now() + command->timeout : NEVER;
	command->items = NULL;
	command->num_items = 0;
	return 0;
}

void follower_stop(struct follower *follower)
{
	schedule_stop(follower, &follower->report);
	schedule_stop(follower, &follower->upload);
}

/* Whether it says something other than was last said of its item, which it now is. */
static bool note_told(struct follower *follower, const struct sample *sample)
{
	u64 *told = &follower->told[sample->item - follower->subject->catalog.items];
	u64 digest = sample->error ? (u64)sample->error << 8 | sample->exception :
				     hash_text(sample->text);
	bool differs = *told != digest;

	*told = digest;
	return differs;
}

static void note_round(struct follower *follower, const struct job *job)
{
	if (!follower->told)
		follower->told = xcalloc(follower->subject->catalog.count, sizeof(u64));
	for (size_t i = 0; i < job->count; i++)
		note_told(follower, &job->samples[i]);
	follower->expiry = 0;
}

/* Rounds that were missed are not made up for. */
static void begin_round(struct follower *follower, struct schedule *schedule, u64 time)
{
	const struct catalog *catalog = &follower->subject->catalog;
	u64 interval = schedule->command.interval;

	schedule->job = job_new(follower->subject, follower->desk->bell);
	for (u32 i = 0; i < catalog->count; i++)
		if (schedule->chosen[i])
			job_add(schedule->job, &catalog->items[i], NULL);
	job_read(schedule->job);
	schedule->due += ((time - schedule->due) / interval + 1) * interval;
}

static u64 schedule_work(struct follower *follower, struct schedule *schedule, const char *leaf)
{
	u64 time;

	if (!schedule->command.num_items)
		return NEVER;
	time = now();
	if (!schedule->job && schedule->due <= time && schedule->due < schedule->until)
		begin_round(follower, schedule, time);
	if (schedule->job) {
		if (!job_finish(schedule->job))
			return job_due(schedule->job);
		publish(follower, leaf, schedule->job->samples, schedule->job->count, false);
		if (schedule->command.changes)
			note_round(follower, schedule->job);
		job_put(schedule->job);
		schedule->job = NULL;
	}
	if (schedule->due < schedule->until)
		return schedule->due;
	schedule_stop(follower, schedule);
	return NEVER;
}

static void consider(struct follower *follower, struct job *job, const struct item *item)
{
	u32 index = item - follower->subject->catalog.items;

	if (follower->report.chosen[index] && item_is_cached(item))
		job_add(job, item, NULL);
}

/* A value that awaits a poll is passed over, since that poll will touch it. */
static void report_changes(struct follower *follower)
{
	struct subject *subject = follower->subject;
	struct job *job = job_new(subject, follower->desk->bell);
	size_t changed = 0;

	consider(follower, job, &subject->catalog.items[ITEM_CONNECTION]);
	for (u32 i = follower->first; i < follower->end; i++)
		consider(follower, job, subject_item(subject, &subject->device->values[i]));
	subject_sample(subject, job->samples, job->count, false);
	for (size_t i = 0; i < job->count; i++) {
		follower->expiry = MIN(follower->expiry, subject_expiry(subject, &job->samples[i]));
		if (job->samples[i].error != EAGAIN && note_told(follower, &job->samples[i]))
			job->samples[changed++] = job->samples[i];
	}
	if (changed)
		publish(follower, "report", job->samples, changed, false);
	job_put(job);
}

/* A value goes stale with no commit, so now and then all are looked at. */
static u64 changes_work(struct follower *follower)
{
	if (!follower->told)
		return NEVER;
	if (follower->expiry <= now()) {
		follower->expiry = NEVER;
		follower_touch(follower, 0, follower->subject->device->num_values);
	}
	if (follower->touched)
		report_changes(follower);
	return follower->expiry;
}

void follower_touch(struct follower *follower, u32 first, u32 end)
{
	follower->first = MIN(follower->first, first);
	follower->end = MAX(follower->end, end);
	follower->touched = true;
}

static void tell_state(struct follower *follower)
{
	int state = subject_state(follower->subject);

	if (state != follower->told_state)
		post_retain(follower->desk->post, name_of(follower), "state", state_name(state));
	follower->told_state = state;
}

void follower_send_capability(struct follower *follower)
{
	const struct catalog *catalog = &follower->subject->catalog;

	if (follower->capability)
		return;
	follower->capability = job_new(follower->subject, follower->desk->bell);
	for (u32 i = 0; i < catalog->count; i++)
		job_add(follower->capability, &catalog->items[i], NULL);
	job_look(follower->capability);
}

static u64 capability_work(struct follower *follower)
{
	struct job *job = follower->capability;

	if (!job)
		return NEVER;
	if (!job_finish(job))
		return job_due(job);
	publish(follower, "capability", job->samples, job->count, true);
	job_put(job);
	follower->capability = NULL;
	return NEVER;
}

u64 follower_work(struct follower *follower)
{
	u64 due[4];

	if (follower->touched)
		tell_state(follower);
	due[0] = capability_work(follower);
	due[1] = schedule_work(follower, &follower->report, "report");
	due[2] = schedule_work(follower, &follower->upload, "upload");
	due[3] = changes_work(follower);
	follower->touched = false;
	follower->first = UINT32_MAX;
	follower->end = 0;
	return MIN(MIN(due[0], due[1]), MIN(due[2], due[3]));
}

/* Changes may have been dropped meanwhile, so a report of them starts from a whole round. */
void follower_greet(struct follower *follower)
{
	follower->told_state = UNTOLD;
	follower->touched = true;
	follower_send_capability(follower);
	if (follower->report.command.changes && !follower->report.job)
		follower->report.due = now();
}

void follower_replace(struct follower *follower, struct device *device)
{
	job_put(follower->capability);
	follower->capability = NULL;
	subject_put(follower->subject);
	follower->subject = subject_new(device);
	follower->first = UINT32_MAX;
	follower->end = 0;
	schedule_renew(follower, &follower->report);
	schedule_renew(follower, &follower->upload);
	if (post_connection(follower->desk->post))
		follower_greet(follower);
}

static void start_own_report(struct follower *follower)
{
	struct command command = {
		.verb = VERB_REPORT,
		.items = xcalloc(1, sizeof(*command.items)),
		.num_items = 1,
		.changes = follower->desk->settings->report == REPORT_CHANGE,
	};
	struct error error;

	command.items->name = xstrdup(HANDLER);
	follower_start(follower, &command, &error);
	command_clear(&command);
}

struct follower *follower_new(const struct desk *desk, struct device *device)
{
	struct follower *follower = xcalloc(1, sizeof(*follower));

	follower->desk = desk;
	follower->told_state = UNTOLD;
	follower_replace(follower, device);
	if (desk->settings->report != REPORT_OFF)
		start_own_report(follower);
	return follower;
}

void follower_free(struct follower *follower)
{
	follower_stop(follower);
	job_put(follower->capability);
	subject_put(follower->subject);
	free(follower);
}
