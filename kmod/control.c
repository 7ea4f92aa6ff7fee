// SPDX-License-Identifier: GPL-2.0
/* /dev/modbus-control: the daemon's side; see <linux/modbus_ring.h>. */
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/nospec.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "modbus.h"
#include "ring.h"

#define RECORD_MAX (sizeof(struct modbus_rec_complete) + MODBUS_DATA_MAX)

/**
 * struct modbus_daemon - the attached file
 * @rings: the mapping. It holds the file, so it is gone by the release.
 * @up_lock: guards the rest, as any thread of the daemon may enter
 * @up: our end of the up ring
 * @record: our copy of the record at hand
 */
struct modbus_daemon {
	struct modbus_rings *rings;
	struct mutex up_lock;	/* see above */
	struct modbus_ring up;
	u8 record[RECORD_MAX] __aligned(8);
};

static struct modbus_daemon *file_daemon(struct file *file)
{
	/* Pairs with the release in control_attach(): the daemon is set up by then. */
	return smp_load_acquire(&file->private_data);
}

static int apply_value(struct modbus_device *device, const void *record)
{
	return modbus_cache_store(device, record);
}

static int apply_polled(struct modbus_device *device, const void *record)
{
	return modbus_cache_polled(device, record);
}

static int apply_state(struct modbus_device *device, const void *record)
{
	const struct modbus_rec_state *state = record;

	if (state->state >= MODBUS_STATE_NO_DAEMON)
		return -EPROTO;
	modbus_cache_set_state(device, state->state);
	return 0;
}

static int apply_stats(struct modbus_device *device, const void *record)
{
	const struct modbus_rec_stats *stats = record;
	unsigned int i;

	if (stats->text_size >= sizeof(device->last_error) ||
	    stats->text_size > stats->rec.size - sizeof(*stats) ||
	    !modbus_text_valid(stats->text, stats->text_size))
		return -EPROTO;

	for (i = 0; i < MODBUS_STAT_FIRST_GAUGE; i++)
		device->stat[i] += stats->stat[i];
	for (; i < MODBUS_STATS; i++)
		device->stat[i] = stats->stat[i];
	if (stats->text_size) {
		memcpy(device->last_error, stats->text, stats->text_size);
		device->last_error[stats->text_size] = '\0';
	}
	return 0;
}

static int apply_complete(struct modbus_device *device, const void *record)
{
	const struct modbus_rec_complete *complete = record;

	if (complete->status >= MODBUS_STATUS_PENDING ||
	    complete->data_size > complete->rec.size - sizeof(*complete))
		return -EPROTO;
	modbus_request_complete(complete);
	return 0;
}

static const struct record_type {
	int (*apply)(struct modbus_device *device, const void *record);
	size_t size;
} record_types[] = {
	[MODBUS_REC_VALUE]	= { apply_value, sizeof(struct modbus_rec_value) },
	[MODBUS_REC_POLLED]	= { apply_polled, sizeof(struct modbus_rec_polled) },
	[MODBUS_REC_STATE]	= { apply_state, sizeof(struct modbus_rec_state) },
	[MODBUS_REC_STATS]	= { apply_stats, sizeof(struct modbus_rec_stats) },
	[MODBUS_REC_COMPLETE]	= { apply_complete, sizeof(struct modbus_rec_complete) },
};

static void device_let_go(struct modbus_device *device)
{
	if (!device)
		return;
	modbus_device_unlock(device);
	put_device(&device->dev);
}

/* @held stays locked from record to record: that is what makes one reply one change. */
static int record_apply(const struct modbus_record *record, struct modbus_device **held)
{
	const struct record_type *type;

	if (record->type >= ARRAY_SIZE(record_types))
		return -EPROTO;
	type = &record_types[array_index_nospec(record->type, ARRAY_SIZE(record_types))];
	if (!type->apply || record->size < type->size)
		return -EPROTO;

	if (!*held || (*held)->handle != record->handle) {
		device_let_go(*held);
		*held = modbus_device_lock_handle(record->handle);
	}
	if (!*held && record->type != MODBUS_REC_COMPLETE)
		return 0;
	return type->apply(*held, record);
}

/* Copy the next record out of the @left bytes that the ring holds. */
static const struct modbus_record *record_fetch(struct modbus_daemon *daemon, u32 left)
{
	struct modbus_record header;

	if (left < sizeof(header) || left > daemon->up.size)
		return NULL;
	modbus_ring_peek(&daemon->up, &header, sizeof(header));
	if (header.size < sizeof(header) || header.size > RECORD_MAX || header.size > left ||
	    !IS_ALIGNED(header.size, 8))
		return NULL;

	modbus_ring_peek(&daemon->up, daemon->record, header.size);
	/* The header that we checked, not what the ring may hold by now. */
	return memcpy(daemon->record, &header, sizeof(header));
}

static long control_enter(struct modbus_daemon *daemon)
{
	struct modbus_device *held = NULL;
	int error = 0;
	u32 left;

	mutex_lock(&daemon->up_lock);
	for (left = modbus_ring_filled(&daemon->up); left; cond_resched()) {
		const struct modbus_record *record = record_fetch(daemon, left);
		u32 size = record ? record->size : left;

		if (!record || record_apply(record, &held))
			error = -EPROTO;
		modbus_ring_consume(&daemon->up, size);
		left -= size;
	}
	device_let_go(held);
	mutex_unlock(&daemon->up_lock);
	return error;
}

static long control_add(void __user *arg)
{
	struct modbus_layout layout = {};
	struct modbus_ctl_device *ctl;
	int error = -EINVAL;

	ctl = memdup_user(arg, sizeof(*ctl));
	if (IS_ERR(ctl))
		return PTR_ERR(ctl);

	if (modbus_ctl_device_valid(ctl))
		error = modbus_layout_from_user(&layout, u64_to_user_ptr(ctl->values),
						ctl->info.num_values);
	if (!error)
		error = modbus_device_add(ctl, &layout);
	if (!error && copy_to_user(arg, ctl, sizeof(*ctl)))
		error = -EFAULT;

	modbus_layout_free(&layout);
	kfree(ctl);
	return error;
}

static long control_next(void __user *arg)
{
	struct modbus_ctl_device *ctl;
	int error;

	ctl = memdup_user(arg, sizeof(*ctl));
	if (IS_ERR(ctl))
		return PTR_ERR(ctl);

	error = modbus_device_next(ctl);
	if (!error && copy_to_user(arg, ctl, sizeof(*ctl)))
		error = -EFAULT;
	kfree(ctl);
	return error;
}

static void daemon_free(struct modbus_daemon *daemon)
{
	mutex_destroy(&daemon->up_lock);
	vfree(daemon->rings);
	kfree(daemon);
}

static long control_attach(struct file *file, struct modbus_ctl_attach __user *arg)
{
	struct modbus_ctl_attach attach;
	struct modbus_daemon *daemon;
	int error;

	if (copy_from_user(&attach, arg, sizeof(attach)) ||
	    put_user(MODBUS_RING_VERSION, &arg->version))
		return -EFAULT;
	if (attach.version != MODBUS_RING_VERSION)
		return -EPROTONOSUPPORT;
	if (!modbus_is_zero(attach.reserved))
		return -EINVAL;

	daemon = kzalloc(sizeof(*daemon), GFP_KERNEL_ACCOUNT);
	if (!daemon)
		return -ENOMEM;
	mutex_init(&daemon->up_lock);
	daemon->rings = vmalloc_user(sizeof(*daemon->rings));
	error = daemon->rings ? modbus_request_attach(daemon->rings) : -ENOMEM;
	if (error) {
		daemon_free(daemon);
		return error;
	}

	daemon->up = (struct modbus_ring) {
		&daemon->rings->up_index, daemon->rings->up, MODBUS_UP_SIZE
	};
	/* Pairs with file_daemon(). */
	smp_store_release(&file->private_data, daemon);
	return 0;
}

static long control_ioctl(struct file *file, unsigned int cmd, unsigned long argument)
{
	struct modbus_daemon *daemon = file_daemon(file);
	void __user *arg = (void __user *)argument;
	u32 handle;

	switch (cmd) {
	case MODBUS_CTL_ATTACH:
		return control_attach(file, arg);
	case MODBUS_CTL_ENTER:
		return daemon ? control_enter(daemon) : -ENOTCONN;
	case MODBUS_CTL_ADD:
		return daemon ? control_add(arg) : -ENOTCONN;
	case MODBUS_CTL_NEXT:
		return daemon ? control_next(arg) : -ENOTCONN;
	case MODBUS_CTL_REMOVE:
		if (!daemon)
			return -ENOTCONN;
		return get_user(handle, (u32 __user *)arg) ?: modbus_device_remove(handle);
	default:
		return -ENOTTY;
	}
}

static int control_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct modbus_daemon *daemon = file_daemon(file);

	if (!daemon)
		return -ENOTCONN;
	if (vma->vm_pgoff || !(vma->vm_flags & VM_SHARED))
		return -EINVAL;
	return remap_vmalloc_range(vma, daemon->rings, 0);
}

static __poll_t control_poll(struct file *file, poll_table *table)
{
	return file_daemon(file) ? modbus_request_poll(file, table) : EPOLLERR;
}

static int control_open(struct inode *inode, struct file *file)
{
	file->private_data = NULL;
	return stream_open(inode, file);
}

static int control_release(struct inode *inode, struct file *file)
{
	struct modbus_daemon *daemon = file_daemon(file);

	if (!daemon)
		return 0;
	/* In this order: once we detach, a new daemon may come and take devices over. */
	modbus_devices_orphan();
	modbus_request_detach();
	daemon_free(daemon);
	return 0;
}

static const struct file_operations control_fops = {
	.owner		= THIS_MODULE,
	.open		= control_open,
	.release	= control_release,
	.mmap		= control_mmap,
	.poll		= control_poll,
	.unlocked_ioctl	= control_ioctl,
	.compat_ioctl	= compat_ptr_ioctl,
};

struct miscdevice modbus_control = {
	.minor	= MISC_DYNAMIC_MINOR,
	.name	= "modbus-control",
	.fops	= &control_fops,
	.mode	= 0600,
};
