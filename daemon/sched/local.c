// SPDX-License-Identifier: GPL-2.0
/* Requests to a local device, which need no bus and are carried out by their caller. */
#include "sched/request.h"
#include "store/local.h"

static enum modbus_status refuse(struct request *request, u8 exception)
{
	request->exception = exception;
	return MODBUS_STATUS_EXCEPTION;
}

static enum modbus_status write_bits(struct device *device, struct request *request,
				     const u16 *words, const u16 *masks)
{
	if (!local_holds(device, request->range, false))
		return refuse(request, EX_ADDRESS);
	if (!local_write(device, request->range, words, masks))
		return MODBUS_STATUS_NO_DATA;
	device->stat[MODBUS_STAT_WRITES]++;
	return MODBUS_STATUS_OK;
}

static enum modbus_status run_get(struct device *device, struct request *request)
{
	const struct value *value = request->value;

	memcpy(request->words, value->words, value->reg->size * sizeof(u16));
	request->exponent = 0;
	request->time = value->time;
	return value_status(value, now());
}

static enum modbus_status run_set(struct device *device, struct request *request)
{
	const struct reg *reg = request->value->reg;
	u16 words[MODBUS_WORDS_MAX], masks[MODBUS_WORDS_MAX];

	request->range = reg_range(reg);
	for (u32 i = 0; i < reg->size; i++)
		masks[i] = codec_mask(reg, i);
	return codec_encode(reg, request->form, request->bytes, request->size, 0, words) ?:
	       write_bits(device, request, words, masks);
}

static enum modbus_status run_read(struct device *device, struct request *request)
{
	if (!local_holds(device, request->range, true))
		return refuse(request, EX_ADDRESS);
	return local_read(device, request->range, request->words, &request->time);
}

static enum modbus_status run_write(struct device *device, struct request *request)
{
	u16 masks[READ_BITS_MAX];

	memset(masks, 0xff, request->range.count * sizeof(*masks));
	return write_bits(device, request, request->words, masks);
}

static enum modbus_status run_mask_write(struct device *device, struct request *request)
{
	u16 mask = ~request->words[0];

	return write_bits(device, request, request->words + 1, &mask);
}

static enum modbus_status run_write_read(struct device *device, struct request *request)
{
	if (!local_holds(device, request->read_range, true))
		return refuse(request, EX_ADDRESS);
	return run_write(device, request) ?:
	       local_read(device, request->read_range, request->words, &request->time);
}

static enum modbus_status run_transact(struct device *device, struct request *request)
{
	return refuse(request, EX_FUNCTION);
}

enum modbus_status request_run_locally(struct device *device, struct request *request)
{
	static enum modbus_status (*const runners[])(struct device *, struct request *) = {
		[MODBUS_OP_GET]		= run_get,
		[MODBUS_OP_SET]		= run_set,
		[MODBUS_OP_READ]	= run_read,
		[MODBUS_OP_WRITE]	= run_write,
		[MODBUS_OP_MASK_WRITE]	= run_mask_write,
		[MODBUS_OP_WRITE_READ]	= run_write_read,
		[MODBUS_OP_TRANSACT]	= run_transact,
	};
	enum modbus_status status;

	store_lock(device);
	if (!device->is_running)
		status = MODBUS_STATUS_NO_LINK;
	else if (request->claim && !request->claim(request))
		status = MODBUS_STATUS_BUSY;
	else
		status = runners[request->op](device, request);

	/* A read has nothing to tell the front ends, and is not to cost them a call. */
	if (device->touched_end)
		store_commit(device);
	else
		pthread_mutex_unlock(&device->lock);
	return status;
}
