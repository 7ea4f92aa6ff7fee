// SPDX-License-Identifier: GPL-2.0
/* A command to an agent. */
#include "agent/command.h"
#include "base/utf8.h"
#include "fuzz.h"

/* Whatever goes back in a reply must be fit for JSON. */
static bool is_printable(const char *text)
{
	return utf8_is_printable(text, strlen(text));
}

static void check_command(const struct command *command)
{
	CHECK(command->verb < VERBS);
	CHECK(command->num_items && command->num_items <= COMMAND_ITEMS_MAX);
	CHECK(command->verb != VERB_SET || command_session(command));
	for (size_t i = 0; i < command->num_items; i++) {
		const struct command_item *item = &command->items[i];

		CHECK(is_printable(item->name));
		if (command->verb == VERB_SET && !item->error)
			CHECK(item->given && is_printable(item->text));
	}
}

void fuzz(struct input in)
{
	char *text = as_text(in);
	struct error error = {};
	struct command command;

	if (command_parse(&command, text, in.size, &error))
		check_command(&command);
	else
		CHECK(*error.text && is_printable(error.text));
	CHECK(is_printable(command.session));
	command_clear(&command);
	free(text);
}
