// SPDX-License-Identifier: GPL-2.0
#include "store/local.h"
#include "store/saved.h"

/* The new configuration may have narrower limits than the one that took the value. */
static void adopt(struct device *device, const struct saved_value *saved)
{
	struct value *value = device_find(device, saved->name);
	u16 words[MODBUS_WORDS_MAX];

	if (value && saved->coding == saved_coding(value->reg) && saved->time <= now() &&
	    !codec_encode(value->reg, MODBUS_FORM_WORDS, saved->words,
			  value->reg->size * sizeof(u16), 0, words))
		store_words(device, value, words, saved->time);
}

/* Nothing changes a stopped device, so its lock is not needed. */
static void inherit(struct device *device, const struct device *old)
{
	struct saved_value saved;

	for (u32 i = 0; i < old->num_values; i++) {
		if (old->values[i].status != MODBUS_STATUS_OK)
			continue;
		saved_pack(&saved, &old->values[i]);
		adopt(device, &saved);
	}
}

void local_start(struct device *device, struct device *old)
{
	u64 time = now();

	store_lock(device);
	for (u32 i = 0; i < device->num_values; i++)
		store_unset(device, &device->values[i], time);
	if (!old)
		saved_load(device, adopt);
	else if (device_is_local(old))
		inherit(device, old);
	saved_open(device);
	device->is_running = true;
	store_state(device, MODBUS_STATE_ONLINE);
	store_commit(device);
}

void local_stop(struct device *device)
{
	pthread_mutex_lock(&device->lock);
	device->is_running = false;
	saved_close(device);
	pthread_mutex_unlock(&device->lock);
}

bool local_holds(const struct device *device, struct range range, bool to_read)
{
	u32 reached = range.address;

	for (const struct value *value = device_next_unpolled(device, range, NULL);
	     value && value->range.address <= reached;
	     value = device_next_unpolled(device, range, value))
		if (value->reg->readable || !to_read)
			reached = MAX(reached, range_end(value->range));
	return reached >= range_end(range);
}

enum modbus_status local_read(const struct device *device, struct range range, u16 *words,
			      u64 *time)
{
	const struct value *value = NULL;
	u64 present = now();

	memset(words, 0, range.count * sizeof(*words));
	*time = present;
	while ((value = device_next_unpolled(device, range, value))) {
		u32 end = MIN(range_end(range), range_end(value->range));
		enum modbus_status status = value_status(value, present);

		if (!value->reg->readable)
			continue;
		if (status)
			return status;
		*time = MIN(*time, value->time);
		for (u32 at = MAX(range.address, value->range.address); at < end; at++)
			words[at - range.address] |= value->words[at - value->range.address];
	}
	return MODBUS_STATUS_OK;
}

/* The file comes before the commit: whatever a reader has seen survives a crash. */
static bool write_value(struct device *device, struct value *value, struct range range,
			const u16 *words, const u16 *masks, u64 time)
{
	u16 merged[MODBUS_WORDS_MAX], given = 0, kept = 0;

	for (u32 i = 0; i < value->reg->size; i++) {
		u32 at = value->range.address + i - range.address;
		u16 own = codec_mask(value->reg, i), mask = at < range.count ? masks[at] & own : 0;

		merged[i] = (value->words[i] & ~mask) | (mask ? words[at] & mask : 0);
		given |= mask;
		kept |= own & ~mask;
	}
	if (!given || (kept && value->status != MODBUS_STATUS_OK))
		return false;
	store_words(device, value, merged, kept ? value->time : time);
	saved_put(device, value);
	return true;
}

bool local_write(struct device *device, struct range range, const u16 *words, const u16 *masks)
{
	struct value *value = NULL;
	u64 time = now();
	bool taken = false;

	while ((value = device_next_unpolled(device, range, value)))
		taken |= write_value(device, value, range, words, masks, time);
	return taken;
}
