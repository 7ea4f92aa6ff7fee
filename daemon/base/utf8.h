/* SPDX-License-Identifier: GPL-2.0 */
/* Characters, whatever the locale. */
#ifndef BASE_UTF8_H
#define BASE_UTF8_H

#include "base/util.h"

#define UTF8_MAX	4

/* The length of the character that begins @text, or 0 if it is not valid UTF-8. */
size_t utf8_get(const char *text, size_t size, u32 *c);
/* Returns the length. */
size_t utf8_put(char *text, u32 c);

/* Whether all of @text is valid, and none of it a control character. */
bool utf8_is_printable(const char *text, size_t size);

static inline bool is_control(u32 c)
{
	return c < ' ' || (c >= 0x7f && c < 0xa0);
}

static inline bool is_surrogate(u32 unit)
{
	return unit >= 0xd800 && unit < 0xe000;
}

/* The character that two UTF-16 units stand for together, or 0. */
static inline u32 utf16_pair(u32 high, u32 low)
{
	if (high >> 10 != 0xd800 >> 10 || low >> 10 != 0xdc00 >> 10)
		return 0;
	return 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff));
}

/*
 * Put '?' for each byte of a control character, or of what is not UTF-8. Messages quote
 * files and peers, which must not get to drive a terminal, and may be cut at any byte.
 */
void utf8_defuse(char *text);

#endif
