// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <json.h>
#include <stdlib.h>

#include "agent/command.h"
#include "agent/settings.h"
#include "base/utf8.h"
#include "senml/catalog.h"

#define ITEM_NAME_MAX	1024
#define DEPTH_MAX	8

enum field { CMD, SESSION, ITEMS, INTERVAL, TIMEOUT, CHANGES, FIELDS };

#define HAS(field)	(1U << (field))

static const char *const verb_words[VERBS + 1] = {
	"capability", "report", "upload", "stop", "get", "set", NULL
};

/* Beside cmd and sessionID, which all may have. */
static const struct {
	u32 needs, takes;
} verbs[VERBS] = {
	[VERB_REPORT]	= { 0, HAS(ITEMS) | HAS(INTERVAL) | HAS(CHANGES) },
	[VERB_UPLOAD]	= { HAS(INTERVAL) | HAS(TIMEOUT), HAS(ITEMS) },
	[VERB_GET]	= { 0, HAS(ITEMS) },
	[VERB_SET]	= { HAS(SESSION) | HAS(ITEMS), 0 },
};

/* Those that are text are read as the keys of a rule are. */
static const struct key fields[FIELDS] = {
	[CMD]		= KEY_WORD("cmd", struct command, verb, verb_words),
	[SESSION]	= KEY_TEXT("sessionID", struct command, session),
	[ITEMS]		= { .name = "e" },
	[INTERVAL]	= KEY_DURATION("interval", struct command, interval, PERIOD_MIN,
				       PERIOD_MAX),
	[TIMEOUT]	= KEY_DURATION("timeout", struct command, timeout, PERIOD_MIN, PERIOD_MAX),
	[CHANGES]	= KEY_BOOL("changes", struct command, changes),
};

static const struct {
	const char *key;
	enum given given;
} value_keys[] = {
	{ "v", GIVEN_NUMBER }, { "bv", GIVEN_BOOL }, { "vb", GIVEN_BOOL }, { "sv", GIVEN_STRING },
	{ "vs", GIVEN_STRING },
};

/* NULL unless it is a string that can be repeated in a reply: a NUL would cut it short. */
static const char *plain_string(struct json_object *object)
{
	const char *text = json_object_get_string(object);

	if (!json_object_is_type(object, json_type_string))
		return NULL;
	return utf8_is_printable(text, json_object_get_string_len(object)) ? text : NULL;
}

static enum given kind_of(struct json_object *value)
{
	if (json_object_is_type(value, json_type_boolean))
		return GIVEN_BOOL;
	if (json_object_is_type(value, json_type_int) ||
	    json_object_is_type(value, json_type_double))
		return GIVEN_NUMBER;
	return plain_string(value) ? GIVEN_STRING : GIVEN_NOTHING;
}

/* json-c keeps the text of a fraction, but turns an integer that is too big into these. */
static bool may_be_clamped(struct json_object *value)
{
	return json_object_is_type(value, json_type_int) &&
	       (json_object_get_int64(value) == INT64_MIN ||
		json_object_get_uint64(value) == UINT64_MAX);
}

static int parse_value(struct command_item *item, struct json_object *entry)
{
	struct json_object *value = NULL, *found;

	for (size_t i = 0; i < ARRAY_SIZE(value_keys); i++) {
		if (!json_object_object_get_ex(entry, value_keys[i].key, &found))
			continue;
		if (value || kind_of(found) != value_keys[i].given)
			return -EINVAL;
		value = found;
	}
	if (!value)
		return -EINVAL;
	item->given = kind_of(value);
	if (item->given == GIVEN_BOOL)
		item->text = xstrdup(json_object_get_boolean(value) ? "1" : "0");
	else
		item->text = xstrdup(json_object_get_string(value));
	return may_be_clamped(value) ? -ERANGE : 0;
}

static struct command_item *add_item(struct command *command, const char *name)
{
	command->items = xgrow(command->items, command->num_items, sizeof(*command->items));
	command->items[command->num_items] = (struct command_item) { .name = xstrdup(name) };
	return &command->items[command->num_items++];
}

static bool parse_items(struct command *command, struct json_object *list, struct error *error)
{
	bool is_array = json_object_is_type(list, json_type_array);
	size_t count = is_array ? json_object_array_length(list) : 0;

	if (!count || count > COMMAND_ITEMS_MAX)
		return fail(error, "use an array of 1 to %d items", COMMAND_ITEMS_MAX);
	for (size_t i = 0; i < count; i++) {
		struct json_object *entry = json_object_array_get_idx(list, i);
		const char *name = plain_string(json_object_object_get(entry, "n") ?: entry);
		struct command_item *item;

		if (!name || strlen(name) > ITEM_NAME_MAX)
			return fail(error, "item %zu has no name; write {\"n\":\"NAME\"}", i + 1);
		item = add_item(command, name);
		item->error = -parse_value(item, entry);
	}
	return true;
}

static bool parse_field(struct command *command, enum field field, struct json_object *value,
			struct error *error)
{
	const struct key *key = &fields[field];
	bool ok;

	if (field == ITEMS)
		ok = parse_items(command, value, error);
	else if (!plain_string(value) && (field == SESSION || !kind_of(value)))
		ok = fail(error, "use a string with no control characters");
	else
		ok = key->parse(key, json_object_get_string(value), (char *)command + key->offset,
				error);
	return ok || fail_at(error, "%s", key->name);
}

static bool check_key(const char *name, struct error *error)
{
	struct suggestion suggestion = { .wrong = name };
	char shown[MODBUS_NAME_SIZE] = "?";

	for (enum field i = 0; i < FIELDS; i++) {
		if (streq(name, fields[i].name))
			return true;
		suggestion_offer(&suggestion, fields[i].name);
	}
	if (utf8_is_printable(name, strlen(name)))
		copy_string(shown, name, sizeof(shown));
	if (*suggestion.best)
		return fail(error, "unknown key \"%s\"; did you mean \"%s\"?", shown,
			    suggestion.best);
	return fail(error, "unknown key \"%s\"; the keys are %s", shown,
		    "cmd, sessionID, e, interval, timeout and changes");
}

static bool check_fields(const struct command *command, u32 given, struct error *error)
{
	u32 needs = verbs[command->verb].needs;
	u32 takes = verbs[command->verb].takes | needs | HAS(CMD) | HAS(SESSION);

	if (!(given & HAS(CMD)))
		return fail(error, "add \"cmd\": capability, report, upload, stop, get or set");
	if (!*command->session)
		given &= ~HAS(SESSION);
	for (enum field i = 0; i < FIELDS; i++) {
		if (needs & ~given & HAS(i))
			return fail(error, "%s needs \"%s\"; add it", verb_words[command->verb],
				    fields[i].name);
		if (given & ~takes & HAS(i))
			return fail(error, "%s takes no \"%s\"; remove it",
				    verb_words[command->verb], fields[i].name);
	}
	return true;
}

static bool parse_object(struct command *command, struct json_object *root, struct error *error)
{
	struct json_object_iterator at = json_object_iter_begin(root);
	struct json_object_iterator end = json_object_iter_end(root);
	struct json_object *value;
	u32 given = 0;

	/* The session first, so that a complaint of anything else can carry it. */
	if (json_object_object_get_ex(root, fields[SESSION].name, &value) &&
	    !parse_field(command, SESSION, value, error))
		return false;
	for (; !json_object_iter_equal(&at, &end); json_object_iter_next(&at))
		if (!check_key(json_object_iter_peek_name(&at), error))
			return false;
	for (enum field i = 0; i < FIELDS; i++) {
		if (!json_object_object_get_ex(root, fields[i].name, &value))
			continue;
		given |= HAS(i);
		if (!parse_field(command, i, value, error))
			return false;
	}
	if (!(given & HAS(CHANGES)))
		command->changes = !command->interval;
	if (!command->num_items)
		add_item(command, HANDLER);
	return check_fields(command, given, error);
}

static struct json_object *parse_json(const char *text, size_t size, struct error *error)
{
	struct json_tokener *tokener = json_tokener_new_ex(DEPTH_MAX);
	struct json_object *root;

	if (!tokener) {
		fail(error, "out of memory");
		return NULL;
	}
	json_tokener_set_flags(tokener, JSON_TOKENER_STRICT);
	root = json_tokener_parse_ex(tokener, text, size + 1);
	if (!json_object_is_type(root, json_type_object) || strlen(text) != size) {
		fail(error, "byte %zu: %s; send one JSON object",
		     MIN(json_tokener_get_parse_end(tokener), size),
		     json_tokener_get_error(tokener) ?
		     json_tokener_error_desc(json_tokener_get_error(tokener)) : "not a command");
		json_object_put(root);
		root = NULL;
	}
	json_tokener_free(tokener);
	return root;
}

bool command_parse(struct command *command, const char *text, size_t size, struct error *error)
{
	static const char byte_order_mark[] = "\xef\xbb\xbf";
	struct json_object *root;
	size_t mark;
	bool ok;

	memset(command, 0, sizeof(*command));
	if (size > COMMAND_SIZE_MAX)
		return fail(error, "%zu bytes are past the limit of %d; split the command", size,
			    COMMAND_SIZE_MAX);
	command->digest = hash_text(text);
	mark = strncmp(text, byte_order_mark, 3) ? 0 : 3;
	root = parse_json(text + mark, size - mark, error);
	ok = root && parse_object(command, root, error);
	json_object_put(root);
	return ok;
}

void command_clear(struct command *command)
{
	for (size_t i = 0; i < command->num_items; i++) {
		free(command->items[i].name);
		free(command->items[i].text);
	}
	free(command->items);
	memset(command, 0, sizeof(*command));
}
