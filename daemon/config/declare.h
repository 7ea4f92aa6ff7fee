/* SPDX-License-Identifier: GPL-2.0 */
/* From the properties that declare a device, and its map, to the device. */
#ifndef CONFIG_DECLARE_H
#define CONFIG_DECLARE_H

#include "config/source.h"
#include "store/device.h"

/*
 * The device that @property declares, or NULL. Later keys win over earlier ones:
 * the map's [device], the source's tty, MODBUS_LINK, @property.
 */
struct device *declare_device(struct source *source, const struct property *property,
			      const char *name, struct error *error);

/* Devices that name the same map share it, until this is called. */
void declare_forget_maps(void);

#endif
