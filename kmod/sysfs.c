// SPDX-License-Identifier: GPL-2.0
/* /sys/class/modbus/modbusN; see Documentation/ABI/. */
#include <linux/sched.h>
#include <linux/sysfs.h>

#include "modbus.h"

#define REGISTERS "registers"

/* An entry is freed only after its file is removed, which waits for these two. */
static ssize_t value_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct modbus_entry *entry = container_of(attr, struct modbus_entry, attr);
	struct modbus_device *device = to_modbus_device(dev);
	struct modbus_value value = {};
	int error;

	/* Before the value is taken, so that no change after that goes unnotified. */
	mutex_lock(&device->lock);
	entry->watched = true;
	value.id = entry->info.id;
	mutex_unlock(&device->lock);

	error = modbus_cache_get(device, &value, 1) ?: -value.error;
	if (error)
		return error == -ENOENT ? -ENODEV : error;
	return sysfs_emit(buf, "%s\n", value.text);
}

static ssize_t value_store(struct device *dev, struct device_attribute *attr, const char *buf,
			   size_t count)
{
	struct modbus_entry *entry = container_of(attr, struct modbus_entry, attr);
	struct modbus_device *device = to_modbus_device(dev);
	size_t size = strnlen(buf, count);
	u32 id, exception;
	int error;

	/* Programs often write a string's NUL too, but what follows one would be ignored. */
	if (memchr_inv(buf + size, 0, count - size))
		return -EINVAL;

	mutex_lock(&device->lock);
	id = entry->info.id;
	mutex_unlock(&device->lock);

	error = modbus_request_set(device, id, MODBUS_FORM_TEXT, buf, size, &exception);
	if (error)
		return error == -ENOENT ? -ENODEV : error;
	return count;
}

static int entry_add_file(struct modbus_device *device, struct modbus_entry *entry,
			  struct kernfs_node *folder)
{
	struct device_attribute *attr = &entry->attr;
	struct kernfs_node *node;
	int error;

	sysfs_attr_init(&attr->attr);
	attr->attr.name = entry->info.name;
	if (entry->info.flags & MODBUS_VALUE_READ) {
		/* Only the group may put requests on the bus. */
		attr->attr.mode = modbus_entry_is_polled(entry) ? 0444 : 0440;
		attr->show = value_show;
	}
	if (entry->info.flags & MODBUS_VALUE_WRITE) {
		attr->attr.mode |= 0220;
		attr->store = value_store;
	}

	error = sysfs_add_file_to_group(&device->dev.kobj, &attr->attr, REGISTERS);
	if (error)
		return error;

	node = sysfs_get_dirent(folder, entry->info.name);
	mutex_lock(&device->lock);
	entry->node = node;
	mutex_unlock(&device->lock);
	return 0;
}

/* Give a file to each entry that has none. The registry is locked, the device is not. */
int modbus_sysfs_add(struct modbus_device *device, struct modbus_layout *layout)
{
	struct kernfs_node *folder = sysfs_get_dirent(device->dev.kobj.sd, REGISTERS);
	unsigned int i;
	int error = 0;

	if (!folder)
		return -ENOENT;
	for (i = 0; i < layout->count && !error; i++) {
		if (!layout->by_index[i]->node)
			error = entry_add_file(device, layout->by_index[i], folder);
		cond_resched();
	}
	sysfs_put(folder);
	return error;
}

/* Locked as above. Nothing notifies these entries any more, and their callers are woken. */
void modbus_sysfs_remove(struct modbus_device *device, struct modbus_layout *layout)
{
	unsigned int i;

	for (i = 0; i < layout->count; i++) {
		struct modbus_entry *entry = layout->by_index[i];

		if (!entry->node)
			continue;
		/* Removal alone would leave poll() asleep. */
		sysfs_notify_dirent(entry->node);
		sysfs_remove_file_from_group(&device->dev.kobj, &entry->attr.attr, REGISTERS);
		sysfs_put(entry->node);
		cond_resched();
	}
}

#define MODBUS_ATTR(_name, format, value)						\
static ssize_t _name##_show(struct device *dev, struct device_attribute *attr, char *buf) \
{											\
	struct modbus_device *device = to_modbus_device(dev);				\
	ssize_t size;									\
											\
	mutex_lock(&device->lock);							\
	size = device->dead ? -ENODEV : sysfs_emit(buf, format "\n", value);		\
	mutex_unlock(&device->lock);							\
	return size;									\
}											\
static DEVICE_ATTR_RO(_name)

static const char * const state_names[] = {
	[MODBUS_STATE_CONNECTING]	= "connecting",
	[MODBUS_STATE_ONLINE]		= "online",
	[MODBUS_STATE_OFFLINE]		= "offline",
	[MODBUS_STATE_UNPLUGGED]	= "unplugged",
	[MODBUS_STATE_NO_DAEMON]	= "no-daemon",
};

MODBUS_ATTR(name, "%s", device->info.name);
MODBUS_ATTR(state, "%s", state_names[device->info.state]);
MODBUS_ATTR(description, "%s", device->info.description);
MODBUS_ATTR(link, "%s", device->info.link);
MODBUS_ATTR(unit_id, "%u", device->info.unit_id);

static struct attribute *device_attrs[] = {
	&dev_attr_name.attr,
	&dev_attr_state.attr,
	&dev_attr_description.attr,
	&dev_attr_link.attr,
	&dev_attr_unit_id.attr,
	NULL
};

MODBUS_ATTR(requests, "%llu", device->stat[MODBUS_STAT_REQUESTS]);
MODBUS_ATTR(timeouts, "%llu", device->stat[MODBUS_STAT_TIMEOUTS]);
MODBUS_ATTR(crc_errors, "%llu", device->stat[MODBUS_STAT_CRC_ERRORS]);
MODBUS_ATTR(exceptions, "%llu", device->stat[MODBUS_STAT_EXCEPTIONS]);
MODBUS_ATTR(reconnects, "%llu", device->stat[MODBUS_STAT_RECONNECTS]);
MODBUS_ATTR(bad_replies, "%llu", device->stat[MODBUS_STAT_BAD_REPLIES]);
MODBUS_ATTR(late_replies, "%llu", device->stat[MODBUS_STAT_LATE_REPLIES]);
MODBUS_ATTR(writes, "%llu", device->stat[MODBUS_STAT_WRITES]);
MODBUS_ATTR(overruns, "%llu", device->stat[MODBUS_STAT_OVERRUNS]);
MODBUS_ATTR(latency_us, "%llu", device->stat[MODBUS_STAT_LATENCY_US]);
MODBUS_ATTR(bus_load, "%llu", device->stat[MODBUS_STAT_BUS_LOAD]);
MODBUS_ATTR(last_error, "%s", device->last_error);

static struct attribute *statistics_attrs[] = {
	&dev_attr_requests.attr,
	&dev_attr_timeouts.attr,
	&dev_attr_crc_errors.attr,
	&dev_attr_exceptions.attr,
	&dev_attr_reconnects.attr,
	&dev_attr_bad_replies.attr,
	&dev_attr_late_replies.attr,
	&dev_attr_writes.attr,
	&dev_attr_overruns.attr,
	&dev_attr_latency_us.attr,
	&dev_attr_bus_load.attr,
	&dev_attr_last_error.attr,
	NULL
};

/* Filled file by file, since values come and go while the device stays. */
static struct attribute *registers_attrs[] = { NULL };

static const struct attribute_group device_group = {
	.attrs = device_attrs,
};

static const struct attribute_group statistics_group = {
	.name = "statistics",
	.attrs = statistics_attrs,
};

static const struct attribute_group registers_group = {
	.name = REGISTERS,
	.attrs = registers_attrs,
};

const struct attribute_group *modbus_device_groups[] = {
	&device_group,
	&statistics_group,
	&registers_group,
	NULL
};
