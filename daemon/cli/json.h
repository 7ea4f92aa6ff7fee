/* SPDX-License-Identifier: GPL-2.0 */
/* What --json prints for devices and values. */
#ifndef CLI_JSON_H
#define CLI_JSON_H

#include <json.h>
#include <linux/modbus.h>

#include "base/util.h"

void json_add_string(struct json_object *object, const char *key, const char *text);
void json_add_int(struct json_object *object, const char *key, s64 number);
/* With no more digits than a map would give. */
void json_add_real(struct json_object *object, const char *key, double number);
/* Both return the new member. */
struct json_object *json_add_array(struct json_object *object, const char *key);
struct json_object *json_append_object(struct json_object *array);

/* @text as a number with these very digits, if it is one; otherwise as a string. */
struct json_object *json_from_text(const char *text);
/* The text of a value whose enum modbus_type is @type: a string stays one. */
void json_add_text(struct json_object *object, const char *key, const char *text, u32 type);

void json_add_device(struct json_object *object, const struct modbus_device_info *info);
void json_add_failure(struct json_object *object, int cause, u32 exception);
/* @value is NULL if it was not read. */
void json_add_value(struct json_object *object, const struct modbus_value_info *info,
		    const struct modbus_value *value);

/* As one line. Takes the reference. */
void json_print(struct json_object *object);

#endif
