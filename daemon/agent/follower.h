/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What an agent says of one device without being asked each time: its state, its
 * capability, its report and its upload. It follows the name through changes of
 * configuration. All for the agent's thread.
 */
#ifndef AGENT_FOLLOWER_H
#define AGENT_FOLLOWER_H

#include "agent/job.h"
#include "agent/post.h"
#include "agent/settings.h"

/* What all the parts of an agent share. */
struct desk {
	const struct agent_settings *settings;
	struct bell *bell;
	struct post *post;
};

struct follower;

struct follower *follower_new(const struct desk *desk, struct device *device);
void follower_free(struct follower *follower);
struct subject *follower_subject(const struct follower *follower);

void follower_replace(struct follower *follower, struct device *device);
void follower_touch(struct follower *follower, u32 first, u32 end);
/* There is a new connection, on which nothing has been said. */
void follower_greet(struct follower *follower);
void follower_send_capability(struct follower *follower);

/* Start a report or an upload in place of the last, taking the items of @command; or -errno. */
int follower_start(struct follower *follower, struct command *command, struct error *error);
void follower_stop(struct follower *follower);

/* Do what is due. Returns when to call again, unless the bell rings first. */
u64 follower_work(struct follower *follower);

#endif
