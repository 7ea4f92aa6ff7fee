// SPDX-License-Identifier: GPL-2.0
/* The register keys: from "holding=0,type=int16" to a struct reg. */
#include <stdlib.h>

#include "map/hwmon.h"
#include "map/lists.h"
#include "map/type.h"

#define UNSET		UINT32_MAX
#define WRITE_WORDS_MAX	123
/* Applications are told durations as 32 bits of milliseconds. */
#define DURATION_MAX	(SEC * 86400 * 30)
/* These keep every scaled integer exact within DECIMAL_DIGITS. */
#define FACTOR_TOP	19
#define FACTOR_BOTTOM	(-24)

enum access { ACCESS_RO, ACCESS_RW, ACCESS_WO };

/* The keys come in any order, so some wait here until all are known. */
struct draft {
	struct reg reg;
	u32 access;
	u32 byte;
	char *invalid;
	char *states;
};

static const char *const accesses[] = { "ro", "rw", "wo", NULL };
static const char *const bytes[] = { "low", "high", NULL };
static const char *const orders[] = { "abcd", "badc", "cdab", "dcba", NULL };

static bool set_address(struct reg *reg, u32 table, u32 address, struct error *error)
{
	if (reg->table)
		return fail(error, "the value is at %s=%u already; keep one address",
			    table_name(reg->table), reg->address);
	reg->table = table;
	reg->address = address;
	return true;
}

static bool key_address(const struct key *key, const char *value, void *field, struct error *error)
{
	u32 table = MODBUS_TABLE_COIL;
	u64 address;

	while (!streq(table_name(table), key->name))
		table++;
	if (!parse_u64(value, &address) || address > 0xffff)
		return fail(error, "use a wire address from 0 to 65535, or ref= for a Modicon one");
	return set_address(field, table, address, error);
}

static bool key_ref(const struct key *key, const char *value, void *field, struct error *error)
{
	u32 table, address;

	if (!reference_parse(value, &table, &address))
		return fail(error, "use 5 or 6 digits, counting from %s",
			    "00001 (coil), 10001 (discrete), 30001 (input) or 40001 (holding)");
	return set_address(field, table, address, error);
}

static bool key_type(const struct key *key, const char *value, void *field, struct error *error)
{
	const char *names[32] = {};
	struct key choice = { .words = names };

	for (u32 type = 1; type_get(type); type++)
		names[type - 1] = type_get(type)->name;
	if (!key_word(&choice, value, field, error))
		return false;
	++*(u32 *)field;
	return true;
}

static bool key_bit(const struct key *key, const char *value, void *field, struct error *error)
{
	char text[32], *high = text, *low;
	struct reg *reg = field;
	u64 first, last;

	if (copy_string(text, value, sizeof(text))) {
		low = trim(strsep(&high, "-"));
		if (parse_u64(low, &first) && parse_u64(high ? trim(high) : low, &last) &&
		    MAX(first, last) < 64) {
			reg->bit = MIN(first, last);
			reg->bits = MAX(first, last) - reg->bit + 1;
			return true;
		}
	}
	return fail(error, "use a bit such as 3 or a range such as 4-7; the lowest is 0");
}

static bool parse_constant(const char *value, struct decimal *number, struct constant *constant,
			   struct error *error)
{
	if (!decimal_parse(number, value, strlen(value)))
		return fail(error, "use a number, such as 10, -0.5 or 1e-3");
	return decimal_store(number, constant) || fail(error, "use at most 19 significant digits");
}

static bool key_offset(const struct key *key, const char *value, void *field, struct error *error)
{
	struct decimal number;

	if (!parse_constant(value, &number, field, error))
		return false;
	if (decimal_top(&number) > FACTOR_TOP || number.exponent < FACTOR_BOTTOM)
		return fail(error, "use at most %d digits before the point and %d after it",
			    FACTOR_TOP, -FACTOR_BOTTOM);
	return true;
}

static bool key_factor(const struct key *key, const char *value, void *field, struct error *error)
{
	const struct constant *factor = field;

	if (!key_offset(key, value, field, error))
		return false;
	if (!factor->digits)
		return fail(error, "use a number other than 0, and a point in decimals");
	return factor->digits < DIVISOR_LIMIT || fail(error, "use at most 18 significant digits");
}

static bool key_min(const struct key *key, const char *value, void *field, struct error *error)
{
	struct reg *reg = field;
	struct decimal number;

	reg->has_min = true;
	return parse_constant(value, &number, &reg->min, error);
}

static bool key_max(const struct key *key, const char *value, void *field, struct error *error)
{
	struct reg *reg = field;
	struct decimal number;

	reg->has_max = true;
	return parse_constant(value, &number, &reg->max, error);
}

static bool key_time(const struct key *key, const char *value, void *field, struct error *error)
{
	static const struct key range = { .max = DURATION_MAX };
	const u64 *time = field;

	if (!key_duration(&range, value, field, error))
		return false;
	return !*time || *time >= MSEC || fail(error, "use 0, or at least 1ms");
}

static const struct key keys[] = {
	KEY_FUNC("coil", struct draft, reg, key_address),
	KEY_FUNC("discrete", struct draft, reg, key_address),
	KEY_FUNC("input", struct draft, reg, key_address),
	KEY_FUNC("holding", struct draft, reg, key_address),
	KEY_FUNC("ref", struct draft, reg, key_ref),
	KEY_FUNC("type", struct draft, reg.type, key_type),
	KEY_UINT("size", struct draft, reg.size, 1, MODBUS_WORDS_MAX),
	KEY_FUNC("bit", struct draft, reg, key_bit),
	KEY_WORD("byte", struct draft, byte, bytes),
	KEY_WORD("order", struct draft, reg.order, orders),
	KEY_FUNC("scale", struct draft, reg.scale, key_factor),
	KEY_FUNC("offset", struct draft, reg.offset, key_offset),
	KEY_FUNC("divisor", struct draft, reg.divisor, key_factor),
	KEY_FUNC("scale_from", struct draft, reg.scale_from_name, key_string),
	KEY_FUNC("invalid", struct draft, invalid, key_string),
	KEY_FUNC("states", struct draft, states, key_string),
	KEY_WORD("access", struct draft, access, accesses),
	KEY_FUNC("min", struct draft, reg, key_min),
	KEY_FUNC("max", struct draft, reg, key_max),
	KEY_TEXT("unit", struct draft, reg.unit),
	KEY_FUNC("interval", struct draft, reg.interval, key_time),
	KEY_FUNC("ttl", struct draft, reg.ttl, key_time),
	KEY_WORD("hwmon", struct draft, reg.hwmon, hwmon_classes),
	KEY_FUNC("group", struct draft, reg.group, key_string),
	KEY_FUNC("source", struct draft, reg.source, key_string),
	KEY_FUNC("label", struct draft, reg.label, key_string),
	{}
};

static bool settle_type(struct draft *draft, struct error *error)
{
	struct reg *reg = &draft->reg;
	bool one_bit = table_has_bits(reg->table);

	if (!reg->table)
		return fail(error, "no address; add holding=, input=, coil=, discrete= or ref=");
	if (!reg->type && draft->byte != UNSET)
		reg->type = MODBUS_TYPE_UINT8;
	if (!reg->type)
		reg->type = one_bit || reg->bits == 1 ? MODBUS_TYPE_BOOL : MODBUS_TYPE_UINT16;
	if (one_bit && (reg->type != MODBUS_TYPE_BOOL || reg->bits || reg->order))
		return fail(error, "%s=%u is a single bit; remove type=, bit=, byte= and order=",
			    table_name(reg->table), reg->address);
	return true;
}

static bool settle_size(struct draft *draft, struct error *error)
{
	struct reg *reg = &draft->reg;
	const struct type *type = type_get(reg->type);
	u32 natural = howmany(type->width, 16);

	if (natural && reg->size && reg->size != natural)
		return fail(error, "size=%u: the size of a %s is %u; remove size= or change type=",
			    reg->size, type->name, natural);
	if (!reg->size && type->kind == KIND_STRING)
		return fail(error, "type=%s: add size=, its length in registers", type->name);
	if (!natural && reg->size > type->size_max)
		return fail(error, "size=%u: use at most %u for a %s", reg->size, type->size_max,
			    type->name);
	if (!reg->size)
		reg->size = MAX(natural, 1);
	if (reg->address + reg->size > 0x10000)
		return fail(error, "%s=%u: its %u registers run past 65535; lower the address",
			    table_name(reg->table), reg->address, reg->size);
	return true;
}

static bool settle_bits(struct draft *draft, struct error *error)
{
	struct reg *reg = &draft->reg;
	const struct type *type = type_get(reg->type);
	u32 last = reg->bit + reg->bits - 1;

	if (draft->byte != UNSET && (type->width != 8 || reg->bits))
		return fail(error, "byte=%s: use it with type=uint8 or int8, and without bit=",
			    bytes[draft->byte]);
	if (type->width == 8 && !reg->bits) {
		reg->bit = draft->byte == UNSET ? 0 : 8 * draft->byte;
		reg->bits = 8;
	} else if (reg->bits && type->kind != KIND_BOOL && type->kind != KIND_INTEGER) {
		return fail(error, "bit= does not suit a %s; use an integer type", type->name);
	} else if (reg->bits && (last >= 16 * reg->size || reg->bits > type->width)) {
		return fail(error, "bit=%u-%u does not fit a %s; use a wider type, such as uint%d",
			    reg->bit, last, type->name, last < 16 ? 16 : last < 32 ? 32 : 64);
	}
	return true;
}

static bool settle_access(struct draft *draft, struct error *error)
{
	struct reg *reg = &draft->reg;

	reg->readable = draft->access != ACCESS_WO;
	reg->writable = draft->access != ACCESS_RO;
	if (!reg->writable)
		return true;
	if (reg->table == MODBUS_TABLE_INPUT || reg->table == MODBUS_TABLE_DISCRETE)
		return fail(error,
			    "access=%s: Modbus cannot write the %s table; use access=ro or %s=",
			    accesses[draft->access], table_name(reg->table),
			    table_has_bits(reg->table) ? "coil" : "holding");
	if (reg->size > WRITE_WORDS_MAX)
		return fail(error, "size=%u: one write carries at most %d registers; use access=ro",
			    reg->size, WRITE_WORDS_MAX);
	return true;
}

/* The first key that makes the value differ from the raw number, or NULL. */
static const char *scaling_key(const struct reg *reg)
{
	if (!constant_is_one(&reg->scale))
		return "scale";
	if (reg->offset.digits)
		return "offset";
	if (!constant_is_one(&reg->divisor))
		return "divisor";
	return reg->scale_from_name ? "scale_from" : NULL;
}

/* A key that would be ignored is a mistake that the user should hear of. */
static bool settle_kind(struct draft *draft, struct error *error)
{
	const struct reg *reg = &draft->reg;
	const struct type *type = type_get(reg->type);
	bool number = type->to_number, whole = number && type->kind != KIND_FLOAT;
	const struct {
		const char *key;
		bool suits;
	} uses[] = {
		{ scaling_key(reg), number && type->kind != KIND_BOOL },
		{ reg->has_min ? "min" : NULL, number },
		{ reg->has_max ? "max" : NULL, number },
		{ reg->hwmon ? "hwmon" : NULL, number && type->kind != KIND_BOOL },
		{ draft->invalid ? "invalid" : NULL, type->kind != KIND_STRING },
		{ draft->states ? "states" : NULL, whole },
	};

	for (size_t i = 0; i < ARRAY_SIZE(uses); i++) {
		if (uses[i].key && !uses[i].suits)
			return fail(error, "%s= does not suit a %s; remove it or change type=",
				    uses[i].key, type->name);
	}
	if (draft->states && scaling_key(reg))
		return fail(error, "states= names raw numbers; remove it or %s=", scaling_key(reg));
	return true;
}

static bool settle_limits(struct draft *draft, struct error *error)
{
	char low[DECIMAL_TEXT_SIZE], high[DECIMAL_TEXT_SIZE];
	const struct reg *reg = &draft->reg;
	struct decimal min, max;

	decimal_load(&min, &reg->min);
	decimal_load(&max, &reg->max);
	if (!reg->has_min || !reg->has_max || decimal_compare(&min, &max) <= 0)
		return true;
	decimal_format(&min, 0, true, low);
	decimal_format(&max, 0, true, high);
	return fail(error, "min=%s is above max=%s; swap them", low, high);
}

static bool settle_lists(struct draft *draft, struct error *error)
{
	return (!draft->invalid || invalid_parse(&draft->reg, draft->invalid, error)) &&
	       (!draft->states || states_parse(&draft->reg, draft->states, error));
}

static bool settle_hwmon(struct draft *draft, struct error *error)
{
	struct reg *reg = &draft->reg;

	if (!reg->hwmon)
		return true;
	if (!reg->readable || !reg->interval)
		return fail(error, "hwmon=%s needs a polled value; remove it or %s",
			    hwmon_classes[reg->hwmon], reg->readable ? "interval=0" : "access=wo");
	reg->hwmon_unit = hwmon_unit_find(reg->hwmon, reg->unit, error);
	return reg->hwmon_unit;
}

bool reg_parse(struct reg *reg, const char *spec, struct error *error)
{
	static bool (*const steps[])(struct draft *draft, struct error *error) = {
		settle_type, settle_size, settle_bits, settle_access,
		settle_kind, settle_limits, settle_lists, settle_hwmon,
	};
	struct draft draft = {
		.reg = { .interval = NEVER, .ttl = NEVER, .scale.digits = 1, .divisor.digits = 1 },
		.byte = UNSET,
	};
	bool ok = keys_parse(keys, &draft, spec, error);

	for (size_t i = 0; ok && i < ARRAY_SIZE(steps); i++)
		ok = steps[i](&draft, error);
	free(draft.invalid);
	free(draft.states);
	if (ok)
		draft.reg.spec = xstrdup(spec);
	else
		reg_clear(&draft.reg);
	*reg = draft.reg;
	return ok;
}
