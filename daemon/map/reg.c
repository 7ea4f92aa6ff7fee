// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "map/type.h"

const char *table_name(u32 table)
{
	static const char *const names[] = {
		[MODBUS_TABLE_COIL]	= "coil",
		[MODBUS_TABLE_DISCRETE]	= "discrete",
		[MODBUS_TABLE_HOLDING]	= "holding",
		[MODBUS_TABLE_INPUT]	= "input",
	};

	return table && table < ARRAY_SIZE(names) ? names[table] : "unknown";
}

bool reference_parse(const char *text, u32 *table, u32 *address)
{
	static const u8 tables[10] = {
		[0] = MODBUS_TABLE_COIL,
		[1] = MODBUS_TABLE_DISCRETE,
		[3] = MODBUS_TABLE_INPUT,
		[4] = MODBUS_TABLE_HOLDING,
	};
	size_t length = strspn(text, "0123456789");
	u64 number;

	if (text[length] || length < 5 || length > 6 || !tables[text[0] - '0'] ||
	    !parse_u64(text + 1, &number) || !number || number > 65536)
		return false;
	*table = tables[text[0] - '0'];
	*address = number - 1;
	return true;
}

int reg_state_compare(const void *a, const void *b)
{
	const struct reg_state *left = a, *right = b;

	return (left->number > right->number) - (left->number < right->number);
}

void reg_clear(struct reg *reg)
{
	for (size_t i = 0; i < reg->num_states; i++)
		free(reg->states[i].label);
	free(reg->states);
	free(reg->invalid);
	free(reg->scale_from_name);
	free(reg->group);
	free(reg->label);
	free(reg->source);
	free(reg->name);
	free(reg->spec);
	free(reg->place);
	memset(reg, 0, sizeof(*reg));
}

static bool same_text(const char *a, const char *b)
{
	return a && b ? streq(a, b) : a == b;
}

static bool same_number(const struct constant *a, const struct constant *b)
{
	return a->digits == b->digits && a->exponent == b->exponent && a->negative == b->negative;
}

static bool same_coding(const struct reg *a, const struct reg *b)
{
	return a->table == b->table && a->address == b->address && a->size == b->size &&
	       a->type == b->type && a->order == b->order && a->bit == b->bit &&
	       a->bits == b->bits && same_number(&a->scale, &b->scale) &&
	       same_number(&a->offset, &b->offset) && same_number(&a->divisor, &b->divisor) &&
	       same_text(a->scale_from_name, b->scale_from_name);
}

static bool same_use(const struct reg *a, const struct reg *b)
{
	return a->readable == b->readable && a->writable == b->writable &&
	       a->has_min == b->has_min && same_number(&a->min, &b->min) &&
	       a->has_max == b->has_max && same_number(&a->max, &b->max) &&
	       a->interval == b->interval && a->ttl == b->ttl && a->hwmon == b->hwmon;
}

static bool same_lists(const struct reg *a, const struct reg *b)
{
	if (a->num_invalid != b->num_invalid || a->num_states != b->num_states)
		return false;
	for (size_t i = 0; i < a->num_invalid; i++) {
		if (a->invalid[i] != b->invalid[i])
			return false;
	}
	for (size_t i = 0; i < a->num_states; i++) {
		if (a->states[i].number != b->states[i].number ||
		    !streq(a->states[i].label, b->states[i].label))
			return false;
	}
	return true;
}

bool reg_equal(const struct reg *a, const struct reg *b)
{
	return same_text(a->name, b->name) && streq(a->unit, b->unit) &&
	       same_text(a->group, b->group) && same_text(a->label, b->label) &&
	       same_coding(a, b) && same_use(a, b) && same_lists(a, b);
}

bool reg_check_scale_from(const struct reg *reg, const struct reg *source, struct error *error)
{
	u32 end = MAX(reg->address + reg->size, source->address + 1);

	if (source->scale_from_name)
		return fail(error, "that value has a scale_from itself; name a plain exponent");
	if (type_get(source->type)->kind != KIND_INTEGER || source->size != 1)
		return fail(error, "that value is of type %s; name an integer of one register",
			    type_get(source->type)->name);
	if (!source->readable)
		return fail(error, "that value is write-only; give it access=ro or rw");
	if (source->table != reg->table ||
	    end - MIN(reg->address, source->address) > MODBUS_WORDS_MAX)
		return fail(error,
			    "one request cannot read both; name a value within %d %s registers",
			    MODBUS_WORDS_MAX, table_name(reg->table));
	return true;
}

static double quotient(const struct constant *dividend, const struct constant *divisor)
{
	struct decimal number;

	decimal_load(&number, dividend);
	if (divisor)
		decimal_divide(&number, divisor);
	return decimal_to_double(&number);
}

void reg_describe(const struct reg *reg, struct modbus_value_info *info)
{
	*info = (struct modbus_value_info){
		.flags = (reg->readable ? MODBUS_VALUE_READ : 0) |
			 (reg->writable ? MODBUS_VALUE_WRITE : 0) |
			 (reg->has_min ? MODBUS_VALUE_HAS_MIN : 0) |
			 (reg->has_max ? MODBUS_VALUE_HAS_MAX : 0),
		.type = reg->type,
		.table = reg->table,
		.address = reg->address,
		.size = reg->size,
		.order = reg->order,
		.bit = reg->bit,
		.bits = reg->bits,
		.scale.value = quotient(&reg->scale, &reg->divisor),
		.offset.value = quotient(&reg->offset, &reg->divisor),
		.min.value = quotient(&reg->min, NULL),
		.max.value = quotient(&reg->max, NULL),
	};
	copy_string(info->name, reg->name, sizeof(info->name));
	copy_string(info->unit, reg->unit, sizeof(info->unit));
}
