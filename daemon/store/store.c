// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "store/store.h"

/* Constant once there are devices. */
static const struct front_end **front_ends;
static size_t num_front_ends;

/* The main thread changes these under the lock, which is taken before a device's. */
static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_uint generation;
static struct device *devices[MODBUS_DEVICES_MAX];
static size_t num_devices;

void store_register(const struct front_end *front_end)
{
	front_ends = xgrow(front_ends, num_front_ends, sizeof(front_end));
	front_ends[num_front_ends++] = front_end;
}

static int match_device(const void *name, const void *element)
{
	return strcmp(name, (*(struct device *const *)element)->name);
}

/* Where @name is, or would be. */
static size_t store_place(const char *name)
{
	return lower_bound(name, devices, num_devices, sizeof(*devices), match_device);
}

struct device *store_find(const char *name)
{
	size_t place = store_place(name);

	return place < num_devices && streq(devices[place]->name, name) ? devices[place] : NULL;
}

struct device *store_get(const char *name)
{
	struct device *device;

	pthread_mutex_lock(&list_lock);
	device = store_find(name);
	if (device)
		device_get(device);
	pthread_mutex_unlock(&list_lock);
	return device;
}

unsigned int store_generation(void)
{
	return generation;
}

struct device *const *store_devices(size_t *count)
{
	*count = num_devices;
	return devices;
}

static void set_in_store(struct device *device, bool in_store)
{
	pthread_mutex_lock(&device->lock);
	device->in_store = in_store;
	device->was_added = true;
	pthread_mutex_unlock(&device->lock);
}

static void remove_locked(struct device *device)
{
	size_t place = store_place(device->name);

	memmove(devices + place, devices + place + 1, (--num_devices - place) * sizeof(device));
	set_in_store(device, false);
	for (size_t i = 0; i < num_front_ends; i++)
		if (front_ends[i]->remove)
			front_ends[i]->remove(device);
	device_put(device);
}

void store_remove(struct device *device)
{
	pthread_mutex_lock(&list_lock);
	generation++;
	remove_locked(device);
	pthread_mutex_unlock(&list_lock);
}

void store_make_way(claim_fn claim)
{
	for (size_t i = 0; i < num_front_ends; i++)
		if (front_ends[i]->make_way)
			front_ends[i]->make_way(claim);
}

bool store_add(struct device *device, struct error *error)
{
	struct device *old = store_find(device->name);
	size_t place = store_place(device->name);

	if (!old && num_devices == MODBUS_DEVICES_MAX)
		return fail(error, "there are %d devices, which is the limit", MODBUS_DEVICES_MAX);
	for (size_t i = 0; i < num_front_ends; i++)
		if (front_ends[i]->add && !front_ends[i]->add(device, error))
			return false;

	pthread_mutex_lock(&list_lock);
	generation++;
	if (old)
		remove_locked(old);
	memmove(devices + place + 1, devices + place, (num_devices++ - place) * sizeof(device));
	devices[place] = device_get(device);
	set_in_store(device, true);
	pthread_mutex_unlock(&list_lock);
	return true;
}

void store_sweep(fate_fn fate)
{
	for (size_t i = 0; i < num_front_ends; i++)
		if (front_ends[i]->sweep)
			front_ends[i]->sweep(fate);
}

void store_lock(struct device *device)
{
	pthread_mutex_lock(&device->lock);
	device->touched_first = device->num_values;
	device->touched_end = 0;
}

void store_commit(struct device *device)
{
	for (size_t i = 0; i < num_front_ends && device->in_store; i++)
		if (front_ends[i]->changed)
			front_ends[i]->changed(device);

	for (u32 i = device->touched_first; i < device->touched_end; i++) {
		device->values[i].version += device->values[i].changed;
		device->values[i].touched = false;
		device->values[i].changed = false;
	}
	memset(device->stat, 0, MODBUS_STAT_FIRST_GAUGE * sizeof(*device->stat));
	device->new_error = NULL;
	device->state_changed = false;
	pthread_mutex_unlock(&device->lock);
}

static void touch(struct device *device, struct value *value, enum modbus_status poll)
{
	u32 index = value - device->values;

	value->poll = poll;
	value->touched = true;
	device->touched_first = MIN(device->touched_first, index);
	device->touched_end = MAX(device->touched_end, index + 1);
}

static void answered(struct device *device, struct value *value, enum modbus_status status,
		     u8 exception, u64 time)
{
	value->changed |= value->status != status || value->exception != exception;
	value->status = status;
	value->exception = exception;
	value->time = time;
	touch(device, value, MODBUS_STATUS_OK);
}

void store_words(struct device *device, struct value *value, const u16 *words, u64 time)
{
	size_t size = value->reg->size * sizeof(u16);

	value->changed |= memcmp(words, value->words, size) != 0;
	memcpy(value->words, words, size);
	answered(device, value, MODBUS_STATUS_OK, 0, time);
}

void store_unset(struct device *device, struct value *value, u64 time)
{
	answered(device, value, MODBUS_STATUS_NO_DATA, 0, time);
}

void store_content(struct device *device, struct value *value, struct range range,
		   const u8 *content, u64 time)
{
	u16 words[MODBUS_WORDS_MAX], exponent;

	value_unpack(value, range, content, words, &exponent);
	value->changed |= exponent != value->exponent;
	value->exponent = exponent;
	store_words(device, value, words, time);
}

void store_exception(struct device *device, struct value *value, u8 exception, u64 time)
{
	bool no_value = exception && exception == device->settings.no_value_exception;

	answered(device, value, no_value ? MODBUS_STATUS_NO_DATA : MODBUS_STATUS_EXCEPTION,
		 exception, time);
}

void store_failure(struct device *device, struct value *value, enum modbus_status status)
{
	if (status == MODBUS_STATUS_PENDING)
		value->time = 0;
	touch(device, value, status);
}

void store_state(struct device *device, enum modbus_state state)
{
	device->state_changed |= device->state != state;
	device->state = state;
}
