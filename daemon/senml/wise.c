// SPDX-License-Identifier: GPL-2.0
/* The shapes of Advantech's WISE-Agent Modbus Handler Developer's Guide. */
#include <inttypes.h>
#include <stdlib.h>

#include "senml/emit.h"

static struct json_object *add_member(struct json_object *object, const char *key,
				      struct json_object *member)
{
	json_object_object_add(object, key, member);
	return member;
}

static struct json_object *add_entry(struct json_object *list, const char *name,
				     const struct sample *sample, bool with_code)
{
	struct json_object *entry = json_object_new_object();

	json_object_array_add(list, entry);
	emit_string(entry, "n", name);
	if (sample->has_value && !sample->error)
		emit_value(entry, sample, "bv", "sv");
	if (with_code || sample->error)
		emit_integer(entry, "StatusCode", error_status_code(sample->error));
	if (sample->error)
		emit_string(entry, "error", error_name(sample->error));
	if (sample->error && sample->exception)
		emit_integer(entry, "exception", sample->exception);
	return entry;
}

static struct json_object *group_list(struct json_object *handler, const char *name)
{
	struct json_object *group = json_object_object_get(handler, name);

	if (group)
		return json_object_object_get(group, "e");
	group = add_member(handler, name, json_object_new_object());
	emit_string(group, "bn", name);
	return add_member(group, "e", json_object_new_array());
}

char *wise_pack(const struct pack *pack)
{
	struct json_object *root = json_object_new_object();
	struct json_object *handler = add_member(root, HANDLER, json_object_new_object());

	for (size_t i = 0; i < pack->count; i++) {
		const struct item *item = pack->samples[i].item;
		struct json_object *entry = add_entry(group_list(handler, item->group),
						      item_label(item), &pack->samples[i], false);

		if (!pack->capability)
			continue;
		emit_capability(entry, item);
		emit_string(entry, "u", *item->unit ? item->unit : NULL);
	}
	return emit_text(root);
}

char *wise_reply(const char *session, const struct sample *samples, size_t count, bool repeated)
{
	struct json_object *root = json_object_new_object(), *list;

	emit_string(root, "sessionID", session);
	if (repeated)
		add_member(root, "repeated", json_object_new_boolean(true));
	list = add_member(add_member(root, "sensorInfoList", json_object_new_object()), "e",
			  json_object_new_array());
	for (const struct sample *sample = samples; count--; sample++) {
		char *path = sample->asked ? NULL : xasprintf(HANDLER "/%s", sample->item->path);

		add_entry(list, sample->asked ?: path, sample, true);
		free(path);
	}
	return emit_text(root);
}

char *wise_verdict(const char *session, int error, const char *message)
{
	struct json_object *root = json_object_new_object();

	emit_string(root, "sessionID", session);
	emit_integer(root, "StatusCode", error_status_code(error));
	emit_string(root, "message", message);
	return emit_text(root);
}

char *wise_backdate(const char *text, u64 wall, u64 age)
{
	return xasprintf("{\"bt\":%" PRIu64 ",%s", (wall - MIN(age, wall)) / SEC, text + 1);
}
