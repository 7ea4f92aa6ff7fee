/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What an agent says of one device without being asked each time: its state, its
 * capability, its report and its upload. It follows the name through changes of
 * configuration. All for the agent's thread.
 */
#ifndef AGENT_REPORTER_H
#define AGENT_REPORTER_H

#include "agent/job.h"
#include "agent/mailbox.h"
#include "agent/settings.h"

/* What all the parts of an agent share. */
struct agent_shared {
	const struct agent_settings *settings;
	struct wakeup *wakeup;
	struct mailbox *mailbox;
};

struct reporter;

struct reporter *reporter_new(const struct agent_shared *shared, struct device *device);
void reporter_free(struct reporter *reporter);
struct sampler *reporter_sampler(const struct reporter *reporter);

void reporter_replace(struct reporter *reporter, struct device *device);
void reporter_touch(struct reporter *reporter, u32 first, u32 end);
/* There is a new connection, on which nothing has been said. */
void reporter_connected(struct reporter *reporter);
void reporter_send_capability(struct reporter *reporter);

/* Start a report or an upload in place of the last, taking the items of @command; or -errno. */
int reporter_start(struct reporter *reporter, struct command *command, struct error *error);
void reporter_stop(struct reporter *reporter);

/* Do what is due at @time. Returns when to call again, unless the thread is woken first. */
u64 reporter_work(struct reporter *reporter, u64 time);

#endif
