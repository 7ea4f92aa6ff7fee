// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <stdlib.h>

#include "map/lists.h"
#include "map/type.h"

/* Each read compares them all. */
#define INVALID_MAX	16

static bool parse_sentinel(const struct reg *reg, const char *text, u64 *raw)
{
	const struct type *type = type_get(reg->type);
	bool literal = type->kind == KIND_FLOAT && strncasecmp(text, "0x", 2);
	struct decimal number;

	if (!literal && parse_u64(text, raw))
		return *raw <= low_bits(reg_width(reg));
	return type->to_raw && decimal_parse(&number, text, strlen(text)) &&
	       (literal || number.negative) && type->to_raw(&number, reg_width(reg), raw);
}

bool invalid_parse(struct reg *reg, char *text, struct error *error)
{
	const struct type *type = type_get(reg->type);

	if (reg->size > 4)
		return fail(error, "invalid= needs a value of at most 4 registers; remove it");
	while (text) {
		const char *item = trim(strsep(&text, "|"));
		u64 raw;

		/* That one is no value anyway. */
		if (type->kind == KIND_FLOAT && !strcasecmp(item, "nan"))
			continue;
		if (reg->num_invalid == INVALID_MAX)
			return fail(error, "invalid=%.64s: too many; the limit is %d", item,
				    INVALID_MAX);
		if (!parse_sentinel(reg, item, &raw))
			return fail(error, "invalid=%.64s: use a raw %s, or bits up to 0x%" PRIX64,
				    item, type->name, low_bits(reg_width(reg)));
		reg->invalid = xgrow(reg->invalid, reg->num_invalid, sizeof(raw));
		reg->invalid[reg->num_invalid++] = raw;
	}
	return true;
}

static bool add_state(struct reg *reg, char *item, struct error *error)
{
	const struct type *type = type_get(reg->type);
	char *colon = strchr(item, ':');
	struct decimal number;
	const char *label;
	u64 raw;

	if (!colon || !colon[1])
		return fail(error, "states=%.64s: write NUMBER:LABEL, as in 0:off|1:on", item);
	*colon = '\0';
	item = trim(item);
	label = trim(colon + 1);
	if (!decimal_parse(&number, item, strlen(item)) ||
	    !type->to_raw(&number, reg_width(reg), &raw))
		return fail(error, "states=%.64s:%.64s: use a number that this %s can hold", item,
			    label, type->name);
	if (strlen(label) >= MODBUS_NAME_SIZE)
		return fail(error, "states=%.64s:%.70s: too long; the limit is %d bytes", item,
			    label, MODBUS_NAME_SIZE - 1);
	decimal_magnitude(&number, &raw);
	reg->states = xgrow(reg->states, reg->num_states, sizeof(*reg->states));
	reg->states[reg->num_states++] = (struct reg_state){
		.number = number.negative ? -raw : raw,
		.label = xstrdup(label),
	};
	return true;
}

static int compare_labels(const void *a, const void *b)
{
	const struct reg_state *left = a, *right = b;

	return strcasecmp(left->label, right->label);
}

/* Sorts the states, and returns the second of two that are alike. */
static const struct reg_state *find_twin(struct reg *reg,
					 int (*compare)(const void *, const void *))
{
	qsort(reg->states, reg->num_states, sizeof(*reg->states), compare);
	for (size_t i = 1; i < reg->num_states; i++) {
		if (!compare(&reg->states[i - 1], &reg->states[i]))
			return &reg->states[i];
	}
	return NULL;
}

bool states_parse(struct reg *reg, char *text, struct error *error)
{
	const struct reg_state *twin;

	while (text) {
		if (!add_state(reg, trim(strsep(&text, "|")), error))
			return false;
	}
	twin = find_twin(reg, compare_labels);
	if (twin)
		return fail(error, "states: the label \"%s\" is given twice; change one",
			    twin->label);
	twin = find_twin(reg, reg_state_compare);
	if (twin)
		return fail(error, "states: the number %" PRId64 " is given twice; keep one",
			    twin->number);
	return true;
}
