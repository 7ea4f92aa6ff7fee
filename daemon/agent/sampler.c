// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "agent/sampler.h"
#include "store/describe.h"
#include "store/status.h"

/* Values are copied under the device's lock and decoded after it, to hold up no link. */
struct snapshot {
	struct value *values;		/* one for each sample; those in use have a reg */
	u16 *words;
	enum modbus_state state;
	u64 time;
};

struct sampler *sampler_new(struct device *device)
{
	struct sampler *sampler = xcalloc(1, sizeof(*sampler));

	sampler->refs = 1;
	sampler->device = device_get(device);
	catalog_init(&sampler->catalog, device->name, device->settings.description,
		     device->settings.link.address.url);
	for (u32 i = 0; i < device->num_values; i++) {
		const struct value *value = &device->values[device->value_of_reg[i]];
		struct modbus_value_info info;

		value_describe(device, value, &info);
		catalog_add_reg(&sampler->catalog, &info, value->reg);
	}
	catalog_finish(&sampler->catalog);
	return sampler;
}

struct sampler *sampler_get(struct sampler *sampler)
{
	sampler->refs++;
	return sampler;
}

void sampler_put(struct sampler *sampler)
{
	if (!sampler || --sampler->refs)
		return;
	catalog_clear(&sampler->catalog);
	device_put(sampler->device);
	free(sampler);
}

enum modbus_state sampler_state(const struct sampler *sampler)
{
	enum modbus_state state;

	pthread_mutex_lock(&sampler->device->lock);
	state = sampler->device->state;
	pthread_mutex_unlock(&sampler->device->lock);
	return state;
}

const struct value *sampler_value(const struct sampler *sampler, const struct item *item)
{
	const struct device *device = sampler->device;
	u32 index = item - sampler->catalog.items;

	return item->name ? &device->values[device->value_of_reg[index - PLATFORM_ITEMS]] : NULL;
}

const struct item *sampler_item(const struct sampler *sampler, const struct value *value)
{
	return &sampler->catalog.items[PLATFORM_ITEMS + (value->reg - sampler->device->map->regs)];
}

static const struct value *cached_value(const struct sampler *sampler, const struct sample *sample)
{
	if (!sample->item || !item_is_cached(sample->item))
		return NULL;
	return sampler_value(sampler, sample->item);
}

static bool any_pending(const struct sampler *sampler, const struct sample *samples, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const struct value *value = cached_value(sampler, &samples[i]);

		if (value && value->poll == MODBUS_STATUS_PENDING)
			return true;
	}
	return false;
}

static void take_snapshot(struct snapshot *snapshot, const struct sampler *sampler,
			  const struct sample *samples, size_t count)
{
	size_t num_words = 0;

	snapshot->values = xcalloc(count, sizeof(*snapshot->values));
	for (size_t i = 0; i < count; i++) {
		const struct value *value = cached_value(sampler, &samples[i]);

		if (value) {
			snapshot->values[i] = *value;
			num_words += value->reg->size;
		}
	}
	snapshot->words = xcalloc(num_words, sizeof(u16));
	num_words = 0;
	for (struct value *copy = snapshot->values; count--; copy++) {
		if (!copy->reg)
			continue;
		copy->words = memcpy(snapshot->words + num_words, copy->words,
				     copy->reg->size * sizeof(u16));
		num_words += copy->reg->size;
	}
	snapshot->state = sampler->device->state;
	snapshot->time = now();
}

static void decode(struct sample *sample, const struct value *value, u64 time)
{
	struct reading reading;
	enum modbus_status status = value_read(value, time, &reading);

	sample->error = status_errno(status);
	sample->exception = status == MODBUS_STATUS_EXCEPTION ? value->exception : 0;
	sample->time = value->time;
	if (!status)
		sample_set(sample, reading.text, reading.integer);
}

bool sampler_read(const struct sampler *sampler, struct sample *samples, size_t count,
		  bool patient)
{
	struct snapshot snapshot = {};

	pthread_mutex_lock(&sampler->device->lock);
	if (!patient || !any_pending(sampler, samples, count))
		take_snapshot(&snapshot, sampler, samples, count);
	pthread_mutex_unlock(&sampler->device->lock);
	if (!snapshot.time)
		return false;

	for (size_t i = 0; i < count; i++) {
		if (snapshot.values[i].reg)
			decode(&samples[i], &snapshot.values[i], snapshot.time);
		else if (samples[i].item && !samples[i].item->name)
			sample_platform(&samples[i], &sampler->catalog, snapshot.state);
	}
	free(snapshot.values);
	free(snapshot.words);
	return true;
}

u64 sampler_expiry(const struct sampler *sampler, const struct sample *sample)
{
	const struct value *value = cached_value(sampler, sample);
	u64 expiry = value && value->ttl && sample->time ? sample->time + value->ttl : NEVER;

	/* One that went stale since it was sampled is due at once; an error stays one. */
	return sample->error && expiry <= now() ? NEVER : expiry;
}
