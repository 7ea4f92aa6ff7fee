// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <time.h>

#include "senml/emit.h"

#define DIGITS		"0123456789"
#define OUTCOME(error, code) { #error, error, code }

/* The last row stands for any other. */
static const struct outcome {
	const char *name;
	int error;
	int status_code;
} outcomes[] = {
	OUTCOME(ENOENT, 404),
	OUTCOME(ENODEV, 404),
	OUTCOME(EACCES, 405),
	OUTCOME(EINVAL, 415),
	OUTCOME(ERANGE, 416),
	OUTCOME(EBUSY, 503),
	OUTCOME(EAGAIN, 503),
	OUTCOME(ENODATA, 500),
	OUTCOME(ETIMEDOUT, 500),
	OUTCOME(ECONNABORTED, 500),
	OUTCOME(ENOTCONN, 500),
	OUTCOME(EREMOTEIO, 500),
	OUTCOME(EBADMSG, 500),
	OUTCOME(EIO, 500),
};

static const struct outcome *find_outcome(int error)
{
	const struct outcome *outcome = outcomes;

	while (outcome->error != error && outcome->error != EIO)
		outcome++;
	return outcome;
}

const char *error_name(int error)
{
	return find_outcome(error)->name;
}

int error_status_code(int error)
{
	return error ? find_outcome(error)->status_code : 200;
}

struct moment moment_now(void)
{
	struct timespec wall;

	clock_gettime(CLOCK_REALTIME, &wall);
	return (struct moment) { now(), wall.tv_sec * SEC + wall.tv_nsec };
}

void emit_string(struct json_object *object, const char *key, const char *text)
{
	if (text)
		json_object_object_add(object, key, json_object_new_string(text));
}

void emit_number(struct json_object *object, const char *key, const char *text)
{
	if (text)
		json_object_object_add(object, key, json_object_new_double_s(0, text));
}

void emit_integer(struct json_object *object, const char *key, s64 number)
{
	json_object_object_add(object, key, json_object_new_int64(number));
}

static bool skip_digits(const char **text)
{
	size_t count = strspn(*text, DIGITS);

	*text += count;
	return count;
}

/* The name of a state is any text, so this is all that keeps it from breaking the JSON. */
static bool is_json_number(const char *text)
{
	text += *text == '-';
	if (*text == '0')
		text++;
	else if (!skip_digits(&text))
		return false;
	if (*text == '.') {
		text++;
		if (!skip_digits(&text))
			return false;
	}
	if (*text != 'e')
		return !*text;
	text += 1 + (text[1] == '+' || text[1] == '-');
	return skip_digits(&text) && !*text;
}

void emit_value(struct json_object *object, const struct sample *sample, const char *bool_key,
		const char *string_key)
{
	u32 type = sample->item->type;

	if (type == MODBUS_TYPE_BOOL)
		json_object_object_add(object, bool_key,
				       json_object_new_boolean(*sample->text == '1'));
	else if (type == MODBUS_TYPE_STRING || type == MODBUS_TYPE_WSTRING ||
		 !is_json_number(sample->text))
		emit_string(object, string_key, sample->text);
	else
		emit_number(object, "v", sample->text);
}

const char *access_mode(const struct item *item)
{
	if (!(item->flags & MODBUS_VALUE_WRITE))
		return "r";
	return item->flags & MODBUS_VALUE_READ ? "rw" : "w";
}

void emit_capability(struct json_object *object, const struct item *item)
{
	emit_number(object, "max", item->max);
	emit_number(object, "min", item->min);
	emit_string(object, "asm", access_mode(item));
}

char *emit_text(struct json_object *root)
{
	char *text = xstrdup(json_object_to_json_string_ext(root, JSON_C_TO_STRING_NOSLASHESCAPE));

	json_object_put(root);
	return text;
}
