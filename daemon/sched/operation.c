// SPDX-License-Identifier: GPL-2.0
/* Carrying out a request that request_check() has passed. Nothing here repeats a write. */
#include "sched/bus.h"

struct operation {
	struct unit *unit;
	struct request *request;
	struct transaction transaction;
	bool has_written;	/* something that may change the device has been sent */
};

static bool claim(void *arg)
{
	struct request *request = arg;

	if (!request->claimed)
		request->claimed = now() < request->deadline &&
				   (!request->claim || request->claim(request));
	return request->claimed;
}

static enum modbus_status note_result(struct operation *operation, enum modbus_status status)
{
	operation->request->exception = operation->transaction.exception;
	operation->request->time = operation->transaction.sent;
	return status;
}

static const u8 *reply_content(const struct operation *operation)
{
	return operation->transaction.reply.bytes + 2;
}

static enum modbus_status send_read(struct operation *operation, struct range range)
{
	enum modbus_status status;

	operation->transaction.claim = claim;
	status = unit_read(operation->unit, &operation->transaction, range);
	return note_result(operation, status_for_values(status));
}

/* A read on the way to a write. Whatever became of it, nothing was written. */
static enum modbus_status read_first(struct operation *operation, struct range range, u16 *words)
{
	struct range whole = *(plan_pinned(&operation->unit->device->settings, range) ?: &range);
	enum modbus_status status;

	status = note_result(operation, unit_read(operation->unit, &operation->transaction, whole));
	if (!status)
		range_unpack(whole, reply_content(operation), range, words);
	return status_is_answer(status) ? status : MODBUS_STATUS_NO_LINK;
}

/* The errors that say "outcome unknown" are kept for a request that did leave. */
static enum modbus_status send_write(struct operation *operation)
{
	struct transaction *transaction = &operation->transaction;
	enum modbus_status status;

	transaction->claim = claim;
	transaction->repeatable = false;
	transaction->broadcast = operation->request->flags & MODBUS_REQUEST_BROADCAST;
	status = note_result(operation, unit_transact(operation->unit, transaction));

	if (transaction->sent) {
		operation->unit->peer.stat[MODBUS_STAT_WRITES]++;
		operation->has_written = true;
		return status;
	}
	return status == MODBUS_STATUS_BUSY ? status : MODBUS_STATUS_NO_LINK;
}

/* Once a part is written, neither a reload nor SIGTERM may leave the value at that. */
static enum modbus_status write_singly(struct operation *operation, struct range range,
				       const u16 *words)
{
	struct link *link = operation->unit->bus->link;
	enum modbus_status status = MODBUS_STATUS_OK;
	u32 tried;

	for (tried = 0; tried < range.count && !status; tried++) {
		link_hold(link, tried > 0);
		pdu_write_one(&operation->transaction.request, range.table, range.address + tried,
			      words[tried]);
		status = send_write(operation);
	}
	link_hold(link, false);
	/* With a part of it written, "nothing was sent" would be untrue. */
	return tried > 1 && status == MODBUS_STATUS_NO_LINK ? MODBUS_STATUS_ABORTED : status;
}

static enum modbus_status write_range(struct operation *operation, struct range range,
				      const u16 *words)
{
	enum write_function function = operation->unit->device->settings.write_function;

	if (function == WRITE_MULTIPLE ||
	    (function == WRITE_AUTO && (range.count > 1 || operation->request->as_many))) {
		pdu_write_many(&operation->transaction.request, range, words);
		return send_write(operation);
	}
	return write_singly(operation, range, words);
}

/* No other request of ours comes between the read and the write. */
static enum modbus_status write_part(struct operation *operation, const struct reg *reg, u16 *words)
{
	u16 held[MODBUS_WORDS_MAX];
	enum modbus_status status;

	if (operation->unit->device->settings.mask_write && reg->size == 1) {
		pdu_mask_write(&operation->transaction.request, reg->address, ~codec_mask(reg, 0),
			       words[0]);
		return send_write(operation);
	}

	status = read_first(operation, reg_range(reg), held);
	if (status)
		return status;
	for (u32 i = 0; i < reg->size; i++)
		words[i] |= held[i] & ~codec_mask(reg, i);
	return write_range(operation, reg_range(reg), words);
}

static enum modbus_status run_set(struct operation *operation)
{
	struct request *request = operation->request;
	const struct reg *reg = request->value->reg;
	enum modbus_status status = MODBUS_STATUS_OK;
	u16 words[MODBUS_WORDS_MAX], exponent = 0;

	request->range = reg_range(reg);
	if (reg->scale_from)
		status = read_first(operation, reg_range(reg->scale_from), &exponent);
	if (!status)
		status = codec_encode(reg, request->form, request->bytes, request->size, exponent,
				      words);
	if (status)
		return status;
	return reg_is_partial(reg) ? write_part(operation, reg, words) :
				     write_range(operation, request->range, words);
}

static enum modbus_status run_get(struct operation *operation)
{
	const struct device_settings *settings = &operation->unit->device->settings;
	struct request *request = operation->request;
	const struct value *value = request->value;
	struct range range = *(plan_pinned(settings, value->range) ?: &value->range);
	enum modbus_status status = send_read(operation, range);

	if (!status)
		value_unpack(value, range, reply_content(operation), request->words,
			     &request->exponent);
	if (request->exception && request->exception == settings->no_value_exception)
		return MODBUS_STATUS_NO_DATA;
	return status;
}

static enum modbus_status run_read(struct operation *operation)
{
	struct device *device = operation->unit->device;
	struct request *request = operation->request;
	enum modbus_status status;

	/* The same read may have been ahead of it in the queue. */
	if (request_try_cache(device, request))
		return MODBUS_STATUS_OK;
	status = send_read(operation, request->range);
	if (status)
		return status;

	range_unpack(request->range, reply_content(operation), request->range, request->words);
	if (operation->transaction.repeatable) {
		pthread_mutex_lock(&device->lock);
		cache_put_raw(&device->cache, request->range, reply_content(operation),
			      request->time);
		pthread_mutex_unlock(&device->lock);
	}
	return MODBUS_STATUS_OK;
}

static enum modbus_status run_write(struct operation *operation)
{
	return write_range(operation, operation->request->range, operation->request->words);
}

static enum modbus_status run_mask_write(struct operation *operation)
{
	const struct request *request = operation->request;

	pdu_mask_write(&operation->transaction.request, request->range.address, request->words[0],
		       request->words[1]);
	return send_write(operation);
}

static enum modbus_status run_write_read(struct operation *operation)
{
	struct request *request = operation->request;
	enum modbus_status status;

	pdu_write_read(&operation->transaction.request, request->range, request->words,
		       request->read_range);
	status = send_write(operation);
	if (!status)
		range_unpack(request->read_range, reply_content(operation), request->read_range,
			     request->words);
	return status;
}

static enum modbus_status run_transact(struct operation *operation)
{
	struct transaction *transaction = &operation->transaction;
	struct request *request = operation->request;
	enum modbus_status status;

	transaction->request.size = request->size;
	memcpy(transaction->request.bytes, request->bytes, request->size);
	transaction->claim = claim;
	if (request_may_change_device(request))
		status = send_write(operation);
	else
		status = note_result(operation, unit_transact(operation->unit, transaction));

	request->size = transaction->reply.size;
	memcpy(request->bytes, transaction->reply.bytes, request->size);
	return status;
}

void operation_run(struct unit *unit, struct request *request)
{
	static enum modbus_status (*const runners[])(struct operation *) = {
		[MODBUS_OP_GET]		= run_get,
		[MODBUS_OP_SET]		= run_set,
		[MODBUS_OP_READ]	= run_read,
		[MODBUS_OP_WRITE]	= run_write,
		[MODBUS_OP_MASK_WRITE]	= run_mask_write,
		[MODBUS_OP_WRITE_READ]	= run_write_read,
		[MODBUS_OP_TRANSACT]	= run_transact,
	};
	struct operation operation = { unit, request, .transaction.claim_arg = request };

	request->status = now() < request->deadline ? runners[request->op](&operation) :
						      MODBUS_STATUS_BUSY;

	/* Before the caller hears, so that its next read cannot show the older value. */
	if (operation.has_written)
		bus_outdate(unit, request->op == MODBUS_OP_TRANSACT ? NULL : &request->range,
			    operation.transaction.broadcast);
	else
		unit_commit_statistics(unit);
}
