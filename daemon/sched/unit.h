/* SPDX-License-Identifier: GPL-2.0 */
/* The inside of the scheduler. All of it belongs to the bus's worker, unless it says otherwise. */
#ifndef SCHED_UNIT_H
#define SCHED_UNIT_H

#include "link/link.h"
#include "sched/agenda.h"
#include "sched/learn.h"
#include "sched/request.h"
#include "store/store.h"

/* How one block of the plan fares. */
struct poll {
	u64 due;
	bool urgent;		/* a write has outdated it, and readers wait */
	bool on_grid;		/* @due is its regular time, and not a retry */
	bool has_answered;
	bool awaits_search;	/* it was refused while another block was being searched */
	u8 silences;		/* in a row */
	u8 strikes;		/* refusals, and silences while it answered a smaller read */
	u8 refusals;		/* in a row */
};

/* A device on its bus. */
struct unit {
	struct unit *next;
	struct bus *bus;
	struct device *device;
	bool leaving;			/* under the bus's lock */
	unsigned int queued;		/* likewise */
	u32 slot;			/* in the bus's agendas */
	bool counts_as_online;		/* in the bus's num_online */

	struct peer peer;
	struct plan plan;
	struct poll *polls;		/* one for each block */
	struct agenda agendas[2];	/* of the blocks, by urgent_first */
	u64 start;			/* its intervals count from here */
	u32 phase;			/* and are shifted by so many 65536ths */

	struct lessons lessons;
	struct search search;
	u32 searched;			/* the block that the search is about */
	bool lessons_untold;
	bool refuses_silently;
	unsigned int refusals_told;

	unsigned int silences;		/* transactions in a row with no answer */
	u64 held_until;			/* no polls before this */
	bool must_knock;		/* next comes a small read, to see whether it is there */
	unsigned int knocks;		/* that have gone unanswered so far */
	u32 knock;			/* the polled value that such a read is for */
	u32 suspect;			/* the block whose silence led to the knock */
	struct range other_answered;	/* a read of another size that it has answered */
};

/* unit.c: its health, and what it tells the store */
struct unit *unit_new(struct device *device, struct bus *bus);
void unit_free(struct unit *unit);
void unit_note_answered(struct unit *unit, u32 value, struct range range);
void unit_move_knock(struct unit *unit);
/* Run a transaction, and keep the unit's state by its result. */
enum modbus_status unit_transact(struct unit *unit, struct transaction *transaction);
/* The same for a read, which is asked again while the device says that it is busy. */
enum modbus_status unit_read(struct unit *unit, struct transaction *transaction,
			     struct range range);
void unit_link_down(struct unit *unit, const char *why);
/* Like store_commit(), with the statistics. */
void unit_commit(struct unit *unit);
void unit_commit_statistics(struct unit *unit);

static inline bool status_is_answer(enum modbus_status status)
{
	return status == MODBUS_STATUS_OK || status == MODBUS_STATUS_EXCEPTION;
}

/* What a failed transaction means for a value. */
static inline enum modbus_status status_for_values(enum modbus_status status)
{
	return status == MODBUS_STATUS_ABORTED ? MODBUS_STATUS_NO_LINK : status;
}

/* poll.c */
void poll_replan(struct unit *unit);
/* When the unit next wants the bus, and for which block; NEVER if it has none. */
u64 poll_next(const struct unit *unit, bool urgent_first, u32 *block);
void poll_run(struct unit *unit, u32 block);
/* Make every block due. */
void poll_hasten(struct unit *unit);
/* @range, or everything if it is NULL, may have been written. */
void poll_outdate(struct unit *unit, const struct range *range);

/* operation.c */
void operation_run(struct unit *unit, struct request *request);

#endif
