// SPDX-License-Identifier: GPL-2.0
/* Callers' requests: from the down ring to the scheduler, and their results back up. */
#include <stdlib.h>

#include "kernel/kernel.h"
#include "kernel/ring.h"
#include "sched/sched.h"

struct call {
	struct request request;
	struct device *device;		/* a reference, or NULL */
	u64 id;
};

int kernel_open(struct error *error)
{
	int fd = ring_open(error);

	if (fd >= 0)
		nodes_open();
	return fd;
}

void kernel_close(void)
{
	ring_close();
}

static bool call_claim(struct request *request)
{
	return ring_claim(container_of(request, struct call, request)->id);
}

/* Callers have a byte for each bit. */
static size_t words_to_caller(u8 *data, const u16 *words, struct range range)
{
	if (!table_has_bits(range.table)) {
		memcpy(data, words, range.count * sizeof(u16));
		return range.count * sizeof(u16);
	}
	for (u32 i = 0; i < range.count; i++)
		data[i] = words[i];
	return range.count;
}

static size_t put_result(u8 *data, const struct request *request)
{
	switch (request->op) {
	case MODBUS_OP_GET:
		return report_sample((struct modbus_rec_value *)data, request->value,
				     request->words, request->exponent);
	case MODBUS_OP_READ:
		return words_to_caller(data, request->words, request->range);
	case MODBUS_OP_WRITE_READ:
		return words_to_caller(data, request->words, request->read_range);
	case MODBUS_OP_TRANSACT:
		memcpy(data, request->bytes, request->size);
		return request->size;
	default:
		return 0;
	}
}

static void call_done(struct request *request)
{
	struct call *call = container_of(request, struct call, request);
	union record record;

	memset(&record.complete, 0, sizeof(record.complete));
	record.complete.id = call->id;
	record.complete.time_ns = request->time;
	record.complete.status = request->status;
	record.complete.exception = request->exception;
	if (!request->status)
		record.complete.data_size = put_result(record.complete.data, request);

	ring_lock();
	ring_put(&record.rec, MODBUS_REC_COMPLETE, 0,
		 sizeof(record.complete) + record.complete.data_size);
	ring_flush();
	device_put(call->device);
	free(call);
}

static void take_data(struct request *request, const struct modbus_rec_request *rec)
{
	if (rec->op == MODBUS_OP_SET || rec->op == MODBUS_OP_TRANSACT) {
		request->size = MIN(rec->data_size, sizeof(request->bytes));
		memcpy(request->bytes, rec->data, request->size);
	} else if (table_has_bits(rec->table)) {
		for (u32 i = 0; i < rec->data_size; i++)
			request->words[i] = rec->data[i];
	} else {
		memcpy(request->words, rec->data, rec->data_size);
	}
}

static void call_start(const struct modbus_rec_request *rec)
{
	struct device *device = nodes_device(rec->rec.handle);
	struct call *call = xcalloc(1, sizeof(*call));
	struct request *request = &call->request;

	call->id = rec->id;
	if (!device) {
		request->status = MODBUS_STATUS_NO_LINK;
		call_done(request);
		return;
	}

	call->device = device_get(device);
	request->op = rec->op;
	request->flags = rec->flags;
	request->deadline = rec->deadline_ns;
	request->value = &device->values[rec->index];
	request->form = rec->form;
	request->range = (struct range) { rec->table, rec->address, rec->count };
	request->read_range = (struct range) { rec->table, rec->read_address, rec->read_count };
	request->max_age = rec->max_age_ms * MSEC;
	request->claim = call_claim;
	request->done = call_done;
	take_data(request, rec);
	sched_submit(device, request);
}

/* A bounded batch, so that busy callers cannot keep signals and udev waiting. */
void kernel_receive(void)
{
	union record record;

	for (int i = 0; i < MODBUS_TICKETS && ring_get(&record); i++)
		call_start(&record.request);
}
