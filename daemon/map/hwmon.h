/* SPDX-License-Identifier: GPL-2.0 */
/* From the unit of a value to the one that hwmon prescribes for its class. */
#ifndef MAP_HWMON_H
#define MAP_HWMON_H

#include "map/reg.h"

/* The words of hwmon=, by enum modbus_hwmon; ends with NULL. */
extern const char *const hwmon_classes[];

/* NULL if a value in @unit cannot be a sensor of that class. */
const struct hwmon_unit *hwmon_unit_find(u32 class, const char *unit, struct error *error);

/* Rounded to nearest, and saturated. */
s64 hwmon_convert(const struct hwmon_unit *unit, const struct decimal *value);

#endif
