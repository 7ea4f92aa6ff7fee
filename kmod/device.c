// SPDX-License-Identifier: GPL-2.0
/*
 * The life of a device. It belongs to the module, not to the daemon's file: it
 * stays until it is removed, and the next daemon takes it over by name.
 */
#include <linux/fs.h>
#include <linux/hashtable.h>
#include <linux/jhash.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/xarray.h>

#include "modbus.h"

static struct class modbus_class = {
	.name = "modbus",
};

static dev_t first_devt;

/* The array holds a reference. It changes under the mutex; its own lock suffices to look. */
static DEFINE_MUTEX(registry_lock);
static DEFINE_XARRAY_ALLOC(devices);
static DEFINE_HASHTABLE(names, 8);
static u32 last_serial;

static u32 name_hash(const char *name)
{
	return jhash(name, strlen(name), 0);
}

/* A handle leads straight to the device's number, and differs at each configuration. */
static u32 handle_new(u32 number)
{
	last_serial = last_serial % (U32_MAX / MODBUS_DEVICES_MAX) + 1;
	return last_serial * MODBUS_DEVICES_MAX + number;
}

/* The device, locked and with a reference; NULL if the handle is out of date. */
struct modbus_device *modbus_device_lock_handle(u32 handle)
{
	struct modbus_device *device;

	xa_lock(&devices);
	device = xa_load(&devices, MODBUS_HANDLE_NUMBER(handle));
	if (device)
		get_device(&device->dev);
	xa_unlock(&devices);
	if (!device)
		return NULL;

	mutex_lock(&device->lock);
	if (handle && device->handle == handle && !device->dead)
		return device;
	mutex_unlock(&device->lock);
	put_device(&device->dev);
	return NULL;
}

static void device_release(struct device *dev)
{
	struct modbus_device *device = to_modbus_device(dev);

	modbus_layout_free(&device->layout);
	mutex_destroy(&device->lock);
	kfree(device);
}

static struct modbus_device *device_alloc(const char *name)
{
	struct modbus_device *device = kzalloc(sizeof(*device), GFP_KERNEL_ACCOUNT);

	if (!device)
		return NULL;

	strscpy(device->info.name, name, sizeof(device->info.name));
	mutex_init(&device->lock);
	INIT_LIST_HEAD(&device->readers);
	init_waitqueue_head(&device->wait);
	modbus_cache_init(device);
	cdev_init(&device->cdev, &modbus_device_fops);
	device->cdev.owner = THIS_MODULE;

	device_initialize(&device->dev);
	device->dev.class = &modbus_class;
	device->dev.groups = modbus_device_groups;
	device->dev.release = device_release;
	/* udev hears of the device when all its files are there. */
	dev_set_uevent_suppress(&device->dev, true);
	return device;
}

static int device_take_number(struct modbus_device *device, u32 wanted)
{
	bool any = wanted == MODBUS_NUMBER_ANY;
	int error;

	error = xa_alloc(&devices, &device->info.number, device,
			 any ? XA_LIMIT(0, MODBUS_DEVICES_MAX - 1) : XA_LIMIT(wanted, wanted),
			 GFP_KERNEL);
	if (error == -EBUSY)
		return any ? -ENOSPC : -EADDRINUSE;
	return error;
}

/* Callers inside sysfs hold up the removal of their file, so they are sent away first. */
static void device_kill(struct modbus_device *device)
{
	mutex_lock(&device->lock);
	WRITE_ONCE(device->dead, true);
	device->wake = true;
	modbus_request_cancel_gone(device);
	modbus_device_unlock(device);
	cancel_delayed_work_sync(&device->expiry);
	/* Removal alone would leave poll() asleep. */
	sysfs_notify(&device->dev.kobj, NULL, "state");
}

static void modbus_device_destroy(struct modbus_device *device)
{
	lockdep_assert_held(&registry_lock);

	device_kill(device);
	modbus_hwmon_remove(device);
	modbus_sysfs_remove(device, &device->layout);
	if (device_is_registered(&device->dev))
		cdev_device_del(&device->cdev, &device->dev);
	hash_del(&device->by_name);
	xa_erase(&devices, device->info.number);
	put_device(&device->dev);
}

static void device_configure(struct modbus_device *device, struct modbus_ctl_device *ctl,
			     struct modbus_layout *layout)
{
	struct modbus_device_info *info = &device->info;

	mutex_lock(&device->lock);
	memcpy(info->description, ctl->info.description, sizeof(info->description));
	memcpy(info->link, ctl->info.link, sizeof(info->link));
	memcpy(device->origin, ctl->origin, sizeof(device->origin));
	info->unit_id = ctl->info.unit_id;
	info->flags = ctl->info.flags;
	info->num_values = layout->count;
	info->generation++;
	device->wait_ms = ctl->wait_ms;
	device->handle = handle_new(info->number);
	device->wake = true;

	modbus_layout_swap(device, layout);
	modbus_request_cancel_gone(device);
	modbus_event_config(device);
	modbus_cache_set_state(device, MODBUS_STATE_CONNECTING);

	ctl->info = *info;
	ctl->handle = device->handle;
	modbus_device_unlock(device);
}

/* Bring the files into line with the values. A device that lacks some is worse than none. */
static int device_announce(struct modbus_device *device, enum kobject_action action)
{
	int error = modbus_sysfs_add(device, &device->layout);

	if (!error) {
		dev_set_uevent_suppress(&device->dev, false);
		kobject_uevent(&device->dev.kobj, action);
		error = modbus_hwmon_update(device);
	}
	if (error)
		modbus_device_destroy(device);
	return error;
}

static int modbus_device_create(struct modbus_ctl_device *ctl, struct modbus_layout *layout)
{
	struct modbus_device *device = device_alloc(ctl->info.name);
	int error;

	if (!device)
		return -ENOMEM;
	error = device_take_number(device, ctl->info.number);
	if (error) {
		put_device(&device->dev);
		return error;
	}
	hash_add(names, &device->by_name, name_hash(device->info.name));

	device_configure(device, ctl, layout);
	device->dev.devt = first_devt + device->info.number;
	error = dev_set_name(&device->dev, "modbus%u", device->info.number) ?:
		cdev_device_add(&device->cdev, &device->dev);
	if (error) {
		modbus_device_destroy(device);
		return error;
	}
	return device_announce(device, KOBJ_ADD);
}

static int modbus_device_adopt(struct modbus_device *device, struct modbus_ctl_device *ctl,
			       struct modbus_layout *layout)
{
	if (ctl->info.number != MODBUS_NUMBER_ANY && ctl->info.number != device->info.number)
		return -EEXIST;

	device_configure(device, ctl, layout);
	modbus_sysfs_remove(device, layout);
	return device_announce(device, KOBJ_CHANGE);
}

static struct modbus_device *device_by_name(const char *name)
{
	struct modbus_device *device;

	hash_for_each_possible(names, device, by_name, name_hash(name))
		if (!strcmp(device->info.name, name))
			return device;
	return NULL;
}

/* The caller frees @layout, which by then may hold the device's former values. */
int modbus_device_add(struct modbus_ctl_device *ctl, struct modbus_layout *layout)
{
	struct modbus_device *device;
	int error;

	mutex_lock(&registry_lock);
	device = device_by_name(ctl->info.name);
	if (device)
		error = modbus_device_adopt(device, ctl, layout);
	else
		error = modbus_device_create(ctl, layout);
	mutex_unlock(&registry_lock);
	return error;
}

int modbus_device_next(struct modbus_ctl_device *ctl)
{
	unsigned long number = ctl->info.number;
	struct modbus_device *device;

	mutex_lock(&registry_lock);
	device = xa_find(&devices, &number, ULONG_MAX, XA_PRESENT);
	if (device) {
		mutex_lock(&device->lock);
		ctl->info = device->info;
		memcpy(ctl->origin, device->origin, sizeof(ctl->origin));
		ctl->wait_ms = device->wait_ms;
		ctl->handle = device->handle;
		mutex_unlock(&device->lock);
	}
	mutex_unlock(&registry_lock);
	return device ? 0 : -ENOENT;
}

int modbus_device_remove(u32 handle)
{
	struct modbus_device *device;
	int error = -ENOENT;

	mutex_lock(&registry_lock);
	device = xa_load(&devices, MODBUS_HANDLE_NUMBER(handle));
	if (device && device->handle == handle) {
		modbus_device_destroy(device);
		error = 0;
	}
	mutex_unlock(&registry_lock);
	return error;
}

int modbus_device_remove_orphan(struct modbus_device *device)
{
	int error = 0;

	mutex_lock(&registry_lock);
	mutex_lock(&device->lock);
	if (device->dead)
		error = -ENODEV;
	else if (!modbus_device_is_orphan(device))
		error = -EBUSY;
	mutex_unlock(&device->lock);
	if (!error)
		modbus_device_destroy(device);
	mutex_unlock(&registry_lock);
	return error;
}

void modbus_devices_orphan(void)
{
	struct modbus_device *device;
	unsigned long number;

	mutex_lock(&registry_lock);
	xa_for_each(&devices, number, device) {
		mutex_lock(&device->lock);
		modbus_cache_set_state(device, MODBUS_STATE_NO_DAEMON);
		modbus_device_unlock(device);
		cond_resched();
	}
	mutex_unlock(&registry_lock);
}

int __init modbus_devices_init(void)
{
	int error;

	error = alloc_chrdev_region(&first_devt, 0, MODBUS_DEVICES_MAX, "modbus");
	if (error)
		return error;

	error = class_register(&modbus_class);
	if (error)
		unregister_chrdev_region(first_devt, MODBUS_DEVICES_MAX);
	return error;
}

void modbus_devices_exit(void)
{
	struct modbus_device *device;
	unsigned long number;

	mutex_lock(&registry_lock);
	xa_for_each(&devices, number, device) {
		modbus_device_destroy(device);
		cond_resched();
	}
	mutex_unlock(&registry_lock);
	xa_destroy(&devices);

	class_unregister(&modbus_class);
	unregister_chrdev_region(first_devt, MODBUS_DEVICES_MAX);
}
