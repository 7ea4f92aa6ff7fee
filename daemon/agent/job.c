// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>

#include "agent/job.h"
#include "agent/ledger.h"
#include "sched/sched.h"
#include "store/status.h"

struct job_request {
	struct request request;
	struct job *job;
	struct sample *sample;
};

struct job *job_new(struct sampler *sampler, struct wakeup *wakeup)
{
	struct job *job = xcalloc(1, sizeof(*job));

	job->sampler = sampler_get(sampler);
	job->wakeup = wakeup_get(wakeup);
	job->deadline = now() + device_patience(sampler->device);
	job->refs = 1;
	job->waiting = 1;
	return job;
}

void job_put(struct job *job)
{
	if (!job || --job->refs)
		return;
	sampler_put(job->sampler);
	wakeup_put(job->wakeup);
	command_clear(&job->command);
	free(job->ledger_key);
	free(job->samples);
	free(job);
}

struct sample *job_add(struct job *job, const struct item *item, const char *asked)
{
	job->samples = xgrow(job->samples, job->count, sizeof(*job->samples));
	job->samples[job->count] = (struct sample) {
		.item = item, .asked = asked, .error = item ? 0 : ENOENT,
	};
	return &job->samples[job->count++];
}

/* @added keeps a command that repeats a group from multiplying the device. */
static bool add_group(struct job *job, const char *name, bool *added)
{
	const struct catalog *catalog = &job->sampler->catalog;
	bool exists = false;

	for (u32 i = 0; i < catalog->count; i++) {
		if (!item_is_under(&catalog->items[i], name))
			continue;
		exists = true;
		if (!added[i] && item_is_cached(&catalog->items[i]))
			job_add(job, &catalog->items[i], NULL);
		added[i] = true;
	}
	return exists;
}

void job_add_named(struct job *job, const struct command *command)
{
	const struct catalog *catalog = &job->sampler->catalog;
	bool *added = xcalloc(catalog->count, sizeof(*added));

	for (size_t i = 0; i < command->num_items; i++) {
		const char *name = command->items[i].name;
		const struct item *item = catalog_find(catalog, name);

		if (item && !(item->flags & MODBUS_VALUE_READ))
			job_add(job, item, name)->error = EACCES;
		else if (item || !add_group(job, name, added))
			job_add(job, item, name);
	}
	free(added);
}

/* The ledger comes first: whoever has seen the reply may repeat the command at once. */
static void count_down(struct job *job)
{
	if (--job->waiting)
		return;
	if (job->ledger_key)
		ledger_close(job->ledger_key, job->samples, job->count);
	job->answered = true;
}

static bool job_request_claim(struct request *request)
{
	return !container_of(request, struct job_request, request)->job->wakeup->closed;
}

static void job_request_done(struct request *request)
{
	struct job_request *part = container_of(request, struct job_request, request);
	enum modbus_status status = request->status;
	struct sample *sample = part->sample;
	struct job *job = part->job;
	struct reading reading;

	if (!status && request->op == MODBUS_OP_GET) {
		status = codec_decode(request->value->reg, request->words, request->exponent,
				      &reading);
		if (!status)
			sample_set(sample, reading.text, reading.integer);
	}
	sample->error = status_errno(status);
	sample->exception = status == MODBUS_STATUS_EXCEPTION ? request->exception : 0;
	sample->time = request->time;
	free(part);
	count_down(job);
	wakeup_signal(job->wakeup);
	job_put(job);
}

static struct request *job_request_new(struct job *job, struct sample *sample, enum modbus_op op)
{
	struct job_request *part = xcalloc(1, sizeof(*part));

	part->job = job;
	part->sample = sample;
	part->request.op = op;
	part->request.deadline = job->deadline;
	part->request.value = sampler_value(job->sampler, sample->item);
	part->request.claim = job_request_claim;
	part->request.done = job_request_done;
	job->refs++;
	job->waiting++;
	return &part->request;
}

void job_look(struct job *job)
{
	count_down(job);
}

void job_read(struct job *job)
{
	for (size_t i = 0; i < job->count; i++) {
		struct sample *sample = &job->samples[i];

		if (!sample->error && sample->item->flags & MODBUS_VALUE_ON_DEMAND)
			sched_submit(job->sampler->device,
				     job_request_new(job, sample, MODBUS_OP_GET));
	}
	count_down(job);
}

/* A string is taken as sysfs takes it, so it suits any item. */
static int check_write(const struct item *item, const struct command_item *wish)
{
	bool is_string = item->type == MODBUS_TYPE_STRING || item->type == MODBUS_TYPE_WSTRING;

	if (!(item->flags & MODBUS_VALUE_WRITE))
		return -EACCES;
	if (wish->error)
		return -wish->error;
	if ((wish->given == GIVEN_BOOL && item->type != MODBUS_TYPE_BOOL) ||
	    (wish->given == GIVEN_NUMBER && is_string))
		return -EINVAL;
	if (strlen(wish->text) >= MODBUS_TEXT_SIZE)
		return is_string ? -ERANGE : -EINVAL;
	return 0;
}

/* A bool goes as a number, since its states may have any names, "0" and "1" too. */
static void submit_write(struct job *job, struct sample *sample, const struct command_item *wish)
{
	struct request *request = job_request_new(job, sample, MODBUS_OP_SET);
	bool is_bool = wish->given == GIVEN_BOOL;
	s64 truth = *wish->text == '1';

	request->flags = MODBUS_REQUEST_MAY_WRITE;
	request->form = is_bool ? MODBUS_FORM_INTEGER : MODBUS_FORM_TEXT;
	request->size = is_bool ? sizeof(truth) : strlen(wish->text);
	memcpy(request->bytes, is_bool ? (const void *)&truth : wish->text, request->size);
	sched_submit(job->sampler->device, request);
}

void job_write(struct job *job)
{
	for (size_t i = 0; i < job->count; i++) {
		struct sample *sample = &job->samples[i];

		sample->error = sample->error ?: -check_write(sample->item, &job->command.items[i]);
		if (!sample->error)
			submit_write(job, sample, &job->command.items[i]);
	}
	count_down(job);
}

/* The store is read last, so that nothing grows old while the device is awaited. */
bool job_finish(struct job *job)
{
	return job->answered &&
	       (job->command.verb == VERB_SET ||
		sampler_read(job->sampler, job->samples, job->count, now() < job->deadline));
}

u64 job_due(const struct job *job)
{
	return job->answered ? job->deadline : NEVER;
}
