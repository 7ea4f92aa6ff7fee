// SPDX-License-Identifier: GPL-2.0
/* Which values a device has, and how one set of them gives way to the next. */
#include <linux/bsearch.h>
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/sort.h>
#include <linux/uaccess.h>

#include "modbus.h"

static const struct modbus_value_info *info_at(const void *element)
{
	return &(*(struct modbus_entry * const *)element)->info;
}

static int match_name(const void *name, const void *element)
{
	return strcmp(name, info_at(element)->name);
}

static int match_id(const void *key, const void *element)
{
	u32 a = *(const u32 *)key, b = info_at(element)->id;

	return (a > b) - (a < b);
}

static int compare_names(const void *a, const void *b)
{
	return match_name(info_at(a)->name, b);
}

static int compare_ids(const void *a, const void *b)
{
	return match_id(&info_at(a)->id, b);
}

struct modbus_entry *modbus_layout_by_name(const struct modbus_layout *layout, const char *name)
{
	struct modbus_entry **found;

	found = __inline_bsearch(name, layout->by_name, layout->count, sizeof(*found), match_name);
	return found ? *found : NULL;
}

struct modbus_entry *modbus_layout_by_id(const struct modbus_layout *layout, u32 id)
{
	struct modbus_entry **found;

	found = __inline_bsearch(&id, layout->by_id, layout->count, sizeof(*found), match_id);
	return found ? *found : NULL;
}

static struct modbus_entry *entry_from_user(const struct modbus_ctl_value __user *from)
{
	struct modbus_ctl_value value;
	struct modbus_entry *entry;

	if (copy_from_user(&value, from, sizeof(value)))
		return ERR_PTR(-EFAULT);
	if (!modbus_ctl_value_valid(&value))
		return ERR_PTR(-EINVAL);

	entry = kzalloc(sizeof(*entry), GFP_KERNEL_ACCOUNT);
	if (!entry)
		return ERR_PTR(-ENOMEM);
	entry->sample = kzalloc(modbus_sample_size(value.info.size, value.text_size),
				GFP_KERNEL_ACCOUNT);
	if (!entry->sample) {
		kfree(entry);
		return ERR_PTR(-ENOMEM);
	}

	entry->sample->status = MODBUS_STATUS_NO_DATA;
	entry->info = value.info;
	entry->text_size = value.text_size;
	entry->hwmon = value.hwmon;
	return entry;
}

void modbus_layout_free(struct modbus_layout *layout)
{
	unsigned int i;

	for (i = 0; i < layout->count; i++) {
		kfree(layout->by_index[i]->sample);
		kfree(layout->by_index[i]);
	}
	kvfree(layout->by_index);
}

/* @layout starts as all zero, and is to be freed whatever the result. */
int modbus_layout_from_user(struct modbus_layout *layout, const void __user *values,
			    unsigned int count)
{
	const struct modbus_ctl_value __user *from = values;
	struct modbus_entry *entry;
	unsigned int i;

	if (!count)
		return 0;
	layout->by_index = kvcalloc(3 * count, sizeof(entry), GFP_KERNEL_ACCOUNT);
	if (!layout->by_index)
		return -ENOMEM;
	layout->by_name = layout->by_index + count;
	layout->by_id = layout->by_name + count;

	for (i = 0; i < count; i++) {
		entry = entry_from_user(from + i);
		if (IS_ERR(entry))
			return PTR_ERR(entry);
		entry->info.index = i;
		layout->by_index[i] = entry;
		layout->by_name[i] = entry;
		layout->count++;
		cond_resched();
	}

	/* sysfs would answer a duplicate with a stack dump. */
	sort(layout->by_name, count, sizeof(entry), compare_names, NULL);
	for (i = 1; i < count; i++)
		if (!compare_names(&layout->by_name[i - 1], &layout->by_name[i]))
			return -EINVAL;
	return 0;
}

static bool entry_can_stay(const struct modbus_entry *old, const struct modbus_entry *new)
{
	u32 access = MODBUS_VALUE_READ | MODBUS_VALUE_WRITE | MODBUS_VALUE_ON_DEMAND;

	return old && !((old->info.flags ^ new->info.flags) & access) && old->hwmon == new->hwmon;
}

/* The old entry takes the new one's meaning, and the spent one takes its place. */
static void entry_renew(struct modbus_layout *from, struct modbus_entry *old,
			struct modbus_entry *new)
{
	size_t start = offsetof(struct modbus_value_info, unit);

	from->by_index[old->info.index] = new;
	new->info.id = old->info.id;
	/* Not the name, which sysfs and hwmon read without our lock. */
	memcpy((void *)&old->info + start, (void *)&new->info + start, sizeof(old->info) - start);
	swap(old->sample, new->sample);
	old->text_size = new->text_size;
}

/**
 * modbus_layout_swap() - give a device new values
 * @device: locked
 * @layout: in, the new values; out, those to be freed, in by_index alone
 *
 * A value that keeps its name keeps its entry, and so its id and its open
 * files. It never keeps its content: the name may now mean another register.
 */
void modbus_layout_swap(struct modbus_device *device, struct modbus_layout *layout)
{
	unsigned int i;

	for (i = 0; i < layout->count; i++) {
		struct modbus_entry *entry = layout->by_name[i];
		struct modbus_entry *old = modbus_layout_by_name(&device->layout, entry->info.name);

		if (entry_can_stay(old, entry)) {
			entry_renew(&device->layout, old, entry);
			entry = old;
		} else {
			entry->info.id = ++device->last_id;
		}
		entry->time_ns = 0;
		entry->fault = MODBUS_STATUS_OK;
		entry->pending = true;
		entry->changed = true;

		layout->by_index[entry->info.index] = entry;
		layout->by_name[i] = entry;
		layout->by_id[i] = entry;
	}
	sort(layout->by_id, layout->count, sizeof(*layout->by_id), compare_ids, NULL);
	swap(device->layout, *layout);
}
