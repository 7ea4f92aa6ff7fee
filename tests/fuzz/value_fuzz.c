// SPDX-License-Identifier: GPL-2.0
/* A line that describes a value, a byte for scale_from, then bytes to write and to decode. */
#include "base/utf8.h"
#include "fuzz.h"
#include "map/codec.h"
#include "map/type.h"

/* Other numbers are rounded for show, and strings are tidied. */
static bool is_shown_exactly(const struct reg *reg)
{
	enum type_kind kind = type_get(reg->type)->kind;

	return kind != KIND_FLOAT && kind != KIND_STRING && !codec_has_limits(reg) &&
	       constant_is_one(&reg->divisor);
}

static void check_decode(const struct reg *reg, const u16 *words, u16 exponent)
{
	u16 written[MODBUS_WORDS_MAX];
	struct reading first, second;

	if (codec_decode(reg, words, exponent, &first))
		return;
	CHECK(first.text_size == strlen(first.text));
	CHECK(first.text_size <= codec_text_max(reg) && codec_text_max(reg) < MODBUS_TEXT_SIZE);
	CHECK(utf8_is_printable(first.text, first.text_size));
	if (!is_shown_exactly(reg))
		return;
	CHECK(!codec_encode(reg, MODBUS_FORM_TEXT, first.text, first.text_size, exponent, written));
	if (!codec_decode(reg, written, exponent, &second))
		CHECK(streq(first.text, second.text));
}

static void check_encode(const struct reg *reg, u32 form, struct input in, u16 exponent)
{
	u16 *words = xcalloc(reg->size, sizeof(*words));

	if (!codec_encode(reg, form, in.bytes, in.size, exponent, words)) {
		for (u32 i = 0; i < reg->size; i++)
			CHECK(!(words[i] & ~codec_mask(reg, i)));
		check_decode(reg, words, exponent);
	}
	free(words);
}

static void check_value(const struct reg *reg, struct input in)
{
	u16 exponent = (int8_t)take_byte(&in), *words = xcalloc(reg->size, sizeof(*words));
	struct input number = { in.bytes, MIN(in.size, sizeof(u64)) };
	struct input raw = { in.bytes, MIN(in.size, reg->size * sizeof(*words)) };

	check_encode(reg, MODBUS_FORM_TEXT, in, exponent);
	check_encode(reg, MODBUS_FORM_INTEGER, number, exponent);
	check_encode(reg, MODBUS_FORM_UNSIGNED, number, exponent);
	check_encode(reg, MODBUS_FORM_REAL, number, exponent);
	check_encode(reg, MODBUS_FORM_WORDS, raw, exponent);

	memcpy(words, raw.bytes, raw.size);
	if (table_has_bits(reg->table))
		words[0] &= 1;
	check_decode(reg, words, exponent);
	free(words);
}

void fuzz(struct input in)
{
	char *spec = as_text(take_until(&in, '\n'));
	struct map *map = map_new();
	struct error error;

	CHECK(map_add(map, "sf", "holding=100,type=int16", "sf", &error));
	if (map_add(map, "value", spec, "value", &error) && map_finish(map, &error))
		check_value(map_find(map, "value"), in);
	map_put(map);
	free(spec);
}
