// SPDX-License-Identifier: GPL-2.0
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>

#include "cli/command.h"

#define OPTIONS_MAX	32
/* What getopt_long() returns for the options that have no letter. */
#define FIRST_LONG	256

bool want_json;

const char *const table_words[] = { "coil", "discrete", "holding", "input", NULL };

static const struct command_option json_option = {
	{ .name = "json" }, 'j', NULL, "print JSON"
};

static const struct command_option help_option = {
	{ .name = "help" }, 'h', NULL, "show this text"
};

struct parser {
	const struct command_option *options[OPTIONS_MAX];
	struct option longs[OPTIONS_MAX + 1];
	char letters[2 * OPTIONS_MAX + 2];
	size_t count;
};

_Noreturn void die(int status, const char *format, ...)
{
	struct error error;
	va_list args;

	va_start(args, format);
	vsnprintf(error.text, sizeof(error.text), format, args);
	va_end(args);
	fflush(stdout);
	log_line("%s", error.text);
	exit(status);
}

void flush_output(void)
{
	if (fflush(stdout) || ferror(stdout))
		die(EXIT_FAILURE, "cannot write the output: %m");
}

bool key_word_from_one(const struct key *key, const char *value, void *field,
		       struct error *error)
{
	if (!key_word(key, value, field, error))
		return false;
	++*(u32 *)field;
	return true;
}

static void parser_add(struct parser *parser, const struct command_option *option)
{
	parser->longs[parser->count] = (struct option) {
		.name = option->key.name,
		.has_arg = option->argument ? required_argument : no_argument,
		.val = option->letter ?: FIRST_LONG + (int)parser->count,
	};
	parser->options[parser->count++] = option;
	if (option->letter)
		sprintf(strchr(parser->letters, '\0'), "%c%s", option->letter,
			option->argument ? ":" : "");
}

static void parser_init(struct parser *parser, const struct command *command)
{
	*parser = (struct parser) { .letters = { command->has_negative_args ? '+' : '\0' } };
	for (const struct command_option *at = command->options; at && at->key.name; at++)
		parser_add(parser, at);
	if (command->has_json)
		parser_add(parser, &json_option);
	parser_add(parser, &help_option);
}

static void print_option(const struct command_option *option)
{
	char text[64];

	snprintf(text, sizeof(text), "--%s %s", option->key.name, option->argument ?: "");
	if (option->letter)
		printf("  -%c, %-20s%s\n", option->letter, text, option->help);
	else
		printf("      %-20s%s\n", text, option->help);
}

int command_help(const struct command *command)
{
	struct parser parser;

	parser_init(&parser, command);
	printf("Usage: modbusctl %s [OPTION]...%s%s\n%s\nOptions:\n", command->name,
	       *command->arguments ? " " : "", command->arguments, command->details);
	for (size_t i = 0; i < parser.count; i++)
		print_option(parser.options[i]);
	printf("\nExamples:\n%s", command->examples);
	return EXIT_SUCCESS;
}

static void apply_option(const struct command *command, const struct command_option *option)
{
	const struct key *key = &option->key;
	const char *value = option->argument ? optarg : "yes";
	struct error error;

	if (option == &help_option)
		exit(command_help(command));
	if (option == &json_option)
		want_json = true;
	else if (!key->parse(key, value, (char *)command->settings + key->offset, &error))
		die(EXIT_USAGE, "--%s %s: %s", key->name, value, error.text);
}

/* Where options end early, a call for help must not pass for a value to write. */
static bool asks_for_help(int argc, char **argv)
{
	for (int i = 1; i < argc && !streq(argv[i], "--"); i++)
		if (streq(argv[i], "--help") || streq(argv[i], "-h"))
			return true;
	return false;
}

int command_run(const struct command *command, int argc, char **argv)
{
	struct parser parser;
	int found;

	if (command->has_negative_args && asks_for_help(argc, argv))
		return command_help(command);

	/* getopt_long() begins its own messages with this. */
	argv[0] = "modbusctl";
	parser_init(&parser, command);
	while ((found = getopt_long(argc, argv, parser.letters, parser.longs, NULL)) != -1) {
		size_t i = 0;

		while (i < parser.count && parser.longs[i].val != found)
			i++;
		if (i == parser.count)
			die(EXIT_USAGE, "try 'modbusctl %s --help'", command->name);
		apply_option(command, parser.options[i]);
	}

	argc -= optind;
	if (argc < command->min_args || argc > command->max_args)
		die(EXIT_USAGE, "too %s arguments; write: modbusctl %s %s",
		    argc < command->min_args ? "few" : "many", command->name, command->arguments);
	return command->run(argc, argv + optind);
}
