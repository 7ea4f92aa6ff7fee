/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finding out why a device refuses a block. A search names one read after another
 * and is told how each went, until it has a lesson for the planner. No I/O here.
 */
#ifndef SCHED_LEARN_H
#define SCHED_LEARN_H

#include "sched/plan.h"

struct search {
	enum {
		SEARCH_NONE,
		SEARCH_FIRST,		/* is the first value refused? */
		SEARCH_PREFIX,		/* how far do reads from there get? */
		SEARCH_PAIR,		/* is it the length, or the step to the next value? */
		SEARCH_NEXT,		/* is it that step, or that value? */
		SEARCH_CONFIRM,		/* is it still so, or was the device just unwell? */
	} phase;
	struct range range;		/* to be read now */

	const struct device *device;
	struct range *atoms;		/* the block's values, less those inside others */
	u32 good, bad;			/* reads up to the one succeed, and to the other fail */
	u32 confirmations;		/* that are still needed */
	bool is_limit;			/* the lesson is a size, and not @lesson */
	struct lesson lesson;
};

/* Whether a search could help: the block holds more than one range, by choice. */
bool search_can_split(const struct device *device, const struct plan *plan,
		      const struct plan_block *block);
void search_start(struct search *search, const struct device *device, const struct plan *plan,
		  const struct plan_block *block);
/* How the read of search->range went. True if that has ended it with a new lesson. */
bool search_advance(struct search *search, bool refused, struct lessons *lessons);
void search_end(struct search *search);

/* @range was read after all. True if a lesson has been taken back. */
bool lessons_revise(struct lessons *lessons, struct range range);
/* The keys that would state the lessons, as lines for [device]; empty if there are none. */
void lessons_describe(const struct lessons *lessons, const struct device_settings *settings,
		      char *text, size_t size);

#endif
