// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "agent/subject.h"
#include "store/describe.h"
#include "store/status.h"

/* Values are copied under the device's lock and decoded after it, to hold up no link. */
struct snapshot {
	struct value *values;		/* one for each sample; those in use have a reg */
	u16 *words;
	enum modbus_state state;
	u64 time;
};

struct subject *subject_new(struct device *device)
{
	struct subject *subject = xcalloc(1, sizeof(*subject));

	subject->refs = 1;
	subject->device = device_get(device);
	catalog_init(&subject->catalog, device->name, device->settings.description,
		     device->settings.link.address.url);
	for (u32 i = 0; i < device->num_values; i++) {
		const struct value *value = &device->values[device->value_of_reg[i]];
		struct modbus_value_info info;

		value_describe(device, value, &info);
		catalog_add_reg(&subject->catalog, &info, value->reg);
	}
	catalog_finish(&subject->catalog);
	return subject;
}

struct subject *subject_get(struct subject *subject)
{
	subject->refs++;
	return subject;
}

void subject_put(struct subject *subject)
{
	if (!subject || --subject->refs)
		return;
	catalog_clear(&subject->catalog);
	device_put(subject->device);
	free(subject);
}

enum modbus_state subject_state(const struct subject *subject)
{
	enum modbus_state state;

	pthread_mutex_lock(&subject->device->lock);
	state = subject->device->state;
	pthread_mutex_unlock(&subject->device->lock);
	return state;
}

const struct value *subject_value(const struct subject *subject, const struct item *item)
{
	const struct device *device = subject->device;
	u32 index = item - subject->catalog.items;

	return item->name ? &device->values[device->value_of_reg[index - PLATFORM_ITEMS]] : NULL;
}

const struct item *subject_item(const struct subject *subject, const struct value *value)
{
	return &subject->catalog.items[PLATFORM_ITEMS + (value->reg - subject->device->map->regs)];
}

static const struct value *cached_value(const struct subject *subject, const struct sample *sample)
{
	if (!sample->item || !item_is_cached(sample->item))
		return NULL;
	return subject_value(subject, sample->item);
}

static bool any_pending(const struct subject *subject, const struct sample *samples, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		const struct value *value = cached_value(subject, &samples[i]);

		if (value && value->poll == MODBUS_STATUS_PENDING)
			return true;
	}
	return false;
}

static void take_snapshot(struct snapshot *snapshot, const struct subject *subject,
			  const struct sample *samples, size_t count)
{
	size_t num_words = 0;

	snapshot->values = xcalloc(count, sizeof(*snapshot->values));
	for (size_t i = 0; i < count; i++) {
		const struct value *value = cached_value(subject, &samples[i]);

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
	snapshot->state = subject->device->state;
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

bool subject_sample(const struct subject *subject, struct sample *samples, size_t count,
		    bool patient)
{
	struct snapshot snapshot = {};

	pthread_mutex_lock(&subject->device->lock);
	if (!patient || !any_pending(subject, samples, count))
		take_snapshot(&snapshot, subject, samples, count);
	pthread_mutex_unlock(&subject->device->lock);
	if (!snapshot.time)
		return false;

	for (size_t i = 0; i < count; i++) {
		if (snapshot.values[i].reg)
			decode(&samples[i], &snapshot.values[i], snapshot.time);
		else if (samples[i].item && !samples[i].item->name)
			sample_platform(&samples[i], &subject->catalog, snapshot.state);
	}
	free(snapshot.values);
	free(snapshot.words);
	return true;
}

u64 subject_expiry(const struct subject *subject, const struct sample *sample)
{
	const struct value *value = cached_value(subject, sample);
	u64 expiry = value && value->ttl && sample->time ? sample->time + value->ttl : NEVER;

	/* One that went stale since it was sampled is due at once; an error stays one. */
	return sample->error && expiry <= now() ? NEVER : expiry;
}
