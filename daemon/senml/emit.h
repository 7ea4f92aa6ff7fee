/* SPDX-License-Identifier: GPL-2.0 */
/* What the dialects share. */
#ifndef SENML_EMIT_H
#define SENML_EMIT_H

#include <json.h>

#include "senml/dialect.h"

/* Both add nothing for NULL. A number goes out as it is written. */
void emit_string(struct json_object *object, const char *key, const char *text);
void emit_number(struct json_object *object, const char *key, const char *text);
void emit_integer(struct json_object *object, const char *key, s64 number);

/* Under "v", or under the dialect's key for a bool or a string. */
void emit_value(struct json_object *object, const struct sample *sample, const char *bool_key,
		const char *string_key);
/* "min", "max" and "asm". */
void emit_capability(struct json_object *object, const struct item *item);

/* Takes @root. */
char *emit_text(struct json_object *root);

const char *access_mode(const struct item *item);
const char *error_name(int error);
int error_status_code(int error);

#endif
