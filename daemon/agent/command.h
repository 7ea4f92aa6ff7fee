/* SPDX-License-Identifier: GPL-2.0 */
/* What a management server may ask of a device. Parsing it needs no device. */
#ifndef AGENT_COMMAND_H
#define AGENT_COMMAND_H

#include "base/log.h"

#define COMMAND_SIZE_MAX	65536
#define COMMAND_ITEMS_MAX	256
#define SESSION_SIZE		129

enum verb { VERB_CAPABILITY, VERB_REPORT, VERB_UPLOAD, VERB_STOP, VERB_GET, VERB_SET, VERBS };
enum given { GIVEN_NOTHING, GIVEN_BOOL, GIVEN_NUMBER, GIVEN_STRING };

struct command_item {
	char *name;
	/* For a set. A fault in one value does not stop the others. */
	int error;			/* EINVAL, ERANGE or 0 */
	enum given given;
	char *text;			/* a number as it was written; "0" or "1" for a bool */
};

struct command {
	u32 verb;			/* enum verb */
	char session[SESSION_SIZE];	/* empty if it has none */
	struct command_item *items;	/* if it names none, one for the whole device */
	size_t num_items;
	u64 interval, timeout;		/* 0 unless given */
	bool changes;
	u64 digest;			/* of its text */
};

/*
 * @text has a NUL after its @size bytes, and is not looked at if they are too many.
 * Clear @command whatever the result; after a failure it has the session, if that
 * much could be read. The message is valid UTF-8.
 */
bool command_parse(struct command *command, const char *text, size_t size, struct error *error);
void command_clear(struct command *command);

static inline const char *command_session(const struct command *command)
{
	return *command->session ? command->session : NULL;
}

#endif
