// SPDX-License-Identifier: GPL-2.0
/*
 * Requests to the daemon, from publishing to completion.
 *
 * A request is published once, and never again: not to the next daemon, and not
 * by a restarted system call, since its caller waits killably.
 */
#include <linux/slab.h>
#include <linux/spinlock.h>
#include <linux/timekeeping.h>

#include "modbus.h"
#include "ring.h"

/* Guards all that follows, and every request that is in a slot. */
static DEFINE_SPINLOCK(request_lock);
static struct modbus_request *slots[MODBUS_TICKETS];
static struct modbus_ring down_ring;
static u32 *tickets;		/* NULL while there is no daemon */
static u64 last_id;

static DECLARE_WAIT_QUEUE_HEAD(daemon_wait);

static void request_finish(struct modbus_request *request, int error)
{
	slots[MODBUS_TICKET_SLOT(request->rec->id)] = NULL;
	request->device->waiting--;
	request->error = error;
	complete(&request->done);
}

/* True if the daemon has not claimed the request, and now never can. */
static bool request_revoke(struct modbus_request *request)
{
	u64 id = request->rec->id;

	return cmpxchg(&tickets[MODBUS_TICKET_SLOT(id)], MODBUS_TICKET(id), 0) == MODBUS_TICKET(id);
}

static void request_abandon(struct modbus_request *request, int if_unsent, int if_sent)
{
	request->abandoned = !request_revoke(request);
	request_finish(request, request->abandoned ? if_sent : if_unsent);
}

int modbus_request_attach(struct modbus_rings *rings)
{
	int error = -EBUSY;

	spin_lock(&request_lock);
	if (!tickets) {
		tickets = rings->tickets;
		down_ring = (struct modbus_ring) {
			&rings->down_index, rings->down, MODBUS_DOWN_SIZE
		};
		error = 0;
	}
	spin_unlock(&request_lock);
	return error;
}

void modbus_request_detach(void)
{
	unsigned int i;

	spin_lock(&request_lock);
	for (i = 0; i < MODBUS_TICKETS; i++)
		if (slots[i])
			request_abandon(slots[i], -ENOTCONN, -ECONNABORTED);
	tickets = NULL;
	spin_unlock(&request_lock);
}

/* Only for the attached file. */
__poll_t modbus_request_poll(struct file *file, poll_table *table)
{
	bool empty;

	poll_wait(file, &daemon_wait, table);
	spin_lock(&request_lock);
	empty = modbus_ring_room(&down_ring) == down_ring.size;
	spin_unlock(&request_lock);
	return empty ? 0 : EPOLLIN | EPOLLRDNORM;
}

/* @complete holds all the data that it claims to. */
void modbus_request_complete(const struct modbus_rec_complete *complete)
{
	int error = modbus_status_errno(complete->status);
	struct modbus_request *request;

	spin_lock(&request_lock);
	request = slots[MODBUS_TICKET_SLOT(complete->id)];
	if (request && request->rec->id == complete->id) {
		if (!error && complete->data_size > request->reply_size)
			error = -EBADMSG;
		request->reply_size = error ? 0 : complete->data_size;
		if (request->reply_size)
			memcpy(request->reply, complete->data, request->reply_size);
		request->time_ns = min(complete->time_ns, ktime_get_boottime_ns());
		request->exception = complete->exception;
		request_revoke(request);
		request_finish(request, error);
	}
	spin_unlock(&request_lock);
}

/* Release the callers whose device or value is gone, so that its file can go too. */
void modbus_request_cancel_gone(struct modbus_device *device)
{
	unsigned int i;

	lockdep_assert_held(&device->lock);

	spin_lock(&request_lock);
	for (i = 0; i < MODBUS_TICKETS && device->waiting; i++) {
		struct modbus_request *request = slots[i];

		if (!request || request->device != device)
			continue;
		if (device->dead)
			request_abandon(request, -ENODEV, -ENODEV);
		else if (request->value_id &&
			 !modbus_layout_by_id(&device->layout, request->value_id))
			request_abandon(request, -ENOENT, -ECONNABORTED);
	}
	spin_unlock(&request_lock);
}

static int request_take_slot(struct modbus_request *request)
{
	unsigned int i;

	if (!tickets)
		return -ENOTCONN;
	if (request->device->waiting >= MODBUS_DEVICE_TICKETS ||
	    modbus_ring_room(&down_ring) < request->rec->rec.size)
		return -EBUSY;

	for (i = 0; i < MODBUS_TICKETS; i++) {
		u32 slot = MODBUS_TICKET_SLOT(++last_id);

		if (slots[slot])
			continue;
		slots[slot] = request;
		request->device->waiting++;
		request->rec->id = last_id;
		WRITE_ONCE(tickets[slot], MODBUS_TICKET(last_id));
		return 0;
	}
	return -EBUSY;
}

static int request_publish(struct modbus_request *request)
{
	struct modbus_rec_request *rec = request->rec;
	size_t size = sizeof(*rec) + rec->data_size;
	static const u8 padding[8];
	int error;

	rec->rec.type = MODBUS_REC_REQUEST;
	rec->rec.size = ALIGN(size, 8);

	spin_lock(&request_lock);
	error = request_take_slot(request);
	if (!error) {
		modbus_ring_append(&down_ring, rec, sizeof(*rec));
		modbus_ring_append(&down_ring, request->data ?: padding, rec->data_size);
		modbus_ring_append(&down_ring, padding, rec->rec.size - size);
		modbus_ring_publish(&down_ring);
	}
	spin_unlock(&request_lock);

	if (!error)
		wake_up_interruptible(&daemon_wait);
	return error;
}

/* The handle and the index must come from one and the same configuration. */
static int request_address(struct modbus_device *device, struct modbus_request *request)
{
	struct modbus_rec_request *rec = request->rec;
	struct modbus_entry *entry;

	if (device->dead)
		return -ENODEV;
	if (rec->op == MODBUS_OP_GET || rec->op == MODBUS_OP_SET) {
		entry = modbus_layout_by_id(&device->layout, request->value_id);
		if (!entry)
			return -ENOENT;
		if (rec->op == MODBUS_OP_SET && !(entry->info.flags & MODBUS_VALUE_WRITE))
			return -EACCES;
		rec->index = entry->info.index;
	}
	if (modbus_device_is_orphan(device))
		return -ENOTCONN;

	rec->rec.handle = device->handle;
	rec->deadline_ns = ktime_get_boottime_ns() + (u64)device->wait_ms * NSEC_PER_MSEC;
	return 0;
}

/*
 * A request that was claimed late gets a second, whole period, so that a long
 * queue does not turn into an unknown outcome. We always leave through the lock:
 * that keeps the request on our stack until whoever finished it has let go.
 */
static void request_wait(struct modbus_request *request, unsigned long timeout)
{
	bool last = false, done;
	long left;

	do {
		left = wait_for_completion_killable_timeout(&request->done, timeout);

		spin_lock(&request_lock);
		done = slots[MODBUS_TICKET_SLOT(request->rec->id)] != request;
		if (!done) {
			done = true;
			if (left < 0)
				request_abandon(request, -EINTR, -EINTR);
			else if (last)
				request_abandon(request, -ETIMEDOUT, -ETIMEDOUT);
			else if (request_revoke(request))
				request_finish(request, -ENOTCONN);
			else
				done = false;
		}
		spin_unlock(&request_lock);
		last = true;
	} while (!done);
}

int modbus_request_run(struct modbus_device *device, struct modbus_request *request)
{
	unsigned long timeout;
	int error;

	request->device = device;
	init_completion(&request->done);

	mutex_lock(&device->lock);
	timeout = msecs_to_jiffies(device->wait_ms);
	error = request_address(device, request) ?: request_publish(request);
	mutex_unlock(&device->lock);
	if (error)
		return error;

	request_wait(request, timeout);

	/* Only a write has an outcome that can be unknown. */
	if (!(request->rec->flags & MODBUS_REQUEST_MAY_WRITE))
		return request->error == -ECONNABORTED ? -ENOTCONN : request->error;

	/* A killed caller is no sign of trouble: the daemon will see to the values. */
	if (request->abandoned && request->error != -EINTR) {
		mutex_lock(&device->lock);
		if (!device->dead)
			modbus_cache_distrust(device, request->error == -ETIMEDOUT ?
					      MODBUS_STATUS_TIMEOUT : MODBUS_STATUS_NO_LINK);
		modbus_device_unlock(device);
	}
	return request->error;
}

/* Read an on-demand value. Its own failure goes into @value, the call's is returned. */
int modbus_request_get(struct modbus_device *device, struct modbus_value *value)
{
	struct modbus_rec_request rec = { .op = MODBUS_OP_GET };
	struct modbus_request request = {
		.rec = &rec,
		.value_id = value->id,
		.reply_size = ALIGN(modbus_sample_size(MODBUS_WORDS_MAX, U8_MAX), 8),
	};
	int error;

	request.reply = kmalloc(request.reply_size, GFP_KERNEL);
	if (!request.reply)
		return -ENOMEM;

	error = modbus_request_run(device, &request);
	if (!error && !modbus_sample_valid(request.reply, request.reply_size))
		error = -EBADMSG;

	value->error = -error;
	value->exception = request.exception;
	if (!error) {
		value->time_ns = request.time_ns;
		modbus_sample_copy(request.reply, value);
	}
	kfree(request.reply);
	return error == -EINTR ? error : 0;
}

int modbus_request_set(struct modbus_device *device, u32 id, u32 form, const void *data,
		       size_t size, u32 *exception)
{
	struct modbus_rec_request rec = {
		.op = MODBUS_OP_SET,
		.flags = MODBUS_REQUEST_MAY_WRITE,
		.form = form,
		.data_size = size,
	};
	struct modbus_request request = { .rec = &rec, .data = data, .value_id = id };
	int error;

	if (size > MODBUS_TEXT_SIZE)
		return -EINVAL;
	error = modbus_request_run(device, &request);
	*exception = request.exception;
	return error;
}
