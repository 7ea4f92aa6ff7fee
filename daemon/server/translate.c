// SPDX-License-Identifier: GPL-2.0
/* A number goes from one coding to the other as its text, which is exact. */
#include <math.h>

#include "map/type.h"
#include "server/translate.h"

static enum type_kind kind(const struct reg *reg)
{
	return type_get(reg->type)->kind;
}

static bool is_plain_integer(const struct reg *reg)
{
	return kind(reg) == KIND_INTEGER && constant_is_one(&reg->scale) && !reg->offset.digits &&
	       constant_is_one(&reg->divisor) && !reg->scale_from;
}

/* What macchina calls a counter or an enum. */
static bool wraps(const struct entry *entry, const struct reg *source)
{
	return entry->is_macchina && is_plain_integer(source) && is_plain_integer(&entry->reg);
}

static const char *macchina_objection(const struct entry *entry, const struct reg *source)
{
	u32 type = entry->reg.type;

	if (kind(source) == KIND_BITFIELD)
		return type != MODBUS_TYPE_BITFIELD ? "flags need type=bitfield" : NULL;
	if (kind(source) == KIND_BOOL && type != MODBUS_TYPE_INT16 && !entry->is_flags)
		return "a boolean needs type=int16";
	if (source->num_states && type != MODBUS_TYPE_INT16 && type != MODBUS_TYPE_INT32)
		return "an enum needs type=int16 or int32";
	return NULL;
}

const char *translate_objection(const struct entry *entry, const struct reg *source)
{
	const struct reg *reg = &entry->reg;

	if ((source && kind(source) == KIND_STRING) != (kind(reg) == KIND_STRING))
		return "only one of the two is a string; change type=";
	if (!source)
		return NULL;
	if (entry->readable && !source->readable)
		return "that value is write-only; use access=wo";
	if (kind(reg) == KIND_BITFIELD && kind(source) == KIND_BITFIELD && entry->writable &&
	    reg->size < source->size)
		return "a write would clear the flags that do not fit; raise size=";
	if (kind(reg) == KIND_BITFIELD && kind(source) != KIND_BITFIELD &&
	    kind(source) != KIND_BOOL && !is_plain_integer(source))
		return "that value is a quantity, and not flags; change type=";
	return entry->is_macchina ? macchina_objection(entry, source) : NULL;
}

/* Limits and states bind what clients write, and not what they are shown. */
static enum modbus_status encode(const struct entry *entry, u32 form, const void *data, size_t size,
				 u16 *served)
{
	struct reg reg = entry->reg;

	reg.has_min = false;
	reg.has_max = false;
	reg.num_states = 0;
	return codec_encode(&reg, form, data, size, 0, served);
}

/* @raw as it is, in the entry's width and order. */
static void encode_raw(const struct entry *entry, u64 raw, u16 *served)
{
	const struct reg *own = &entry->reg;
	struct reg reg = {
		.table = own->table, .size = own->size, .order = own->order,
		.type = kind(own) == KIND_BITFIELD ? own->type : MODBUS_TYPE_UINT64,
		.bit = own->bit, .bits = own->bits, .scale.digits = 1, .divisor.digits = 1,
	};

	raw &= low_bits(MIN(reg_width(&reg), 64));
	codec_encode(&reg, MODBUS_FORM_UNSIGNED, &raw, sizeof(raw), 0, served);
}

/* Leave in @reading the one form in which @to is to take it. */
static void choose_form(struct reading *reading, const struct reg *from, const struct reg *to)
{
	if (kind(to) == KIND_BOOL) {
		reading->integer = !(reading->forms & MODBUS_FORM_REAL) || reading->real != 0;
		reading->forms = MODBUS_FORM_INTEGER;
	} else if (from->num_states) {
		/* Its text is a label. */
		reading->forms = reading->forms & MODBUS_FORM_INTEGER ?: MODBUS_FORM_UNSIGNED;
	} else {
		reading->forms = MODBUS_FORM_TEXT;
	}
}

/* A string loses its end, at a whole character, and flags their highest. */
static void cut_to_fit(const struct reg *reg, struct reading *reading)
{
	size_t room = kind(reg) == KIND_STRING ? 2 * reg->size : strlen("0x") + 4 * reg->size;
	char whole[MODBUS_TEXT_SIZE];

	if (reading->text_size <= room)
		return;
	memcpy(whole, reading->text, sizeof(whole));
	if (kind(reg) == KIND_STRING)
		copy_string(reading->text, whole, room + 1);
	else
		copy_string(reading->text + 2, whole + reading->text_size - room + 2, room - 1);
	reading->text_size = strlen(reading->text);
}

enum modbus_status translate_out(const struct entry *entry, const struct reg *source,
				 const u16 *words, u16 exponent, u16 *served)
{
	struct reading reading;

	if (codec_decode(source, words, exponent, &reading))
		return MODBUS_STATUS_NO_DATA;
	if (wraps(entry, source)) {
		encode_raw(entry, reading.integer, served);
		return MODBUS_STATUS_OK;
	}
	if (entry->is_macchina && (kind(source) == KIND_STRING || kind(source) == KIND_BITFIELD))
		cut_to_fit(&entry->reg, &reading);

	choose_form(&reading, source, &entry->reg);
	if (reading.forms == MODBUS_FORM_TEXT)
		return encode(entry, reading.forms, reading.text, reading.text_size, served);
	return encode(entry, reading.forms, &reading.integer, sizeof(reading.integer), served);
}

enum modbus_status translate_number(const struct entry *entry, s64 number, u16 *served)
{
	return encode(entry, MODBUS_FORM_INTEGER, &number, sizeof(number), served);
}

bool translate_absence(const struct entry *entry, u16 *served)
{
	if (entry->reg.num_invalid)
		encode_raw(entry, entry->reg.invalid[0], served);
	return entry->reg.num_invalid;
}

static bool is_unsigned(const struct reg *reg)
{
	return reg->type == MODBUS_TYPE_UINT16 || reg->type == MODBUS_TYPE_UINT32 ||
	       reg->type == MODBUS_TYPE_UINT64;
}

/* False if @reading is no whole number. */
static bool choose_whole_form(struct reading *reading)
{
	reading->forms = reading->forms & MODBUS_FORM_INTEGER ?:
			 reading->forms & MODBUS_FORM_UNSIGNED;
	return reading->forms && reading->real == floor(reading->real);
}

bool translate_in(const struct entry *entry, const u16 *served, struct request *request)
{
	const struct reg *source = request->value->reg;
	u16 words[MODBUS_WORDS_MAX];
	struct reading reading;

	if (codec_encode(&entry->reg, MODBUS_FORM_WORDS, served, entry->reg.size * sizeof(u16), 0,
			 words) || codec_decode(&entry->reg, words, 0, &reading))
		return false;

	/* macchina has only signed types, and what was read must be fit to write back. */
	if (wraps(entry, source) && is_unsigned(source) &&
	    reg_width(source) == reg_width(&entry->reg)) {
		reading.integer &= low_bits(reg_width(source));
		reading.forms = MODBUS_FORM_UNSIGNED;
	} else if (source->num_states && kind(source) != KIND_BOOL) {
		/* As text it could be taken for a label, as in states=0:1|1:2. */
		if (!choose_whole_form(&reading))
			return false;
	} else {
		choose_form(&reading, &entry->reg, source);
	}

	request->form = reading.forms;
	request->size = reading.forms == MODBUS_FORM_TEXT ? reading.text_size : sizeof(s64);
	memcpy(request->bytes, reading.forms == MODBUS_FORM_TEXT ? (void *)reading.text :
	       &reading.integer, request->size);
	return true;
}
