// SPDX-License-Identifier: GPL-2.0
#include "calls.h"

const unsigned long commands[CALLS] = {
	MODBUS_IOC_DEVICE_INFO, MODBUS_IOC_VALUE_INFO, MODBUS_IOC_LOOKUP, MODBUS_IOC_GET,
	MODBUS_IOC_GET_MANY, MODBUS_IOC_SET, MODBUS_IOC_WATCH, MODBUS_IOC_READ, MODBUS_IOC_WRITE,
	MODBUS_IOC_MASK_WRITE, MODBUS_IOC_WRITE_READ, MODBUS_IOC_TRANSACT,
};

/* Room for the most that a spoilt count may ask for and be given. */
static struct modbus_value values[MODBUS_GET_MAX];
static __u32 ids[MODBUS_VALUES_MAX];
static __u8 data[MODBUS_DATA_MAX];

static pthread_t granter;
static bool granter_stops;

void argument_fill(union argument *arg, unsigned long command, const __u32 *id)
{
	memset(arg, 0, sizeof(*arg));
	switch (command) {
	case MODBUS_IOC_LOOKUP:
		strcpy(arg->info.name, "flow");
		break;
	case MODBUS_IOC_GET:
		arg->value.id = id[ALARM];
		break;
	case MODBUS_IOC_GET_MANY:
		values[0].id = id[FLOW];
		values[1].id = id[ALARM];
		arg->many = (struct modbus_values) { PTR(values), 2 };
		break;
	case MODBUS_IOC_SET:
		arg->value.id = id[SETPOINT];
		arg->value.forms = 1 << random_below(5);
		arg->value.num_words = 1;
		break;
	case MODBUS_IOC_WATCH:
		ids[0] = id[FLOW];
		arg->watch = (struct modbus_watch) { PTR(ids), 1, random_below(16) };
		break;
	case MODBUS_IOC_READ:
	case MODBUS_IOC_WRITE:
		arg->range.data = PTR(data);
		arg->range.table = one_in(2) ? MODBUS_TABLE_COIL : MODBUS_TABLE_HOLDING;
		arg->range.count = 1;
		break;
	case MODBUS_IOC_WRITE_READ:
		arg->exchange = (struct modbus_exchange) { PTR(data), PTR(data), 0, 1, 0, 1 };
		break;
	case MODBUS_IOC_TRANSACT:
		arg->pdu.request_size = 1;
		break;
	}
}

static size_t reply_size(const struct modbus_rec_request *rec)
{
	switch (rec->op) {
	case MODBUS_OP_READ:
		return rec->count * (rec->table <= MODBUS_TABLE_DISCRETE ? 1 : 2);
	case MODBUS_OP_WRITE_READ:
		return rec->read_count * 2;
	case MODBUS_OP_TRANSACT:
		return rec->data_size;
	default:
		return 0;
	}
}

void grant(const union request *request, const char *text)
{
	static const __u8 zeros[MODBUS_DATA_MAX];
	union sample sample;

	if (request->rec.op == MODBUS_OP_GET)
		up_complete(request, MODBUS_STATUS_OK, 0, &sample,
			    sample_fill(&sample, request->rec.index, text));
	else
		up_complete(request, MODBUS_STATUS_OK, 0, zeros, reply_size(&request->rec));
}

static void *grant_all(void *unused)
{
	union request request;

	while (!__atomic_load_n(&granter_stops, __ATOMIC_RELAXED)) {
		if (poll(&(struct pollfd) { control, POLLIN }, 1, 50) <= 0)
			continue;
		down_take(&request);
		require(claim(&request));
		grant(&request, "1");
		require(!enter());
	}
	return NULL;
}

void granter_start(void)
{
	require(!pthread_create(&granter, NULL, grant_all, NULL));
}

void granter_stop(void)
{
	__atomic_store_n(&granter_stops, true, __ATOMIC_RELAXED);
	require(!pthread_join(granter, NULL));
}
