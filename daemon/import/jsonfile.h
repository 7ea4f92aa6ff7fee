/* SPDX-License-Identifier: GPL-2.0 */
/* JSON as people edit it, with the line of every key. */
#ifndef IMPORT_JSONFILE_H
#define IMPORT_JSONFILE_H

#include <json.h>

#include "base/log.h"

struct json_member {
	const char *key;
	struct json_object *value;
	unsigned int line;
};

typedef bool json_visitor(void *context, const struct json_member *member, struct error *error);

/*
 * The object in @text, the content of @path, or NULL; json_object_put() it.
 * Comments are allowed, and so is a comma too many or too few between members.
 */
struct json_object *jsonfile_parse(const char *path, const char *text, struct error *error);

/* The only way to the members of such an object: each in turn, repeated keys too. */
bool jsonfile_walk(struct json_object *object, json_visitor *visit, void *context,
		   struct error *error);

#endif
