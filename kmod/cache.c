// SPDX-License-Identifier: GPL-2.0
/*
 * The cached values, and their age. A daemon that hangs sends nothing and
 * closes nothing, so age is judged here, at each read.
 */
#include <linux/nospec.h>
#include <linux/sched.h>
#include <linux/timekeeping.h>

#include "modbus.h"

/* Use this to unlock after any change, so that one wake-up serves a whole batch. */
void modbus_device_unlock(struct modbus_device *device)
{
	if (device->wake) {
		device->wake = false;
		WRITE_ONCE(device->epoch, device->epoch + 1);
		wake_up_all(&device->wait);
	}
	mutex_unlock(&device->lock);
}

static u64 entry_expiry(const struct modbus_entry *entry)
{
	if (!entry->time_ns)
		return 0;
	if (!entry->info.ttl_ms)
		return U64_MAX;
	return entry->time_ns + (u64)entry->info.ttl_ms * NSEC_PER_MSEC;
}

int modbus_cache_error(const struct modbus_entry *entry, u64 now)
{
	if (now >= entry_expiry(entry)) {
		if (entry->fault)
			return modbus_status_errno(entry->fault);
		/* A refusal stands until the daemon's next attempt, which may be far off. */
		if (!entry->time_ns || entry->sample->status == MODBUS_STATUS_OK)
			return -ETIMEDOUT;
	}
	return modbus_status_errno(entry->sample->status);
}

/*
 * Watchers hear nothing of a pending value, unless it has become an error in the
 * meantime: the poll that they wait for may never come.
 */
bool modbus_cache_withheld(const struct modbus_entry *entry, u64 now)
{
	return entry->pending && (entry->time_ns ? now < entry_expiry(entry) : !entry->fault);
}

/* @value is all zero, but for its id. */
void modbus_sample_copy(const struct modbus_rec_value *sample, struct modbus_value *value)
{
	size_t words_size = sample->num_words * sizeof(u16);

	value->error = -modbus_status_errno(sample->status);
	value->exception = sample->exception;
	if (value->error)
		return;

	value->forms = sample->forms;
	value->integer = sample->integer;
	value->real = sample->real;
	value->num_words = sample->num_words;
	memcpy(value->words, sample->data, words_size);
	memcpy(value->text, sample->data + words_size, sample->text_size);
}

void modbus_cache_copy(const struct modbus_entry *entry, struct modbus_value *value, u64 now)
{
	int error = modbus_cache_error(entry, now);

	value->time_ns = entry->time_ns;
	if (error == modbus_status_errno(entry->sample->status))
		modbus_sample_copy(entry->sample, value);
	else
		value->error = -error;
}

static void expiry_schedule(struct modbus_device *device, u64 when, u64 now)
{
	if (when <= now || when >= device->expiry_ns)
		return;
	device->expiry_ns = when;
	mod_delayed_work(system_power_efficient_wq, &device->expiry,
			 min_t(u64, nsecs_to_jiffies64(when - now) + 1, MAX_JIFFY_OFFSET));
}

/* Tell the watchers if a read would now give something else. */
static void entry_report(struct modbus_device *device, struct modbus_entry *entry, u64 now)
{
	int error = modbus_cache_error(entry, now);

	if (device->dead || !modbus_entry_is_polled(entry))
		return;
	expiry_schedule(device, entry_expiry(entry), now);
	if (modbus_cache_withheld(entry, now) || (!entry->changed && error == entry->reported))
		return;

	entry->changed = false;
	entry->reported = error;
	modbus_event_value(device, entry);
	/* Notifying takes a global lock, and poll() cannot sleep on a file never read. */
	if (entry->watched && entry->node) {
		entry->watched = false;
		sysfs_notify_dirent(entry->node);
	}
}

static void expiry_work(struct work_struct *work)
{
	struct modbus_device *device = container_of(work, struct modbus_device, expiry.work);
	unsigned int i;
	u64 now;

	mutex_lock(&device->lock);
	now = ktime_get_boottime_ns();
	device->expiry_ns = U64_MAX;
	for (i = 0; i < device->layout.count; i++)
		entry_report(device, device->layout.by_index[i], now);
	modbus_device_unlock(device);
}

void modbus_cache_init(struct modbus_device *device)
{
	device->expiry_ns = U64_MAX;
	INIT_DELAYED_WORK(&device->expiry, expiry_work);
}

int modbus_cache_store(struct modbus_device *device, const struct modbus_rec_value *sample)
{
	size_t size = modbus_sample_size(sample->num_words, sample->text_size);
	size_t start = offsetof(struct modbus_rec_value, status);
	struct modbus_entry *entry;

	if (!modbus_sample_valid(sample, sample->rec.size) || sample->index >= device->layout.count)
		return -EPROTO;
	entry = device->layout.by_index[array_index_nospec(sample->index, device->layout.count)];
	if (sample->num_words > entry->info.size || sample->text_size > entry->text_size)
		return -EPROTO;

	if (memcmp((void *)entry->sample + start, (const void *)sample + start, size - start)) {
		memcpy((void *)entry->sample + start, (const void *)sample + start, size - start);
		entry->changed = true;
	}
	return 0;
}

static void entry_settle(struct modbus_device *device, struct modbus_entry *entry,
			 enum modbus_status status, u64 time_ns, u64 now)
{
	entry->fault = status;
	if (status == MODBUS_STATUS_OK)
		entry->time_ns = min(time_ns, now);
	else if (entry->pending)
		entry->time_ns = 0;

	if (entry->pending) {
		entry->pending = false;
		entry->settled++;
		device->wake = true;
	}
	entry_report(device, entry, now);
}

int modbus_cache_polled(struct modbus_device *device, const struct modbus_rec_polled *polled)
{
	unsigned int i, end = polled->first + polled->count;
	u64 now = ktime_get_boottime_ns();

	if (end > device->layout.count)
		return -EPROTO;

	switch (polled->status) {
	case MODBUS_STATUS_PENDING:
		for (i = polled->first; i < end; i++)
			device->layout.by_index[i]->pending = true;
		return 0;
	case MODBUS_STATUS_OK:
	case MODBUS_STATUS_TIMEOUT:
	case MODBUS_STATUS_CORRUPT:
	case MODBUS_STATUS_NO_LINK:
		for (i = polled->first; i < end; i++)
			entry_settle(device, device->layout.by_index[i], polled->status,
				     polled->time_ns, now);
		return 0;
	default:
		return -EPROTO;
	}
}

void modbus_cache_set_state(struct modbus_device *device, enum modbus_state state)
{
	struct modbus_rec_polled lost = {
		.count = device->layout.count,
		.status = MODBUS_STATUS_NO_LINK,
	};

	if (state == MODBUS_STATE_UNPLUGGED || state == MODBUS_STATE_NO_DAEMON)
		modbus_cache_polled(device, &lost);
	if (state == device->info.state)
		return;

	device->info.state = state;
	modbus_event_state(device);
	sysfs_notify(&device->dev.kobj, NULL, "state");
}

/* A write may have reached the device, and the daemon could not say what it touched. */
void modbus_cache_distrust(struct modbus_device *device, enum modbus_status why)
{
	u64 now = ktime_get_boottime_ns();
	unsigned int i;

	for (i = 0; i < device->layout.count; i++) {
		struct modbus_entry *entry = device->layout.by_index[i];

		if (entry->info.table != MODBUS_TABLE_COIL &&
		    entry->info.table != MODBUS_TABLE_HOLDING)
			continue;
		entry->time_ns = 0;
		entry->fault = why;
		entry_report(device, entry, now);
	}
}

/*
 * Wait out one spell of pending, and no more: under a stream of writes the
 * value may be pending again by the time we run, but the poll that ended the
 * spell already followed every write that our caller can know of. Only a new
 * configuration, which leaves neither content nor error, means waiting on.
 */
static bool entry_keeps_waiting(const struct modbus_entry *entry, u32 settled)
{
	return entry && modbus_entry_is_polled(entry) && entry->pending &&
	       (entry->settled == settled || (!entry->time_ns && !entry->fault));
}

static int entry_await(struct modbus_device *device, struct modbus_value *value, long *timeout)
{
	struct modbus_entry *entry = modbus_layout_by_id(&device->layout, value->id);
	u32 settled = entry ? entry->settled : 0;

	while (entry_keeps_waiting(entry, settled) && !device->dead) {
		unsigned int epoch = device->epoch;

		if (!*timeout) {
			value->error = ETIMEDOUT;
			break;
		}
		mutex_unlock(&device->lock);
		*timeout = wait_event_interruptible_timeout(device->wait,
							    READ_ONCE(device->epoch) != epoch,
							    *timeout);
		mutex_lock(&device->lock);
		if (*timeout < 0)
			return *timeout;
		entry = modbus_layout_by_id(&device->layout, value->id);
	}
	return 0;
}

static int entry_demand(struct modbus_device *device, struct modbus_value *value)
{
	struct modbus_entry *entry = modbus_layout_by_id(&device->layout, value->id);
	int error;

	if (!entry || !(entry->info.flags & MODBUS_VALUE_ON_DEMAND))
		return 0;
	mutex_unlock(&device->lock);
	error = modbus_request_get(device, value);
	mutex_lock(&device->lock);
	return error;
}

static void entry_get(struct modbus_device *device, struct modbus_value *value, u64 now)
{
	struct modbus_entry *entry = modbus_layout_by_id(&device->layout, value->id);

	if (value->error || value->forms)
		return;
	if (!entry)
		value->error = ENOENT;
	else if (!(entry->info.flags & MODBUS_VALUE_READ))
		value->error = EACCES;
	else if (modbus_entry_is_polled(entry))
		modbus_cache_copy(entry, value, now);
}

/**
 * modbus_cache_get() - read values
 * @device: not locked
 * @values: all zero, but for their ids; each gets its content or its error
 * @count: how many
 *
 * The wait that a signal may restart comes before anything is sent, and the
 * cached values are taken last, under one hold of the lock.
 *
 * Return: 0, or an error that concerns the whole call.
 */
int modbus_cache_get(struct modbus_device *device, struct modbus_value *values, size_t count)
{
	int error = 0;
	long timeout;
	size_t i;
	u64 now;

	mutex_lock(&device->lock);
	timeout = msecs_to_jiffies(device->wait_ms);
	for (i = 0; i < count && !error; i++)
		error = entry_await(device, &values[i], &timeout);
	for (i = 0; i < count && !error; i++)
		error = entry_demand(device, &values[i]);
	if (device->dead)
		error = -ENODEV;

	now = ktime_get_boottime_ns();
	for (i = 0; i < count && !error; i++)
		entry_get(device, &values[i], now);
	mutex_unlock(&device->lock);
	return error;
}
