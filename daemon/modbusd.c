// SPDX-License-Identifier: GPL-2.0
/* modbusd: options, signals, and the main thread's loop. */
#include <errno.h>
#include <getopt.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "agent/service.h"
#include "base/runtime.h"
#include "config/config.h"
#include "kernel/kernel.h"
#include "server/declared.h"
#include "store/print.h"
#include "store/saved.h"
#include "systemd/notify.h"

#define EXIT_USAGE		2
#define MODULE_RETRY_MS		250
/* A daemon that was just killed, and udev after the module was loaded, need a moment. */
#define ATTACH_PATIENCE		(3 * SEC)

struct options {
	const char *config;
	bool no_kernel;
	bool print;
};

enum { WATCH_SIGNALS, WATCH_KERNEL, WATCH_UDEV, WATCHES };

static const char usage[] =
	"Usage: modbusd [OPTION]...\n"
	"Poll the Modbus devices that udev rules declare, and show them through modbus.ko.\n"
	"\n"
	"  -c, --config FILE  read the properties from FILE, and not from udev\n"
	"  -n, --no-kernel    run without the module\n"
	"  -p, --print        print each change of a value or a state\n"
	"  -h, --help         show this text\n"
	"  -V, --version      show the version\n"
	"\n"
	"It runs in the foreground, and logs to standard error. SIGHUP reads the\n"
	"configuration and the maps again. See modbusd(8).\n";

static void parse_options(struct options *options, int argc, char **argv)
{
	static const struct option long_options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "no-kernel", no_argument, NULL, 'n' },
		{ "print", no_argument, NULL, 'p' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{}
	};
	int option;

	while ((option = getopt_long(argc, argv, "c:nphV", long_options, NULL)) != -1) {
		switch (option) {
		case 'c':
			options->config = optarg;
			break;
		case 'n':
			options->no_kernel = true;
			break;
		case 'p':
			options->print = true;
			break;
		case 'h':
		case 'V':
			fputs(option == 'h' ? usage : "modbusd " VERSION "\n", stdout);
			exit(EXIT_SUCCESS);
		default:
			log_line("try 'modbusd --help'");
			exit(EXIT_USAGE);
		}
	}
	if (optind < argc) {
		log_line("unexpected argument '%s'; a file goes after --config", argv[optind]);
		exit(EXIT_USAGE);
	}
}

/* Before there are threads, so that all of them inherit the mask. */
static int open_signals(void)
{
	sigset_t signals;

	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&signals);
	sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	return signalfd(-1, &signals, SFD_CLOEXEC);
}

static int read_signal(int fd)
{
	struct signalfd_siginfo info;

	return read(fd, &info, sizeof(info)) == sizeof(info) ? (int)info.ssi_signo : SIGTERM;
}

static int wait_for_module(struct pollfd *signals)
{
	u64 patience = now() + ATTACH_PATIENCE;
	bool told = false;

	for (;;) {
		struct error error;
		int fd = kernel_open(&error);

		if (fd >= 0)
			return fd;
		if (fd == -ENOENT || fd == -ENODEV || fd == -ENXIO) {
			if (!told) {
				log_line("%s; waiting for it", error.text);
				notify_waiting(error.text);
			}
			told = true;
			patience = now() + ATTACH_PATIENCE;
		} else if ((fd != -EBUSY && fd != -EACCES) || now() > patience) {
			log_line("%s", error.text);
			exit(EXIT_FAILURE);
		}
		notify_tick();
		if (poll(signals, 1, MODULE_RETRY_MS) > 0 && read_signal(signals->fd) != SIGHUP)
			exit(EXIT_SUCCESS);
	}
}

static void reload(const struct options *options)
{
	notify_reloading();
	if (options->config)
		config_read_file(options->config);
	else
		config_udev_scan(true);
	config_apply();
	notify_ready();
}

static void run(const struct options *options, struct pollfd *watches)
{
	for (;;) {
		if (poll(watches, WATCHES, notify_tick()) < 0)
			continue;
		if (watches[WATCH_KERNEL].revents)
			kernel_receive();
		if (watches[WATCH_UDEV].revents && config_udev_receive())
			config_apply();
		if (!watches[WATCH_SIGNALS].revents)
			continue;
		if (read_signal(watches[WATCH_SIGNALS].fd) != SIGHUP)
			return;
		reload(options);
	}
}

int main(int argc, char **argv)
{
	struct pollfd watches[WATCHES] = {
		{ -1, POLLIN, 0 }, { -1, POLLIN, 0 }, { -1, POLLIN, 0 }
	};
	struct options options = {};

	parse_options(&options, argc, argv);
	raise_file_limit();
	watches[WATCH_SIGNALS].fd = open_signals();
	if (watches[WATCH_SIGNALS].fd < 0) {
		log_line("cannot take signals: %m");
		return EXIT_FAILURE;
	}
	/* A wrong path should not have to wait for the module to be found out. */
	if (options.config && access(options.config, R_OK)) {
		log_line("%s: %m", options.config);
		return EXIT_FAILURE;
	}

	if (!options.no_kernel)
		watches[WATCH_KERNEL].fd = wait_for_module(&watches[WATCH_SIGNALS]);
	if (options.print)
		store_register(&print_front_end);
	runtime_open(options.config);
	store_register(&saved_front_end);
	config_register(&device_kind);
	config_register(&server_kind.kind);
	agents_register(!options.no_kernel);

	if (!options.config)
		watches[WATCH_UDEV].fd = config_udev_open();
	if (options.config ? !config_read_file(options.config) : watches[WATCH_UDEV].fd < 0)
		return EXIT_FAILURE;
	config_apply();
	notify_ready();
	run(&options, watches);

	notify_stopping();
	config_stop();
	runtime_close();
	if (!options.config)
		config_udev_close();
	if (!options.no_kernel)
		kernel_close();
	return EXIT_SUCCESS;
}
