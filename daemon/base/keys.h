/* SPDX-License-Identifier: GPL-2.0 */
/* The one grammar of rules and maps: key=value pairs, separated by commas. */
#ifndef BASE_KEYS_H
#define BASE_KEYS_H

#include "base/log.h"

/* One row of a table of keys, which ends with a row that has no name. */
struct key {
	const char *name;
	/* Store @value in @field. The message need not repeat the key or the value. */
	bool (*parse)(const struct key *key, const char *value, void *field, struct error *error);
	size_t offset;			/* of the field, in the object */
	u64 min, max;
	const char *const *words;	/* for key_word(); ends with NULL */
};

bool key_uint(const struct key *key, const char *value, void *field, struct error *error);
bool key_bool(const struct key *key, const char *value, void *field, struct error *error);
bool key_word(const struct key *key, const char *value, void *field, struct error *error);
bool key_duration(const struct key *key, const char *value, void *field, struct error *error);
bool key_text(const struct key *key, const char *value, void *field, struct error *error);
/* For KEY_FUNC(): like key_text(), into a char * that the object's owner frees. */
bool key_string(const struct key *key, const char *value, void *field, struct error *error);

/* A u32, in decimal or hex. */
#define KEY_UINT(name, type, field, low, high) \
	{ name, key_uint, offsetof(type, field), low, high, NULL }
/* A bool: yes or no, and the usual synonyms. */
#define KEY_BOOL(name, type, field) \
	{ name, key_bool, offsetof(type, field), 0, 0, NULL }
/* A u32: the place of the value among @choices. */
#define KEY_WORD(name, type, field, choices) \
	{ name, key_word, offsetof(type, field), 0, 0, choices }
/* A u64 of nanoseconds, from "250us", "1.5s" and so on. Only 0 needs no unit. */
#define KEY_DURATION(name, type, field, low, high) \
	{ name, key_duration, offsetof(type, field), low, high, NULL }
/* An array of char: valid UTF-8, with no control characters, padded with NULs. */
#define KEY_TEXT(name, type, field) \
	{ name, key_text, offsetof(type, field), 0, sizeof(((type *)0)->field), NULL }
/* Anything else. */
#define KEY_FUNC(name, type, field, function) \
	{ name, function, offsetof(type, field), 0, 0, NULL }

/*
 * Apply one pair, or all pairs of @text, to @object. Keys and words may be in
 * any letter case, and spaces around them do not count. Double quotes keep a
 * comma inside a value, and a quote is doubled between them. An unknown key is an
 * error that suggests the nearest known one, and so is a key that @text gives twice,
 * or with no comma before it.
 */
bool keys_set(const struct key *keys, void *object, const char *name, const char *value,
	      struct error *error);
bool keys_parse(const struct key *keys, void *object, const char *text, struct error *error);

/* Undo the quoting of a value, in place. False if a quote is left open. */
bool unquote(char *value);
/* @value as it is written in a pair or an INI line; free() it. */
char *quote(const char *value);

/* Cut the white space off both ends, in place. */
char *trim(char *text);

/* Decimal, or hex after "0x"; the whole of @text. */
bool parse_u64(const char *text, u64 *value);

/* The number of edits between two words, whatever their case, for suggestions. */
unsigned int word_distance(const char *a, const char *b);

/* The search for the known word that a wrong one was meant to be. */
struct suggestion {
	const char *wrong;
	char best[64];			/* empty while none is near enough */
	unsigned int distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *known);

/* Whether @name can name a device or a value. */
bool name_check(const char *name, struct error *error);

#endif
