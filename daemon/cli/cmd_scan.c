// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>

#include "cli/command.h"
#include "cli/json.h"
#include "cli/scan_probe.h"
#include "cli/spec.h"

#define LAST_UNIT		247
#define TIMEOUT			"100ms"
#define TIMEOUT_NETWORK		"250ms"
/* So many units in a row on TCP are one device that does not look at the unit id. */
#define ANY_UNIT_FROM		64

/* The commonest first. */
#define ALL_BAUDS	"9600,19200,115200,38400,4800,57600,2400,1200"
#define ALL_PARITIES	"none,even,odd"

static struct scan_settings {
	struct sweep sweep;
	struct range probe;
	char *map, *name;
	u64 timeout;
} settings;

static bool add_choice(struct choices *choices, u32 item, struct error *error)
{
	for (size_t i = 0; i < choices->count; i++)
		if (choices->items[i] == item)
			return true;
	if (choices->count == CHOICES_MAX)
		return fail(error, "more than %d; list fewer", CHOICES_MAX);
	choices->items[choices->count++] = item;
	return true;
}

static bool add_choices(const struct key *key, char *item, struct choices *choices,
			struct error *error)
{
	char *first = trim(strsep(&item, "-"));
	u32 from, to;

	if (key->words && !item)
		return key_word(key, first, &from, error) && add_choice(choices, from, error);
	if (key->words)
		return fail(error, "separate them with commas");
	if (!key_uint(key, first, &from, error) || !key_uint(key, trim(item ?: first), &to, error))
		return false;
	if (from > to)
		return fail(error, "write the lower end of a range first");
	while (from <= to)
		if (!add_choice(choices, from++, error))
			return false;
	return true;
}

/* Words or numbers, as @key says, separated by commas. Numbers may be ranges. */
static bool key_choices(const struct key *key, const char *value, void *field, struct error *error)
{
	char *copy = xstrdup(value), *rest = copy;
	bool good = true;

	while (rest && good)
		good = add_choices(key, strsep(&rest, ","), field, error);
	free(copy);
	return good;
}

static bool key_bauds(const struct key *key, const char *value, void *field, struct error *error)
{
	return key_choices(key, streq(value, "all") ? ALL_BAUDS : value, field, error);
}

static bool key_parities(const struct key *key, const char *value, void *field, struct error *error)
{
	return key_choices(key, streq(value, "all") ? ALL_PARITIES : value, field, error);
}

static bool key_probe(const struct key *key, const char *value, void *field, struct error *error)
{
	struct reg reg;

	if (!reg_parse(&reg, value, error))
		return false;
	*(struct range *)field = reg_range(&reg);
	reg_clear(&reg);
	return true;
}

static bool key_name(const struct key *key, const char *value, void *field, struct error *error)
{
	return name_check(value, error) && key_string(key, value, field, error);
}

/* The daemon has another working folder, so a rule needs the whole path. */
static char *map_for_rule(const char *name)
{
	struct error error;
	char *path = spec_map_path(name, &error), *whole;

	if (!path)
		die(EXIT_USAGE, "%s", error.text);
	whole = strchr(name, '/') || (!strncmp(path, "./", 2) && streq(path + 2, name)) ?
		realpath(path, NULL) : NULL;
	free(path);
	return whole ?: xstrdup(name);
}

static struct device *declare(const char *link)
{
	bool is_string = is_device_string(link), is_tty = *link == '/' || strstr(link, "rtu://");
	char *map = settings.map ? map_for_rule(settings.map) : NULL, *quoted = quote(map ?: "");
	char *text, *defaults;
	struct device *device;

	text = xasprintf("%s%s%s%s%s", is_string ? "" : "link=", *link == '/' ? "rtu://" : "", link,
			 map ? ",map=" : "", map ? quoted : "");
	/* A tracker is slow by nature, and its own default allows for that. */
	if (settings.timeout)
		defaults = xasprintf("timeout=%" PRIu64 "us", settings.timeout / USEC);
	else
		defaults = xstrdup(strstr(link, "codec12://") ? "" :
				   is_tty ? "timeout=" TIMEOUT : "timeout=" TIMEOUT_NETWORK);
	device = spec_need_remote(text, defaults);
	free(defaults);
	free(text);
	free(quoted);
	free(map);
	return device;
}

/* The keys of a device string that go into the rule as they are. */
struct kept_keys {
	char *text;
	bool is_tty;
};

static bool is_among(const char *name, const char *const *names)
{
	while (*names && !streq(*names, name))
		names++;
	return *names;
}

/* Not those that the scan finds out, or uses only itself. It cannot vary a tunnel's far line. */
static bool keep_key(const struct key *key, const char *value, void *field, struct error *error)
{
	static const char *const ours[] = { "link", "unit_id", "map", "number", "trace", NULL };
	static const char *const swept[] = { "baud", "parity", NULL };
	struct kept_keys *kept = field;
	char *before = kept->text, *quoted;

	if (is_among(key->name, ours) || (kept->is_tty && is_among(key->name, swept)))
		return true;
	quoted = quote(value);
	kept->text = xasprintf("%s%s%s=%s", before, *before ? "," : "", key->name, quoted);
	free(quoted);
	free(before);
	return true;
}

static char *keys_for_rule(const char *link, const struct link_address *address)
{
	struct kept_keys kept = { xstrdup(""), address->scheme == LINK_RTU };
	struct error error;
	struct key *keys;
	size_t count = 0;

	while (device_keys[count].name)
		count++;
	keys = xcalloc(count + 1, sizeof(*keys));
	for (size_t i = 0; i < count; i++)
		keys[i] = (struct key) { .name = device_keys[i].name, .parse = keep_key };
	if (is_device_string(link))
		keys_parse(keys, &kept, link, &error);
	free(keys);
	return kept.text;
}

static void complete_sweep(struct sweep *sweep, const struct link_settings *link)
{
	bool all_units = !sweep->units.count;
	struct error error;

	if (link->address.scheme != LINK_RTU && (sweep->bauds.count || sweep->parities.count))
		die(EXIT_USAGE, "%s: only a serial port has --baud and --parity",
		    link->address.url);
	for (size_t i = 0; i < sweep->units.count; i++)
		if (!sweep->units.items[i] && link->address.scheme != LINK_TCP)
			die(EXIT_USAGE, "--units: 0 is the broadcast address on RTU; use 1 to 255");
	if (!sweep->bauds.count)
		add_choice(&sweep->bauds, link->serial.baud, &error);
	if (!sweep->parities.count)
		add_choice(&sweep->parities, link->serial.parity, &error);
	for (u32 unit_id = 1; all_units && unit_id <= LAST_UNIT; unit_id++)
		add_choice(&sweep->units, unit_id, &error);

	/* Some TCP devices answer to nothing else. */
	if (all_units && link->address.scheme == LINK_TCP) {
		add_choice(&sweep->units, UINT8_MAX, &error);
		add_choice(&sweep->units, 0, &error);
	}
}

/* Some devices stay silent about addresses that they lack, so the map's is the best guess. */
static struct range choose_probe(const struct device *device)
{
	struct range first = { MODBUS_TABLE_HOLDING, 0, 1 };

	if (settings.probe.count)
		return settings.probe;
	if (device->num_polled)
		return device->values->range;
	if (device_has_unpolled(device, first))
		die(EXIT_USAGE, "the map polls nothing, and reading holding=0 may clear it; %s",
		    "say what to read with --probe");
	return first;
}

/* Even a device that ignores the id may keep silent at 0, or above the last proper one. */
static bool every_unit_answers(const struct survey *survey)
{
	const struct choices *asked = &settings.sweep.units;

	for (size_t i = 0; i < asked->count; i++)
		if (asked->items[i] && asked->items[i] <= LAST_UNIT &&
		    !survey_has(survey, asked->items[i]))
			return false;
	return survey->count >= ANY_UNIT_FROM;
}

static void fold_aliases(struct survey *survey)
{
	size_t answered = survey->count;

	if (survey->address->scheme != LINK_TCP || !every_unit_answers(survey))
		return;

	/* A gateway may refuse for absent units as for any fault; then data tells them apart. */
	survey->count = 0;
	for (size_t i = 0; i < answered; i++)
		if (!survey->units[i].exception)
			survey->units[survey->count++] = survey->units[i];
	if (survey->count && !every_unit_answers(survey)) {
		log_line("every unit id answers, so only those that gave data are taken");
		return;
	}
	survey->count = 1;
	log_line("every unit id answers, so it is taken for one device that ignores the id");
}

static void print_json(const struct survey *survey, const char *rule)
{
	struct json_object *root = json_object_new_object(), *units;

	json_add_string(root, "link", survey->address->url);
	units = json_add_array(root, "units");
	for (size_t i = 0; i < survey->count; i++) {
		const struct found_unit *unit = &survey->units[i];
		struct json_object *object = json_append_object(units);

		json_add_int(object, "unit_id", unit->unit_id);
		if (survey->address->scheme == LINK_RTU) {
			json_add_int(object, "baud", unit->baud);
			json_add_string(object, "parity", parity_words[unit->parity]);
		}
		if (unit->exception)
			json_add_int(object, "exception", unit->exception);
	}
	json_add_string(root, "rule", rule);
	json_print(root);
}

static void print_survey(const struct survey *survey)
{
	char *rule = survey->count ? rule_text(survey) : xstrdup("");

	if (want_json)
		print_json(survey, rule);
	else
		fputs(rule, stdout);
	free(rule);
}

static void advise(const struct link_address *address, bool was_up)
{
	if (was_up)
		log_line("no unit answers; try %sa longer --timeout, or another --probe",
			 address->scheme == LINK_RTU ?
			 "--baud all --parity all, swapping the wires A and B, " : "");
	else if (address->scheme == LINK_RTU)
		log_line("the port cannot be used; if modbusd holds it, withdraw its rule first");
}

static int scan_run(int argc, char **argv)
{
	struct device *device = declare(*argv);
	char *map = *device->settings.map ? map_for_rule(device->settings.map) : NULL;
	struct survey survey = {
		.address = &device->settings.link.address,
		.keys = keys_for_rule(*argv, &device->settings.link.address),
		.map = map ?: "",
		.name = settings.name,
		.probe = choose_probe(device),
	};
	bool was_up;

	complete_sweep(&settings.sweep, &device->settings.link);
	was_up = probe_link(&device->settings, &settings.sweep, &survey);
	fold_aliases(&survey);
	print_survey(&survey);
	if (!survey.count)
		advise(survey.address, was_up);
	free(survey.keys);
	free(map);
	device_put(device);
	return survey.count ? EXIT_SUCCESS : EXIT_NO_ANSWER;
}

#define SETTINGS struct scan_settings

static const struct command_option options[] = {
	{ { "units", key_choices, offsetof(SETTINGS, sweep.units), 0, UINT8_MAX, NULL },
	  'u', "LIST", "unit ids, such as 1-10,247 (default 1-247)" },
	{ { "baud", key_bauds, offsetof(SETTINGS, sweep.bauds), 50, 12000000, NULL },
	  'b', "LIST", "baud rates, or all (default 9600)" },
	{ { "parity", key_parities, offsetof(SETTINGS, sweep.parities), 0, 0, parity_words },
	  'p', "LIST", "none, even, odd, or all (default none)" },
	{ KEY_BOOL("first", SETTINGS, sweep.first), '1', NULL,
	  "stop at the first unit that answers" },
	{ KEY_DURATION("timeout", SETTINGS, timeout, MSEC, 60 * SEC), 't', "TIME",
	  "for each unit (default " TIMEOUT "; " TIMEOUT_NETWORK " on a network)" },
	{ KEY_FUNC("probe", SETTINGS, probe, key_probe), 0, "TABLE=N",
	  "what to read (default: from the map, or holding=0)" },
	{ KEY_FUNC("map", SETTINGS, map, key_string), 'm', "MAP", "the map for the rule" },
	{ KEY_FUNC("name", SETTINGS, name, key_name), 'n', "NAME",
	  "the device's name in the rule (default unitN)" },
	{}
};

const struct command scan_command = {
	.name		= "scan",
	.arguments	= "LINK",
	.summary	= "find the units on a link, and print a udev rule for them",
	.details	=
		"Ask each unit id on one link for one address, and print a udev rule for\n"
		"those that answer. Nothing is written. LINK is a serial port, a link such\n"
		"as tcp://HOST, or a device string. Ctrl-C keeps what was found.\n",
	.examples	=
		"  modbusctl scan /dev/ttyUSB0\n"
		"  modbusctl scan /dev/ttyUSB0 --units 1-10 --baud all --parity all\n"
		"  modbusctl scan /dev/ttyUSB0 --first --map tz-tht02 --name greenhouse |\n"
		"    sudo tee /etc/udev/rules.d/70-modbus.rules\n",
	.min_args	= 1,
	.max_args	= 1,
	.has_json	= true,
	.options	= options,
	.settings	= &settings,
	.run		= scan_run,
};
