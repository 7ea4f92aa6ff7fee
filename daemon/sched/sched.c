// SPDX-License-Identifier: GPL-2.0
/* Which buses exist, and how devices and requests get to them. */
#include <errno.h>
#include <stdlib.h>

#include "sched/bus.h"
#include "sched/sched.h"

#define WORKER_STACK	(256 << 10)
#define QUEUE_MAX	256		/* requests for one device */
#define MOMENTS		4		/* in an interval */

static struct bus *buses;

/*
 * Links do not compete for a wire, and waking an idle processor costs several times
 * what a poll does. So they are spread over a few shared moments, and no further.
 */
static struct bus *bus_new(const struct link_settings *settings)
{
	struct bus *bus = xcalloc(1, sizeof(*bus));
	static u16 phase;

	bus->settings = *settings;
	bus->epoch = buses ? buses->epoch : now();
	bus->next_phase = phase;
	phase += 0x10000 / MOMENTS;
	bus->queue_end = &bus->queue;
	pthread_mutex_init(&bus->lock, NULL);
	return bus;
}

static struct bus *bus_for(const struct link_settings *settings)
{
	struct bus **at = &buses;

	while (*at && (link_address_compare(&(*at)->settings.address, &settings->address) ||
		       link_settings_differ(&(*at)->settings, settings)))
		at = &(*at)->next;
	if (!*at)
		*at = bus_new(settings);
	return *at;
}

static void bus_wake_and_unlock(struct bus *bus)
{
	if (bus->link)
		link_wake(bus->link);
	pthread_mutex_unlock(&bus->lock);
}

void sched_add(struct device *device)
{
	struct bus *bus = bus_for(&device->settings.link);
	struct unit *unit = unit_new(device, bus);

	bus->num_devices++;
	pthread_mutex_lock(&device->lock);
	device->unit = unit;
	pthread_mutex_lock(&bus->lock);
	unit->next = bus->arriving;
	bus->arriving = unit;
	bus_wake_and_unlock(bus);
	pthread_mutex_unlock(&device->lock);
}

void sched_remove(struct device *device)
{
	struct unit *unit = device->unit;
	struct bus *bus = unit->bus;

	pthread_mutex_lock(&device->lock);
	device->unit = NULL;
	pthread_mutex_unlock(&device->lock);

	bus->num_devices--;
	pthread_mutex_lock(&bus->lock);
	unit->leaving = true;
	bus->has_leaving = true;
	bus_wake_and_unlock(bus);
}

static void bus_make_link(struct bus *bus)
{
	struct error error;

	pthread_mutex_lock(&bus->lock);
	bus->link = link_new(&bus->settings, &error);
	pthread_mutex_unlock(&bus->lock);
	if (!bus->link)
		log_line("%s; its devices are not polled", error.text);
}

static void bus_start(struct bus *bus)
{
	pthread_attr_t attributes;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, WORKER_STACK);
	errno = pthread_create(&bus->thread, &attributes, bus_work, bus);
	bus->started = !errno;
	if (!bus->started)
		log_line("%s: %m; its devices are not polled", bus->settings.address.url);
	pthread_attr_destroy(&attributes);
}

static void bus_free(struct bus *bus)
{
	if (bus->started)
		pthread_join(bus->thread, NULL);
	bus_clear(bus);
	for (struct bus *heir = buses; heir && bus->started; heir = heir->next) {
		if (heir->link && !heir->started && heir->num_devices &&
		    !link_address_compare(&heir->settings.address, &bus->settings.address)) {
			link_inherit(heir->link, bus->link);
			break;
		}
	}
	if (bus->link)
		link_free(bus->link);
	pthread_mutex_destroy(&bus->lock);
	free(bus);
}

/* Old links close before new ones open, since the two may want the same port. */
void sched_commit(void)
{
	for (struct bus *bus = buses; bus; bus = bus->next) {
		if (!bus->num_devices && bus->link)
			link_stop(bus->link);
		if (bus->num_devices && !bus->link)
			bus_make_link(bus);
	}

	for (struct bus **at = &buses; *at;) {
		struct bus *bus = *at;

		if (bus->num_devices) {
			at = &bus->next;
			continue;
		}
		*at = bus->next;
		bus_free(bus);
	}

	for (struct bus *bus = buses; bus; bus = bus->next)
		if (bus->link && !bus->started)
			bus_start(bus);
}

const char *sched_stuck_link(u64 patience)
{
	for (const struct bus *bus = buses; bus; bus = bus->next)
		if (bus->started && link_is_stuck(bus->link, patience))
			return bus->settings.address.url;
	return NULL;
}

/* With the device locked, which keeps the unit from leaving. */
static enum modbus_status enqueue(struct unit *unit, struct request *request)
{
	struct bus *bus = unit->bus;
	bool has_room;

	pthread_mutex_lock(&bus->lock);
	has_room = unit->queued < QUEUE_MAX;
	if (has_room) {
		unit->queued++;
		request->unit = unit;
		request->next = NULL;
		*bus->queue_end = request;
		bus->queue_end = &request->next;
	}
	bus_wake_and_unlock(bus);
	return has_room ? MODBUS_STATUS_PENDING : MODBUS_STATUS_BUSY;
}

void sched_submit(struct device *device, struct request *request)
{
	enum modbus_status status = request_check(device, request);

	request->exception = 0;
	request->time = 0;
	request->claimed = false;
	if (!status && device_is_local(device)) {
		status = request_run_locally(device, request);
	} else if (!status && !request_try_cache(device, request)) {
		pthread_mutex_lock(&device->lock);
		status = device->unit ? enqueue(device->unit, request) : MODBUS_STATUS_NO_LINK;
		pthread_mutex_unlock(&device->lock);
	}
	if (status == MODBUS_STATUS_PENDING)
		return;
	request->status = status;
	request->done(request);
}
