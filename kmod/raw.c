// SPDX-License-Identifier: GPL-2.0
/*
 * The ioctls that go by address. We bound their sizes and check how the file
 * was opened; what may be written where is for the daemon to say.
 *
 * Each stores its outputs once before anything is sent, so that memory that
 * cannot be written is reported before the device has acted, not after.
 */
#include <linux/fs.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "modbus.h"

/* The most that fits one PDU. */
#define READ_BITS_MAX		2000
#define WRITE_BITS_MAX		1968
#define READ_WORDS_MAX		125
#define WRITE_WORDS_MAX		123
#define EXCHANGE_WORDS_MAX	121

static bool range_valid(u32 address, u32 count, u32 max)
{
	return count && count <= max && address <= U16_MAX && address + count <= U16_MAX + 1;
}

static u8 request_flags(bool write, u32 flags)
{
	return (write ? MODBUS_REQUEST_MAY_WRITE : 0) |
	       (flags & MODBUS_RAW_BROADCAST ? MODBUS_REQUEST_BROADCAST : 0);
}

static bool data_valid(const struct modbus_rec_request *rec, const u8 *data)
{
	unsigned int i;

	for (i = 0; i < rec->data_size && rec->table == MODBUS_TABLE_COIL; i++)
		if (data[i] > 1)
			return false;
	return true;
}

/* Send rec->data_size bytes from @from, and take exactly reply_size bytes to @to. */
static int raw_run(struct file *file, struct modbus_request *request, u64 from, u64 to)
{
	size_t data_size = request->rec->data_size, reply_size = request->reply_size;
	u8 *buffer;
	int error = -EFAULT;

	buffer = kmalloc(data_size + reply_size, GFP_KERNEL);
	if (!buffer)
		return -ENOMEM;
	request->data = buffer;
	request->reply = buffer + data_size;

	/* The two may be one buffer, so the probe writes back what it has read. */
	if (copy_from_user(buffer, u64_to_user_ptr(from), data_size) ||
	    copy_from_user(request->reply, u64_to_user_ptr(to), reply_size) ||
	    copy_to_user(u64_to_user_ptr(to), request->reply, reply_size))
		goto out;

	error = -EINVAL;
	if (data_valid(request->rec, buffer))
		error = modbus_request_run(modbus_file_device(file), request);
	if (!error && request->reply_size != reply_size)
		error = -EBADMSG;
	if (!error && copy_to_user(u64_to_user_ptr(to), request->reply, reply_size))
		error = -EFAULT;
out:
	kfree(buffer);
	return error;
}

static bool modbus_range_valid(const struct modbus_range *range, bool write)
{
	u32 max;

	switch (range->table) {
	case MODBUS_TABLE_COIL:
		max = write ? WRITE_BITS_MAX : READ_BITS_MAX;
		break;
	case MODBUS_TABLE_DISCRETE:
		max = write ? 0 : READ_BITS_MAX;
		break;
	case MODBUS_TABLE_HOLDING:
		max = write ? WRITE_WORDS_MAX : READ_WORDS_MAX;
		break;
	case MODBUS_TABLE_INPUT:
		max = write ? 0 : READ_WORDS_MAX;
		break;
	default:
		return false;
	}
	return range_valid(range->address, range->count, max) &&
	       !(range->flags & ~(write ? MODBUS_RAW_BROADCAST : 0)) &&
	       !(write && range->max_age_ms) &&
	       modbus_is_zero(range->reserved);
}

long modbus_raw_range(struct file *file, void __user *arg, bool write)
{
	struct modbus_rec_request rec = { .op = write ? MODBUS_OP_WRITE : MODBUS_OP_READ };
	struct modbus_request request = { .rec = &rec };
	struct modbus_range __user *user = arg;
	struct modbus_range range;
	size_t size;
	int error;

	if (copy_from_user(&range, user, sizeof(range)) || put_user(0, &user->exception))
		return -EFAULT;
	if (!modbus_range_valid(&range, write))
		return -EINVAL;

	rec.flags = request_flags(write, range.flags);
	rec.table = range.table;
	rec.address = range.address;
	rec.count = range.count;
	rec.max_age_ms = range.max_age_ms;
	size = range.count * (range.table <= MODBUS_TABLE_DISCRETE ? sizeof(u8) : sizeof(u16));
	if (write)
		rec.data_size = size;
	else
		request.reply_size = size;

	error = raw_run(file, &request, range.data, range.data);
	range.exception = request.exception;
	range.time_ns = request.time_ns;
	return copy_to_user(user, &range, sizeof(range)) ? -EFAULT : error;
}

long modbus_raw_mask_write(struct file *file, void __user *arg)
{
	struct modbus_rec_request rec = { .op = MODBUS_OP_MASK_WRITE };
	struct modbus_request request = { .rec = &rec };
	struct modbus_mask __user *user = arg;
	struct modbus_mask mask;
	u16 masks[2];
	int error;

	if (copy_from_user(&mask, user, sizeof(mask)) || put_user(0, &user->exception))
		return -EFAULT;
	if (mask.address > U16_MAX || mask.flags & ~MODBUS_RAW_BROADCAST ||
	    !modbus_is_zero(mask.reserved))
		return -EINVAL;

	masks[0] = mask.and_mask;
	masks[1] = mask.or_mask;
	rec.flags = request_flags(true, mask.flags);
	rec.table = MODBUS_TABLE_HOLDING;
	rec.address = mask.address;
	rec.count = 1;
	rec.data_size = sizeof(masks);
	request.data = masks;

	error = modbus_request_run(modbus_file_device(file), &request);
	return put_user(request.exception, &user->exception) ?: error;
}

long modbus_raw_write_read(struct file *file, void __user *arg)
{
	struct modbus_rec_request rec = { .op = MODBUS_OP_WRITE_READ };
	struct modbus_request request = { .rec = &rec };
	struct modbus_exchange __user *user = arg;
	struct modbus_exchange exchange;
	int error;

	if (copy_from_user(&exchange, user, sizeof(exchange)) || put_user(0, &user->exception))
		return -EFAULT;
	if (!range_valid(exchange.write_address, exchange.write_count, EXCHANGE_WORDS_MAX) ||
	    !range_valid(exchange.read_address, exchange.read_count, READ_WORDS_MAX) ||
	    !modbus_is_zero(exchange.reserved))
		return -EINVAL;

	rec.flags = request_flags(true, 0);
	rec.table = MODBUS_TABLE_HOLDING;
	rec.address = exchange.write_address;
	rec.count = exchange.write_count;
	rec.read_address = exchange.read_address;
	rec.read_count = exchange.read_count;
	rec.data_size = exchange.write_count * sizeof(u16);
	request.reply_size = exchange.read_count * sizeof(u16);

	error = raw_run(file, &request, exchange.write_data, exchange.read_data);
	return put_user(request.exception, &user->exception) ?: error;
}

long modbus_raw_transact(struct file *file, void __user *arg)
{
	struct modbus_rec_request rec = { .op = MODBUS_OP_TRANSACT };
	struct modbus_request request = { .rec = &rec };
	struct modbus_pdu pdu;
	int error;

	if (copy_from_user(&pdu, arg, sizeof(pdu)) || copy_to_user(arg, &pdu, sizeof(pdu)))
		return -EFAULT;
	if (pdu.flags & ~MODBUS_RAW_BROADCAST || !pdu.request_size ||
	    pdu.request_size > MODBUS_PDU_MAX || !modbus_is_zero(pdu.reserved))
		return -EINVAL;

	memset(pdu.reply, 0, sizeof(pdu.reply));
	rec.flags = request_flags(file->f_mode & FMODE_WRITE, pdu.flags);
	rec.data_size = pdu.request_size;
	request.data = pdu.request;
	request.reply = pdu.reply;
	request.reply_size = MODBUS_PDU_MAX;

	error = modbus_request_run(modbus_file_device(file), &request);
	pdu.exception = request.exception;
	pdu.reply_size = error ? 0 : request.reply_size;
	return copy_to_user(arg, &pdu, sizeof(pdu)) ? -EFAULT : error;
}
