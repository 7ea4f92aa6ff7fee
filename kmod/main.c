// SPDX-License-Identifier: GPL-2.0
/*
 * Modbus devices as Linux devices. The module keeps the cached values, the
 * permissions and the callers who wait; a daemon behind /dev/modbus-control
 * does all that has to do with Modbus itself.
 */
#include <linux/miscdevice.h>
#include <linux/module.h>

#include "modbus.h"

/* The same on every architecture, or 32-bit programs would need translation. */
static_assert(sizeof(struct modbus_device_info) == 640);
static_assert(sizeof(struct modbus_value_info) == 192);
static_assert(sizeof(struct modbus_value) == 568);
static_assert(sizeof(struct modbus_values) == 32);
static_assert(sizeof(struct modbus_range) == 56);
static_assert(sizeof(struct modbus_mask) == 32);
static_assert(sizeof(struct modbus_exchange) == 48);
static_assert(sizeof(struct modbus_pdu) == 544);
static_assert(sizeof(struct modbus_watch) == 32);
static_assert(sizeof(struct modbus_event) == 600);
static_assert(sizeof(struct modbus_ctl_value) == 200);
static_assert(sizeof(struct modbus_ctl_device) == 912);

static int __init modbus_init(void)
{
	int error;

	error = modbus_devices_init();
	if (error)
		return error;

	error = misc_register(&modbus_control);
	if (error)
		modbus_devices_exit();
	return error;
}
module_init(modbus_init);

static void __exit modbus_exit(void)
{
	misc_deregister(&modbus_control);
	modbus_devices_exit();
}
module_exit(modbus_exit);

MODULE_DESCRIPTION("Modbus devices as character devices and sysfs files");
MODULE_LICENSE("GPL");
