/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Samples that are gathered for one message: from the store, or by requests to the
 * device. The agent's thread owns a job, but each request holds a reference and
 * fills in its own sample, so an agent can end without waiting for a device.
 */
#ifndef AGENT_JOB_H
#define AGENT_JOB_H

#include "agent/command.h"
#include "agent/sampler.h"
#include "agent/wakeup.h"

struct job {
	struct job *next;
	struct sampler *sampler;
	struct sample *samples;
	size_t count;
	u64 deadline;
	struct command command;		/* if it answers one; the job clears it */
	char *ledger_key;		/* if it is a set that is to be closed there */

	struct wakeup *wakeup;
	atomic_uint refs;
	atomic_uint waiting;
	atomic_bool answered;
};

/* A closed @wakeup calls off what has not been sent. */
struct job *job_new(struct sampler *sampler, struct wakeup *wakeup);
/* Takes NULL too. */
void job_put(struct job *job);

/* Only before it is started. */
struct sample *job_add(struct job *job, const struct item *item, const char *asked);
/* What the command's names stand for. Of a group, that is what needs no request. */
void job_add_named(struct job *job, const struct command *command);

/* One of these three starts it. This one reads the on-demand items. */
void job_read(struct job *job);
/* Write the items of job->command, but for those whose samples have an error. */
void job_write(struct job *job);
/* Leave the wire alone. */
void job_look(struct job *job);

/* Whether the samples are complete. If not, ask again when woken, or at job_due(). */
bool job_finish(struct job *job);
u64 job_due(const struct job *job);

#endif
