// SPDX-License-Identifier: GPL-2.0
/* The declarations say more of a value than the module does, and anybody may read them. */
#include "cli/command.h"
#include "cli/declarations.h"
#include "server/generate.h"

static struct layout_settings {
	char *config;
	u32 format;
} settings;

static const char *const format_words[] = { "aranet", "native", NULL };

static struct device **declared;
static size_t num_declared;

static void note_devices(struct wish_kind *kind, struct wish **wishes, size_t count)
{
	if (kind->parse != device_kind.parse)
		return;
	declared = xcalloc(count, sizeof(*declared));
	for (size_t i = 0; i < count; i++)
		if (wishes[i]->object)
			declared[num_declared++] = wishes[i]->object;
}

static struct device *need_device(const char *name)
{
	for (size_t i = 0; i < num_declared; i++)
		if (streq(declared[i]->name, name))
			return declared[i];
	die(EXIT_NOT_FOUND, "%s: no such device; 'modbusctl check' shows what is declared", name);
}

/* Nothing is printed unless all of it can be. */
static void print_layout(struct device *const *devices, size_t count)
{
	char *text = NULL;
	size_t size;
	FILE *out = open_memstream(&text, &size);
	bool fits = out &&
		    (settings.format ? generate_native : generate_aranet)(out, devices, count);

	if (!out || fclose(out))
		die(EXIT_FAILURE, "cannot make the layout: %m");
	if (!fits)
		die(EXIT_FAILURE, "a layout holds %d values in 65536 registers; name fewer devices",
		    MODBUS_VALUES_MAX);
	fputs(text, stdout);
	free(text);
}

static int layout_run(int argc, char **argv)
{
	struct device **named;

	if (!declarations_read(settings.config, note_devices) && !num_declared)
		return EXIT_FAILURE;
	if (!num_declared)
		die(EXIT_NOT_FOUND, "no devices; if modbusd has --config, give that here too");

	named = xcalloc(argc, sizeof(*named));
	for (int i = 0; i < argc; i++)
		named[i] = need_device(argv[i]);
	print_layout(argc ? named : declared, argc ? (size_t)argc : num_declared);
	free(named);
	free(declared);
	config_stop();
	return EXIT_SUCCESS;
}

static const struct command_option options[] = {
	{ KEY_WORD("format", struct layout_settings, format, format_words), 'f', "FORMAT",
	  "aranet (JSON, the default) or native" },
	{ KEY_FUNC("config", struct layout_settings, config, key_string), 'c', "FILE",
	  "take the devices of a file for modbusd --config" },
	{}
};

const struct command layout_command = {
	.name		= "layout",
	.arguments	= "[DEVICE]...",
	.summary	= "print a layout that serves the present devices",
	.details	=
		"Print a commented layout for a server's layout=, with the values of the\n"
		"devices that udev now declares, or of those that are named.\n",
	.examples	=
		"  modbusctl layout > /etc/modbus/scada.json\n"
		"  modbusctl layout --format native boiler > /etc/modbus/plc.map\n",
	.max_args	= INT_MAX,
	.options	= options,
	.settings	= &settings,
	.run		= layout_run,
};
