// SPDX-License-Identifier: GPL-2.0
/* The stated limits, full queues, and the ends of the rings. */
#include "boiler.h"

TEST_F_TIMEOUT(boiler, most_values, 300)
{
	const unsigned int last = MODBUS_VALUES_MAX - 1;
	struct modbus_event event;
	struct device big;
	int fd;

	device_describe(&big, "big");
	device_values(&big, MODBUS_VALUES_MAX + 1, RO);
	EXPECT_EQ(EINVAL, device_try_add(&big));
	big.ctl.info.num_values--;
	ASSERT_EQ(0, device_try_add(&big));

	fd = device_open(&big, O_RDONLY);
	publish(&big, last, "1");
	EXPECT_STREQ("1\n", show(&big, "registers/v16383"));
	ASSERT_EQ(sizeof(event), read(fd, &event, sizeof(event)));
	EXPECT_EQ(value_id(fd, "v16383"), event.value.id);
	EXPECT_EQ(0, device_remove(&big));
}

TEST_F(boiler, longest_name_and_largest_value)
{
	const size_t words_size = MODBUS_WORDS_MAX * sizeof(__u16);
	char name[MODBUS_NAME_SIZE] = {};
	struct modbus_value value = {};
	union sample sample = {};
	struct device dev;
	int fd;

	memset(name, 'n', sizeof(name) - 1);
	device_describe(&dev, name);
	device_value(&dev, name, RO)->text_size = MODBUS_TEXT_SIZE - 1;
	dev.values[0].info.size = MODBUS_WORDS_MAX;
	device_add(&dev);

	sample.rec.num_words = MODBUS_WORDS_MAX;
	sample.rec.text_size = MODBUS_TEXT_SIZE - 1;
	memset(sample.rec.data, 'x', words_size + sample.rec.text_size);
	up_record(&sample, MODBUS_REC_VALUE, dev.ctl.handle,
		  sizeof(sample.rec) + words_size + sample.rec.text_size);
	report(&dev, 0, MODBUS_STATUS_OK);

	fd = device_open(&dev, O_RDONLY);
	value.id = value_id(fd, name);
	ASSERT_EQ(0, xioctl(fd, MODBUS_IOC_GET, &value));
	EXPECT_EQ(MODBUS_TEXT_SIZE - 1, strlen(value.text));
	EXPECT_EQ(0x7878, value.words[MODBUS_WORDS_MAX - 1]);
	EXPECT_EQ(0, value.padding);
}

/* Leave as many callers waiting as one device may have. */
static void queue_fill(int fd, union request *last)
{
	static struct modbus_mask mask;
	unsigned int i;

	for (i = 0; i < MODBUS_DEVICE_TICKETS; i++)
		call_ioctl(fd, MODBUS_IOC_MASK_WRITE, &mask);
	for (i = 0; i < MODBUS_DEVICE_TICKETS; i++)
		down_take(last);
}

TEST_F_TIMEOUT(boiler, full_queues, 300)
{
	struct modbus_mask mask = {};
	union request request;
	struct device other;
	struct call *call;
	unsigned int i;
	char name[16];
	int fd = self->fd;

	/* A device whose queue is full does not hold up the next one, until all tickets are out. */
	for (i = 0; i < MODBUS_TICKETS / MODBUS_DEVICE_TICKETS; i++) {
		queue_fill(fd, &request);
		EXPECT_EQ(EBUSY, xioctl(fd, MODBUS_IOC_MASK_WRITE, &mask));
		sprintf(name, "other%u", i);
		device_describe(&other, name);
		device_add(&other);
		fd = device_open(&other, O_RDWR);
	}
	EXPECT_EQ(EBUSY, xioctl(fd, MODBUS_IOC_MASK_WRITE, &mask));
	EXPECT_TRUE(down_empty());

	up_complete(&request, MODBUS_STATUS_OK, 0, NULL, 0);
	ASSERT_EQ(0, enter());
	call = call_ioctl(fd, MODBUS_IOC_MASK_WRITE, &mask);
	EXPECT_GT(serve(MODBUS_STATUS_OK, 0, NULL, 0)->id, request.rec.id);
	EXPECT_EQ(0, call_end(call));
}

TEST_F(boiler, down_ring_fills_and_wraps)
{
	static __u8 bits[1968];
	struct modbus_range range = { PTR(bits), MODBUS_TABLE_COIL, 0, sizeof(bits) };
	const size_t size = sizeof(struct modbus_rec_request) + sizeof(bits);
	union request request;
	unsigned int i;

	/* Requests that were given up stay in the ring of a frozen daemon. */
	self->dev.ctl.wait_ms = 1;
	device_add(&self->dev);
	for (i = 0; i < MODBUS_DOWN_SIZE / size; i++)
		ASSERT_EQ(ENOTCONN, xioctl(self->fd, MODBUS_IOC_WRITE, &range));
	EXPECT_EQ(EBUSY, xioctl(self->fd, MODBUS_IOC_WRITE, &range));
	while (i--) {
		down_take(&request);
		ASSERT_FALSE(claim(&request));
	}

	for (i = 0; i < sizeof(bits); i++)
		bits[i] = rand() % 2;
	EXPECT_EQ(ENOTCONN, xioctl(self->fd, MODBUS_IOC_WRITE, &range));
	down_take(&request);
	EXPECT_GT(rings->down_index.head, MODBUS_DOWN_SIZE);
	EXPECT_EQ(0, memcmp(bits, request.rec.data, sizeof(bits)));
}

TEST_F(boiler, up_ring_can_be_filled_to_the_brim)
{
	const unsigned int count = MODBUS_UP_SIZE / sizeof(struct modbus_rec_state);
	unsigned int i;

	for (i = 1; i < count; i++)
		up_state(&self->dev, MODBUS_STATE_OFFLINE);
	up_state(&self->dev, MODBUS_STATE_ONLINE);
	ASSERT_EQ(MODBUS_UP_SIZE, rings->up_index.tail - rings->up_index.head);
	EXPECT_EQ(0, enter());
	EXPECT_STREQ("online\n", show(&self->dev, "state"));
}

TEST_F(boiler, up_record_may_straddle_the_end_and_the_index_wrap)
{
	unsigned int before_end;
	char text[16];

	for (before_end = 8; before_end <= 64; before_end += 8) {
		/* After a tail that makes no sense, the head goes wherever the tail is. */
		rings->up_index.tail = 0U - before_end;
		ASSERT_EQ(EPROTO, enter());
		sprintf(text, "%u.000000001", before_end);
		publish(&self->dev, FLOW, text);
		EXPECT_LT(rings->up_index.head, 100);
		EXPECT_STREQ(strcat(text, "\n"), show(&self->dev, "registers/flow"));
	}
}

TEST_HARNESS_MAIN
