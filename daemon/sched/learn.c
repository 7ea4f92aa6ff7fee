// SPDX-License-Identifier: GPL-2.0
/*
 * Exception codes are no guide, as devices use them as they please. So we bisect
 * for the shortest refused read from the block's start, and look at its last step.
 */
#include <stdio.h>
#include <stdlib.h>

#include "sched/learn.h"

/* A lesson is for good, so chance must not teach one. */
#define CONFIRMATIONS	3

static struct range member_range(const struct device *device, const struct plan *plan, u32 member)
{
	return device->values[plan->members[member]].range;
}

bool search_can_split(const struct device *device, const struct plan *plan,
		      const struct plan_block *block)
{
	return !block->pinned &&
	       !range_equal(member_range(device, plan, block->first),
			    member_range(device, plan, block->first + block->count - 1));
}

void search_start(struct search *search, const struct device *device, const struct plan *plan,
		  const struct plan_block *block)
{
	struct range *atoms = xcalloc(block->count, sizeof(*atoms));
	u32 count = 0;

	for (u32 i = 0; i < block->count; i++) {
		struct range range = member_range(device, plan, block->first + i);

		if (!count || !range_holds(atoms[count - 1], range))
			atoms[count++] = range;
	}
	*search = (struct search) {
		.phase = SEARCH_FIRST,
		.range = atoms[0],
		.device = device,
		.atoms = atoms,
		.bad = count - 1,
		.confirmations = CONFIRMATIONS,
	};
}

void search_end(struct search *search)
{
	free(search->atoms);
	*search = (struct search) {};
}

static struct range span(const struct search *search, u32 first, u32 last)
{
	struct range range = search->atoms[first];

	range.count = range_end(search->atoms[last]) - range.address;
	return range;
}

static void ask(struct search *search, int phase, u32 first, u32 last)
{
	search->phase = phase;
	search->range = span(search, first, last);
}

static void suspect_value(struct search *search, u32 atom)
{
	search->lesson = (struct lesson) { LESSON_VALUE, search->atoms[atom] };
	ask(search, SEARCH_CONFIRM, atom, atom);
}

static bool has_values(const struct device *device, struct range range)
{
	for (u32 i = 0; i < device->num_values; i++)
		if (range_overlaps(device->values[i].range, range))
			return true;
	return false;
}

/* Values of other intervals may lie in the gap, and be fit to merge among themselves. */
static void suspect_step(struct search *search)
{
	struct range after = search->atoms[search->bad];
	u32 end = range_end(search->atoms[search->good]);
	struct range gap = { after.table, end, after.address - end };

	ask(search, SEARCH_CONFIRM, search->good, search->bad);
	if (end > after.address)
		search->lesson = (struct lesson) { LESSON_BREAK, search->range };
	else if (gap.count && !has_values(search->device, gap))
		search->lesson = (struct lesson) { LESSON_HOLE, gap };
	else
		search->lesson = (struct lesson) {
			LESSON_BREAK, { gap.table, end - 1, gap.count + 2 }
		};
}

static void narrow(struct search *search)
{
	if (search->bad - search->good > 1)
		ask(search, SEARCH_PREFIX, 0, (search->good + search->bad) / 2);
	else if (search->good)
		ask(search, SEARCH_PAIR, search->good, search->bad);
	else
		ask(search, SEARCH_NEXT, search->bad, search->bad);
}

/* A size that is still too large is refused again, and lowered again. */
static void record(const struct search *search, struct lessons *lessons)
{
	if (!search->is_limit) {
		lessons->list = xgrow(lessons->list, lessons->count, sizeof(*lessons->list));
		lessons->list[lessons->count++] = search->lesson;
	} else if (table_has_bits(search->range.table)) {
		lessons->max_bits = search->range.count - 1;
	} else {
		lessons->max_registers = search->range.count - 1;
	}
}

bool search_advance(struct search *search, bool refused, struct lessons *lessons)
{
	switch (search->phase) {
	case SEARCH_FIRST:
		if (refused)
			suspect_value(search, 0);
		else if (search->bad)
			narrow(search);
		else
			search_end(search);
		break;
	case SEARCH_PREFIX:
		*(refused ? &search->bad : &search->good) = (search->good + search->bad) / 2;
		narrow(search);
		break;
	case SEARCH_PAIR:
		search->is_limit = !refused;
		ask(search, refused ? SEARCH_NEXT : SEARCH_CONFIRM, refused ? search->bad : 0,
		    search->bad);
		break;
	case SEARCH_NEXT:
		if (refused)
			suspect_value(search, search->bad);
		else
			suspect_step(search);
		break;
	default:
		if (refused && --search->confirmations)
			break;
		if (refused)
			record(search, lessons);
		search_end(search);
		return refused;
	}
	return false;
}

bool lessons_revise(struct lessons *lessons, struct range range)
{
	size_t before = lessons->count;

	lessons->count = 0;
	for (size_t i = 0; i < before; i++)
		if (lessons->list[i].kind != LESSON_VALUE ||
		    !range_holds(range, lessons->list[i].range))
			lessons->list[lessons->count++] = lessons->list[i];
	return lessons->count != before;
}

static void describe(char *text, size_t size, const char *key, const char *value)
{
	size_t used = strlen(text);

	if (*value)
		snprintf(text + used, size - used, "%s%s=%s", used ? "," : "", key, value);
}

/* The line replaces the one that the map has, so it repeats what that says. */
static void describe_ranges(char *text, size_t size, const char *key, const struct lessons *lessons,
			    unsigned int kind, const struct range_list *stated)
{
	char list[RANGES_MAX * 24] = "";
	u32 count = 0;

	for (size_t i = 0; i < lessons->count && count + stated->count < RANGES_MAX; i++) {
		if (lessons->list[i].kind == kind) {
			range_list_append(list, sizeof(list), lessons->list[i].range);
			count++;
		}
	}
	for (u32 i = 0; i < stated->count && count; i++)
		range_list_append(list, sizeof(list), stated->ranges[i]);
	describe(text, size, key, list);
}

static void describe_limit(char *text, size_t size, const char *key, u32 limit)
{
	char number[12] = "";

	if (limit)
		snprintf(number, sizeof(number), "%u", limit);
	describe(text, size, key, number);
}

void lessons_describe(const struct lessons *lessons, const struct device_settings *settings,
		      char *text, size_t size)
{
	*text = '\0';
	describe_limit(text, size, "max_registers", lessons->max_registers);
	describe_limit(text, size, "max_bits", lessons->max_bits);
	describe_ranges(text, size, "holes", lessons, LESSON_HOLE, &settings->holes);
	describe_ranges(text, size, "breaks", lessons, LESSON_BREAK, &settings->breaks);
}
