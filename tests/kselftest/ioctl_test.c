// SPDX-License-Identifier: GPL-2.0
/* The ioctls that go by name or id, and what all ioctls have in common. */
#include "boiler.h"

static const struct command {
	unsigned long number;
	bool reads, writes;
} commands[] = {
	{ MODBUS_IOC_DEVICE_INFO },
	{ MODBUS_IOC_VALUE_INFO },
	{ MODBUS_IOC_LOOKUP },
	{ MODBUS_IOC_GET, .reads = true },
	{ MODBUS_IOC_GET_MANY, .reads = true },
	{ MODBUS_IOC_SET, .writes = true },
	{ MODBUS_IOC_WATCH, .reads = true },
	{ MODBUS_IOC_READ, .reads = true },
	{ MODBUS_IOC_WRITE, .writes = true },
	{ MODBUS_IOC_MASK_WRITE, .writes = true },
	{ MODBUS_IOC_WRITE_READ, .reads = true, .writes = true },
	{ MODBUS_IOC_TRANSACT, .reads = true },
};

static int get_many(int fd, struct modbus_value *values, unsigned int count)
{
	struct modbus_values many = { .values = PTR(values), .count = count };

	return xioctl(fd, MODBUS_IOC_GET_MANY, &many);
}

TEST_F(boiler, open_modes_and_bad_pointers)
{
	int reader = device_open(&self->dev, O_RDONLY);
	int writer = device_open(&self->dev, O_WRONLY);
	const struct command *c;
	void *bad = unreadable();

	for (c = commands; c < commands + COUNT(commands); c++) {
		EXPECT_EQ(EFAULT, xioctl(self->fd, c->number, NULL));
		EXPECT_EQ(c->writes ? EBADF : EFAULT, xioctl(reader, c->number, bad));
		EXPECT_EQ(c->reads ? EBADF : EFAULT, xioctl(writer, c->number, bad));
	}
	EXPECT_EQ(EBADF, xioctl(reader, MODBUS_IOC_REMOVE, NULL));
	EXPECT_TRUE(down_empty());
}

TEST_F(boiler, unknown_commands_and_sizes)
{
	char buffer[2048] = {};
	unsigned int i;

	for (i = 0; i < COUNT(commands); i++)
		EXPECT_EQ(ENOTTY, xioctl(self->fd, commands[i].number + (8 << _IOC_SIZESHIFT),
					 buffer));
	EXPECT_EQ(ENOTTY, xioctl(self->fd, _IO(MODBUS_IOC_MAGIC, 0x7f), buffer));
	EXPECT_EQ(ENOTTY, xioctl(self->fd, MODBUS_CTL_ENTER, buffer));
	EXPECT_FALSE(isatty(self->fd));
	EXPECT_EQ(-1, write(self->fd, buffer, 1));
	EXPECT_EQ(-1, lseek(self->fd, 0, SEEK_SET));
}

TEST_F(boiler, device_info)
{
	struct modbus_device_info info, expected = {
		.name = "boiler", .description = "Gas boiler", .link = "tcp://127.0.0.1:1502",
		.state = MODBUS_STATE_ONLINE, .unit_id = 17, .flags = MODBUS_DEVICE_RAW_WRITE,
		.num_values = BOILER_VALUES, .generation = self->dev.ctl.info.generation + 1,
	};

	self->dev.ctl.info.flags = MODBUS_DEVICE_RAW_WRITE;
	device_add(&self->dev);
	set_state(&self->dev, MODBUS_STATE_ONLINE);
	memset(&info, 0xff, sizeof(info));
	ASSERT_EQ(0, xioctl(self->fd, MODBUS_IOC_DEVICE_INFO, &info));
	EXPECT_EQ(0, memcmp(&expected, &info, sizeof(info)));
}

TEST_F(boiler, value_info_and_lookup)
{
	struct modbus_value_info by_index = { .index = SETPOINT }, by_name = { .name = "setpoint" };
	struct modbus_value_info *given = &self->dev.values[SETPOINT].info;

	strcpy(given->unit, "°C");
	given->flags |= MODBUS_VALUE_HAS_MAX;
	given->scale.value = 0.1;
	given->max.value = 90;
	given->interval_ms = 1000;
	device_add(&self->dev);
	given->index = SETPOINT;
	given->id = self->id[SETPOINT];

	ASSERT_EQ(0, xioctl(self->fd, MODBUS_IOC_VALUE_INFO, &by_index));
	ASSERT_EQ(0, xioctl(self->fd, MODBUS_IOC_LOOKUP, &by_name));
	EXPECT_NE(0, by_name.id);
	EXPECT_EQ(0, memcmp(given, &by_index, sizeof(*given)));
	EXPECT_EQ(0, memcmp(given, &by_name, sizeof(*given)));
}

TEST_F(boiler, value_info_and_lookup_refusals)
{
	struct modbus_value_info info = { .name = "flo", .index = BOILER_VALUES };

	EXPECT_EQ(ENOENT, xioctl(self->fd, MODBUS_IOC_VALUE_INFO, &info));
	EXPECT_EQ(ENOENT, xioctl(self->fd, MODBUS_IOC_LOOKUP, &info));
	memset(info.name, 'a', sizeof(info.name));
	EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_LOOKUP, &info));

	info = (struct modbus_value_info) { .name = "flow" };
	EXPECT_EQ(EFAULT, xioctl(self->fd, MODBUS_IOC_LOOKUP, unwritable(&info, sizeof(info))));
	info.reserved[7] = 1;
	EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_VALUE_INFO, &info));
	EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_LOOKUP, &info));
}

TEST_F(boiler, get_gives_every_form_and_nothing_else)
{
	struct modbus_value value = { .id = self->id[FLOW] }, expected = {
		.id = self->id[FLOW], .time_ns = now_ns(), .integer = 26, .real.value = 26.5,
		.text = "26.5", .num_words = 1, .words = { 265 },
		.forms = MODBUS_FORM_TEXT | MODBUS_FORM_INTEGER | MODBUS_FORM_REAL |
			 MODBUS_FORM_WORDS,
	};

	publish(&self->dev, FLOW, "123456789");
	up_value(&self->dev, FLOW, "26.5");
	up_polled(&self->dev, FLOW, 1, MODBUS_STATUS_OK, expected.time_ns);
	ASSERT_EQ(0, enter());
	memset(value.text, 'x', sizeof(value.text));
	ASSERT_EQ(0, xioctl(self->fd, MODBUS_IOC_GET, &value));
	EXPECT_EQ(0, memcmp(&expected, &value, sizeof(value)));
}

TEST_F(boiler, get_gives_an_error_and_no_content)
{
	struct modbus_value value = { .id = self->id[FLOW] };

	up_refusal(&self->dev, FLOW, MODBUS_STATUS_EXCEPTION, 2);
	report(&self->dev, FLOW, MODBUS_STATUS_OK);
	EXPECT_EQ(EREMOTEIO, xioctl(self->fd, MODBUS_IOC_GET, &value));
	EXPECT_EQ(EREMOTEIO, value.error);
	EXPECT_EQ(2, value.exception);

	publish(&self->dev, FLOW, "26.5");
	report(&self->dev, FLOW, MODBUS_STATUS_PENDING);
	report(&self->dev, FLOW, MODBUS_STATUS_TIMEOUT);
	EXPECT_EQ(ETIMEDOUT, xioctl(self->fd, MODBUS_IOC_GET, &value));
	EXPECT_EQ(0, value.forms | value.exception | value.integer | value.num_words);
	EXPECT_STREQ("", value.text);
}

TEST_F(boiler, get_refusals)
{
	struct modbus_value value = {};

	publish(&self->dev, FLOW, "1");
	EXPECT_EQ(ENOENT, xioctl(self->fd, MODBUS_IOC_GET, &value));
	value.id = self->id[RESET];
	EXPECT_EQ(EACCES, xioctl(self->fd, MODBUS_IOC_GET, &value));
	value = (struct modbus_value) { .id = self->id[FLOW], .reserved[3] = 1 };
	EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_GET, &value));
	value = (struct modbus_value) { .id = self->id[FLOW], .padding = 1 };
	EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_GET, &value));
}

/* Reading may clear the register, so a reply with nowhere to go would be lost for good. */
TEST_F(boiler, get_into_read_only_memory_sends_nothing)
{
	struct modbus_value value = { .id = self->id[ALARM] };

	self->dev.ctl.wait_ms = SHORT_MS;
	device_add(&self->dev);
	EXPECT_EQ(EFAULT, xioctl(self->fd, MODBUS_IOC_GET, unwritable(&value, sizeof(value))));
	EXPECT_EQ(EFAULT, get_many(self->fd, unwritable(&value, sizeof(value)), 1));
	EXPECT_TRUE(down_empty());
}

TEST_F(boiler, get_many_gives_each_value_its_own_result)
{
	struct modbus_value values[BOILER_VALUES + 1] = {};
	struct modbus_values many = { .values = PTR(values), .count = COUNT(values) };
	union sample sample;
	struct call *call;
	unsigned int i;

	for (i = 0; i < BOILER_VALUES; i++)
		values[i].id = self->id[i];
	report(&self->dev, SETPOINT, MODBUS_STATUS_CORRUPT);
	call = call_asleep(call_ioctl(self->fd, MODBUS_IOC_GET_MANY, &many));
	/* Until the waiting is over, a signal may restart the call. */
	EXPECT_TRUE(down_empty());
	publish(&self->dev, FLOW, "26.5");
	serve(MODBUS_STATUS_OK, 0, &sample, sample_fill(&sample, ALARM, "3"));

	ASSERT_EQ(0, call_end(call));
	EXPECT_STREQ("26.5", values[FLOW].text);
	EXPECT_EQ(EBADMSG, values[SETPOINT].error);
	EXPECT_EQ(3, values[ALARM].integer);
	EXPECT_NE(0, values[ALARM].time_ns);
	EXPECT_EQ(EACCES, values[RESET].error);
	EXPECT_EQ(ENOENT, values[BOILER_VALUES].error);
}

TEST_F(boiler, get_many_refusals)
{
	static struct modbus_value values[MODBUS_GET_MAX + 1];
	struct modbus_values many = { .values = PTR(values), .count = 1, .reserved[4] = 1 };

	EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_GET_MANY, &many));
	EXPECT_EQ(EINVAL, get_many(self->fd, values, 0));
	EXPECT_EQ(EINVAL, get_many(self->fd, values, MODBUS_GET_MAX + 1));
	EXPECT_EQ(EINVAL, get_many(self->fd, values, UINT32_MAX));
	EXPECT_EQ(EFAULT, get_many(self->fd, unreadable(), 1));
	EXPECT_EQ(0, get_many(self->fd, values, MODBUS_GET_MAX));
	values[1].reserved[0] = 1;
	EXPECT_EQ(EINVAL, get_many(self->fd, values, 2));
}

#define BLOCK 100

static void block_publish(struct device *dev, unsigned int number)
{
	unsigned int i;
	char text[16];

	sprintf(text, "%u", number);
	for (i = 0; i < BLOCK; i++)
		up_value(dev, i, text);
	up_polled(dev, 0, BLOCK, MODBUS_STATUS_OK, now_ns());
	require(!enter());
}

static void *block_poller(void *dev)
{
	unsigned int number;

	for (number = 1; ; number++)
		block_publish(dev, number);
	return NULL;
}

TEST_F_TIMEOUT(boiler, get_many_sees_a_reply_whole_or_not_at_all, 300)
{
	static struct modbus_value values[BLOCK];
	unsigned int i, changes = 0;
	static struct device block;
	pthread_t thread;
	__s64 last = 0;
	int fd;

	device_describe(&block, "block");
	device_values(&block, BLOCK, RO);
	device_add(&block);
	fd = device_open(&block, O_RDONLY);
	for (i = 0; i < BLOCK; i++)
		values[i].id = value_id(fd, block.values[i].info.name);
	ASSERT_EQ(0, pthread_create(&thread, NULL, block_poller, &block));

	while (changes < 200) {
		ASSERT_EQ(0, get_many(fd, values, BLOCK));
		for (i = 0; i < BLOCK; i++) {
			ASSERT_EQ(values[0].integer, values[i].integer);
			ASSERT_EQ(values[0].time_ns, values[i].time_ns);
		}
		changes += values[0].integer != last;
		last = values[0].integer;
	}
}

TEST_F(boiler, set_in_each_form)
{
	struct modbus_value value = {
		.id = self->id[SETPOINT], .integer = -2, .real.value = 21.5, .text = "21.5",
		.num_words = 3, .words = { 1, 2, 3 },
	};
	const struct {
		__u32 form;
		const void *data;
		size_t size;
	} forms[] = {
		{ MODBUS_FORM_TEXT, value.text, 4 },
		{ MODBUS_FORM_INTEGER, &value.integer, 8 },
		{ MODBUS_FORM_UNSIGNED, &value.integer, 8 },
		{ MODBUS_FORM_REAL, &value.real, 8 },
		{ MODBUS_FORM_WORDS, value.words, 6 },
	};
	const struct modbus_rec_request *request;
	struct call *call;
	unsigned int i;

	for (i = 0; i < COUNT(forms); i++) {
		value.forms = forms[i].form;
		call = call_ioctl(self->fd, MODBUS_IOC_SET, &value);
		request = serve(MODBUS_STATUS_OK, 0, NULL, 0);
		EXPECT_EQ(0, call_end(call));
		EXPECT_EQ(SETPOINT, request->index);
		EXPECT_EQ(forms[i].form, request->form);
		ASSERT_EQ(forms[i].size, request->data_size);
		EXPECT_EQ(0, memcmp(forms[i].data, request->data, forms[i].size));
	}

	call = call_ioctl(self->fd, MODBUS_IOC_SET, &value);
	serve(MODBUS_STATUS_EXCEPTION, 3, NULL, 0);
	EXPECT_EQ(EREMOTEIO, call_end(call));
	EXPECT_EQ(EREMOTEIO, value.error);
	EXPECT_EQ(3, value.exception);
}

TEST_F(boiler, set_refusals)
{
	const __u32 id = self->id[SETPOINT];
	struct modbus_value good = { .id = id, .forms = MODBUS_FORM_INTEGER }, bad[] = {
		{ .id = id, .forms = MODBUS_FORM_TEXT },
		{ .id = id },
		{ .id = id, .forms = MODBUS_FORM_INTEGER | MODBUS_FORM_REAL },
		{ .id = id, .forms = MODBUS_FORM_WORDS << 1 },
		{ .id = id, .forms = MODBUS_FORM_WORDS },
		{ .id = id, .forms = MODBUS_FORM_WORDS, .num_words = MODBUS_WORDS_MAX + 1 },
		{ .id = id, .forms = MODBUS_FORM_INTEGER, .reserved[3] = 1 },
		{ .id = id, .forms = MODBUS_FORM_INTEGER, .padding = 1 },
	};
	unsigned int i;

	memset(bad[0].text, '1', sizeof(bad[0].text));
	for (i = 0; i < COUNT(bad); i++)
		EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_SET, &bad[i]));
	EXPECT_EQ(EFAULT, xioctl(self->fd, MODBUS_IOC_SET, unwritable(&good, sizeof(good))));
	good.id = self->id[FLOW];
	EXPECT_EQ(EACCES, xioctl(self->fd, MODBUS_IOC_SET, &good));
	good.id = 0;
	EXPECT_EQ(ENOENT, xioctl(self->fd, MODBUS_IOC_SET, &good));
	EXPECT_TRUE(down_empty());
}

TEST_HARNESS_MAIN
