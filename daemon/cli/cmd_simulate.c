// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/spec.h"
#include "link/serial.h"
#include "server/server.h"
#include "server/simulator.h"

#define DEFAULT_LISTEN	"tcp://127.0.0.1:1502"
#define CLIENTS_MAX	256

static struct simulate_settings {
	char *listen;
	char *pty;
	char *keys;
} settings;

static struct simulator *simulator;

static void print_write(const char *name, const char *text)
{
	printf("%s=%s\n", name, text ?: "");
	fflush(stdout);
}

static bool set_value(char *pair, struct error *error)
{
	const struct map *map = simulator->device->map;
	struct suggestion suggestion = { .wrong = trim(strsep(&pair, "=")) };
	const struct reg *reg = map_find(map, suggestion.wrong);
	const char *name = suggestion.wrong;

	if (!pair)
		return fail(error, "%s: write NAME=VALUE", name);
	if (reg)
		return !simulator_set(simulator, reg, pair) ||
		       fail(error, "%s=%s: it cannot hold that; see %s", name, pair, reg->place);
	for (size_t i = 0; i < map->num_regs; i++)
		suggestion_offer(&suggestion, map->regs[i].name);
	if (*suggestion.best)
		return fail(error, "%s: no such value; did you mean \"%s\"?", name,
			    suggestion.best);
	return fail(error, "%s: no such value in %s", name, map->path);
}

/* In the background of a terminal there is nothing to read, and that must not stop us. */
static void follow_input(void)
{
	struct error error;
	char *line = NULL;
	size_t room = 0;

	signal(SIGTTIN, SIG_IGN);
	while (getline(&line, &room, stdin) > 0)
		if (*trim(line) && !set_value(line, &error))
			log_line("%s", error.text);
	free(line);
}

/* One that a killed run left leads nowhere, or to the pty that we have now. */
static void link_pty(const char *pty)
{
	char *target = realpath(settings.pty, NULL);
	struct stat status;

	if (!lstat(settings.pty, &status) && S_ISLNK(status.st_mode) &&
	    (!target || streq(target, pty)))
		unlink(settings.pty);
	free(target);
	if (symlink(pty, settings.pty))
		die(EXIT_FAILURE, "%s: %m; give a path where a link can be made", settings.pty);
}

/* We keep the far end open too, or the pty would hang up between clients. */
static int open_pty(void)
{
	int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	struct serial_settings plain;
	struct serial_port far_end;
	struct error error;

	if (master < 0 || unlockpt(master))
		die(EXIT_FAILURE, "cannot make a pty: %m");
	serial_settings_init(&plain);
	if (!serial_open(&far_end, ptsname(master), &plain, &error))
		die(EXIT_FAILURE, "%s: %s", ptsname(master), error.text);
	flock(far_end.fd, LOCK_UN);
	link_pty(ptsname(master));
	return master;
}

static void finish(int number)
{
	if (settings.pty)
		unlink(settings.pty);
	_exit(EXIT_SUCCESS);
}

/* The first line of output is a device string, and says that clients may come. */
static void listening(struct server *server, const char *failure)
{
	const struct device *device = simulator->device;
	char *map;

	if (failure)
		die(EXIT_FAILURE, "%s; give another --listen", failure);
	map = quote(device->map->path);
	printf("link=%s,unit_id=%u,map=%s\n", server->settings->listen.url,
	       device->settings.unit_id, map);
	fflush(stdout);
	free(map);
}

static void choose_port(struct server_settings *port, const struct device *device)
{
	char *here = settings.pty && *settings.pty != '/' ? get_current_dir_name() : NULL;
	char *url = !settings.pty ? xstrdup(settings.listen ?: DEFAULT_LISTEN) :
		    xasprintf("rtu://%s%s%s", here ?: "", here ? "/" : "", settings.pty);
	struct error error;

	if (settings.pty && settings.listen)
		die(EXIT_USAGE, "give either --listen or --pty");
	server_settings_init(port, device->name);
	port->max_connections = CLIENTS_MAX;
	if (!settings.pty)
		port->serial = device->settings.link.serial;
	if (!keys_set(server_keys, port, "listen", url, &error) ||
	    !server_settings_finish(port, &error))
		die(EXIT_USAGE, "%s", error.text);
	if (!device->settings.unit_id && port->listen.scheme != LINK_TCP)
		die(EXIT_USAGE, "unit_id=0 is the broadcast address on RTU; use 1 to 255");
	free(url);
	free(here);
}

static int simulate_run(int argc, char **argv)
{
	static struct server_settings port;
	static struct server server = { .settings = &port, .listening = listening };
	struct error error;
	struct device *device = spec_declare_map(*argv, settings.keys ?: "", &error);

	if (!device)
		die(EXIT_FAILURE, "%s", error.text);
	simulator = simulator_new(device, print_write);
	for (int i = 1; i < argc; i++)
		if (!set_value(argv[i], &error))
			die(EXIT_USAGE, "%s", error.text);

	choose_port(&port, device);
	server.units[device->settings.unit_id] = &simulator->responder;
	server.broadcast = &simulator->responder;
	server.pty = settings.pty ? open_pty() : 0;
	signal(SIGPIPE, SIG_IGN);
	signal(SIGINT, finish);
	signal(SIGTERM, finish);
	if (!server_start(&server, &error))
		die(EXIT_FAILURE, "%s", error.text);

	follow_input();
	for (;;)
		pause();
}

static const struct command_option options[] = {
	{ KEY_FUNC("listen", struct simulate_settings, listen, key_string), 'l', "URL",
	  "tcp://[ADDRESS]:PORT or rtu:///dev/TTY" },
	{ KEY_FUNC("pty", struct simulate_settings, pty, key_string), 'p', "PATH",
	  "serve RTU on a new pty, and link PATH to it" },
	{ KEY_FUNC("keys", struct simulate_settings, keys, key_string), 'k', "KEYS",
	  "device keys, such as unit_id=2,baud=19200" },
	{}
};

const struct command simulate_command = {
	.name		= "simulate",
	.arguments	= "MAP [NAME=VALUE]...",
	.summary	= "play a device, on TCP or a pty",
	.details	=
		"Play the device that a map describes, by default on " DEFAULT_LISTEN ",\n"
		"until interrupted. Registers start as 0; arguments, and then lines of\n"
		"standard input, set values. It prints a device string that reaches it,\n"
		"and then NAME=VALUE for each value that a client writes.\n",
	.examples	=
		"  modbusctl simulate tz-tht02 temperature=21.5\n"
		"  modbusctl simulate --pty /tmp/meter --keys unit_id=2 eastron-sdm120\n",
	.min_args	= 1,
	.max_args	= INT_MAX,
	.options	= options,
	.settings	= &settings,
	.run		= simulate_run,
};
