// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "cli/command.h"
#include "cli/raw_words.h"
#include "cli/table.h"
#include "map/codec.h"
#include "map/type.h"

/* Types that take the same registers share a table. Strings take all that was read. */
static const u32 group_sizes[] = { 1, 2, 4, 0 };

/* By enum modbus_order. */
static const char *const orders[] = { "abcd", "badc", "cdab", "dcba" };

struct group {
	const struct words *words;
	u32 size;
	u32 types[COLUMNS_MAX - 2];
	size_t num_types;
	u32 num_orders;
};

static bool is_in_group(const struct type *type, u32 group_size)
{
	if (type->kind == KIND_STRING)
		return !group_size;
	/* The table of the words themselves shows their bits. */
	if (type->kind == KIND_BOOL || type->kind == KIND_BITFIELD)
		return false;
	return (type->width + 15) / 16 == group_size;
}

/* False if there is nothing to show. */
static bool group_init(struct group *group, const struct words *words, u32 size, u32 only)
{
	*group = (struct group) {
		.words = words,
		.size = size ?: words->range.count,
		.num_orders = size > 1 ? 4 : 2,
	};
	for (u32 type = 1; type_get(type) && group->num_types < ARRAY_SIZE(group->types); type++)
		if (is_in_group(type_get(type), size) && (!only || type == only))
			group->types[group->num_types++] = type;
	return group->num_types && group->size && group->size <= words->range.count &&
	       !table_has_bits(words->range.table);
}

/* Through a line of a map, so that what is shown is what that line would give. */
static bool decode(const struct group *group, u32 offset, u32 type, u32 order,
		   struct reading *reading)
{
	char spec[96];
	struct error error;
	struct reg reg;
	bool good;

	snprintf(spec, sizeof(spec), "holding=0,type=%s,order=%s,size=%u", type_get(type)->name,
		 orders[order], group->size);
	if (!reg_parse(&reg, spec, &error))
		return false;
	good = !codec_decode(&reg, group->words->words + offset, 0, reading);
	reg_clear(&reg);
	return good;
}

static void add_row(struct table *table, const struct group *group, u32 offset, u32 order)
{
	struct reading reading;

	if (order)
		table_skip(table, 1);
	else
		table_add(table, PLAIN, "%u", group->words->range.address + offset);
	table_add(table, PLAIN, "%s", orders[order]);
	for (size_t i = 0; i < group->num_types; i++) {
		bool is_text = type_get(group->types[i])->kind == KIND_STRING;

		if (decode(group, offset, group->types[i], order, &reading))
			table_add(table, PLAIN, is_text ? "\"%s\"" : "%s", reading.text);
		else
			table_add(table, DIM, "-");
	}
}

static void print_group(const struct group *group)
{
	char align[COLUMNS_MAX + 1] = "rl";
	struct table table = { .align = align, .indent = 2 };

	table_titles(&table, "ADDRESS ORDER");
	for (size_t i = 0; i < group->num_types; i++) {
		const struct type *type = type_get(group->types[i]);

		align[2 + i] = type->kind == KIND_STRING ? 'l' : 'r';
		table_titles(&table, type->name);
	}
	for (u32 offset = 0; offset + group->size <= group->words->range.count;
	     offset += group->size)
		for (u32 order = 0; order < group->num_orders; order++)
			add_row(&table, group, offset, order);
	putchar('\n');
	table_print(&table);
}

static void add_names(struct table *table, const struct target *target, u32 in, u32 address)
{
	const char *first = "";
	size_t count = 0;

	for (u32 i = 0; i < target->info.num_values; i++)
		if (target->infos[i].table == in && target->infos[i].address == address && !count++)
			first = target->infos[i].name;
	table_add(table, PLAIN, count > 1 ? "%s and %zu more" : "%s", first, count - 1);
}

static void add_binary(struct table *table, u16 word)
{
	char text[20], *end = text;

	for (int bit = 15; bit >= 0; bit--) {
		*end++ = '0' + (word >> bit & 1);
		if (!(bit % 4))
			*end++ = bit ? ' ' : '\0';
	}
	table_add(table, PLAIN, "%s", text);
}

static void print_plain(const struct words *words, const struct target *target)
{
	bool bits = table_has_bits(words->range.table);
	struct table table = { .align = bits ? "rrl" : "rlll", .indent = 2 };

	table_titles(&table, bits ? "ADDRESS BIT" : "ADDRESS HEX BITS");
	table_add(&table, BOLD, "%s", target->info.num_values ? "NAME" : "");
	for (u32 i = 0; i < words->range.count; i++) {
		table_add(&table, PLAIN, "%u", words->range.address + i);
		table_add(&table, PLAIN, bits ? "%u" : "%04X", words->words[i]);
		if (!bits)
			add_binary(&table, words->words[i]);
		add_names(&table, target, words->range.table, words->range.address + i);
	}
	putchar('\n');
	table_print(&table);
}

void words_print(const struct words *words, u32 type, const struct target *target)
{
	struct group group;

	print_plain(words, target);
	for (size_t i = 0; i < ARRAY_SIZE(group_sizes); i++)
		if (group_init(&group, words, group_sizes[i], type))
			print_group(&group);
}

static void append_readings(struct json_object *array, const struct group *group, u32 offset,
			    u32 type)
{
	struct reading reading;

	for (u32 order = 0; order < group->num_orders; order++) {
		struct json_object *object;

		if (!decode(group, offset, type, order, &reading))
			continue;
		object = json_append_object(array);
		json_add_int(object, "address", group->words->range.address + offset);
		json_add_string(object, "type", type_get(type)->name);
		json_add_string(object, "order", orders[order]);
		json_add_text(object, "value", reading.text, type);
	}
}

void words_add_json(struct json_object *object, const struct words *words, u32 type)
{
	struct json_object *array = json_add_array(object, "words");
	struct group group;

	for (u32 i = 0; i < words->range.count; i++)
		json_object_array_add(array, json_object_new_int(words->words[i]));

	array = json_add_array(object, "readings");
	for (size_t g = 0; g < ARRAY_SIZE(group_sizes); g++) {
		if (!group_init(&group, words, group_sizes[g], type))
			continue;
		for (u32 offset = 0; offset + group.size <= words->range.count;
		     offset += group.size)
			for (size_t i = 0; i < group.num_types; i++)
				append_readings(array, &group, offset, group.types[i]);
	}
}

bool key_type(const struct key *key, const char *value, void *field, struct error *error)
{
	const char *names[32] = {};
	const struct key choice = { .words = names };

	for (u32 type = 1; type_get(type) && type < ARRAY_SIZE(names); type++)
		names[type - 1] = type_get(type)->name;
	return key_word_from_one(&choice, value, field, error);
}
