/* SPDX-License-Identifier: GPL-2.0 */
/* The requests that read a device's polled values in the least bus time. No I/O here. */
#ifndef SCHED_PLAN_H
#define SCHED_PLAN_H

#include "store/device.h"

/* What a device was found to refuse. */
struct lesson {
	enum {
		LESSON_HOLE,	/* any read that touches @range, where no value lies */
		LESSON_BREAK,	/* any that holds @range */
		LESSON_VALUE,	/* the value at @range; it may yet come back */
	} kind;
	struct range range;
};

struct lessons {
	struct lesson *list;
	size_t count;
	u32 max_registers;	/* 0 until one is learnt */
	u32 max_bits;
};

struct plan_block {
	struct range range;
	u64 interval;
	bool pinned;
	u32 first, count;	/* its part of the plan's members */
};

struct plan {
	struct plan_block *blocks;
	u32 num_blocks;
	/* Indexes of values. Within a block they are by address, the longest first. */
	u32 *members;
};

void plan_make(struct plan *plan, const struct device *device, const struct lessons *lessons);
void plan_free(struct plan *plan);

/* The bus time of one request. */
u64 plan_cost(struct link_cost cost, struct range range);

/* The pinned block that holds @range, or NULL. */
const struct range *plan_pinned(const struct device_settings *settings, struct range range);

#endif
