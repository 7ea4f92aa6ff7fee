// SPDX-License-Identifier: GPL-2.0
/* modbusctl: the table of commands. Each has a file cli/cmd_NAME.c. */
#include <stdio.h>

#include "cli/command.h"

/* The first runs when none is named. */
static const struct command *const commands[] = {
	&list_command,
	&show_command,
	&get_command,
	&set_command,
	&watch_command,
	&capability_command,
	&remove_command,
	&raw_command,
	&scan_command,
	&check_command,
	&plan_command,
	&convert_command,
	&simulate_command,
	&servers_command,
	&layout_command,
};

static const char epilogue[] =
	"\n"
	"DEVICE is a name that 'modbusctl list' shows. Or it is a device string, such as\n"
	"link=tcp://HOST,unit_id=1,map=MAP, which needs neither the module nor the daemon.\n"
	"\n"
	"Examples:\n"
	"  modbusctl scan /dev/ttyUSB0 --map tz-tht02\n"
	"  modbusctl get greenhouse/temperature\n"
	"  modbusctl show link=rtu:///dev/ttyUSB0,baud=9600,map=tz-tht02\n"
	"\n"
	"'modbusctl COMMAND --help' has more, and so has modbusctl(1).\n";

static int print_help(void)
{
	puts("Usage: modbusctl [COMMAND] [OPTION]... [ARGUMENT]...\n"
	     "Find, read, write and troubleshoot Modbus devices.\n\nCommands:");
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		printf("  %-12s%s\n", commands[i]->name, commands[i]->summary);
	fputs(epilogue, stdout);
	return EXIT_SUCCESS;
}

static const struct command *find_command(const char *name)
{
	struct suggestion suggestion = { .wrong = name };

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (streq(commands[i]->name, name))
			return commands[i];
		suggestion_offer(&suggestion, commands[i]->name);
	}
	if (*suggestion.best)
		die(EXIT_USAGE, "%s: no such command; did you mean \"%s\"?", name, suggestion.best);
	die(EXIT_USAGE, "%s: no such command; 'modbusctl --help' lists them", name);
}

static bool is_option(const char *word, const char *letter, const char *name)
{
	return streq(word, letter) || streq(word, name);
}

static int dispatch(int argc, char **argv)
{
	const char *name;
	int at = 1;

	if (argc > 1 && is_option(argv[1], "-V", "--version")) {
		puts("modbusctl " VERSION);
		return EXIT_SUCCESS;
	}
	if (argc > 1 && (is_option(argv[1], "-h", "--help") || streq(argv[1], "help")))
		return argc > 2 ? command_help(find_command(argv[2])) : print_help();

	/* An option without a value, --json above all, may come before the command. */
	while (at < argc && *argv[at] == '-')
		at++;
	if (at == argc)
		return command_run(commands[0], argc, argv);
	name = argv[at];
	memmove(argv + 2, argv + 1, (at - 1) * sizeof(*argv));
	return command_run(find_command(name), argc - 1, argv + 1);
}

int main(int argc, char **argv)
{
	int status;

	raise_file_limit();
	status = dispatch(argc, argv);
	flush_output();
	return status;
}
