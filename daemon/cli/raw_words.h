/* SPDX-License-Identifier: GPL-2.0 */
/* What registers would mean under each type and byte order. */
#ifndef CLI_RAW_WORDS_H
#define CLI_RAW_WORDS_H

#include "base/keys.h"
#include "cli/json.h"
#include "cli/target.h"
#include "link/pdu.h"

/* What a read brought. A bit is a word of 0 or 1. */
struct words {
	struct range range;
	u16 words[READ_BITS_MAX];
};

/* @type is an enum modbus_type, or 0 for all. @target lends the names of its map. */
void words_print(const struct words *words, u32 type, const struct target *target);
void words_add_json(struct json_object *object, const struct words *words, u32 type);

/* For --type: a KEY_FUNC() into a u32. */
bool key_type(const struct key *key, const char *value, void *field, struct error *error);

#endif
