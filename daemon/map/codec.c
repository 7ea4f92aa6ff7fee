// SPDX-License-Identifier: GPL-2.0
#include <byteswap.h>
#include <ctype.h>
#include <stdlib.h>

#include "map/codec.h"
#include "map/hwmon.h"
#include "map/ieee754.h"
#include "map/shortcut.h"
#include "map/text.h"
#include "map/type.h"

/* SunSpec's bound. Beyond it lie only sentinels and wrong addresses. */
#define POWER_MAX	10
/* Places to show beyond those that tell two raw values apart, after a division. */
#define GUARD_PLACES	2

/* What a caller wrote. */
struct input {
	u32 form;
	const char *data;
	size_t size;
};

/* Between the device's order and abcd, either way. */
static void reorder(const struct reg *reg, const u16 *from, u16 *to)
{
	for (u32 i = 0; i < reg->size; i++) {
		u16 word = from[reg->order & MODBUS_ORDER_CDAB ? reg->size - 1 - i : i];

		to[i] = reg->order & MODBUS_ORDER_BADC ? bswap_16(word) : word;
	}
}

static u64 extract(const struct reg *reg, const u16 *words)
{
	u16 plain[4];
	u64 raw = 0;

	reorder(reg, words, plain);
	for (u32 i = 0; i < reg->size; i++)
		raw = raw << 16 | plain[i];
	return raw >> reg->bit & low_bits(reg_width(reg));
}

static void deposit(const struct reg *reg, u64 raw, u16 *words)
{
	u16 plain[4];

	raw <<= reg->bit;
	for (u32 i = reg->size; i--; raw >>= 16)
		plain[i] = raw & 0xffff;
	reorder(reg, plain, words);
}

u16 codec_mask(const struct reg *reg, unsigned int word)
{
	u16 words[4];

	if (table_has_bits(reg->table))
		return 1;
	if (!reg->bits)
		return 0xffff;
	deposit(reg, low_bits(reg->bits), words);
	return words[word];
}

bool codec_has_limits(const struct reg *reg)
{
	return reg->has_min || reg->has_max || reg->num_states;
}

static bool is_sentinel(const struct reg *reg, u64 raw)
{
	for (size_t i = 0; i < reg->num_invalid; i++) {
		if (reg->invalid[i] == raw)
			return true;
	}
	return false;
}

static void apply_scale(const struct reg *reg, int power, struct decimal *number)
{
	struct decimal offset;

	decimal_multiply(number, &reg->scale);
	decimal_shift(number, power);
	decimal_load(&offset, &reg->offset);
	decimal_add(number, &offset);
	if (!constant_is_one(&reg->divisor))
		decimal_divide(number, &reg->divisor);
}

static void remove_scale(const struct reg *reg, int power, struct decimal *number)
{
	struct decimal offset;

	decimal_multiply(number, &reg->divisor);
	decimal_load(&offset, &reg->offset);
	decimal_subtract(number, &offset);
	decimal_shift(number, -power);
	decimal_divide(number, &reg->scale);
}

/* The place of the last digit that a scaled integer can have, but for its divisor. */
static int last_place(const struct reg *reg, int power)
{
	int place = reg->scale.exponent + power;

	return reg->offset.digits ? MIN(place, reg->offset.exponent) : place;
}

/* A quotient may never end, so it is cut soon after it stops saying anything. */
static void round_quotient(const struct reg *reg, int power, int raw_length, struct decimal *value)
{
	struct decimal divisor;
	int place;

	decimal_load(&divisor, &reg->divisor);
	if (type_get(reg->type)->kind == KIND_FLOAT)
		place = decimal_top(value) - MAX(raw_length, 7) - GUARD_PLACES;
	else
		place = MIN(last_place(reg, power) - decimal_top(&divisor) - GUARD_PLACES, 0);
	decimal_round(value, place);
}

static bool raw_to_value(const struct reg *reg, u64 raw, int power, struct decimal *value)
{
	int raw_length;

	if (!type_get(reg->type)->to_number(raw, reg_width(reg), value))
		return false;
	raw_length = value->length;
	apply_scale(reg, power, value);
	if (!constant_is_one(&reg->divisor))
		round_quotient(reg, power, raw_length, value);
	return true;
}

static bool get_power(const struct reg *reg, u16 exponent, int *power)
{
	const struct reg *source = reg->scale_from;
	struct decimal number;
	s64 whole;
	u64 raw;

	*power = 0;
	if (!source)
		return true;
	raw = extract(source, &exponent);
	if (is_sentinel(source, raw))
		return false;
	/* Tables often leave the type at its default, and no exponent is 65535. */
	if (source->type == MODBUS_TYPE_UINT16)
		decimal_set_s64(&number, (int16_t)raw);
	else if (!type_get(source->type)->to_number(raw, reg_width(source), &number))
		return false;
	apply_scale(source, 0, &number);
	if (!decimal_to_s64(&number, &whole) || whole < -POWER_MAX || whole > POWER_MAX)
		return false;
	*power = whole;
	return true;
}

/* Returns the forms that @integer then has. */
static u32 to_integer(const struct decimal *whole, s64 *integer)
{
	u64 magnitude;

	*integer = 0;
	if (decimal_to_s64(whole, integer))
		return MODBUS_FORM_INTEGER | (whole->negative ? 0 : MODBUS_FORM_UNSIGNED);
	if (whole->negative || !decimal_magnitude(whole, &magnitude))
		return 0;
	*integer = magnitude;
	return MODBUS_FORM_UNSIGNED;
}

static const struct reg_state *find_state(const struct reg *reg, const struct decimal *value)
{
	struct reg_state wanted;

	if (!reg->num_states || !to_integer(value, &wanted.number))
		return NULL;
	return bsearch(&wanted, reg->states, reg->num_states, sizeof(wanted), reg_state_compare);
}

static size_t format_value(const struct reg *reg, const struct decimal *value, char *text)
{
	const struct reg_state *state = find_state(reg, value);
	bool real = type_get(reg->type)->kind == KIND_FLOAT;
	/* A changing exponent must not change the text of a steady value. */
	bool padded = !real && !reg->scale_from && constant_is_one(&reg->divisor);

	if (state)
		return stpcpy(text, state->label) - text;
	return decimal_format(value, padded ? MAX(-last_place(reg, 0), 0) : 0, real, text);
}

static enum modbus_status decode_number(const struct reg *reg, const u16 *words, u16 exponent,
					struct reading *reading)
{
	u64 raw = extract(reg, words);
	struct decimal value;
	int power;

	if (is_sentinel(reg, raw))
		return MODBUS_STATUS_NO_DATA;
	if (shortcut_decode(reg, raw, reading))
		return MODBUS_STATUS_OK;
	if (!get_power(reg, exponent, &power) || !raw_to_value(reg, raw, power, &value))
		return MODBUS_STATUS_NO_DATA;
	reading->text_size = format_value(reg, &value, reading->text);
	reading->real = decimal_to_double(&value);
	if (__builtin_isfinite(reading->real))
		reading->forms |= MODBUS_FORM_REAL;
	if (reg->hwmon_unit)
		reading->hwmon = hwmon_convert(reg->hwmon_unit, &value);
	decimal_round(&value, 0);
	reading->forms |= to_integer(&value, &reading->integer);
	return MODBUS_STATUS_OK;
}

static enum modbus_status decode_bitfield(const struct reg *reg, const u16 *words, u16 exponent,
					  struct reading *reading)
{
	u16 plain[MODBUS_WORDS_MAX];
	struct decimal value;
	u64 raw = 0;

	reorder(reg, words, plain);
	reading->text_size = bitfield_decode(reg, plain, reading->text);
	for (u32 i = reg->size; i--;) {
		if (raw >> 48)
			return MODBUS_STATUS_OK;
		raw = raw << 16 | plain[i];
	}
	if (is_sentinel(reg, raw))
		return MODBUS_STATUS_NO_DATA;
	decimal_set(&value, raw, 0, false);
	reading->real = raw;
	reading->forms |= MODBUS_FORM_REAL | to_integer(&value, &reading->integer);
	return MODBUS_STATUS_OK;
}

static enum modbus_status decode_string(const struct reg *reg, const u16 *words, u16 exponent,
					struct reading *reading)
{
	u16 plain[MODBUS_WORDS_MAX];

	reorder(reg, words, plain);
	reading->text_size = string_decode(reg, plain, reading->text);
	return MODBUS_STATUS_OK;
}

static void trim_input(struct input *in)
{
	while (in->size && isspace((u8)in->data[in->size - 1]))
		in->size--;
	for (; in->size && isspace((u8)in->data[0]); in->size--)
		in->data++;
}

static bool text_is(const struct input *in, const char *word)
{
	return strlen(word) == in->size && !strncasecmp(in->data, word, in->size);
}

/* Labels come first, so that whatever a read shows can be written back. */
static bool parse_text(const struct reg *reg, struct input in, struct decimal *value)
{
	static const char *const truths[] = { "false", "true", "off", "on", "no", "yes" };

	trim_input(&in);
	for (size_t i = 0; i < reg->num_states; i++) {
		s64 number = reg->states[i].number;

		if (!text_is(&in, reg->states[i].label))
			continue;
		if (reg->type == MODBUS_TYPE_UINT64)
			decimal_set(value, number, 0, false);
		else
			decimal_set_s64(value, number);
		return true;
	}
	for (size_t i = 0; reg->type == MODBUS_TYPE_BOOL && i < ARRAY_SIZE(truths); i++) {
		if (text_is(&in, truths[i])) {
			decimal_set(value, i % 2, 0, false);
			return true;
		}
	}
	return decimal_parse(value, in.data, in.size);
}

static bool parse_input(const struct reg *reg, struct input in, struct decimal *value)
{
	u64 bits;

	if (in.form == MODBUS_FORM_TEXT)
		return parse_text(reg, in, value);
	if (in.size != sizeof(bits))
		return false;
	memcpy(&bits, in.data, sizeof(bits));
	if (in.form == MODBUS_FORM_INTEGER)
		decimal_set_s64(value, bits);
	else if (in.form == MODBUS_FORM_UNSIGNED)
		decimal_set(value, bits, 0, false);
	else
		return in.form == MODBUS_FORM_REAL && ieee754_decode(bits, 64, value);
	return true;
}

static bool is_allowed(const struct reg *reg, const struct decimal *value)
{
	struct decimal min, max;

	decimal_load(&min, &reg->min);
	decimal_load(&max, &reg->max);
	return (!reg->has_min || decimal_compare(value, &min) >= 0) &&
	       (!reg->has_max || decimal_compare(value, &max) <= 0) &&
	       (!reg->num_states || find_state(reg, value));
}

static enum modbus_status check_limits(const struct reg *reg, const u16 *words, u16 exponent)
{
	struct decimal value;
	int power;

	if (!codec_has_limits(reg))
		return MODBUS_STATUS_OK;
	if (!get_power(reg, exponent, &power))
		return MODBUS_STATUS_NO_DATA;
	if (!raw_to_value(reg, extract(reg, words), power, &value) || !is_allowed(reg, &value))
		return MODBUS_STATUS_RANGE;
	return MODBUS_STATUS_OK;
}

static enum modbus_status encode_number(const struct reg *reg, struct input in, u16 exponent,
					u16 *words)
{
	const struct type *type = type_get(reg->type);
	struct decimal number;
	int power;
	u64 raw;

	if (!parse_input(reg, in, &number))
		return MODBUS_STATUS_INVALID;
	if (!is_allowed(reg, &number))
		return MODBUS_STATUS_RANGE;
	if (!get_power(reg, exponent, &power))
		return MODBUS_STATUS_NO_DATA;
	remove_scale(reg, power, &number);
	if (type->kind == KIND_INTEGER)
		decimal_round(&number, 0);
	if (!type->to_raw(&number, reg_width(reg), &raw))
		return MODBUS_STATUS_RANGE;
	deposit(reg, raw, words);
	return check_limits(reg, words, exponent);
}

static enum modbus_status number_to_bitfield(const struct reg *reg, struct input in, u16 *plain)
{
	struct decimal number;
	u64 raw;

	if (!parse_input(reg, in, &number))
		return MODBUS_STATUS_INVALID;
	if (!type_get(MODBUS_TYPE_UINT64)->to_raw(&number, MIN(16 * reg->size, 64), &raw))
		return MODBUS_STATUS_RANGE;
	for (u32 i = 0; i < reg->size; i++, raw >>= 16)
		plain[i] = raw & 0xffff;
	return MODBUS_STATUS_OK;
}

static enum modbus_status encode_bitfield(const struct reg *reg, struct input in, u16 exponent,
					  u16 *words)
{
	u16 plain[MODBUS_WORDS_MAX];
	enum modbus_status status;

	if (in.form == MODBUS_FORM_TEXT)
		trim_input(&in);
	if (in.form == MODBUS_FORM_TEXT && in.size > 2 && !strncasecmp(in.data, "0x", 2))
		status = bitfield_encode(reg, in.data + 2, in.size - 2, plain);
	else
		status = number_to_bitfield(reg, in, plain);
	if (status == MODBUS_STATUS_OK)
		reorder(reg, plain, words);
	return status;
}

static enum modbus_status encode_string(const struct reg *reg, struct input in, u16 exponent,
					u16 *words)
{
	u16 plain[MODBUS_WORDS_MAX];
	enum modbus_status status;

	if (in.form != MODBUS_FORM_TEXT)
		return MODBUS_STATUS_INVALID;
	if (in.size && in.data[in.size - 1] == '\n')
		in.size--;
	status = string_encode(reg, in.data, in.size, plain);
	if (status == MODBUS_STATUS_OK)
		reorder(reg, plain, words);
	return status;
}

static enum modbus_status encode_words(const struct reg *reg, struct input in, u16 exponent,
				       u16 *words)
{
	if (in.size != reg->size * sizeof(*words))
		return MODBUS_STATUS_INVALID;
	memmove(words, in.data, in.size);
	if (table_has_bits(reg->table) && words[0] > 1)
		return MODBUS_STATUS_RANGE;
	for (u32 i = 0; i < reg->size; i++)
		words[i] &= codec_mask(reg, i);
	return check_limits(reg, words, exponent);
}

static size_t number_text_max(const struct reg *reg)
{
	/* A sign, the digits of the widest raw number, a point, and one carry. */
	size_t length = 4 + reg_width(reg) * 31 / 100;
	struct decimal scale, offset;
	int power = reg->scale_from ? POWER_MAX : 0;

	if (!constant_is_one(&reg->divisor))
		return DECIMAL_TEXT_SIZE - 1;
	decimal_load(&scale, &reg->scale);
	decimal_load(&offset, &reg->offset);
	if (type_get(reg->type)->kind == KIND_FLOAT)
		return offset.length ? DECIMAL_TEXT_SIZE - 1 : 26 + scale.length;
	length += MAX(MAX(decimal_top(&scale) + power, decimal_top(&offset)), 0);
	length += MAX(-last_place(reg, -power), 0);
	for (size_t i = 0; i < reg->num_states; i++)
		length = MAX(length, strlen(reg->states[i].label));
	return length;
}

static size_t string_text_max(const struct reg *reg)
{
	return reg->size * (reg->type == MODBUS_TYPE_WSTRING ? 3 : 2);
}

static size_t bitfield_text_max(const struct reg *reg)
{
	return strlen("0x") + 4 * reg->size;
}

static const struct {
	enum modbus_status (*decode)(const struct reg *reg, const u16 *words, u16 exponent,
				     struct reading *reading);
	enum modbus_status (*encode)(const struct reg *reg, struct input in, u16 exponent,
				     u16 *words);
	size_t (*text_max)(const struct reg *reg);
} codings[] = {
	[KIND_BOOL]	= { decode_number, encode_number, number_text_max },
	[KIND_INTEGER]	= { decode_number, encode_number, number_text_max },
	[KIND_FLOAT]	= { decode_number, encode_number, number_text_max },
	[KIND_STRING]	= { decode_string, encode_string, string_text_max },
	[KIND_BITFIELD]	= { decode_bitfield, encode_bitfield, bitfield_text_max },
};

enum modbus_status codec_decode(const struct reg *reg, const u16 *words, u16 exponent,
				struct reading *reading)
{
	memset(reading, 0, offsetof(struct reading, text));
	reading->forms = MODBUS_FORM_TEXT;
	return codings[type_get(reg->type)->kind].decode(reg, words, exponent, reading);
}

enum modbus_status codec_encode(const struct reg *reg, u32 form, const void *data, size_t size,
				u16 exponent, u16 *words)
{
	struct input in = { form, data, size };

	if (form == MODBUS_FORM_WORDS)
		return encode_words(reg, in, exponent, words);
	return codings[type_get(reg->type)->kind].encode(reg, in, exponent, words);
}

size_t codec_text_max(const struct reg *reg)
{
	return codings[type_get(reg->type)->kind].text_max(reg);
}
