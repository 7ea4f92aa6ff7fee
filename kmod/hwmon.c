// SPDX-License-Identifier: GPL-2.0
/*
 * Values as hwmon channels. The files are our own rather than the core's, whose
 * values are longs: on a 32-bit gateway, power would overflow at 2.1 kW.
 */
#include <linux/hwmon.h>
#include <linux/mm.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>

#include "modbus.h"

struct modbus_channel {
	struct device_attribute input;
	struct device_attribute label;
	char input_name[24];
	char label_name[24];
	u32 id;		/* not the entry, which may go before the channel does */
};

struct modbus_sensors {
	struct device *dev;
	char name[MODBUS_NAME_SIZE];
	struct attribute_group group;
	const struct attribute_group *groups[2];
	unsigned int count;
	struct modbus_channel channels[];
};

static const char * const class_names[MODBUS_HWMON_CLASSES] = {
	[MODBUS_HWMON_TEMP]	= "temp",
	[MODBUS_HWMON_IN]	= "in",
	[MODBUS_HWMON_CURR]	= "curr",
	[MODBUS_HWMON_POWER]	= "power",
	[MODBUS_HWMON_ENERGY]	= "energy",
	[MODBUS_HWMON_HUMIDITY]	= "humidity",
	[MODBUS_HWMON_FAN]	= "fan",
};

/* Monitors read every chip in turn, so this never waits; they show ENODATA as N/A. */
static ssize_t input_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct modbus_channel *channel = container_of(attr, struct modbus_channel, input);
	struct modbus_device *device = dev_get_drvdata(dev);
	struct modbus_entry *entry;
	ssize_t size = -ENODATA;

	mutex_lock(&device->lock);
	entry = modbus_layout_by_id(&device->layout, channel->id);
	if (entry && !entry->pending && !modbus_cache_error(entry, ktime_get_boottime_ns()))
		size = sysfs_emit(buf, "%lld\n", entry->sample->hwmon);
	mutex_unlock(&device->lock);
	return size;
}

static ssize_t label_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct modbus_channel *channel = container_of(attr, struct modbus_channel, label);
	struct modbus_device *device = dev_get_drvdata(dev);
	struct modbus_entry *entry;
	ssize_t size;

	mutex_lock(&device->lock);
	entry = modbus_layout_by_id(&device->layout, channel->id);
	size = entry ? sysfs_emit(buf, "%s\n", entry->info.name) : -ENODEV;
	mutex_unlock(&device->lock);
	return size;
}

static struct attribute *file_init(struct device_attribute *attr, const char *name,
				   typeof(input_show) *show)
{
	sysfs_attr_init(&attr->attr);
	attr->attr.name = name;
	attr->attr.mode = 0444;
	attr->show = show;
	return &attr->attr;
}

static void sensors_fill(struct modbus_sensors *sensors, const struct modbus_layout *layout)
{
	/* Voltages count from 0, and all others from 1. */
	int last[MODBUS_HWMON_CLASSES] = { [MODBUS_HWMON_IN] = -1 };
	struct modbus_channel *channel = sensors->channels;
	struct attribute **attr = sensors->group.attrs;
	unsigned int i;

	for (i = 0; i < layout->count; i++) {
		const struct modbus_entry *entry = layout->by_index[i];
		const char *class = class_names[entry->hwmon];
		int number = ++last[entry->hwmon];

		if (!class)
			continue;
		channel->id = entry->info.id;
		scnprintf(channel->input_name, sizeof(channel->input_name), "%s%d_input",
			  class, number);
		scnprintf(channel->label_name, sizeof(channel->label_name), "%s%d_label",
			  class, number);
		*attr++ = file_init(&channel->input, channel->input_name, input_show);
		*attr++ = file_init(&channel->label, channel->label_name, label_show);
		channel++;
	}
}

static void sensors_free(struct modbus_sensors *sensors)
{
	kvfree(sensors->group.attrs);
	kvfree(sensors);
}

static int sensors_add(struct modbus_device *device, unsigned int count)
{
	struct modbus_sensors *sensors;
	int error = -ENOMEM;

	sensors = kvzalloc(struct_size(sensors, channels, count), GFP_KERNEL_ACCOUNT);
	if (!sensors)
		return -ENOMEM;
	sensors->group.attrs = kvcalloc(2 * count + 1, sizeof(struct attribute *),
					GFP_KERNEL_ACCOUNT);
	if (!sensors->group.attrs)
		goto err_free;

	sensors->count = count;
	sensors->groups[0] = &sensors->group;
	sensors_fill(sensors, &device->layout);
	/* libsensors splits a chip's name at dashes. */
	strscpy(sensors->name, device->info.name, sizeof(sensors->name));
	strreplace(sensors->name, '-', '_');

	sensors->dev = hwmon_device_register_with_groups(&device->dev, sensors->name, device,
							 sensors->groups);
	error = PTR_ERR_OR_ZERO(sensors->dev);
	if (error)
		goto err_free;
	device->hwmon = sensors;
	return 0;

err_free:
	sensors_free(sensors);
	return error;
}

/* The registry is locked, and the device is not. */
void modbus_hwmon_remove(struct modbus_device *device)
{
	if (!device->hwmon)
		return;
	hwmon_device_unregister(device->hwmon->dev);
	sensors_free(device->hwmon);
	device->hwmon = NULL;
}

/* Locked as above. Monitors remember hwmonN, so it stays unless the channels change. */
int modbus_hwmon_update(struct modbus_device *device)
{
	struct modbus_sensors *old = device->hwmon;
	unsigned int i, count = 0, same = 0;

	for (i = 0; i < device->layout.count; i++) {
		const struct modbus_entry *entry = device->layout.by_index[i];

		if (!entry->hwmon)
			continue;
		if (old && count < old->count && old->channels[count].id == entry->info.id)
			same++;
		count++;
	}
	if (old && count == old->count && same == count)
		return 0;

	modbus_hwmon_remove(device);
	return count ? sensors_add(device, count) : 0;
}
