// SPDX-License-Identifier: GPL-2.0
/* Whether a unit is there, and how often it is tried when it is not. */
#include <stdlib.h>

#include "sched/bus.h"

#define OFFLINE_SILENCES	3
/* Each attempt on a dead unit takes a timeout from the others: about 3% of the bus. */
#define BACK_OFF_TIMEOUTS	30
#define BACK_OFF_MAX		(60 * SEC)
#define BACK_OFF_MAX_ALONE	(5 * SEC)
#define BUSY_RETRIES		4
#define BUSY_DELAY		(25 * MSEC)

static void add_fence(struct peer *peer, u8 function, u16 first, u16 second)
{
	peer->fences[peer->num_fences++] = (struct fence) { function, first, second };
}

/* Reads of what is polled anyway come first: they are harmless, and surely answered. */
static void unit_set_fences(struct unit *unit)
{
	const struct device *device = unit->device;
	struct range other = unit->other_answered, known = {};
	struct peer *peer = &unit->peer;

	peer->num_fences = 0;
	if (device->num_polled) {
		known = device->values[unit->knock].range;
		add_fence(peer, known.table, known.address, known.count);
	}
	if (other.count)
		add_fence(peer, other.table, other.address, other.count);
	if (known.count > 1)
		add_fence(peer, known.table, known.address, 1);
	add_fence(peer, FC_DIAGNOSTICS, 0, 0x4b4d);

	/* The same address in the sibling table, where an exception serves as well as data. */
	if (known.count && device->settings.merge == MERGE_HOLES &&
	    device->num_polled == device->num_values)
		add_fence(peer, ((known.table - 1) ^ 1) + 1, known.address, 1);
}

/* Golden-ratio steps keep any number of devices spread evenly over an interval. */
struct unit *unit_new(struct device *device, struct bus *bus)
{
	const struct device_settings *settings = &device->settings;
	struct unit *unit = xcalloc(1, sizeof(*unit));

	unit->bus = bus;
	unit->device = device_get(device);
	unit->start = bus->epoch;
	unit->phase = bus->next_phase;
	bus->next_phase += 40503;
	unit->peer = (struct peer) {
		.unit_id = settings->unit_id,
		.any_unit = settings->any_unit,
		.trace = settings->trace,
		.timeout = settings->timeout,
		.pause = settings->pause,
		.late_limit = settings->late_limit,
	};
	unit_set_fences(unit);
	poll_replan(unit);
	return unit;
}

void unit_free(struct unit *unit)
{
	search_end(&unit->search);
	plan_free(&unit->plan);
	free(unit->lessons.list);
	free(unit->polls);
	agenda_free(&unit->agendas[false]);
	agenda_free(&unit->agendas[true]);
	device_put(unit->device);
	free(unit);
}

void unit_note_answered(struct unit *unit, u32 value, struct range range)
{
	struct range before = unit->device->values[unit->knock].range;
	struct range known = unit->device->values[value].range;

	if (range.table != known.table || range_bytes(range) != range_bytes(known))
		unit->other_answered = range;
	else if (before.table != known.table && unit->device->values[unit->knock].time)
		unit->other_answered = before;
	unit->knock = value;
	unit_set_fences(unit);
}

/* In long strides, since values that a device lacks tend to lie together. */
void unit_move_knock(struct unit *unit)
{
	const u32 stride = 40507;	/* a prime above any count, so that all get their turn */

	unit->knock = (unit->knock + stride) % unit->device->num_polled;
	unit_set_fences(unit);
}

void unit_commit(struct unit *unit)
{
	struct device *device = unit->device;
	struct peer *peer = &unit->peer;

	peer->stat[MODBUS_STAT_BUS_LOAD] = unit->bus->load;
	memcpy(device->stat, peer->stat, sizeof(device->stat));
	memset(peer->stat, 0, MODBUS_STAT_FIRST_GAUGE * sizeof(*peer->stat));
	device->new_error = peer->has_new_error ? peer->error : NULL;
	peer->has_new_error = false;
	store_commit(device);
}

void unit_commit_statistics(struct unit *unit)
{
	store_lock(unit->device);
	unit_commit(unit);
}

static void unit_online(struct unit *unit)
{
	unit->silences = 0;
	unit->held_until = 0;
	if (unit->device->state == MODBUS_STATE_ONLINE)
		return;

	log_news("%s: online", unit->device->name);
	store_lock(unit->device);
	store_state(unit->device, MODBUS_STATE_ONLINE);
	unit_commit(unit);
}

static void unit_offline(struct unit *unit, enum modbus_status why)
{
	struct device *device = unit->device;

	if (device->state != MODBUS_STATE_OFFLINE)
		log_news("%s: offline: %s", device->name, unit->peer.error);
	store_lock(device);
	store_state(device, MODBUS_STATE_OFFLINE);
	for (u32 i = 0; i < device->num_polled; i++)
		if (device->values[i].poll != why)
			store_failure(device, &device->values[i], why);
	unit_commit(unit);

	/* Its values are errors now, so none should wait a long interval for its return. */
	poll_hasten(unit);
}

void unit_link_down(struct unit *unit, const char *why)
{
	if (why != unit->peer.error)
		copy_string(unit->peer.error, why, sizeof(unit->peer.error));
	unit->peer.has_new_error = true;
	unit->silences = 0;
	unit->held_until = 0;
	unit_offline(unit, MODBUS_STATUS_NO_LINK);
}

static void unit_silent(struct unit *unit, enum modbus_status status)
{
	u64 timeout = unit->peer.timeout;
	u64 most = bus_is_shared(unit) ? BACK_OFF_MAX : BACK_OFF_MAX_ALONE;

	/* Whoever became due meanwhile goes first. */
	unit->held_until = now();
	if (++unit->silences < OFFLINE_SILENCES)
		return;

	most = MIN(most, MAX(BACK_OFF_TIMEOUTS * timeout, BACK_OFF_MAX_ALONE));
	unit->held_until += MIN(timeout << MIN(unit->silences - OFFLINE_SILENCES, 16), most);
	unit_offline(unit, status_for_values(status));
}

enum modbus_status unit_transact(struct unit *unit, struct transaction *transaction)
{
	struct link *link = unit->bus->link;
	enum modbus_status status;

	transaction->peer = &unit->peer;
	status = link_transact(link, transaction);
	if (status == MODBUS_STATUS_BUSY || link_is_stopped(link) ||
	    (transaction->broadcast && !status))
		return status;

	if (status_is_answer(status))
		unit_online(unit);
	else if (status == MODBUS_STATUS_NO_LINK && !transaction->exception)
		bus_link_down(unit->bus, unit->peer.error);
	else
		unit_silent(unit, status);
	return status;
}

enum modbus_status unit_read(struct unit *unit, struct transaction *transaction, struct range range)
{
	enum modbus_status status;

	pdu_read(&transaction->request, range);
	transaction->repeatable = !device_has_unpolled(unit->device, range);
	for (int i = 0;; i++) {
		status = unit_transact(unit, transaction);
		if (i == BUSY_RETRIES ||
		    (transaction->exception != EX_BUSY && transaction->exception != EX_ACKNOWLEDGE))
			return status;
		link_pause(unit->bus->link, now() + (BUSY_DELAY << i));
	}
}
