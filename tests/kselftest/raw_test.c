// SPDX-License-Identifier: GPL-2.0
/* The ioctls that go by address. */
#include "boiler.h"

#define COIL		MODBUS_TABLE_COIL
#define DISCRETE	MODBUS_TABLE_DISCRETE
#define HOLDING		MODBUS_TABLE_HOLDING
#define INPUT		MODBUS_TABLE_INPUT

static const struct modbus_rec_request *request;

/* Make the call, and have it succeed with this reply. */
static int served(int fd, unsigned long command, void *arg, const void *reply, size_t size)
{
	struct call *call = call_ioctl(fd, command, arg);

	request = serve(MODBUS_STATUS_OK, 0, reply, size);
	return call_end(call);
}

static void fill(void *buffer, size_t size, __u8 mask)
{
	while (size--)
		((__u8 *)buffer)[size] = rand() & mask;
}

TEST_F(boiler, read_the_most_of_each_table)
{
	__u8 reply[2000], data[2001];
	__u64 start = now_ns();
	unsigned int table;

	for (table = COIL; table <= INPUT; table++) {
		bool bits = table <= DISCRETE;
		size_t size = bits ? 2000 : 250;
		struct modbus_range range = {
			.data = PTR(data), .table = table, .count = bits ? 2000 : 125,
			.max_age_ms = 500, .exception = 9,
		};

		range.address = 65536 - range.count;
		fill(reply, size, bits ? 1 : 0xff);
		memset(data, 0xee, sizeof(data));
		ASSERT_EQ(0, served(self->fd, MODBUS_IOC_READ, &range, reply, size));
		EXPECT_EQ(0, memcmp(reply, data, size));
		EXPECT_EQ(0xee, data[size]);
		EXPECT_EQ(0, range.exception);
		EXPECT_GE(range.time_ns, start);

		EXPECT_EQ(MODBUS_OP_READ, request->op);
		EXPECT_EQ(0, request->flags);
		EXPECT_EQ(table, request->table);
		EXPECT_EQ(range.address, request->address);
		EXPECT_EQ(range.count, request->count);
		EXPECT_EQ(500, request->max_age_ms);
	}
}

TEST_F(boiler, write_the_most_registers_and_coils)
{
	__u8 data[1968];
	struct modbus_range range = { PTR(data), HOLDING, 10, 123 };

	fill(data, sizeof(data), 0xff);
	ASSERT_EQ(0, served(self->fd, MODBUS_IOC_WRITE, &range, NULL, 0));
	EXPECT_EQ(MODBUS_OP_WRITE, request->op);
	EXPECT_EQ(MODBUS_REQUEST_MAY_WRITE, request->flags);
	EXPECT_EQ(10, request->address);
	ASSERT_EQ(246, request->data_size);
	EXPECT_EQ(0, memcmp(data, request->data, 246));

	fill(data, sizeof(data), 1);
	range = (struct modbus_range) {
		PTR(unwritable(data, sizeof(data))), COIL, 0, 1968, MODBUS_RAW_BROADCAST
	};
	ASSERT_EQ(0, served(self->fd, MODBUS_IOC_WRITE, &range, NULL, 0));
	EXPECT_EQ(MODBUS_REQUEST_MAY_WRITE | MODBUS_REQUEST_BROADCAST, request->flags);
	ASSERT_EQ(1968, request->data_size);
	EXPECT_EQ(0, memcmp(data, request->data, 1968));
}

TEST_F(boiler, bad_ranges)
{
	static __u8 zeros[4096], two[] = { 0, 2 };
	const __u64 data = PTR(zeros);
	struct modbus_range both[] = {
		{ data, 0, 0, 1 },
		{ data, INPUT + 1, 0, 1 },
		{ data, 256 + HOLDING, 0, 1 },
		{ data, HOLDING, 0, 0 },
		{ data, HOLDING, 0, 126 },
		{ data, INPUT, 0, 126 },
		{ data, COIL, 0, 2001 },
		{ data, DISCRETE, 0, 2001 },
		{ data, HOLDING, 65535, 2 },
		{ data, HOLDING, 65536, 1 },
		{ data, HOLDING, UINT32_MAX, 1 },
		{ data, HOLDING, 1, UINT32_MAX },
		{ data, HOLDING, 0, 1, .flags = 2 },
		{ data, HOLDING, 0, 1, .reserved[3] = 1 },
	}, writes[] = {
		{ data, INPUT, 0, 1 },
		{ data, DISCRETE, 0, 1 },
		{ data, HOLDING, 0, 124 },
		{ data, COIL, 0, 1969 },
		{ data, HOLDING, 0, 1, .max_age_ms = 1 },
		{ PTR(two), COIL, 0, 2 },
	}, broadcast = { data, HOLDING, 0, 1, MODBUS_RAW_BROADCAST };
	unsigned int i;

	for (i = 0; i < COUNT(both); i++) {
		EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_READ, &both[i]));
		EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_WRITE, &both[i]));
	}
	for (i = 0; i < COUNT(writes); i++)
		EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_WRITE, &writes[i]));
	EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_READ, &broadcast));
	EXPECT_TRUE(down_empty());
}

TEST_F(boiler, mask_write)
{
	struct modbus_mask mask = { 65535, 0x00f2, 0x0025, MODBUS_RAW_BROADCAST }, bad[] = {
		{ .address = 65536 },
		{ .flags = 2 },
		{ .reserved[3] = 1 },
	};
	const __u16 masks[] = { 0x00f2, 0x0025 };
	unsigned int i;

	for (i = 0; i < COUNT(bad); i++)
		EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_MASK_WRITE, &bad[i]));
	ASSERT_EQ(0, served(self->fd, MODBUS_IOC_MASK_WRITE, &mask, NULL, 0));
	EXPECT_EQ(MODBUS_OP_MASK_WRITE, request->op);
	EXPECT_EQ(MODBUS_REQUEST_MAY_WRITE | MODBUS_REQUEST_BROADCAST, request->flags);
	EXPECT_EQ(65535, request->address);
	ASSERT_EQ(sizeof(masks), request->data_size);
	EXPECT_EQ(0, memcmp(masks, request->data, sizeof(masks)));
}

TEST_F(boiler, write_read_may_use_one_buffer)
{
	__u16 buffer[125], written[125], reply[125];
	const __u64 data = PTR(buffer);
	struct modbus_exchange exchange = { data, data, 3, 121, 7, 125 }, bad[] = {
		{ data, data, 0, 0, 0, 1 },
		{ data, data, 0, 122, 0, 1 },
		{ data, data, 65535, 2, 0, 1 },
		{ data, data, 0, 1, 0, 0 },
		{ data, data, 0, 1, 0, 126 },
		{ data, data, 0, 1, 65535, 2 },
		{ data, data, 0, 1, 0, 1, .reserved[2] = 1 },
	};
	unsigned int i;

	fill(written, sizeof(written), 0xff);
	fill(reply, sizeof(reply), 0xff);
	memcpy(buffer, written, sizeof(buffer));
	for (i = 0; i < COUNT(bad); i++)
		EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_WRITE_READ, &bad[i]));

	ASSERT_EQ(0, served(self->fd, MODBUS_IOC_WRITE_READ, &exchange, reply, sizeof(reply)));
	EXPECT_EQ(MODBUS_OP_WRITE_READ, request->op);
	EXPECT_EQ(3, request->address);
	EXPECT_EQ(121, request->count);
	EXPECT_EQ(7, request->read_address);
	EXPECT_EQ(125, request->read_count);
	EXPECT_EQ(0, memcmp(written, request->data, 242));
	EXPECT_EQ(0, memcmp(reply, buffer, sizeof(reply)));
}

TEST_F(boiler, transact_tells_the_daemon_how_the_file_was_opened)
{
	struct modbus_pdu pdu = { .request_size = MODBUS_PDU_MAX }, bad[] = {
		{ .request_size = 0 },
		{ .request_size = MODBUS_PDU_MAX + 1 },
		{ .request_size = 1, .flags = 2 },
		{ .request_size = 1, .reserved[3] = 1 },
	};
	int reader = device_open(&self->dev, O_RDONLY);
	__u8 reply[MODBUS_PDU_MAX];
	unsigned int i;

	for (i = 0; i < COUNT(bad); i++)
		EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_TRANSACT, &bad[i]));

	fill(pdu.request, sizeof(pdu.request), 0xff);
	fill(reply, sizeof(reply), 0xff);
	ASSERT_EQ(0, served(reader, MODBUS_IOC_TRANSACT, &pdu, reply, sizeof(reply)));
	EXPECT_EQ(MODBUS_OP_TRANSACT, request->op);
	EXPECT_EQ(0, request->flags);
	ASSERT_EQ(MODBUS_PDU_MAX, request->data_size);
	EXPECT_EQ(0, memcmp(pdu.request, request->data, MODBUS_PDU_MAX));
	ASSERT_EQ(sizeof(reply), pdu.reply_size);
	EXPECT_EQ(0, memcmp(reply, pdu.reply, sizeof(reply)));

	pdu.flags = MODBUS_RAW_BROADCAST;
	ASSERT_EQ(0, served(self->fd, MODBUS_IOC_TRANSACT, &pdu, NULL, 0));
	EXPECT_EQ(MODBUS_REQUEST_MAY_WRITE | MODBUS_REQUEST_BROADCAST, request->flags);
	EXPECT_EQ(0, pdu.reply_size);
}

TEST_F(boiler, exception_code_reaches_the_caller)
{
	__u16 word = 7;
	struct modbus_range range = { PTR(&word), HOLDING, 0, 1 };
	struct modbus_exchange exchange = { PTR(&word), PTR(&word), 0, 1, 0, 1 };
	struct modbus_pdu pdu = { .request_size = 1 };
	struct modbus_mask mask = {};
	const struct {
		unsigned long command;
		void *arg;
		__u32 *exception;
	} calls[] = {
		{ MODBUS_IOC_READ, &range, &range.exception },
		{ MODBUS_IOC_WRITE, &range, &range.exception },
		{ MODBUS_IOC_MASK_WRITE, &mask, &mask.exception },
		{ MODBUS_IOC_WRITE_READ, &exchange, &exchange.exception },
		{ MODBUS_IOC_TRANSACT, &pdu, &pdu.exception },
	};
	unsigned int i;

	for (i = 0; i < COUNT(calls); i++) {
		struct call *call = call_ioctl(self->fd, calls[i].command, calls[i].arg);

		serve(MODBUS_STATUS_EXCEPTION, i + 1, "xx", 2);
		EXPECT_EQ(EREMOTEIO, call_end(call));
		EXPECT_EQ(i + 1, *calls[i].exception);
	}
	EXPECT_EQ(7, word);
	EXPECT_EQ(0, pdu.reply_size);
}

TEST_F(boiler, reply_of_the_wrong_size_is_not_passed_on)
{
	__u16 words[3] = {};
	struct modbus_range range = { PTR(words), HOLDING, 0, 2 };
	struct modbus_pdu pdu = { .request_size = 1 };
	__u8 reply[MODBUS_PDU_MAX + 1];

	memset(reply, 0xff, sizeof(reply));
	EXPECT_EQ(EBADMSG, served(self->fd, MODBUS_IOC_READ, &range, reply, 2));
	EXPECT_EQ(EBADMSG, served(self->fd, MODBUS_IOC_READ, &range, reply, 6));
	EXPECT_EQ(EBADMSG, served(self->fd, MODBUS_IOC_WRITE, &range, reply, 2));
	EXPECT_EQ(EBADMSG, served(self->fd, MODBUS_IOC_TRANSACT, &pdu, reply, sizeof(reply)));
	EXPECT_EQ(0, words[0] | words[1] | words[2] | pdu.reply_size);
}

TEST_F(boiler, bad_memory_is_found_before_anything_is_sent)
{
	__u16 word = 0;
	const __u64 good = PTR(&word), fixed = PTR(unwritable(&word, 2)), none = PTR(unreadable());
	struct modbus_exchange exchange = { good, good, 0, 1, 0, 1 };
	struct modbus_range range = { good, HOLDING, 0, 1 };
	struct modbus_pdu pdu = { .request_size = 1 };
	struct modbus_mask mask = {};
	int fd = self->fd;

	EXPECT_EQ(EFAULT, xioctl(fd, MODBUS_IOC_WRITE, unwritable(&range, sizeof(range))));
	EXPECT_EQ(EFAULT, xioctl(fd, MODBUS_IOC_MASK_WRITE, unwritable(&mask, sizeof(mask))));
	EXPECT_EQ(EFAULT, xioctl(fd, MODBUS_IOC_TRANSACT, unwritable(&pdu, sizeof(pdu))));
	EXPECT_EQ(EFAULT, xioctl(fd, MODBUS_IOC_WRITE_READ,
				 unwritable(&exchange, sizeof(exchange))));

	range.data = none;
	EXPECT_EQ(EFAULT, xioctl(fd, MODBUS_IOC_WRITE, &range));
	range.data = fixed;
	EXPECT_EQ(EFAULT, xioctl(fd, MODBUS_IOC_READ, &range));
	exchange.read_data = fixed;
	EXPECT_EQ(EFAULT, xioctl(fd, MODBUS_IOC_WRITE_READ, &exchange));
	exchange = (struct modbus_exchange) { none, good, 0, 1, 0, 1 };
	EXPECT_EQ(EFAULT, xioctl(fd, MODBUS_IOC_WRITE_READ, &exchange));
	EXPECT_TRUE(down_empty());
}

TEST_F(boiler, device_needs_no_values)
{
	__u16 word = 0, reply = 265;
	struct modbus_range range = { PTR(&word), INPUT, 0, 1 };
	struct device bare;
	int fd;

	device_describe(&bare, "bare");
	device_add(&bare);
	fd = device_open(&bare, O_RDONLY);
	EXPECT_EQ(0, served(fd, MODBUS_IOC_READ, &range, &reply, sizeof(reply)));
	EXPECT_EQ(bare.ctl.handle, request->rec.handle);
	EXPECT_EQ(265, word);
	daemon_stop();
	EXPECT_EQ(ENOTCONN, xioctl(fd, MODBUS_IOC_READ, &range));
}

TEST_HARNESS_MAIN
