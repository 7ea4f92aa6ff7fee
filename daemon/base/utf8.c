// SPDX-License-Identifier: GPL-2.0
#include "base/utf8.h"

static size_t encoded_length(u32 c)
{
	return 1 + (c >= 0x80) + (c >= 0x800) + (c >= 0x10000);
}

size_t utf8_get(const char *text, size_t size, u32 *c)
{
	const u8 *bytes = (const u8 *)text;
	size_t length = 2 + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);

	*c = bytes[0];
	if (*c < 0x80)
		return 1;
	if (*c < 0xc0 || *c >= 0xf8 || length > size)
		return 0;
	*c &= 0x7f >> length;
	for (size_t i = 1; i < length; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		*c = *c << 6 | (bytes[i] & 0x3f);
	}
	if (encoded_length(*c) != length || is_surrogate(*c) || *c > 0x10ffff)
		return 0;
	return length;
}

size_t utf8_put(char *text, u32 c)
{
	static const u8 lead[] = { 0, 0, 0xc0, 0xe0, 0xf0 };
	size_t length = encoded_length(c);

	for (size_t i = length - 1; i; i--, c >>= 6)
		text[i] = 0x80 | (c & 0x3f);
	text[0] = lead[length] | c;
	return length;
}

bool utf8_is_printable(const char *text, size_t size)
{
	size_t length;
	u32 c;

	for (size_t i = 0; i < size; i += length) {
		length = utf8_get(text + i, size - i, &c);
		if (!length || is_control(c))
			return false;
	}
	return true;
}

void utf8_defuse(char *text)
{
	size_t size = strlen(text), step;
	u32 c;

	for (size_t i = 0; i < size; i += MAX(step, 1)) {
		step = utf8_get(text + i, size - i, &c);
		if (!step || is_control(c))
			memset(text + i, '?', MAX(step, 1));
	}
}
