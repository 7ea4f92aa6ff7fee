// SPDX-License-Identifier: GPL-2.0
/* The worker of one link: whose turn it is. */
#include <stdlib.h>

#include "sched/bus.h"

/* Requests overtake due polls until they have taken this much time from them. */
#define REQUEST_ALLOWANCE	(500 * MSEC)
#define LOAD_WINDOW		(2 * SEC)
#define OVERLOAD_PERCENT	75

struct turn {
	struct unit *unit;
	u32 block;
	u64 due;
};

/* After anything that may have changed a unit's state, or when it is due. */
static void file_unit(struct unit *unit)
{
	bool offline = unit->device->state == MODBUS_STATE_OFFLINE;
	bool online = unit->device->state == MODBUS_STATE_ONLINE;
	struct bus *bus = unit->bus;
	u32 block;

	for (int urgent_first = 0; urgent_first < 2; urgent_first++) {
		struct agenda *agendas = bus->agendas[urgent_first];

		agenda_set(&agendas[offline], unit->slot, poll_next(unit, urgent_first, &block));
		agenda_set(&agendas[!offline], unit->slot, NEVER);
	}
	bus->num_online += online - unit->counts_as_online;
	unit->counts_as_online = online;
}

/* After units have come or gone. */
static void file_units(struct bus *bus)
{
	u32 count = 0;

	for (struct unit *unit = bus->units; unit; unit = unit->next)
		unit->slot = count++;
	bus->slots = xreallocarray(bus->slots, count, sizeof(*bus->slots));
	for (int i = 0; i < 4; i++)
		agenda_reset(&bus->agendas[i / 2][i % 2], count);
	for (struct unit *unit = bus->units; unit; unit = unit->next) {
		bus->slots[unit->slot] = unit;
		file_unit(unit);
	}
}

bool bus_is_shared(const struct unit *unit)
{
	return unit->bus->num_online > unit->counts_as_online;
}

void bus_link_down(struct bus *bus, const char *why)
{
	for (struct unit *unit = bus->units; unit; unit = unit->next) {
		unit_link_down(unit, why);
		file_unit(unit);
	}
}

/* Several devices may be views of one unit. */
void bus_outdate(struct unit *unit, const struct range *range, bool broadcast)
{
	for (struct unit *other = unit->bus->units; other; other = other->next) {
		if (broadcast || other->peer.unit_id == unit->peer.unit_id) {
			poll_outdate(other, range);
			file_unit(other);
		}
	}
}

static struct request *dequeue(struct bus *bus, struct request **at)
{
	struct request *request = *at;

	*at = request->next;
	if (!*at)
		bus->queue_end = at;
	request->unit->queued--;
	return request;
}

/* With the bus locked. */
static struct request *take_requests_of_leaving(struct bus *bus)
{
	struct request *taken = NULL;

	for (struct request **at = &bus->queue; *at;) {
		struct request *request = *at;

		if (!request->unit->leaving) {
			at = &request->next;
			continue;
		}
		dequeue(bus, at)->next = taken;
		taken = request;
	}
	return taken;
}

/* Likewise. */
static struct unit *take_leaving(struct bus *bus)
{
	struct unit *taken = NULL;

	for (struct unit **at = &bus->units; *at;) {
		struct unit *unit = *at;

		if (!unit->leaving) {
			at = &unit->next;
			continue;
		}
		*at = unit->next;
		unit->next = taken;
		taken = unit;
	}
	return taken;
}

/* True if any has come or gone. */
static bool update_units(struct bus *bus)
{
	struct request *requests = NULL, *request;
	struct unit *units = NULL, *unit;
	bool changed;

	pthread_mutex_lock(&bus->lock);
	changed = bus->arriving || bus->has_leaving;
	while ((unit = bus->arriving)) {
		bus->arriving = unit->next;
		unit->next = bus->units;
		bus->units = unit;
	}
	if (bus->has_leaving) {
		requests = take_requests_of_leaving(bus);
		units = take_leaving(bus);
		bus->has_leaving = false;
	}
	pthread_mutex_unlock(&bus->lock);

	while ((request = requests)) {
		requests = request->next;
		request->status = MODBUS_STATUS_NO_LINK;
		request->done(request);
	}
	while ((unit = units)) {
		units = unit->next;
		bus->num_online -= unit->counts_as_online;
		unit_free(unit);
	}
	return changed;
}

void bus_clear(struct bus *bus)
{
	update_units(bus);
	free(bus->slots);
	for (int i = 0; i < 4; i++)
		agenda_free(&bus->agendas[i / 2][i % 2]);
}

/* NULL too if a unit has come or gone, as the request may be for one that we do not know. */
static struct request *next_request(struct bus *bus)
{
	struct request *request = NULL;

	pthread_mutex_lock(&bus->lock);
	if (bus->queue && !bus->arriving && !bus->has_leaving)
		request = dequeue(bus, &bus->queue);
	pthread_mutex_unlock(&bus->lock);
	return request;
}

static struct turn next_poll(const struct bus *bus, bool urgent_first)
{
	const struct agenda *agendas = bus->agendas[urgent_first];
	struct turn turn = {};
	u32 slot, offline_slot;
	u64 offline_due;

	turn.due = agenda_first(&agendas[false], 0, &slot);
	/* Each unit must have met a link that is down before it waits for it. */
	offline_due = agenda_first(&agendas[true], link_retry_time(bus->link), &offline_slot);
	if (offline_due < turn.due || (offline_due == turn.due && offline_slot < slot)) {
		turn.due = offline_due;
		slot = offline_slot;
	}
	if (turn.due != NEVER) {
		turn.unit = bus->slots[slot];
		poll_next(turn.unit, urgent_first, &turn.block);
	}
	return turn;
}

static void account(struct bus *bus, const struct unit *unit, u64 start, u64 end)
{
	u64 span = end - bus->window_start;

	bus->window_busy += end - start;
	if (!unit->silences)
		bus->window_useful += end - start;
	if (span < LOAD_WINDOW)
		return;

	bus->load = bus->window_busy * 100 / span;
	if (bus->window_overran && bus->window_useful * 100 / span >= OVERLOAD_PERCENT &&
	    !bus->overload_told) {
		log_line("%s: cannot keep up, so polls are skipped; lengthen intervals%s",
			 bus->settings.address.url,
			 bus->settings.address.scheme == LINK_TCP ? "" :
								    ", or raise the baud rate");
		bus->overload_told = true;
	}
	bus->window_start = end;
	bus->window_busy = 0;
	bus->window_useful = 0;
	bus->window_overran = false;
}

/* Reading back after a write is part of the write, and so adds to the debt. */
static void bus_step(struct bus *bus)
{
	bool may_overtake = bus->request_debt < REQUEST_ALLOWANCE, overtakes;
	struct turn turn = next_poll(bus, may_overtake);
	struct request *request = NULL;
	u64 start = now(), end;

	if (turn.due > start)
		bus->request_debt = 0;
	if (may_overtake || turn.due > start)
		request = next_request(bus);

	if (request) {
		turn.unit = request->unit;
		overtakes = true;
		operation_run(request->unit, request);
		request->done(request);
	} else if (turn.due <= start) {
		overtakes = turn.unit->polls[turn.block].urgent;
		poll_run(turn.unit, turn.block);
	} else {
		link_idle(bus->link, turn.due);
		return;
	}
	file_unit(turn.unit);

	/* Or a write that came during the gap would wait for a poll that had not yet begun. */
	link_settle(bus->link);
	end = now();
	if (overtakes)
		bus->request_debt = MIN(bus->request_debt + end - start, 2 * REQUEST_ALLOWANCE);
	else
		bus->request_debt -= MIN(bus->request_debt, end - start);
	account(bus, turn.unit, start, end);
}

void *bus_work(void *arg)
{
	struct bus *bus = arg;

	bus->window_start = now();
	while (!link_is_stopped(bus->link)) {
		if (update_units(bus))
			file_units(bus);
		bus_step(bus);
	}
	return NULL;
}
