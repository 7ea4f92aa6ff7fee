/* SPDX-License-Identifier: GPL-2.0 */
/* A time for each of a row of slots, and which is the earliest, in logarithmic time. */
#ifndef SCHED_AGENDA_H
#define SCHED_AGENDA_H

#include "base/util.h"

struct agenda {
	/* A binary tree from index 1. The leaves are the slots; a node has its subtree's least. */
	u64 *times;
	u32 leaves;
};

/* Start anew, with @count slots that are all NEVER. Before the first call @agenda is zeroed. */
void agenda_reset(struct agenda *agenda, u32 count);
void agenda_free(struct agenda *agenda);
void agenda_set(struct agenda *agenda, u32 slot, u64 time);

/* The earliest time, where none counts as earlier than @floor, and the lowest slot with it. */
u64 agenda_first(const struct agenda *agenda, u64 floor, u32 *slot);

#endif
