// SPDX-License-Identifier: GPL-2.0
/*
 * Change events on /dev/modbusN. There is no queue: an open file has a bit for
 * each thing that may change, and read() reports how that thing is now. So a
 * slow reader costs the daemon nothing, and its memory never grows.
 */
#include <linux/bitmap.h>
#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>
#include <linux/uaccess.h>

#include "modbus.h"

#define WATCH_ALL (MODBUS_WATCH_VALUES | MODBUS_WATCH_STATE | MODBUS_WATCH_CONFIG)

enum {
	TOPIC_CONFIG,
	TOPIC_STATE,
	TOPIC_VALUE,	/* plus the value's index */
	TOPICS = TOPIC_VALUE + MODBUS_VALUES_MAX,
};

/* An open file. All of it is under the device's lock. */
struct modbus_reader {
	struct modbus_device *device;
	struct list_head node;
	u32 flags;		/* MODBUS_WATCH_* */
	u32 *ids;		/* kept, as a new configuration moves the indexes */
	u32 num_ids;
	unsigned int cursor;	/* values take turns, so that a busy one starves none */
	DECLARE_BITMAP(wanted, TOPICS);
	DECLARE_BITMAP(changed, TOPICS);
	DECLARE_BITMAP(missed, TOPICS);
};

struct modbus_device *modbus_file_device(struct file *file)
{
	struct modbus_reader *reader = file->private_data;

	return reader->device;
}

static void topic_changed(struct modbus_device *device, unsigned int topic)
{
	struct modbus_reader *reader;

	lockdep_assert_held(&device->lock);

	list_for_each_entry(reader, &device->readers, node) {
		if (!test_bit(topic, reader->wanted))
			continue;
		if (__test_and_set_bit(topic, reader->changed))
			__set_bit(topic, reader->missed);
		device->wake = true;
	}
}

void modbus_event_value(struct modbus_device *device, const struct modbus_entry *entry)
{
	topic_changed(device, TOPIC_VALUE + entry->info.index);
}

void modbus_event_state(struct modbus_device *device)
{
	topic_changed(device, TOPIC_STATE);
}

static void reader_want(struct modbus_reader *reader, const struct modbus_entry *entry)
{
	if (entry && modbus_entry_is_polled(entry))
		__set_bit(TOPIC_VALUE + entry->info.index, reader->wanted);
}

/* Work out the topics from the filter, and forget the changes of values. */
static void reader_aim(struct modbus_reader *reader)
{
	const struct modbus_layout *layout = &reader->device->layout;
	unsigned int i;

	bitmap_zero(reader->wanted, TOPICS);
	bitmap_clear(reader->changed, TOPIC_VALUE, MODBUS_VALUES_MAX);
	bitmap_clear(reader->missed, TOPIC_VALUE, MODBUS_VALUES_MAX);

	if (reader->flags & MODBUS_WATCH_CONFIG)
		__set_bit(TOPIC_CONFIG, reader->wanted);
	if (reader->flags & MODBUS_WATCH_STATE)
		__set_bit(TOPIC_STATE, reader->wanted);
	if (!(reader->flags & MODBUS_WATCH_VALUES))
		return;

	for (i = 0; i < reader->num_ids; i++)
		reader_want(reader, modbus_layout_by_id(layout, reader->ids[i]));
	for (i = 0; i < layout->count && !reader->num_ids; i++)
		reader_want(reader, layout->by_index[i]);
}

/* Every value is reported again after its next poll, so no change is lost here. */
void modbus_event_config(struct modbus_device *device)
{
	struct modbus_reader *reader;

	list_for_each_entry(reader, &device->readers, node) {
		reader_aim(reader);
		cond_resched();
	}
	topic_changed(device, TOPIC_CONFIG);
}

static unsigned int reader_next_value(struct modbus_reader *reader, unsigned int from,
				      unsigned int end)
{
	struct modbus_entry **entries = reader->device->layout.by_index;
	u64 now = ktime_get_boottime_ns();
	unsigned int topic = from;

	for_each_set_bit_from(topic, reader->changed, end)
		if (!modbus_cache_withheld(entries[topic - TOPIC_VALUE], now))
			return topic;
	return TOPICS;
}

/* The topic to report next, or TOPICS. */
static unsigned int reader_next(struct modbus_reader *reader)
{
	unsigned int end = TOPIC_VALUE + reader->device->layout.count;
	unsigned int start = clamp_t(unsigned int, reader->cursor, TOPIC_VALUE, end);
	unsigned int topic = find_first_bit(reader->changed, TOPIC_VALUE);

	if (topic < TOPIC_VALUE)
		return topic;
	topic = reader_next_value(reader, start, end);
	return topic < TOPICS ? topic : reader_next_value(reader, TOPIC_VALUE, start);
}

static int reader_take(struct modbus_reader *reader, struct modbus_event *event)
{
	struct modbus_device *device = reader->device;
	unsigned int topic = reader_next(reader);
	struct modbus_entry *entry;

	if (device->dead)
		return -ENODEV;
	if (topic == TOPICS)
		return -EAGAIN;

	memset(event, 0, sizeof(*event));
	event->state = device->info.state;
	__clear_bit(topic, reader->changed);
	if (__test_and_clear_bit(topic, reader->missed))
		event->flags = MODBUS_EVENT_MISSED;
	if (topic < TOPIC_VALUE) {
		event->type = topic == TOPIC_STATE ? MODBUS_EVENT_STATE : MODBUS_EVENT_CONFIG;
		return 0;
	}

	entry = device->layout.by_index[topic - TOPIC_VALUE];
	reader->cursor = topic + 1;
	event->type = MODBUS_EVENT_VALUE;
	event->value.id = entry->info.id;
	modbus_cache_copy(entry, &event->value, ktime_get_boottime_ns());
	return 0;
}

static int reader_wait(struct modbus_reader *reader, struct modbus_event *event, bool block)
{
	struct modbus_device *device = reader->device;
	unsigned int epoch;
	int error;

	do {
		mutex_lock(&device->lock);
		error = reader_take(reader, event);
		epoch = device->epoch;
		mutex_unlock(&device->lock);
		if (error != -EAGAIN || !block)
			break;
		error = wait_event_interruptible(device->wait, READ_ONCE(device->epoch) != epoch);
	} while (!error);
	return error;
}

ssize_t modbus_event_read(struct file *file, char __user *buffer, size_t size, loff_t *pos)
{
	struct modbus_event event;
	size_t done = 0;
	int error = -EINVAL;

	while (size - done >= sizeof(event)) {
		error = reader_wait(file->private_data, &event,
				    !done && !(file->f_flags & O_NONBLOCK));
		if (!error && copy_to_user(buffer + done, &event, sizeof(event)))
			error = -EFAULT;
		if (error)
			break;
		done += sizeof(event);
	}
	return done ? (ssize_t)done : error;
}

__poll_t modbus_event_poll(struct file *file, poll_table *table)
{
	struct modbus_reader *reader = file->private_data;
	struct modbus_device *device = reader->device;
	__poll_t mask = 0;

	poll_wait(file, &device->wait, table);
	mutex_lock(&device->lock);
	if (device->dead)
		mask = EPOLLHUP | EPOLLERR;
	else if (reader_next(reader) < TOPICS)
		mask = EPOLLIN | EPOLLRDNORM;
	mutex_unlock(&device->lock);
	return mask;
}

/* On success, @ids is exchanged for the array that the reader had. */
static int reader_set_filter(struct modbus_reader *reader, const struct modbus_watch *watch,
			     u32 **ids)
{
	struct modbus_device *device = reader->device;
	unsigned int i;

	for (i = 0; i < watch->count; i++)
		if (!modbus_layout_by_id(&device->layout, (*ids)[i]))
			return -ENOENT;

	swap(reader->ids, *ids);
	reader->num_ids = watch->count;
	reader->flags = watch->flags;
	bitmap_zero(reader->changed, TOPICS);
	bitmap_zero(reader->missed, TOPICS);
	reader_aim(reader);

	if (watch->flags & MODBUS_WATCH_INITIAL) {
		bitmap_copy(reader->changed, reader->wanted, TOPICS);
		__clear_bit(TOPIC_CONFIG, reader->changed);
		/* These are about to be reported anyway, and twice would count as a miss. */
		for (i = 0; i < device->layout.count; i++)
			if (device->layout.by_index[i]->changed)
				__clear_bit(TOPIC_VALUE + i, reader->changed);
		device->wake = true;
	}
	return 0;
}

long modbus_event_watch(struct file *file, void __user *arg)
{
	struct modbus_reader *reader = file->private_data;
	struct modbus_watch watch;
	u32 *ids = NULL;
	int error;

	if (copy_from_user(&watch, arg, sizeof(watch)))
		return -EFAULT;
	if (watch.flags & ~(WATCH_ALL | MODBUS_WATCH_INITIAL) || watch.count > MODBUS_VALUES_MAX ||
	    !modbus_is_zero(watch.reserved))
		return -EINVAL;
	if (watch.count) {
		ids = vmemdup_user(u64_to_user_ptr(watch.ids), watch.count * sizeof(*ids));
		if (IS_ERR(ids))
			return PTR_ERR(ids);
	}

	mutex_lock(&reader->device->lock);
	error = reader_set_filter(reader, &watch, &ids);
	modbus_device_unlock(reader->device);
	kvfree(ids);
	return error;
}

int modbus_event_open(struct inode *inode, struct file *file)
{
	struct modbus_device *device = container_of(inode->i_cdev, struct modbus_device, cdev);
	struct modbus_reader *reader;

	if (READ_ONCE(device->dead))
		return -ENODEV;
	reader = kzalloc(sizeof(*reader), GFP_KERNEL_ACCOUNT);
	if (!reader)
		return -ENOMEM;
	reader->device = device;
	reader->flags = file->f_mode & FMODE_READ ? WATCH_ALL : 0;
	file->private_data = reader;

	mutex_lock(&device->lock);
	reader_aim(reader);
	list_add(&reader->node, &device->readers);
	mutex_unlock(&device->lock);
	return stream_open(inode, file);
}

int modbus_event_release(struct inode *inode, struct file *file)
{
	struct modbus_reader *reader = file->private_data;

	mutex_lock(&reader->device->lock);
	list_del(&reader->node);
	mutex_unlock(&reader->device->lock);
	kvfree(reader->ids);
	kfree(reader);
	return 0;
}
