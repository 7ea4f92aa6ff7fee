/* SPDX-License-Identifier: GPL-2.0 */
/* A link, its worker and its queue, as the rest of the scheduler sees them. */
#ifndef SCHED_BUS_H
#define SCHED_BUS_H

#include "sched/unit.h"

struct bus {
	/* The main thread's. */
	struct bus *next;
	struct link_settings settings;
	unsigned int num_devices;
	u64 epoch;			/* for its next unit: see start and phase there */
	u16 next_phase;
	bool started;
	pthread_t thread;

	/* Guards these, and is taken inside a device's lock, never around one. */
	pthread_mutex_t lock;
	struct link *link;		/* set before the worker starts */
	struct unit *arriving;
	bool has_leaving;
	struct request *queue, **queue_end;

	/* The worker's. */
	struct unit *units;
	struct unit **slots;		/* the same, by their place in the agendas */
	struct agenda agendas[2][2];	/* by urgent_first, and by whether they are offline */
	unsigned int num_online;
	u64 request_debt;		/* bus time that requests have taken from due polls */
	u64 window_start;		/* of the span over which load is measured */
	u64 window_busy;
	u64 window_useful;		/* of that, the time that brought answers */
	bool window_overran;
	bool overload_told;
	u32 load;			/* percent */
};

void *bus_work(void *bus);
/* When there is no worker and all units are leaving: end them, and their requests. */
void bus_clear(struct bus *bus);

/* Whether another unit would be kept waiting by a timeout of this one. */
bool bus_is_shared(const struct unit *unit);
void bus_link_down(struct bus *bus, const char *why);
/* @range of @unit may have been written, as for poll_outdate(). */
void bus_outdate(struct unit *unit, const struct range *range, bool broadcast);

#endif
