/* SPDX-License-Identifier: GPL-2.0 */
/* What a command of modbusctl consists of. Its table drives parsing, help and completion. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include <limits.h>
#include <stdlib.h>

#include "base/keys.h"

/* Besides EXIT_SUCCESS and EXIT_FAILURE. Scripts rely on the numbers. */
enum {
	EXIT_USAGE	= 2,
	EXIT_NOT_FOUND	= 3,	/* no such device or value */
	EXIT_NO_ANSWER	= 4,
	EXIT_REFUSED	= 5,	/* the device answered with an exception, or has no value */
	EXIT_DENIED	= 6,	/* not allowed, so nothing was sent */
	EXIT_UNKNOWN	= 7,	/* a write was sent, and its outcome is unknown */
};

struct command_option {
	struct key key;		/* its long name, and its place in the command's settings */
	char letter;		/* or 0 */
	const char *argument;	/* NULL for a KEY_BOOL that takes none */
	const char *help;
};

struct command {
	const char *name;
	const char *arguments;
	const char *summary;
	const char *details;		/* whole lines, for --help */
	const char *examples;		/* likewise */
	int min_args, max_args;
	bool has_json;
	bool has_negative_args;		/* so options end at the first argument */
	const struct command_option *options;	/* ends with an empty row; may be NULL */
	void *settings;
	/* Gets the arguments alone, and returns the exit status. */
	int (*run)(int argc, char **argv);
};

extern const struct command list_command;
extern const struct command show_command;
extern const struct command get_command;
extern const struct command set_command;
extern const struct command watch_command;
extern const struct command capability_command;
extern const struct command remove_command;
extern const struct command raw_command;
extern const struct command scan_command;
extern const struct command check_command;
extern const struct command plan_command;
extern const struct command convert_command;
extern const struct command simulate_command;
extern const struct command servers_command;
extern const struct command layout_command;

/* Whether --json was given. */
extern bool want_json;

/* Like key_word(), for an enum whose 0 means "not given". */
bool key_word_from_one(const struct key *key, const char *value, void *field, struct error *error);
/* For that, into an enum modbus_table. */
extern const char *const table_words[];

/* @argv[0] is of no account. */
int command_run(const struct command *command, int argc, char **argv);
int command_help(const struct command *command);

/* Say why, and exit. */
_Noreturn void die(int status, const char *format, ...) __printf(2, 3);
/* Dies if standard output cannot be written. */
void flush_output(void);

#endif
