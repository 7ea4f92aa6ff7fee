// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/selection.h"
#include "cli/sysfs.h"
#include "store/status.h"

/* Ages grow, and sysfs must be read again, with no event to say so. */
#define TICK_MS		500
/* A terminal is not redrawn more often than anybody could read it. */
#define REDRAW_PAUSE_MS	100

static struct watch_settings {
	const struct output_format *format;
	u32 count;
} settings;

/* What was last told of a pick. */
struct told {
	struct modbus_value *values;	/* NULL before the first time */
	u32 generation;
	u32 state;
};

struct watch {
	struct selection selection;
	const struct output_format *format;
	struct told *told;
	struct pollfd *fds;
	bool is_live;
	u64 changes_left;
};

static void subscribe(struct watch *watch, size_t index)
{
	struct pick *pick = &watch->selection.picks[index];
	struct target *target = pick->target;
	struct told *told = &watch->told[index];

	/* A device of the module may yet be given values. */
	if (target->is_direct && !pick->count) {
		pick_tell_empty(pick);
		exit(EXIT_NOT_FOUND);
	}
	for (size_t i = 0; i < pick->count; i++)
		if (!is_polled(&pick->infos[i]))
			die(EXIT_USAGE, "%s/%s: it is not polled; use 'modbusctl get'",
			    target->info.name, pick->infos[i].name);
	watch->fds[index].fd = target->ops->watch(target, pick->values, pick->count);
	watch->fds[index].events = POLLIN;
	free(told->values);
	told->values = NULL;
	told->generation = target->info.generation;
}

/* Values are taken only if the configuration was the same before and after the get. */
static void update(struct watch *watch, size_t index)
{
	struct pick *pick = &watch->selection.picks[index];
	const struct told *told = &watch->told[index];
	struct target *target = pick->target;

	target->ops->refresh(target);
	do {
		if (target->info.generation != told->generation) {
			pick_resolve(pick, false);
			subscribe(watch, index);
		}
		target->ops->get(target, pick->values, pick->count);
		target->ops->refresh(target);
	} while (target->info.generation != told->generation);
}

static bool differs(const struct modbus_value *a, const struct modbus_value *b)
{
	return a->error != b->error || a->exception != b->exception ||
	       (!a->error && !streq(a->text, b->text));
}

static void tell_state(struct watch *watch, const struct pick *pick, struct told *told)
{
	const struct modbus_device_info *device = &pick->target->info;

	/* Values speak for a device that is well, until it has been otherwise. */
	if (device->state == told->state || device->state == MODBUS_STATE_CONNECTING)
		return;
	told->state = device->state;
	if (watch->format->print_state && !watch->is_live)
		watch->format->print_state(device);
}

static void tell_changes(struct watch *watch, const struct pick *pick, struct told *told)
{
	struct modbus_value_info *infos = xcalloc(pick->count, sizeof(*infos));
	struct modbus_value *values = xcalloc(pick->count, sizeof(*values));
	struct snapshot changes = { &pick->target->info, infos, values, 0, pick->target, false };

	for (size_t i = 0; i < pick->count && watch->changes_left; i++) {
		if (told->values && !differs(&told->values[i], &pick->values[i]))
			continue;
		infos[changes.count] = pick->infos[i];
		values[changes.count++] = pick->values[i];
		watch->changes_left--;
	}
	if (changes.count && !watch->is_live)
		watch->format->print_changes(&changes);
	free(infos);
	free(told->values);
	told->values = memcpy(values, pick->values, pick->count * sizeof(*values));
}

static void draw(const struct selection *selection)
{
	struct table table = { .align = "lrlr" };
	struct winsize size;

	if (!ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) && size.ws_row > 2) {
		table.max_rows = size.ws_row - 1;
		table.max_width = size.ws_col;
	}
	for (size_t i = 0; i < selection->count; i++) {
		const struct pick *pick = &selection->picks[i];
		const struct modbus_device_info *device = &pick->target->info;

		table_add(&table, BOLD, "%s", device->name);
		table_add(&table, state_colour(device->state), "%s", state_name(device->state));
		table_skip(&table, 2);
		for (size_t v = 0; v < pick->count; v++) {
			table_add(&table, PLAIN, "  %s", pick->infos[v].name);
			table_add_value(&table, &pick->infos[v], &pick->values[v]);
		}
	}
	/* Home, and clear from there. */
	fputs("\033[H\033[J", stdout);
	table_print(&table);
}

static void watch_loop(struct watch *watch)
{
	size_t count = watch->selection.count;
	u64 tick = 0;

	for (;;) {
		bool ticks = now() >= tick;

		tick = ticks ? now() + TICK_MS * MSEC : tick;
		for (size_t i = 0; i < count; i++) {
			if (!ticks && !watch->fds[i].revents)
				continue;
			update(watch, i);
			tell_state(watch, &watch->selection.picks[i], &watch->told[i]);
			tell_changes(watch, &watch->selection.picks[i], &watch->told[i]);
		}
		if (watch->is_live)
			draw(&watch->selection);
		flush_output();
		if (!watch->changes_left)
			return;
		if (watch->is_live)
			poll(NULL, 0, REDRAW_PAUSE_MS);
		poll(watch->fds, count, (tick - MIN(tick, now()) + MSEC - 1) / MSEC);
	}
}

static void select_all(struct selection *selection)
{
	size_t count;
	struct modbus_device_info *devices = sysfs_list(&count);

	if (!count)
		die(EXIT_NOT_FOUND, "there are no devices; 'modbusctl list' says what to do");
	for (size_t i = 0; i < count; i++)
		selection_pick(selection, devices[i].name, strlen(devices[i].name))->whole = true;
	free(devices);
}

static int watch_run(int argc, char **argv)
{
	struct watch watch = {
		.format = output_format(settings.format),
		.changes_left = settings.count ?: UINT64_MAX,
	};
	struct selection *selection = &watch.selection;

	watch.is_live = !settings.format && !want_json && isatty(STDOUT_FILENO) &&
			!streq(getenv("TERM") ?: "", "dumb");
	/* A frame that is written in one piece does not flicker. */
	setvbuf(stdout, NULL, _IOFBF, 0);
	if (!argc)
		select_all(selection);
	selection_parse(selection, argc, argv);
	watch.told = xcalloc(selection->count, sizeof(*watch.told));
	watch.fds = xcalloc(selection->count, sizeof(*watch.fds));
	for (size_t i = 0; i < selection->count; i++) {
		watch.told[i].state = MODBUS_STATE_ONLINE;
		subscribe(&watch, i);
	}

	watch_loop(&watch);
	for (size_t i = 0; i < selection->count; i++)
		free(watch.told[i].values);
	free(watch.told);
	free(watch.fds);
	selection_free(selection);
	return EXIT_SUCCESS;
}

static const struct command_option options[] = {
	{ KEY_UINT("count", struct watch_settings, count, 1, UINT32_MAX), 'c', "N",
	  "end after N values, the first ones included" },
	FORMAT_OPTION(struct watch_settings, format),
	{}
};

const struct command watch_command = {
	.name		= "watch",
	.arguments	= "[DEVICE[/NAME]]...",
	.summary	= "follow values as they change",
	.details	=
		"Follow polled values; with no argument, those of all devices. A terminal\n"
		"gets a live table; a pipe, or any --format, a line per change.\n",
	.examples	=
		"  modbusctl watch greenhouse\n"
		"  modbusctl watch --json mains/frequency >> frequency.log\n",
	.max_args	= INT_MAX,
	.has_json	= true,
	.options	= options,
	.settings	= &settings,
	.run		= watch_run,
};
