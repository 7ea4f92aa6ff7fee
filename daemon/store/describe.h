/* SPDX-License-Identifier: GPL-2.0 */
/* The store's devices and values in the structures of <linux/modbus.h>. */
#ifndef STORE_DESCRIBE_H
#define STORE_DESCRIBE_H

#include "store/device.h"

/* Rounded up, so that a short time does not become "none". */
static inline u32 milliseconds(u64 duration)
{
	return MIN((duration + MSEC - 1) / MSEC, UINT32_MAX);
}

/* Both leave alone what the module assigns: state and generation; index and id. */
void device_describe(const struct device *device, struct modbus_device_info *info);
void value_describe(const struct device *device, const struct value *value,
		    struct modbus_value_info *info);

#endif
