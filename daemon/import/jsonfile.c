// SPDX-License-Identifier: GPL-2.0
/*
 * json-c tells no line numbers, and of two equal keys it silently keeps the last.
 * So each key is first rewritten as "LINE SERIAL:key", which cures both.
 */
#include <stdio.h>
#include <stdlib.h>

#include "import/jsonfile.h"

/* Twice what the largest layout needs. Each costs json-c hundreds of bytes. */
#define KEYS_MAX	200000

struct tagger {
	const char *at;
	unsigned int line, serial;
	char last;			/* the last character that was not space or comment */
	char *out;
	size_t length, room;
};

static void emit(struct tagger *tagger, const char *text, size_t length)
{
	if (tagger->length + length >= tagger->room) {
		tagger->room = 2 * (tagger->length + length) + 1;
		tagger->out = xreallocarray(tagger->out, tagger->room, 1);
	}
	memcpy(tagger->out + tagger->length, text, length);
	tagger->length += length;
	tagger->out[tagger->length] = '\0';
}

static const char *skip_blank(const char *at)
{
	for (;;) {
		const char *end;

		at += strspn(at, " \t\n");
		if (at[0] != '/' || (at[1] != '/' && at[1] != '*'))
			return at;
		end = at[1] == '/' ? strchrnul(at, '\n') : strstr(at + 2, "*/");
		if (!end)
			return at;
		at = at[1] == '/' ? end : end + 2;
	}
}

/* Only the line ends are kept, so that json-c's errors can be placed. */
static void pass_blank(struct tagger *tagger)
{
	const char *end = skip_blank(tagger->at);

	emit(tagger, " ", end > tagger->at);
	for (; tagger->at < end; tagger->at++) {
		if (*tagger->at == '\n') {
			emit(tagger, "\n", 1);
			tagger->line++;
		}
	}
}

static bool pass_string(struct tagger *tagger, struct error *error)
{
	const char *start = tagger->at + 1, *end = start;
	char tag[32] = "\"";

	for (; *end != '"'; end++) {
		end += *end == '\\';
		if (!*end || *end == '\n')
			return fail(error, "\"%.*s: a quote is left open; close it",
				    (int)MIN(end - start, 32), start);
	}
	if (*skip_blank(++end) == ':')
		snprintf(tag, sizeof(tag), "%s\"%u %u:", strchr("{,", tagger->last) ? "" : ",",
			 tagger->line, tagger->serial++);
	emit(tagger, tag, strlen(tag));
	emit(tagger, start, end - start);
	tagger->at = end;
	return true;
}

static bool tag_keys(struct tagger *tagger, struct error *error)
{
	for (pass_blank(tagger); *tagger->at; pass_blank(tagger)) {
		char c = *tagger->at;

		if (tagger->serial > KEYS_MAX)
			return fail(error, "past the limit of %d keys; split the file", KEYS_MAX);
		if (c == '\'')
			return fail(error, "a single quote; use double quotes");
		if (c == '/')
			return fail(error, "a stray /; write a comment as // or between /* and */");
		if (c != '"')
			emit(tagger, tagger->at++, 1);
		else if (!pass_string(tagger, error))
			return false;
		tagger->last = c;
	}
	return true;
}

static unsigned int line_at(const char *text, size_t offset)
{
	unsigned int line = 1;

	for (size_t i = 0; i < offset && text[i] && text[i + 1]; i++)
		line += text[i] == '\n';
	return line;
}

static struct json_object *parse_tagged(struct tagger *tagger, struct error *error)
{
	struct json_tokener *tokener = json_tokener_new();
	struct json_object *object;
	size_t end;

	if (!tokener) {
		fail(error, "out of memory");
		return NULL;
	}
	object = json_tokener_parse_ex(tokener, tagger->out, tagger->length + 1);
	end = MIN(json_tokener_get_parse_end(tokener), tagger->length);
	tagger->line = line_at(tagger->out, end);
	if (!json_object_is_type(object, json_type_object) || *skip_blank(tagger->out + end)) {
		fail(error, "not valid JSON (%s); check the braces, quotes and commas up to here",
		     object ? "it must be one object" :
			      json_tokener_error_desc(json_tokener_get_error(tokener)));
		json_object_put(object);
		object = NULL;
	}
	json_tokener_free(tokener);
	return object;
}

struct json_object *jsonfile_parse(const char *path, const char *text, struct error *error)
{
	struct tagger tagger = { .at = text, .line = 1, .last = '{' };
	struct json_object *object = NULL;

	if (tag_keys(&tagger, error))
		object = parse_tagged(&tagger, error);
	if (!object)
		fail_at(error, "%s:%u", path, tagger.line);
	free(tagger.out);
	return object;
}

bool jsonfile_walk(struct json_object *object, json_visitor *visit, void *context,
		   struct error *error)
{
	struct json_object_iterator at = json_object_iter_begin(object);
	struct json_object_iterator end = json_object_iter_end(object);

	for (; !json_object_iter_equal(&at, &end); json_object_iter_next(&at)) {
		const char *tag = json_object_iter_peek_name(&at);
		struct json_member member = {
			.key = strchr(tag, ':') + 1,
			.value = json_object_iter_peek_value(&at),
			.line = strtoul(tag, NULL, 10),
		};

		if (!visit(context, &member, error))
			return false;
	}
	return true;
}
