// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>

#include "base/utf8.h"
#include "map/text.h"

/* One byte, so that a string's text is never longer than its registers. */
#define REPLACEMENT	'?'

static size_t narrow_decode(const u16 *words, size_t count, char *text)
{
	char bytes[2 * MODBUS_WORDS_MAX];
	size_t length = 0, step;
	u32 c;

	for (size_t i = 0; i < count; i++)
		put_be16((u8 *)bytes + 2 * i, words[i]);
	for (size_t i = 0; i < 2 * count && bytes[i]; i += MAX(step, 1)) {
		step = utf8_get(bytes + i, 2 * count - i, &c);
		length += utf8_put(text + length, step && !is_control(c) ? c : REPLACEMENT);
	}
	return length;
}

static size_t wide_decode(const u16 *words, size_t count, char *text)
{
	size_t length = 0;

	for (size_t i = 0; i < count && words[i]; i++) {
		u32 c = i + 1 < count ? utf16_pair(words[i], words[i + 1]) : 0;

		if (c)
			i++;
		else
			c = words[i];
		length +=
			utf8_put(text + length, is_control(c) || is_surrogate(c) ? REPLACEMENT : c);
	}
	return length;
}

size_t string_decode(const struct reg *reg, const u16 *words, char *text)
{
	size_t length = reg->type == MODBUS_TYPE_WSTRING ? wide_decode(words, reg->size, text) :
							   narrow_decode(words, reg->size, text);

	text[length] = '\0';
	return length;
}

static bool narrow_encode(const char *text, size_t size, u16 *words, size_t count)
{
	if (size > 2 * count)
		return false;
	for (size_t i = 0; i < size; i++)
		words[i / 2] |= (u8)text[i] << (i % 2 ? 0 : 8);
	return true;
}

static bool wide_encode(const char *text, size_t size, u16 *words, size_t count)
{
	size_t used = 0;
	u32 c;

	for (size_t i = 0; i < size;) {
		i += utf8_get(text + i, size - i, &c);
		if (used + 1 + (c > 0xffff) > count)
			return false;
		if (c > 0xffff) {
			words[used++] = 0xd800 | (c - 0x10000) >> 10;
			c = 0xdc00 | (c & 0x3ff);
		}
		words[used++] = c;
	}
	return true;
}

enum modbus_status string_encode(const struct reg *reg, const char *text, size_t size, u16 *words)
{
	bool fits;

	if (!utf8_is_printable(text, size))
		return MODBUS_STATUS_INVALID;
	memset(words, 0, reg->size * sizeof(*words));
	fits = reg->type == MODBUS_TYPE_WSTRING ? wide_encode(text, size, words, reg->size) :
						  narrow_encode(text, size, words, reg->size);
	return fits ? MODBUS_STATUS_OK : MODBUS_STATUS_RANGE;
}

size_t bitfield_decode(const struct reg *reg, const u16 *words, char *text)
{
	char *end = stpcpy(text, "0x");

	for (size_t nibble = 4 * reg->size; nibble--;)
		*end++ = "0123456789abcdef"[words[nibble / 4] >> (nibble % 4 * 4) & 0xf];
	*end = '\0';
	return end - text;
}

enum modbus_status bitfield_encode(const struct reg *reg, const char *digits, size_t size,
				   u16 *words)
{
	enum modbus_status status = MODBUS_STATUS_OK;

	memset(words, 0, reg->size * sizeof(*words));
	for (size_t nibble = 0; nibble < size; nibble++) {
		int c = tolower((u8)digits[size - 1 - nibble]);

		if (!isxdigit(c))
			return MODBUS_STATUS_INVALID;
		if (nibble < 4 * reg->size)
			words[nibble / 4] |= (isdigit(c) ? c - '0' : c - 'a' + 10)
					     << (nibble % 4 * 4);
		else if (c != '0')
			status = MODBUS_STATUS_RANGE;
	}
	return status;
}
