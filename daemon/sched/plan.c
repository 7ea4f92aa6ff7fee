// SPDX-License-Identifier: GPL-2.0
/*
 * A value that lies inside another is read along with it for nothing. The rest are
 * in the same order by start and by end, so each request of a best plan reads a run
 * of them, and dynamic programming finds the best runs.
 */
#include <stdlib.h>

#include "sched/plan.h"

/* Tables laid end to end, with room between, so that one order serves all. */
#define PLACE(table, address)	((u32)(table) << 17 | (address))

/* Every limit on where a request may lie: one that starts by @from must end by @to. */
struct cut {
	u32 from, to;
};

struct planner {
	const struct device *device;
	struct plan *plan;
	u32 num_members;
	struct link_cost cost;
	u32 max_registers, max_bits;
	struct cut *cuts;
	size_t num_cuts;
};

/* A value that no other contains, and the best plan that begins with it. */
struct stop {
	struct range range;
	u32 member;	/* where it and the values inside it begin, among those to merge */
	u32 next;
	u64 cost;
};

u64 plan_cost(struct link_cost cost, struct range range)
{
	return cost.request + cost.byte * range_bytes(range);
}

const struct range *plan_pinned(const struct device_settings *settings, struct range range)
{
	for (u32 i = 0; i < settings->blocks.count; i++)
		if (range_holds(settings->blocks.ranges[i], range))
			return &settings->blocks.ranges[i];
	return NULL;
}

static void add_cut(struct planner *planner, u32 table, u32 from, u32 to)
{
	planner->cuts = xgrow(planner->cuts, planner->num_cuts, sizeof(*planner->cuts));
	planner->cuts[planner->num_cuts++] = (struct cut) { PLACE(table, from), PLACE(table, to) };
}

static void never_touch(struct planner *planner, struct range range)
{
	add_cut(planner, range.table, range_end(range) - 1, range.address);
}

static void never_hold(struct planner *planner, struct range range)
{
	add_cut(planner, range.table, range.address, range_end(range) - 1);
}

static void break_before(struct planner *planner, u32 table, u32 address)
{
	if (address)
		add_cut(planner, table, address - 1, address);
}

static void break_around(struct planner *planner, const struct range_list *list)
{
	for (u32 i = 0; i < list->count; i++) {
		break_before(planner, list->ranges[i].table, list->ranges[i].address);
		break_before(planner, list->ranges[i].table, range_end(list->ranges[i]));
	}
}

static int compare_cuts(const void *a, const void *b)
{
	const struct cut *x = a, *y = b;

	return (x->from > y->from) - (x->from < y->from);
}

static void gather_cuts(struct planner *planner, const struct lessons *lessons)
{
	const struct device *device = planner->device;
	const struct device_settings *settings = &device->settings;

	break_around(planner, &settings->spans);
	for (u32 i = 0; i < settings->holes.count; i++)
		never_touch(planner, settings->holes.ranges[i]);
	for (u32 i = 0; i < settings->breaks.count; i++)
		never_hold(planner, settings->breaks.ranges[i]);
	/* Reading one of these may clear it. */
	for (u32 i = device->num_polled; i < device->num_values; i++)
		never_touch(planner, reg_range(device->values[i].reg));
	for (size_t i = 0; i < lessons->count; i++)
		(lessons->list[i].kind == LESSON_HOLE ? never_touch : never_hold)
			(planner, lessons->list[i].range);

	/* Each cut then stands for all that follow it, and the last one ends every search. */
	add_cut(planner, MODBUS_TABLE_INPUT + 1, 0, 0);
	qsort(planner->cuts, planner->num_cuts, sizeof(*planner->cuts), compare_cuts);
	for (size_t i = planner->num_cuts - 1; i; i--)
		planner->cuts[i - 1].to = MIN(planner->cuts[i - 1].to, planner->cuts[i].to);
}

/* The most that a request from the start of @range may read. */
static u32 reach(const struct planner *planner, struct range range)
{
	u32 max = table_has_bits(range.table) ? planner->max_bits : planner->max_registers;
	struct cut start = { .from = PLACE(range.table, range.address) };
	size_t next = lower_bound(&start, planner->cuts, planner->num_cuts, sizeof(start),
				  compare_cuts);

	return MIN(MAX(planner->cuts[next].to, start.from) - start.from, max);
}

static struct plan_block *add_block(struct planner *planner, struct range range, u64 interval)
{
	struct plan *plan = planner->plan;

	plan->blocks = xgrow(plan->blocks, plan->num_blocks, sizeof(*plan->blocks));
	plan->blocks[plan->num_blocks] = (struct plan_block) {
		.range = range,
		.interval = interval,
		.first = planner->num_members,
	};
	return &plan->blocks[plan->num_blocks++];
}

/* To the block that was added last. */
static void add_member(struct planner *planner, u32 index)
{
	planner->plan->blocks[planner->plan->num_blocks - 1].count++;
	planner->plan->members[planner->num_members++] = index;
}

static void choose_next(const struct planner *planner, struct stop *stops, u32 first, u32 count)
{
	bool adjacent = planner->device->settings.merge == MERGE_ADJACENT;
	struct range range = stops[first].range;
	u32 most = reach(planner, range);

	stops[first].cost = NEVER;
	for (u32 last = first; last < count; last++) {
		bool gap = stops[last].range.address > range_end(range);
		u64 cost;

		range.count = range_end(stops[last].range) - range.address;
		if (range.count > most || (gap && adjacent))
			break;
		cost = plan_cost(planner->cost, range) + stops[last + 1].cost;
		if (cost <= stops[first].cost) {
			stops[first].cost = cost;
			stops[first].next = last + 1;
		}
	}
}

static void plan_merged(struct planner *planner, const u32 *members, u32 num_members)
{
	const struct value *values = planner->device->values;
	struct stop *stops = xcalloc(num_members + 1, sizeof(*stops));
	u32 count = 0;

	for (u32 i = 0; i < num_members; i++)
		if (!count || !range_holds(stops[count - 1].range, values[members[i]].range))
			stops[count++] = (struct stop) { values[members[i]].range, i, 0, 0 };
	stops[count].member = num_members;

	for (u32 i = count; i--;)
		choose_next(planner, stops, i, count);

	for (u32 i = 0; i < count; i = stops[i].next) {
		struct range range = stops[i].range;

		range.count = range_end(stops[stops[i].next - 1].range) - range.address;
		add_block(planner, range, values[members[0]].interval);
		for (u32 member = stops[i].member; member < stops[stops[i].next].member; member++)
			add_member(planner, members[member]);
	}
	free(stops);
}

static void plan_pinned_block(struct planner *planner, const struct range *pinned, u32 first,
			      u32 end)
{
	const struct device *device = planner->device;
	bool added = false;

	for (u32 i = first; i < end; i++) {
		const struct value *value = &device->values[i];

		if (!range_holds(*pinned, value->range) ||
		    plan_pinned(&device->settings, value->range) != pinned)
			continue;
		if (!added)
			add_block(planner, *pinned, value->interval)->pinned = true;
		added = true;
		add_member(planner, i);
	}
}

/* The values of one interval and one table. */
static void plan_group(struct planner *planner, u32 first, u32 end)
{
	const struct device_settings *settings = &planner->device->settings;
	u32 *merged = xcalloc(end - first, sizeof(*merged)), num_merged = 0;
	struct range alone = {};

	for (u32 i = 0; i < settings->blocks.count; i++)
		plan_pinned_block(planner, &settings->blocks.ranges[i], first, end);

	for (u32 i = first; i < end; i++) {
		const struct value *value = &planner->device->values[i];

		if (plan_pinned(settings, value->range))
			continue;
		if (settings->merge != MERGE_NONE &&
		    value->range.count <= reach(planner, value->range)) {
			merged[num_merged++] = i;
			continue;
		}
		/* A value is never cut, whatever the limits say: it is asked for by itself. */
		if (!range_equal(alone, value->range))
			add_block(planner, value->range, value->interval);
		alone = value->range;
		add_member(planner, i);
	}
	plan_merged(planner, merged, num_merged);
	free(merged);
}

void plan_make(struct plan *plan, const struct device *device, const struct lessons *lessons)
{
	const struct value *values = device->values;
	struct planner planner = {
		.device = device,
		.plan = plan,
		.cost = link_cost(&device->settings.link),
		.max_registers = lessons->max_registers ?: device->settings.max_registers,
		.max_bits = lessons->max_bits ?: device->settings.max_bits,
	};

	planner.cost.request += device->settings.pause;
	*plan = (struct plan) { .members = xcalloc(device->num_polled, sizeof(*plan->members)) };
	gather_cuts(&planner, lessons);

	for (u32 first = 0, end = 0; first < device->num_polled; first = end) {
		while (end < device->num_polled && values[end].interval == values[first].interval &&
		       values[end].range.table == values[first].range.table)
			end++;
		plan_group(&planner, first, end);
	}
	free(planner.cuts);
}

void plan_free(struct plan *plan)
{
	free(plan->blocks);
	free(plan->members);
}
