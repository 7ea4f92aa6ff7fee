// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <time.h>

#include "server/binding.h"
#include "server/translate.h"
#include "store/store.h"

void binding_init(struct binding *binding, const struct entry *entry)
{
	*binding = (struct binding) {
		.entry = entry,
		.words = xcalloc(entry->reg.size, sizeof(u16)),
	};
}

void binding_clear(struct binding *binding)
{
	device_put(binding->device);
	free(binding->words);
}

static void complain_of_missing(const struct binding *binding, struct findings *findings)
{
	const struct entry *entry = binding->entry;

	if (!binding->device)
		findings_add(findings, WARN_SOURCE_UNUSABLE,
			     "%s: there is no device %s; declare it, or plug it in",
			     entry->reg.place, entry->device);
	else
		findings_add(findings, WARN_SOURCE_UNUSABLE,
			     "%s: %s has no value %s; mend the name, or add it to the map",
			     entry->reg.place, entry->device, entry->value);
}

bool binding_update(struct binding *binding, struct findings *findings)
{
	const struct entry *entry = binding->entry;
	struct device *device = store_get(entry->device);
	const struct value *value = device ? device_find(device, entry->value) : NULL;
	bool changed = device != binding->device;
	const char *objection = NULL;

	device_put(binding->device);
	*binding = (struct binding) {
		.entry = entry,
		.device = device,
		.value = value,
		.words = binding->words,
	};

	if (!device || (!value && !entry->fact))
		complain_of_missing(binding, findings);
	else
		objection = translate_objection(entry, value ? value->reg : NULL);
	binding->is_unfit = objection;
	binding->is_on_demand = value && !objection && !value_is_cached(device, value);
	if (objection)
		findings_add(findings, WARN_SOURCE_UNUSABLE, "%s: %s", entry->reg.place, objection);
	return changed;
}

/* A device whose adapter is unplugged has left the store. */
static enum modbus_status fetch_lost(struct binding *binding)
{
	enum modbus_state state = binding->device ? binding->device->state : MODBUS_STATE_UNPLUGGED;

	if (state == MODBUS_STATE_CONNECTING)
		return MODBUS_STATUS_NO_DATA;
	return translate_number(binding->entry, state != MODBUS_STATE_ONLINE, binding->words);
}

/* When its newest value was read or set, in seconds since 1970. */
static enum modbus_status fetch_time(struct binding *binding)
{
	const struct device *device = binding->device;
	struct timespec wall;
	u64 newest = 0;

	for (u32 i = 0; i < device->num_values; i++)
		if (device->values[i].status == MODBUS_STATUS_OK)
			newest = MAX(newest, device->values[i].time);
	if (!newest)
		return MODBUS_STATUS_NO_DATA;
	clock_gettime(CLOCK_REALTIME, &wall);
	return translate_number(binding->entry,
				(wall.tv_sec * SEC + wall.tv_nsec - (now() - newest)) / SEC,
				binding->words);
}

static enum modbus_status fetch_value(struct binding *binding, u64 time)
{
	const struct value *value = binding->value;
	enum modbus_status status = value_status(value, time);
	const struct entry *entry = binding->entry;

	if (status)
		return status;
	if (entry->ttl && time >= value->time + entry->ttl)
		return MODBUS_STATUS_TIMEOUT;
	if (!binding->is_translated || binding->version != value->version) {
		binding->status = translate_out(entry, value->reg, value->words, value->exponent,
						binding->words);
		binding->version = value->version;
		binding->is_translated = true;
	}
	return binding->status;
}

enum modbus_status binding_fetch(struct binding *binding, u64 time)
{
	/* It may have become so while the write of function 23 was out. */
	if (binding->is_unfit)
		return MODBUS_STATUS_NO_DATA;
	if (binding->value)
		return fetch_value(binding, time);
	if (binding->entry->fact == FACT_LOST)
		return fetch_lost(binding);
	if (binding->entry->fact == FACT_TIME && binding->device)
		return fetch_time(binding);
	return MODBUS_STATUS_NO_DATA;
}
