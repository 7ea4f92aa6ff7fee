// SPDX-License-Identifier: GPL-2.0
/* /dev/modbusN, and the ioctls that go by name or id; see <linux/modbus.h>. */
#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/nospec.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "modbus.h"

static long ioctl_device_info(struct modbus_device *device, void __user *arg)
{
	struct modbus_device_info info;

	mutex_lock(&device->lock);
	info = device->info;
	mutex_unlock(&device->lock);
	return copy_to_user(arg, &info, sizeof(info)) ? -EFAULT : 0;
}

static long ioctl_value_info(struct modbus_device *device, void __user *arg, bool by_name)
{
	struct modbus_entry *entry = NULL;
	struct modbus_value_info info;

	if (copy_from_user(&info, arg, sizeof(info)))
		return -EFAULT;
	if (!modbus_is_zero(info.reserved) || (by_name && !memchr(info.name, 0, sizeof(info.name))))
		return -EINVAL;

	mutex_lock(&device->lock);
	if (by_name)
		entry = modbus_layout_by_name(&device->layout, info.name);
	else if (info.index < device->layout.count)
		entry = device->layout.by_index[array_index_nospec(info.index,
								   device->layout.count)];
	if (entry)
		info = entry->info;
	mutex_unlock(&device->lock);

	if (!entry)
		return -ENOENT;
	return copy_to_user(arg, &info, sizeof(info)) ? -EFAULT : 0;
}

static bool value_valid(const struct modbus_value *value)
{
	return modbus_is_zero(value->reserved) && !value->padding;
}

/*
 * Take the id, and none of the bulk. Reading may clear a register, so also see that
 * both ends of the structure can be written: the reply must have somewhere to go.
 */
static int value_begin_get(struct modbus_value *value, struct modbus_value __user *user)
{
	if (get_user(value->id, &user->id) || get_user(value->padding, &user->padding) ||
	    copy_from_user(value->reserved, user->reserved, sizeof(value->reserved)))
		return -EFAULT;
	if (!value_valid(value))
		return -EINVAL;
	return put_user(value->id, &user->id) ?: put_user(0, &user->padding);
}

/* @values start as all zero. */
static int values_get(struct modbus_device *device, struct modbus_value *values, size_t count,
		      struct modbus_value __user *user)
{
	int error = 0;
	size_t i;

	for (i = 0; i < count && !error; i++)
		error = value_begin_get(&values[i], &user[i]);
	if (!error)
		error = modbus_cache_get(device, values, count);
	if (!error && copy_to_user(user, values, count * sizeof(*values)))
		error = -EFAULT;
	return error;
}

static long ioctl_get(struct modbus_device *device, void __user *arg)
{
	struct modbus_value value = {};

	return values_get(device, &value, 1, arg) ?: -value.error;
}

static long ioctl_get_many(struct modbus_device *device, void __user *arg)
{
	struct modbus_value *values;
	struct modbus_values many;
	int error;

	if (copy_from_user(&many, arg, sizeof(many)))
		return -EFAULT;
	if (!many.count || many.count > MODBUS_GET_MAX || !modbus_is_zero(many.reserved))
		return -EINVAL;

	values = kvcalloc(many.count, sizeof(*values), GFP_KERNEL_ACCOUNT);
	if (!values)
		return -ENOMEM;
	error = values_get(device, values, many.count, u64_to_user_ptr(many.values));
	kvfree(values);
	return error;
}

/* The field that @value->forms names, or NULL. */
static const void *value_data(const struct modbus_value *value, size_t *size)
{
	switch (value->forms) {
	case MODBUS_FORM_TEXT:
		*size = strnlen(value->text, sizeof(value->text));
		return *size < sizeof(value->text) ? value->text : NULL;
	case MODBUS_FORM_INTEGER:
	case MODBUS_FORM_UNSIGNED:
		*size = sizeof(value->integer);
		return &value->integer;
	case MODBUS_FORM_REAL:
		*size = sizeof(value->real);
		return &value->real;
	case MODBUS_FORM_WORDS:
		*size = value->num_words * sizeof(u16);
		return *size && *size <= sizeof(value->words) ? value->words : NULL;
	default:
		return NULL;
	}
}

static long ioctl_set(struct modbus_device *device, struct modbus_value __user *user)
{
	struct modbus_value value;
	u32 exception = 0;
	const void *data;
	size_t size;
	int error;

	/* The store shows memory that cannot be written, while nothing is sent yet. */
	if (copy_from_user(&value, user, sizeof(value)) || put_user(0, &user->exception))
		return -EFAULT;
	data = value_data(&value, &size);
	if (!data || !value_valid(&value))
		return -EINVAL;

	error = modbus_request_set(device, value.id, value.forms, data, size, &exception);
	if (put_user(-error, &user->error) || put_user(exception, &user->exception))
		return -EFAULT;
	return error;
}

static fmode_t ioctl_needs(unsigned int cmd)
{
	switch (cmd) {
	case MODBUS_IOC_GET:
	case MODBUS_IOC_GET_MANY:
	case MODBUS_IOC_WATCH:
	case MODBUS_IOC_READ:
	case MODBUS_IOC_TRANSACT:
		return FMODE_READ;
	case MODBUS_IOC_SET:
	case MODBUS_IOC_REMOVE:
	case MODBUS_IOC_WRITE:
	case MODBUS_IOC_MASK_WRITE:
		return FMODE_WRITE;
	case MODBUS_IOC_WRITE_READ:
		return FMODE_READ | FMODE_WRITE;
	default:
		return 0;
	}
}

static long modbus_ioctl(struct file *file, unsigned int cmd, unsigned long argument)
{
	struct modbus_device *device = modbus_file_device(file);
	void __user *arg = (void __user *)argument;

	if (ioctl_needs(cmd) & ~file->f_mode)
		return -EBADF;
	if (READ_ONCE(device->dead))
		return -ENODEV;

	switch (cmd) {
	case MODBUS_IOC_DEVICE_INFO:
		return ioctl_device_info(device, arg);
	case MODBUS_IOC_VALUE_INFO:
	case MODBUS_IOC_LOOKUP:
		return ioctl_value_info(device, arg, cmd == MODBUS_IOC_LOOKUP);
	case MODBUS_IOC_GET:
		return ioctl_get(device, arg);
	case MODBUS_IOC_GET_MANY:
		return ioctl_get_many(device, arg);
	case MODBUS_IOC_SET:
		return ioctl_set(device, arg);
	case MODBUS_IOC_WATCH:
		return modbus_event_watch(file, arg);
	case MODBUS_IOC_REMOVE:
		return modbus_device_remove_orphan(device);
	case MODBUS_IOC_READ:
	case MODBUS_IOC_WRITE:
		return modbus_raw_range(file, arg, cmd == MODBUS_IOC_WRITE);
	case MODBUS_IOC_MASK_WRITE:
		return modbus_raw_mask_write(file, arg);
	case MODBUS_IOC_WRITE_READ:
		return modbus_raw_write_read(file, arg);
	case MODBUS_IOC_TRANSACT:
		return modbus_raw_transact(file, arg);
	default:
		return -ENOTTY;
	}
}

const struct file_operations modbus_device_fops = {
	.owner		= THIS_MODULE,
	.open		= modbus_event_open,
	.release	= modbus_event_release,
	.read		= modbus_event_read,
	.poll		= modbus_event_poll,
	.unlocked_ioctl	= modbus_ioctl,
	.compat_ioctl	= compat_ptr_ioctl,
};
