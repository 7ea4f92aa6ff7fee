/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Locks, outermost first:
 *
 *   registry_lock (device.c)   adding, reconfiguring and removing devices
 *   modbus_daemon.up_lock      draining the up ring
 *   modbus_device.lock         all that a device holds
 *   request_lock (request.c)   the down ring, and who waits for what
 *
 * The registry is held while sysfs waits for its callers to leave, so nothing
 * that a caller waits for may need it. User memory is never touched under any
 * of them: a stalled page fault must not stall the daemon.
 */
#ifndef _MODBUS_H
#define _MODBUS_H

#include <linux/cdev.h>
#include <linux/completion.h>
#include <linux/device.h>
#include <linux/modbus_ring.h>
#include <linux/mutex.h>
#include <linux/poll.h>
#include <linux/workqueue.h>

/**
 * struct modbus_entry - one value of a device
 * @attr: its file
 * @node: the same file, for notifying without a look-up
 * @info: what applications are told. The name and id never change.
 * @sample: its content, as the daemon sent it
 * @time_ns: when @sample was last known to be true; 0 if it is not to be used
 * @settled: counts the ends of @pending, for those who wait for one
 * @reported: the error that watchers last heard of
 * @fault: the &enum modbus_status of the last poll
 * @text_size: the longest text that @sample has room for
 * @hwmon: its &enum modbus_hwmon
 * @pending: readers are to wait for the next poll
 * @changed: watchers have yet to hear of @sample
 * @watched: its file was read since the last notification
 */
struct modbus_entry {
	struct device_attribute attr;
	struct kernfs_node *node;
	struct modbus_value_info info;
	struct modbus_rec_value *sample;
	u64 time_ns;
	u32 settled;
	int reported;
	u8 fault;
	u8 text_size;
	u8 hwmon;
	bool pending;
	bool changed;
	bool watched;
};

/**
 * struct modbus_layout - the values of a device, three times over
 * @count: how many
 * @by_index: in the daemon's order; the one array that owns them
 * @by_name: sorted
 * @by_id: sorted
 *
 * An entry may go whenever the device's lock is dropped, so whoever sleeps
 * holds on to the id, and looks it up again.
 */
struct modbus_layout {
	unsigned int count;
	struct modbus_entry **by_index;
	struct modbus_entry **by_name;
	struct modbus_entry **by_id;
};

/**
 * struct modbus_device - /dev/modbusN
 * @dev: holds the reference count; open files count through @cdev
 * @cdev: the node
 * @by_name: its place among the names; under the registry's lock
 * @hwmon: its sensors, or NULL; likewise
 * @waiting: its requests; under request_lock
 * @lock: guards all that follows. @info.name and @info.number never change.
 *	@layout, @handle and @dead change only with the registry locked too.
 * @info: what applications are told
 * @origin: the daemon's note to its successor
 * @layout: its values
 * @last_id: the highest id that a value has had
 * @handle: what the daemon's records call it
 * @wait_ms: the bound on each of a caller's waits
 * @dead: it was removed
 * @readers: its open files
 * @wait: readers of values and of events
 * @epoch: advances at each wake-up, so that sleepers need not take @lock to tell
 * @wake: something happened under @lock that sleepers should see
 * @expiry: tells watchers of values that pass their ttl. Reads do not rely on it.
 * @expiry_ns: when @expiry runs; U64_MAX if it is not queued
 * @stat: the files of statistics/
 * @last_error: one more of those
 */
struct modbus_device {
	struct device dev;
	struct cdev cdev;
	struct hlist_node by_name;
	struct modbus_sensors *hwmon;
	unsigned int waiting;

	struct mutex lock;	/* see above */
	struct modbus_device_info info;
	char origin[MODBUS_TEXT_SIZE];
	struct modbus_layout layout;
	u32 last_id;
	u32 handle;
	u32 wait_ms;
	bool dead;
	struct list_head readers;
	wait_queue_head_t wait;
	unsigned int epoch;
	bool wake;
	struct delayed_work expiry;
	u64 expiry_ns;
	u64 stat[MODBUS_STATS];
	char last_error[MODBUS_TEXT_SIZE];
};

static inline struct modbus_device *to_modbus_device(struct device *dev)
{
	return container_of(dev, struct modbus_device, dev);
}

/* Nobody polls it, and nobody would send its requests. */
static inline bool modbus_device_is_orphan(const struct modbus_device *device)
{
	return device->info.state == MODBUS_STATE_UNPLUGGED ||
	       device->info.state == MODBUS_STATE_NO_DAEMON;
}

/**
 * struct modbus_request - a caller's request, on the caller's stack
 * @rec: what goes down the ring
 * @data: what follows it there, rec->data_size bytes
 * @value_id: the value that it is about, or 0
 * @reply: where the completion's data goes
 * @reply_size: in, the room at @reply; out, the bytes there
 * @time_ns: from the completion
 * @exception: from the completion
 * @device: this and the rest belong to request.c
 * @done: signalled under request_lock, when the request leaves its slot
 * @error: the result
 * @abandoned: it ended with no word from the daemon, but may have been sent
 */
struct modbus_request {
	struct modbus_rec_request *rec;
	const void *data;
	u32 value_id;
	void *reply;
	size_t reply_size;
	u64 time_ns;
	u32 exception;

	struct modbus_device *device;
	struct completion done;
	int error;
	bool abandoned;
};

static inline bool modbus_entry_is_polled(const struct modbus_entry *entry)
{
	return (entry->info.flags & (MODBUS_VALUE_READ | MODBUS_VALUE_ON_DEMAND)) ==
	       MODBUS_VALUE_READ;
}

static inline size_t modbus_sample_size(size_t num_words, size_t text_size)
{
	return sizeof(struct modbus_rec_value) + num_words * sizeof(u16) + text_size;
}

#define modbus_is_zero(field) (!memchr_inv(&(field), 0, sizeof(field)))

/* check.c: what comes from the daemon */
int modbus_status_errno(unsigned int status);
bool modbus_text_valid(const void *text, size_t size);
bool modbus_sample_valid(const struct modbus_rec_value *sample, size_t size);
bool modbus_ctl_value_valid(const struct modbus_ctl_value *value);
bool modbus_ctl_device_valid(const struct modbus_ctl_device *ctl);

/* cache.c: the first group is called with the device locked */
void modbus_device_unlock(struct modbus_device *device);
int modbus_cache_error(const struct modbus_entry *entry, u64 now);
bool modbus_cache_withheld(const struct modbus_entry *entry, u64 now);
void modbus_cache_copy(const struct modbus_entry *entry, struct modbus_value *value, u64 now);
int modbus_cache_store(struct modbus_device *device, const struct modbus_rec_value *sample);
int modbus_cache_polled(struct modbus_device *device, const struct modbus_rec_polled *polled);
void modbus_cache_set_state(struct modbus_device *device, enum modbus_state state);
void modbus_cache_distrust(struct modbus_device *device, enum modbus_status why);

void modbus_cache_init(struct modbus_device *device);
int modbus_cache_get(struct modbus_device *device, struct modbus_value *values, size_t count);
void modbus_sample_copy(const struct modbus_rec_value *sample, struct modbus_value *value);

/* request.c */
int modbus_request_attach(struct modbus_rings *rings);
void modbus_request_detach(void);
__poll_t modbus_request_poll(struct file *file, poll_table *table);
void modbus_request_complete(const struct modbus_rec_complete *complete);
void modbus_request_cancel_gone(struct modbus_device *device);
int modbus_request_run(struct modbus_device *device, struct modbus_request *request);
int modbus_request_get(struct modbus_device *device, struct modbus_value *value);
int modbus_request_set(struct modbus_device *device, u32 id, u32 form, const void *data,
		       size_t size, u32 *exception);

/* layout.c */
int modbus_layout_from_user(struct modbus_layout *layout, const void __user *values,
			    unsigned int count);
void modbus_layout_free(struct modbus_layout *layout);
void modbus_layout_swap(struct modbus_device *device, struct modbus_layout *layout);
struct modbus_entry *modbus_layout_by_name(const struct modbus_layout *layout, const char *name);
struct modbus_entry *modbus_layout_by_id(const struct modbus_layout *layout, u32 id);

/* sysfs.c */
extern const struct attribute_group *modbus_device_groups[];
int modbus_sysfs_add(struct modbus_device *device, struct modbus_layout *layout);
void modbus_sysfs_remove(struct modbus_device *device, struct modbus_layout *layout);

/* hwmon.c */
#if IS_ENABLED(CONFIG_HWMON)
int modbus_hwmon_update(struct modbus_device *device);
void modbus_hwmon_remove(struct modbus_device *device);
#else
static inline int modbus_hwmon_update(struct modbus_device *device) { return 0; }
static inline void modbus_hwmon_remove(struct modbus_device *device) { }
#endif

/* event.c: the first group is called with the device locked */
void modbus_event_value(struct modbus_device *device, const struct modbus_entry *entry);
void modbus_event_state(struct modbus_device *device);
void modbus_event_config(struct modbus_device *device);

int modbus_event_open(struct inode *inode, struct file *file);
int modbus_event_release(struct inode *inode, struct file *file);
ssize_t modbus_event_read(struct file *file, char __user *buffer, size_t size, loff_t *pos);
__poll_t modbus_event_poll(struct file *file, poll_table *table);
long modbus_event_watch(struct file *file, void __user *arg);
struct modbus_device *modbus_file_device(struct file *file);

/* raw.c */
long modbus_raw_range(struct file *file, void __user *arg, bool write);
long modbus_raw_mask_write(struct file *file, void __user *arg);
long modbus_raw_write_read(struct file *file, void __user *arg);
long modbus_raw_transact(struct file *file, void __user *arg);

/* cdev.c */
extern const struct file_operations modbus_device_fops;

/* device.c */
int modbus_devices_init(void);
void modbus_devices_exit(void);
void modbus_devices_orphan(void);
int modbus_device_add(struct modbus_ctl_device *ctl, struct modbus_layout *layout);
int modbus_device_next(struct modbus_ctl_device *ctl);
int modbus_device_remove(u32 handle);
int modbus_device_remove_orphan(struct modbus_device *device);
struct modbus_device *modbus_device_lock_handle(u32 handle);

/* control.c */
extern struct miscdevice modbus_control;

#endif
