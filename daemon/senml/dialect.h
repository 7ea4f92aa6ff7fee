/* SPDX-License-Identifier: GPL-2.0 */
/* Samples as JSON. Each function gives one line with no line end; free() it. */
#ifndef SENML_DIALECT_H
#define SENML_DIALECT_H

#include "senml/catalog.h"

/* One moment on both clocks, since samples are timed by one and readers use the other. */
struct moment {
	u64 boot;
	u64 wall;
};

struct moment moment_now(void);

struct pack {
	const struct catalog *catalog;
	const struct sample *samples;
	size_t count;
	bool capability;		/* with access, limits and units */
	struct moment made;
};

/* RFC 8428. It leaves Platform out, and so may be an empty array. */
char *senml_pack(const struct pack *pack);
/* The draft that Advantech's WISE-Agent speaks. */
char *wise_pack(const struct pack *pack);

/* The answer to a get or a set. @session may be NULL, here and below. */
char *wise_reply(const char *session, const struct sample *samples, size_t count, bool repeated);
/* The answer to a command as a whole: an errno or 0, and perhaps some words. */
char *wise_verdict(const char *session, int error, const char *message);

/*
 * A text from above that has waited for @age, and would pass for fresh at the time
 * @wall: a copy that says when it was made. NULL if it says so already.
 */
char *senml_backdate(const char *text, u64 wall, u64 age);
char *wise_backdate(const char *text, u64 wall, u64 age);

/* The registered name of a map's unit, or NULL. @secondary: it is from RFC 8798's second list. */
const char *senml_unit(const char *unit, bool *secondary);

#endif
