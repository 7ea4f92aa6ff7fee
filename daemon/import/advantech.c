// SPDX-License-Identifier: GPL-2.0
/* Modbus.ini of Advantech's WISE-Agent, in its first form and the later one. */
#include <ctype.h>
#include <stdlib.h>

#include "import/builder.h"

#define UNUSED_MAX	64

static const struct group {
	const char *section, *prefix;
	u32 table;
} groups[] = {
	{ "Digital Input",	"DI", MODBUS_TABLE_DISCRETE },
	{ "Digital Output",	"DO", MODBUS_TABLE_COIL },
	{ "Analog Input",	"AI", MODBUS_TABLE_INPUT },
	{ "Analog Output",	"AO", MODBUS_TABLE_HOLDING },
	{ "Discrete Inputs",	"IB", MODBUS_TABLE_DISCRETE },
	{ "Coils",		"B",  MODBUS_TABLE_COIL },
	{ "Input Registers",	"IR", MODBUS_TABLE_INPUT },
	{ "Holding Registers",	"R",  MODBUS_TABLE_HOLDING },
};

/* By the number in an entry's seventh field. */
static const char *const codings[] = {
	NULL,
	"type=float32", "type=float32,order=dcba",
	"type=float32,order=badc", "type=float32,order=cdab",
	"type=uint32", "type=uint32,order=cdab",
	"type=int32", "type=int32,order=cdab",
};

enum field { ADDRESS, TITLE, LOW, HIGH, PRECISION, UNIT, CODING, SCRIPT, FIELDS };

enum setting {
	NAME, PROTOCOL, SLAVE_IP, CLIENT_IP, SLAVE_PORT, CLIENT_PORT, UNIT_ID, SLAVE_ID,
	BAUD, PARITY, DATA_BITS, STOP_BITS, INTERVAL, SETTINGS
};

static const struct {
	const char *name;
	const char *device_key;		/* where the value carries over as it is */
} settings[SETTINGS] = {
	[NAME]		= { "Name", "description" },
	[PROTOCOL]	= { "Protocol", NULL },
	[SLAVE_IP]	= { "SlaveIP", NULL },
	[CLIENT_IP]	= { "ClientIP", NULL },
	[SLAVE_PORT]	= { "SlavePort", NULL },
	[CLIENT_PORT]	= { "ClientPort", NULL },
	[UNIT_ID]	= { "UnitID", NULL },
	[SLAVE_ID]	= { "SlaveID", NULL },
	[BAUD]		= { "Baud", "baud" },
	[PARITY]	= { "Parity", NULL },
	[DATA_BITS]	= { "DataBits", "data_bits" },
	[STOP_BITS]	= { "StopBits", "stop_bits" },
	[INTERVAL]	= { "Interval", NULL },
};

struct tally {
	u64 stated;
	unsigned int line;		/* of numberOf; 0 if there is none */
	u32 found;
	u8 seen[MODBUS_VALUES_MAX / 4];
};

struct reader {
	struct builder *builder;
	char *values[SETTINGS];		/* NULL unless given, and not empty */
	unsigned int lines[SETTINGS];
	unsigned int unused;		/* keys of [Platform] */
	struct tally tallies[ARRAY_SIZE(groups)];
};

static bool read_setting(struct reader *reader, const struct ini_entry *entry, struct error *error)
{
	struct suggestion suggestion = { .wrong = entry->key };

	for (enum setting i = 0; i < SETTINGS; i++) {
		suggestion_offer(&suggestion, settings[i].name);
		if (strcasecmp(entry->key, settings[i].name))
			continue;
		if (reader->lines[i])
			return fail(error, "%s: line %u gives that key too; keep one", entry->key,
				    reader->lines[i]);
		reader->values[i] = entry->value[0] ? xstrdup(entry->value) : NULL;
		reader->lines[i] = entry->line;
		return true;
	}
	/* Each release has added keys for its own use, so only a near miss is a mistake. */
	if (suggestion.best[0] && suggestion.distance <= 2)
		return fail(error, "unknown key \"%s\"; did you mean \"%s\"?", entry->key,
			    suggestion.best);
	if (++reader->unused > UNUSED_MAX)
		return fail(error, "%s: past the limit of %d unknown keys; is a section missing?",
			    entry->key, UNUSED_MAX);
	builder_note(reader->builder, "%s: %s is not used", entry->place, entry->key);
	return true;
}

static bool read_number(const char *what, const char *text, struct decimal *number,
			struct error *error)
{
	decimal_set_s64(number, 0);
	return !text[0] || decimal_parse(number, text, strlen(text)) ||
	       fail(error, "the %s \"%.32s\" is not a number; write %s", what, text,
		    "ADDRESS,NAME,MIN,MAX,PRECISION,UNIT");
}

static bool add_analog_keys(char **spec, const char *fields[FIELDS], struct error *error)
{
	struct decimal low, high, stray;
	struct scaling scaling;
	u64 coding = 0;

	scaling_init(&scaling);
	if (!read_number("minimum", fields[LOW], &low, error) ||
	    !read_number("maximum", fields[HIGH], &high, error) ||
	    !read_number("precision", fields[PRECISION], &scaling.scale, error))
		return false;
	/* A decimal comma in any field pushes a number into this one. */
	if (decimal_parse(&stray, fields[UNIT], strlen(fields[UNIT])))
		return fail(error, "the unit \"%.32s\" is a number; write decimals with a point",
			    fields[UNIT]);
	if (fields[CODING][0] &&
	    (!parse_u64(fields[CODING], &coding) || coding >= ARRAY_SIZE(codings)))
		return fail(error,
			    "the type \"%.32s\" is unknown; use 0 to 8, and a point in decimals",
			    fields[CODING]);
	if (fields[SCRIPT][0])
		return fail(error, "the Lua expression \"%.64s\" is not supported; remove it",
			    fields[SCRIPT]);
	if (coding)
		spec_add(spec, "%s", codings[coding]);
	if (scaling.scale.length)
		spec_add_scaling(spec, &scaling);
	spec_add_text(spec, "unit", fields[UNIT]);
	/* From 0 to 0 is how a file leaves the range open. */
	if (fields[LOW][0] && (low.length || high.length || !fields[HIGH][0]))
		spec_add_number(spec, "min", &low);
	if (fields[HIGH][0] && (low.length || high.length || !fields[LOW][0]))
		spec_add_number(spec, "max", &high);
	return true;
}

static void split_fields(char *text, const char *fields[FIELDS])
{
	for (enum field i = 0; i < FIELDS; i++) {
		char *field = text ? trim(strsep(&text, i == SCRIPT ? "" : ",")) : NULL;

		if (field && field[0] == '"')
			unquote(field);
		fields[i] = field ? field : "";
	}
}

static bool describe(char **spec, const struct group *group, const char *fields[FIELDS],
		     struct error *error)
{
	if (table_has_bits(group->table) && fields[LOW][0])
		return fail(error, "\"%.32s\" is a field too many; write ADDRESS,NAME",
			    fields[LOW]);
	if (!table_has_bits(group->table) && !add_analog_keys(spec, fields, error))
		return false;
	if (group->table == MODBUS_TABLE_COIL || group->table == MODBUS_TABLE_HOLDING)
		spec_add(spec, "access=rw");
	spec_add_text(spec, "group", group->section);
	return true;
}

static bool add_value(struct map *map, const struct group *group, const struct ini_entry *entry,
		      struct error *error)
{
	const char *fields[FIELDS];
	char *spec = NULL;
	u64 address;
	bool ok;

	split_fields(entry->value, fields);
	if (!parse_u64(fields[ADDRESS], &address) || address > 0xffff)
		return fail(error,
			    "%s: %s: \"%.32s\" is no address; write ADDRESS,NAME, from 0 to 65535",
			    entry->place, entry->key, fields[ADDRESS]);
	if (describe(&spec, group, fields, error))
		ok = add_titled(map, fields[TITLE][0] ? fields[TITLE] : entry->key, group->table,
				address, spec, entry->place, error);
	else
		ok = fail_at(error, "%s: %s", entry->place, entry->key);
	free(spec);
	return ok;
}

static bool read_member(struct reader *reader, const struct group *group,
			const struct ini_entry *entry, struct error *error)
{
	struct tally *tally = &reader->tallies[group - groups];
	size_t length = strlen(group->prefix);
	u64 index;

	if (!strncasecmp(entry->key, "numberOf", 8) && !strcasecmp(entry->key + 8, group->prefix)) {
		tally->line = entry->line;
		return parse_u64(entry->value, &tally->stated) ||
		       fail(error, "%s: %s=%.32s: use the number of entries", entry->place,
			    entry->key, entry->value);
	}
	if (strncasecmp(entry->key, group->prefix, length) ||
	    !parse_u64(entry->key + length, &index) || index >= 8 * sizeof(tally->seen))
		return fail(error,
			    "%s: unknown key \"%s\"; [%s] takes numberOf%s, and %s0, %s1 and so on",
			    entry->place, entry->key, group->section, group->prefix, group->prefix,
			    group->prefix);
	if (isset(tally->seen, index))
		return fail(error, "%s: %s is given twice; renumber one", entry->place, entry->key);
	setbit(tally->seen, index);
	tally->found++;
	return add_value(reader->builder->map, group, entry, error) ||
	       builder_bad_row(reader->builder, error);
}

static bool visit(void *context, const struct ini_entry *entry, struct error *error)
{
	struct suggestion suggestion = { .wrong = entry->section };
	struct reader *reader = context;

	if (!strcasecmp(entry->section, "Platform"))
		return read_setting(reader, entry, error) || fail_at(error, "%s", entry->place);
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
		if (!strcasecmp(entry->section, groups[i].section))
			return read_member(reader, &groups[i], entry, error);
	}
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
		suggestion_offer(&suggestion, groups[i].section);
	return fail(error, "%s: %s is in the unknown section [%s]; did you mean [%s]?",
		    entry->place, entry->key, entry->section,
		    suggestion.best[0] ? suggestion.best : "Platform");
}

/* The agent goes by the count alone, so a file that disagrees with it has two readings. */
static bool check_counts(const struct reader *reader, struct error *error)
{
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
		const struct tally *tally = &reader->tallies[i];

		if (tally->line && tally->stated != tally->found)
			return fail(error,
				    "%s:%u: numberOf%s=%llu, but [%s] has %u; make them agree",
				    reader->builder->map->path, tally->line, groups[i].prefix,
				    (unsigned long long)tally->stated, groups[i].section,
				    tally->found);
	}
	return true;
}

static bool bad_setting(const struct reader *reader, enum setting i, const char *mend,
			struct error *error)
{
	return fail(error, "%s:%u: %s=%.64s: %s", reader->builder->map->path, reader->lines[i],
		    settings[i].name, reader->values[i], mend);
}

/* Takes @value, and frees it. */
static void carry(struct reader *reader, enum setting i, const char *key, char *value)
{
	builder_default(reader->builder, key, value, reader->lines[i]);
	free(value);
}

static bool carry_tcp(struct reader *reader, struct error *error)
{
	enum setting ip = reader->values[CLIENT_IP] ? CLIENT_IP : SLAVE_IP;
	enum setting port = ip == CLIENT_IP ? CLIENT_PORT : SLAVE_PORT;
	const char *host = reader->values[ip];
	u64 number = 502;

	if (!host)
		return true;
	if (strpbrk(host, " ,/[]") ||
	    (strchr(host, ':') && strchr(host, ':') == strrchr(host, ':')))
		return bad_setting(reader, ip, "use an IP address or a host name, alone", error);
	if (reader->values[port] &&
	    (!parse_u64(reader->values[port], &number) || !number || number > 0xffff))
		return bad_setting(reader, port, "use a port from 1 to 65535", error);
	carry(reader, ip, "link", xasprintf(strchr(host, ':') ? "tcp://[%s]:%u" : "tcp://%s:%u",
					    host, (unsigned int)number));
	return true;
}

static bool carry_parity(struct reader *reader, struct error *error)
{
	static const char *const parities[] = { "none", "even", "odd" };
	const char *parity = reader->values[PARITY];

	for (size_t i = 0; parity && i < ARRAY_SIZE(parities); i++) {
		if (!strncasecmp(parity, parities[i], strlen(parity))) {
			carry(reader, PARITY, "parity", xstrdup(parities[i]));
			return true;
		}
	}
	return !parity || bad_setting(reader, PARITY, "use None, Even or Odd", error);
}

static bool carry_rtu(struct reader *reader, struct error *error)
{
	const char *port = reader->values[SLAVE_PORT];
	u64 number;

	if (port && (!strncasecmp(port, "COM", 3) || port[0] == '\\' || isdigit((u8)port[0])))
		builder_note(reader->builder,
			     "%s:%u: SlavePort=%s is no tty; the rule must give one",
			     reader->builder->map->path, reader->lines[SLAVE_PORT], port);
	else if (port)
		carry(reader, SLAVE_PORT, "link",
		      xasprintf("rtu://%s%s", port[0] == '/' ? "" : "/dev/", port));
	for (enum setting i = BAUD; i <= STOP_BITS; i++) {
		if (!settings[i].device_key || !reader->values[i])
			continue;
		if (!parse_u64(reader->values[i], &number))
			return bad_setting(reader, i, "use a whole number", error);
		carry(reader, i, settings[i].device_key, xstrdup(reader->values[i]));
	}
	return carry_parity(reader, error);
}

static bool carry_interval(struct reader *reader, struct error *error)
{
	const char *text = reader->values[INTERVAL];
	char seconds[DECIMAL_TEXT_SIZE];
	struct decimal number;

	if (!text)
		return true;
	if (!decimal_parse(&number, text, strlen(text)) || number.negative)
		return bad_setting(reader, INTERVAL, "use a number of seconds", error);
	decimal_format(&number, 0, false, seconds);
	/* Here 0 would mean never. */
	if (number.length)
		carry(reader, INTERVAL, "interval", xasprintf("%ss", seconds));
	return true;
}

static bool carry_platform(struct reader *reader, struct error *error)
{
	const char *protocol = reader->values[PROTOCOL];
	bool rtu = protocol && !strcasecmp(protocol, "Modbus_RTU");
	enum setting unit = reader->values[SLAVE_ID] && (rtu || !reader->values[UNIT_ID]) ?
			    SLAVE_ID : UNIT_ID;
	u64 number;

	if (protocol && !rtu && strcasecmp(protocol, "Modbus_TCP"))
		return bad_setting(reader, PROTOCOL, "use Modbus_TCP or Modbus_RTU", error);
	if (reader->values[NAME])
		carry(reader, NAME, settings[NAME].device_key, xstrdup(reader->values[NAME]));
	if (!(rtu ? carry_rtu(reader, error) : carry_tcp(reader, error)))
		return false;
	if (reader->values[unit]) {
		if (!parse_u64(reader->values[unit], &number) || number > 255)
			return bad_setting(reader, unit, "use a unit from 0 to 255", error);
		carry(reader, unit, "unit_id", xstrdup(reader->values[unit]));
	}
	return carry_interval(reader, error);
}

static bool advantech_import(struct builder *builder, const char *text, struct error *error)
{
	struct reader *reader = xcalloc(1, sizeof(*reader));
	bool ok;

	reader->builder = builder;
	ok = inifile_walk(builder->map->path, text, visit, reader, error) &&
	     check_counts(reader, error) && carry_platform(reader, error);
	for (enum setting i = 0; i < SETTINGS; i++)
		free(reader->values[i]);
	free(reader);
	return ok;
}

static bool advantech_recognize(const char *text)
{
	return inifile_has_section(text, "Platform");
}

const struct format advantech_format = { advantech_recognize, advantech_import };
