// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <time.h>

#include "cli/command.h"
#include "cli/failure.h"
#include "cli/format.h"
#include "cli/format_telemetry.h"
#include "cli/json.h"
#include "store/status.h"

#define STAMP_SIZE	40

static const char *time_stamp(char text[STAMP_SIZE])
{
	struct timespec time;
	struct tm parts;
	size_t length;

	clock_gettime(CLOCK_REALTIME, &time);
	length = strftime(text, STAMP_SIZE, "%FT%T", gmtime_r(&time.tv_sec, &parts));
	snprintf(text + length, STAMP_SIZE - length, ".%03dZ", (int)(time.tv_nsec / MSEC));
	return text;
}

enum colour state_colour(enum modbus_state state)
{
	return state == MODBUS_STATE_ONLINE ? GREEN :
	       state == MODBUS_STATE_CONNECTING ? YELLOW : RED;
}

void table_add_value(struct table *table, const struct modbus_value_info *info,
		     const struct modbus_value *value)
{
	char failure[FAILURE_SIZE], age[DURATION_SIZE] = "";

	if (value->error)
		table_add(table, RED, "(%s)",
			  failure_text(value->error, value->exception, failure));
	else
		table_add(table, PLAIN, "%s", value->text);
	table_add(table, PLAIN, "%s", value->error ? "" : info->unit);
	if (!value->error && value->time_ns)
		duration_text((now() - value->time_ns) / MSEC * MSEC, age);
	table_add(table, DIM, "%s", age);
}

static void text_print(const struct snapshot *snapshots, size_t count)
{
	struct table table = { .align = "lrlr" };

	for (const struct snapshot *at = snapshots; at < snapshots + count; at++) {
		for (size_t i = 0; i < at->count; i++) {
			table_add(&table, PLAIN, "%s/%s", at->device->name, at->infos[i].name);
			table_add_value(&table, &at->infos[i], &at->values[i]);
		}
	}
	table_print(&table);
}

static void text_print_changes(const struct snapshot *changes)
{
	char stamp[STAMP_SIZE], failure[FAILURE_SIZE];

	time_stamp(stamp);
	for (size_t i = 0; i < changes->count; i++) {
		const struct modbus_value_info *info = &changes->infos[i];
		const struct modbus_value *value = &changes->values[i];

		printf("%s %s/%s ", stamp, changes->device->name, info->name);
		if (value->error)
			printf("(%s)\n", failure_text(value->error, value->exception, failure));
		else
			printf("%s%s%s\n", value->text, *info->unit ? " " : "", info->unit);
	}
}

static void text_print_state(const struct modbus_device_info *device)
{
	char stamp[STAMP_SIZE];

	printf("%s %s %s\n", time_stamp(stamp), device->name, state_name(device->state));
}

static void json_print_all(const struct snapshot *snapshots, size_t count)
{
	struct json_object *array = json_object_new_array();

	for (const struct snapshot *at = snapshots; at < snapshots + count; at++) {
		for (size_t i = 0; i < at->count; i++) {
			struct json_object *object = json_append_object(array);

			json_add_string(object, "device", at->device->name);
			json_add_value(object, &at->infos[i], &at->values[i]);
		}
	}
	json_print(array);
}

static struct json_object *json_event(const struct modbus_device_info *device)
{
	struct json_object *object = json_object_new_object();
	char stamp[STAMP_SIZE];

	json_add_string(object, "time", time_stamp(stamp));
	json_add_string(object, "device", device->name);
	return object;
}

static void json_print_changes(const struct snapshot *changes)
{
	for (size_t i = 0; i < changes->count; i++) {
		struct json_object *object = json_event(changes->device);

		json_add_value(object, &changes->infos[i], &changes->values[i]);
		json_print(object);
	}
}

static void json_print_state(const struct modbus_device_info *device)
{
	struct json_object *object = json_event(device);

	json_add_string(object, "state", state_name(device->state));
	json_print(object);
}

const struct output_format text_format = {
	"text", text_print, text_print_changes, text_print_state
};

static const struct output_format json_format = {
	"json", json_print_all, json_print_changes, json_print_state
};

static const struct output_format *const formats[] = {
	&text_format, &json_format, &senml_format, &wise_format
};

bool key_output_format(const struct key *key, const char *value, void *field, struct error *error)
{
	const char *names[ARRAY_SIZE(formats) + 1] = {};
	const struct key choice = { .words = names };
	u32 index;

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++)
		names[i] = formats[i]->name;
	if (!key_word(&choice, value, &index, error))
		return false;
	*(const struct output_format **)field = formats[index];
	return true;
}

const struct output_format *output_format(const struct output_format *chosen)
{
	return chosen ?: want_json ? &json_format : &text_format;
}
