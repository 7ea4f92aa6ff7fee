// SPDX-License-Identifier: GPL-2.0
#include "store/describe.h"

void device_describe(const struct device *device, struct modbus_device_info *info)
{
	const struct device_settings *settings = &device->settings;

	memcpy(info->name, device->name, sizeof(info->name));
	memcpy(info->description, settings->description, sizeof(info->description));
	memcpy(info->link, settings->link.address.url, sizeof(info->link));
	info->number = settings->number;
	info->unit_id = settings->unit_id;
	info->flags = settings->raw_write ? MODBUS_DEVICE_RAW_WRITE : 0;
	info->num_values = device->num_values;
}

void value_describe(const struct device *device, const struct value *value,
		    struct modbus_value_info *info)
{
	reg_describe(value->reg, info);
	info->interval_ms = milliseconds(value->interval);
	info->ttl_ms = milliseconds(value->ttl);
	if (value->reg->readable && !value_is_cached(device, value))
		info->flags |= MODBUS_VALUE_ON_DEMAND;
}
