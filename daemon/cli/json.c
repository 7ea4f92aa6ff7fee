// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli/failure.h"
#include "cli/json.h"
#include "store/status.h"

void json_add_string(struct json_object *object, const char *key, const char *text)
{
	json_object_object_add(object, key, json_object_new_string(text));
}

void json_add_int(struct json_object *object, const char *key, s64 number)
{
	json_object_object_add(object, key, json_object_new_int64(number));
}

void json_add_real(struct json_object *object, const char *key, double number)
{
	char text[32];

	snprintf(text, sizeof(text), "%.15g", number);
	json_object_object_add(object, key, json_from_text(text));
}

struct json_object *json_add_array(struct json_object *object, const char *key)
{
	struct json_object *array = json_object_new_array();

	json_object_object_add(object, key, array);
	return array;
}

struct json_object *json_append_object(struct json_object *array)
{
	struct json_object *object = json_object_new_object();

	json_object_array_add(array, object);
	return object;
}

/* strtod() takes more than JSON does: hex, "inf", "007" and "1.", for a start. */
static bool is_json_number(const char *text, double *number)
{
	const char *digits = text + (*text == '-'), *point = strchr(text, '.');
	char *end;

	*number = strtod(text, &end);
	return !*end && isdigit((u8)*digits) && !strpbrk(text, "xX") &&
	       !(*digits == '0' && isdigit((u8)digits[1])) && (!point || isdigit((u8)point[1]));
}

struct json_object *json_from_text(const char *text)
{
	double number;

	return is_json_number(text, &number) ? json_object_new_double_s(number, text) :
					       json_object_new_string(text);
}

void json_add_text(struct json_object *object, const char *key, const char *text, u32 type)
{
	if (type == MODBUS_TYPE_STRING || type == MODBUS_TYPE_WSTRING)
		json_add_string(object, key, text);
	else
		json_object_object_add(object, key, json_from_text(text));
}

void json_add_device(struct json_object *object, const struct modbus_device_info *info)
{
	json_add_string(object, "name", info->name);
	if (info->number < MODBUS_DEVICES_MAX)
		json_add_int(object, "number", info->number);
	json_add_string(object, "state", state_name(info->state));
	json_add_string(object, "link", info->link);
	json_add_int(object, "unit_id", info->unit_id);
	json_add_string(object, "description", info->description);
}

void json_add_failure(struct json_object *object, int cause, u32 exception)
{
	json_add_string(object, "error", failure_name(cause));
	if (exception)
		json_add_int(object, "exception", exception);
}

void json_add_value(struct json_object *object, const struct modbus_value_info *info,
		    const struct modbus_value *value)
{
	json_add_string(object, "name", info->name);
	if (value && value->error)
		json_add_failure(object, value->error, value->exception);
	else if (value)
		json_add_text(object, "value", value->text, info->type);
	if (*info->unit)
		json_add_string(object, "unit", info->unit);
	if (value && !value->error && value->time_ns)
		json_add_int(object, "age_ms", (now() - value->time_ns) / MSEC);
}

void json_print(struct json_object *object)
{
	puts(json_object_to_json_string_ext(object, JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(object);
}
