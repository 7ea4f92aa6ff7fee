/* SPDX-License-Identifier: GPL-2.0 */
/* What everybody may read of the module's devices. */
#ifndef CLI_SYSFS_H
#define CLI_SYSFS_H

#include <linux/modbus.h>

#include "base/log.h"

#define GROUP_ADVICE	"join the group modbus (sudo usermod -aG modbus $USER) and log in again"

bool sysfs_has_module(void);
/* One file of a device, without its newline. 0, or a positive errno and an empty text. */
int sysfs_read(u32 number, const char *file, char text[MODBUS_TEXT_SIZE]);
/* All but flags and generation. False if it is gone. */
bool sysfs_describe(u32 number, struct modbus_device_info *info);
/* Its values, each with a name, flags, and an id that is its index plus 1; free() them. */
struct modbus_value_info *sysfs_values(u32 number, u32 *count);
/* All devices, by name; free() it. Dies if the module is not loaded. */
struct modbus_device_info *sysfs_list(size_t *count);
/*
 * The number of the device called @name, or modbusN, or at that path; @found gets its
 * own name. Dies if there is none.
 */
u32 sysfs_find(const char *name, char found[MODBUS_TEXT_SIZE]);

#endif
