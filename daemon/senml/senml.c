// SPDX-License-Identifier: GPL-2.0
/* Sensor Measurement Lists, RFC 8428. Its readers pass over the fields that we add. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "senml/emit.h"

/* Below this a time counts from now, so a clock that was never set must give none. */
#define ABSOLUTE_TIME_MIN	((UINT64_C(1) << 28) * SEC)
/* RFC 9100: the base version, and the feature "secondary units". */
#define VERSION_WITH_SECONDARY	26

static char *seconds(const char *sign, u64 time)
{
	return xasprintf("%s%" PRIu64 ".%03" PRIu64, sign, time / SEC, time % SEC / MSEC);
}

static void emit_seconds(struct json_object *record, const char *key, const char *sign, u64 time)
{
	char *text = seconds(sign, time);

	emit_number(record, key, text);
	free(text);
}

static bool needs_secondary_units(const struct pack *pack)
{
	bool secondary = false;

	for (size_t i = 0; i < pack->count && !secondary; i++)
		senml_unit(pack->samples[i].item->unit, &secondary);
	return secondary;
}

static void emit_base(struct json_object *record, const struct pack *pack)
{
	char name[MODBUS_NAME_SIZE + 1];

	snprintf(name, sizeof(name), "%s/", pack->catalog->device);
	emit_string(record, "bn", name);
	if (pack->made.wall >= ABSOLUTE_TIME_MIN)
		emit_seconds(record, "bt", "", pack->made.wall);
	if (needs_secondary_units(pack))
		emit_integer(record, "bver", VERSION_WITH_SECONDARY);
}

static void emit_reading(struct json_object *record, const struct sample *sample, u64 made)
{
	const char *unit = sample->item->unit, *registered;
	bool secondary;

	emit_string(record, "n", sample->item->name);
	registered = senml_unit(unit, &secondary);
	if (*unit)
		emit_string(record, registered ? "u" : "unit", registered ?: unit);
	emit_value(record, sample, "vb", "vs");
	if (sample->time && sample->time + MSEC <= made)
		emit_seconds(record, "t", "-", made - sample->time);
}

/* A record must have a value, so what is not the item's goes under a name beside it. */
static void emit_aside(struct json_object *record, const struct sample *sample)
{
	const struct item *item = sample->item;
	char *name = xasprintf("%s:%s", item->name, sample->error ? "error" : "access");

	emit_string(record, "n", name);
	emit_string(record, "vs", sample->error ? error_name(sample->error) : access_mode(item));
	if (sample->error && sample->exception)
		emit_integer(record, "exception", sample->exception);
	free(name);
}

char *senml_pack(const struct pack *pack)
{
	struct json_object *records = json_object_new_array();

	for (size_t i = 0; i < pack->count; i++) {
		const struct sample *sample = &pack->samples[i];
		struct json_object *record;

		if (!sample->item->name)
			continue;
		record = json_object_new_object();
		if (!json_object_array_length(records))
			emit_base(record, pack);
		json_object_array_add(records, record);
		if (sample->has_value && !sample->error)
			emit_reading(record, sample, pack->made.boot);
		else
			emit_aside(record, sample);
		if (pack->capability)
			emit_capability(record, sample->item);
	}
	return emit_text(records);
}

/* Quotes in a string are escaped, so only a key can match. The clock may be set by now. */
char *senml_backdate(const char *text, u64 wall, u64 age)
{
	char *time, *dated;

	if (strstr(text, ",\"bt\":"))
		return NULL;
	time = wall >= ABSOLUTE_TIME_MIN + age ? seconds("", wall - age) : seconds("-", age);
	dated = xasprintf("[{\"bt\":%s,%s", time, text + strlen("[{"));
	free(time);
	return dated;
}
