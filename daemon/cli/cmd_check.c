// SPDX-License-Identifier: GPL-2.0
/* Reading maps and configurations as the daemon would, with nothing started. */
#include "cli/command.h"
#include "cli/declarations.h"
#include "cli/spec.h"
#include "cli/table.h"
#include "server/declared.h"
#include "server/layout.h"

static struct check_settings {
	char *config;
	bool layout;
} settings;

static struct table table = { .align = "llll" };

static void add_device(const struct device *device)
{
	table_add(&table, PLAIN, "%s, unit %u, %u value%s", device->settings.link.address.url,
		  device->settings.unit_id, device->num_values, device->num_values == 1 ? "" : "s");
}

static bool log_findings(const struct findings *findings)
{
	findings_log(findings, "");
	return !findings->count;
}

static bool server_is_sound(const struct wish *wish)
{
	const struct findings *findings = declared_findings(wish->object);

	if (findings->count)
		source_complain(wish->source, "%s: a part of its layout is not served:",
				wish->property->place);
	return log_findings(findings);
}

/* In place of making them run. */
static void list_wishes(struct wish_kind *kind, struct wish **wishes, size_t count)
{
	bool *would_run = xcalloc(count, sizeof(*would_run));

	if (kind->parse == device_kind.parse)
		devices_rehearse(wishes, count, would_run);
	for (size_t i = 0; i < count; i++) {
		bool is_device = wishes[i]->object && kind->parse == device_kind.parse;
		bool good = is_device ? would_run[i] : !!wishes[i]->object;

		if (good && kind->parse == server_kind.kind.parse)
			good = server_is_sound(wishes[i]);
		table_add(&table, PLAIN, "%s %s", kind->noun, wishes[i]->name);
		table_add(&table, good ? GREEN : RED, good ? "ok" : "bad");
		table_add(&table, PLAIN, "%s", wishes[i]->source->label);
		if (is_device)
			add_device(wishes[i]->object);
		else
			table_skip(&table, 1);
	}
	free(would_run);
}

static bool check_configuration(void)
{
	bool good = declarations_read(settings.config, list_wishes);

	for (const struct source *source = config_sources(); source; source = source->next)
		good &= !source->told;
	if (good && !table.count) {
		log_line("nothing is declared; %s", settings.config ? "see modbusd(8)" :
			 "after writing a rule, run 'udevadm control --reload && udevadm trigger'");
		good = false;
	}
	table_print(&table);
	config_stop();
	return good;
}

static bool check_map(const char *name)
{
	bool is_string = is_device_string(name);
	struct error error;
	struct device *device;

	device = is_string ? spec_declare(name, NULL, &error) : spec_declare_map(name, "", &error);
	if (!device) {
		log_line("%s", error.text);
		return false;
	}
	printf("%s: ok, %u value%s\n", is_string ? name : device->map->path, device->num_values,
	       device->num_values == 1 ? "" : "s");
	flush_output();
	device_put(device);
	return true;
}

/* Only a server can say which device its bare names mean, so any will do here. */
static bool check_layout(const char *name)
{
	struct layout layout = {};
	struct error error;
	char *path = spec_map_path(name, &error);
	bool loaded = path && layout_load(&layout, path, "DEVICE", &error);
	bool good = loaded && log_findings(&layout.findings);

	if (!loaded)
		log_line("%s", error.text);
	if (good)
		printf("%s: ok, %zu value%s\n", path, layout.count, layout.count == 1 ? "" : "s");
	flush_output();
	layout_clear(&layout);
	free(path);
	return good;
}

static int check_run(int argc, char **argv)
{
	bool good;

	if (settings.layout && !argc)
		die(EXIT_USAGE, "--layout: name the file to check");
	good = (argc && !settings.config) || check_configuration();
	for (int i = 0; i < argc; i++)
		good &= settings.layout ? check_layout(argv[i]) : check_map(argv[i]);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

static const struct command_option options[] = {
	{ KEY_FUNC("config", struct check_settings, config, key_string), 'c', "FILE",
	  "check a file for modbusd --config" },
	{ KEY_BOOL("layout", struct check_settings, layout), 'l', NULL,
	  "check each MAP as a server's layout=" },
	{}
};

const struct command check_command = {
	.name		= "check",
	.arguments	= "[MAP]...",
	.summary	= "check maps, layouts, or what udev now holds",
	.details	=
		"Check maps, in any format that map= takes, or device strings. With none,\n"
		"check what udev now holds. Nothing is sent or changed.\n",
	.examples	=
		"  modbusctl check boiler.map\n"
		"  udevadm control --reload && udevadm trigger --settle && modbusctl check\n",
	.max_args	= INT_MAX,
	.options	= options,
	.settings	= &settings,
	.run		= check_run,
};
