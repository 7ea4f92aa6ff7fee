// SPDX-License-Identifier: GPL-2.0
/* A daemon that breaks every rule. The runner fails the run if the kernel so much as warns. */
#include "boiler.h"

#define FLOW_FILE "registers/flow"

/* Spoil a good description; the running configuration has to stay. */
#define EXPECT_REFUSED(spoil) ({						\
	struct device bad;							\
	struct modbus_ctl_device *ctl __attribute__((unused)) = &bad.ctl;	\
	struct modbus_ctl_value *value __attribute__((unused));			\
										\
	boiler_describe(&bad);							\
	value = &bad.values[FLOW];						\
	spoil;									\
	EXPECT_EQ(EINVAL, device_try_add(&bad));				\
	EXPECT_STREQ("1\n", show(&self->dev, FLOW_FILE));			\
})

#define UNTERMINATED(string) memset(&(string), 'a', sizeof(string))

TEST_F(boiler, bad_names)
{
	static const char * const names[] = {
		"", ".", "..", "a/b", "-a", "_a", "a b", "a\n", "a.b", "caf\xc3\xa9", "\xe9",
	};
	unsigned int i;

	publish(&self->dev, FLOW, "1");
	for (i = 0; i < COUNT(names); i++) {
		EXPECT_REFUSED(strcpy(ctl->info.name, names[i]));
		EXPECT_REFUSED(strcpy(value->info.name, names[i]));
	}
	EXPECT_REFUSED(UNTERMINATED(ctl->info.name));
	EXPECT_REFUSED(UNTERMINATED(value->info.name));
	EXPECT_REFUSED(strcpy(value->info.name, "reset"));
}

TEST_F(boiler, bad_devices)
{
	publish(&self->dev, FLOW, "1");
	EXPECT_REFUSED(UNTERMINATED(ctl->info.description));
	EXPECT_REFUSED(UNTERMINATED(ctl->info.link));
	EXPECT_REFUSED(UNTERMINATED(ctl->origin));
	EXPECT_REFUSED(strcpy(ctl->info.description, "\033[2J"));
	EXPECT_REFUSED(ctl->info.number = MODBUS_DEVICES_MAX);
	EXPECT_REFUSED(ctl->info.flags = 2);
	EXPECT_REFUSED(ctl->info.num_values = UINT32_MAX / 3 + 1);
	EXPECT_REFUSED(ctl->info.reserved[9] = 1);
	EXPECT_REFUSED(ctl->wait_ms = 0);
	EXPECT_REFUSED(ctl->wait_ms = MODBUS_WAIT_MAX_MS + 1);
}

TEST_F(boiler, bad_values)
{
	publish(&self->dev, FLOW, "1");
	EXPECT_REFUSED(UNTERMINATED(value->info.unit));
	EXPECT_REFUSED(value->info.flags = 0);
	EXPECT_REFUSED(value->info.flags = RO | 1U << 31);
	EXPECT_REFUSED(value->info.flags = WO | MODBUS_VALUE_ON_DEMAND);
	EXPECT_REFUSED(value->info.size = 0);
	EXPECT_REFUSED(value->info.size = MODBUS_WORDS_MAX + 1);
	EXPECT_REFUSED(value->info.reserved[7] = 1);
	EXPECT_REFUSED(value->text_size = MODBUS_TEXT_SIZE);
	EXPECT_REFUSED(value->hwmon = MODBUS_HWMON_CLASSES);
	EXPECT_REFUSED(value[ALARM].hwmon = MODBUS_HWMON_TEMP);
	EXPECT_REFUSED(value[RESET].hwmon = MODBUS_HWMON_TEMP);
}

/* The sample alone is skipped: the poll that follows it counts. */
#define EXPECT_SKIPPED(text, spoil) ({						\
	union sample sample;							\
	struct modbus_rec_value *rec __attribute__((unused)) = &sample.rec;	\
	size_t size = sample_fill(&sample, FLOW, text);				\
										\
	report(&self->dev, FLOW, MODBUS_STATUS_PENDING);			\
	spoil;									\
	up_record(&sample, MODBUS_REC_VALUE, self->dev.ctl.handle, size);	\
	up_polled(&self->dev, FLOW, 1, MODBUS_STATUS_OK, now_ns());		\
	EXPECT_EQ(EPROTO, enter());						\
	EXPECT_STREQ("1\n", show(&self->dev, FLOW_FILE));			\
})

TEST_F(boiler, bad_samples)
{
	static const char * const texts[] = {
		"2\n", "\033[2J", "\x7f", "\xc2\x9b", "123456789012345678901",
	};
	unsigned int i;

	publish(&self->dev, FLOW, "1");
	for (i = 0; i < COUNT(texts); i++)
		EXPECT_SKIPPED(texts[i], NULL);
	EXPECT_SKIPPED("22", rec->data[2] = '\0');
	EXPECT_SKIPPED("2", rec->index = BOILER_VALUES);
	EXPECT_SKIPPED("2", rec->index = UINT16_MAX);
	EXPECT_SKIPPED("2", rec->status = MODBUS_STATUS_TIMEOUT);
	EXPECT_SKIPPED("2", rec->forms = 0x80);
	EXPECT_SKIPPED("222", (rec->num_words = 2, rec->text_size = 1));
	EXPECT_SKIPPED("2", rec->num_words = UINT8_MAX);
	EXPECT_SKIPPED("2222222222222222", size -= 8);
	EXPECT_SKIPPED("2", size = sizeof(*rec) - 8);
}

static int enter_record(struct device *dev, void *record, __u16 type, size_t size)
{
	up_record(record, type, dev->ctl.handle, size);
	return enter();
}

TEST_F(boiler, bad_types_polls_and_states)
{
	struct modbus_rec_polled polls[] = {
		{ .first = BOILER_VALUES, .count = 1 },
		{ .count = BOILER_VALUES + 1 },
		{ .first = UINT16_MAX, .count = 1 },
		{ .count = 1, .status = MODBUS_STATUS_BUSY },
		{ .count = 1, .status = 256 },
	};
	struct modbus_rec_state state = { .state = MODBUS_STATE_NO_DAEMON };
	const __u16 types[] = { 0, MODBUS_REC_REQUEST, UINT16_MAX };
	struct device *dev = &self->dev;
	__u64 record[16] = {};
	unsigned int i;

	publish(dev, FLOW, "1");
	for (i = 0; i < COUNT(types); i++)
		EXPECT_EQ(EPROTO, enter_record(dev, record, types[i], sizeof(record)));
	for (i = MODBUS_REC_VALUE; i <= MODBUS_REC_COMPLETE; i++)
		EXPECT_EQ(EPROTO, enter_record(dev, record, i, sizeof(struct modbus_record)));
	for (i = 0; i < COUNT(polls); i++)
		EXPECT_EQ(EPROTO, enter_record(dev, &polls[i], MODBUS_REC_POLLED, sizeof(*polls)));
	EXPECT_EQ(EPROTO, enter_record(dev, &state, MODBUS_REC_STATE, sizeof(state)));
	EXPECT_STREQ("1\n", show(dev, FLOW_FILE));
	EXPECT_STREQ("connecting\n", show(dev, "state"));
}

TEST_F(boiler, bad_statistics)
{
	const __u32 sizes[] = { MODBUS_TEXT_SIZE, UINT32_MAX };
	union {
		struct modbus_rec_stats rec;
		__u8 bytes[512];
	} stats;
	struct device *dev = &self->dev;
	unsigned int i;

	memset(&stats, 'a', sizeof(stats));
	for (i = 0; i < COUNT(sizes); i++) {
		stats.rec.text_size = sizes[i];
		EXPECT_EQ(EPROTO, enter_record(dev, &stats, MODBUS_REC_STATS, sizeof(stats)));
	}
	stats.rec.text_size = 1;
	EXPECT_EQ(EPROTO, enter_record(dev, &stats, MODBUS_REC_STATS, sizeof(stats.rec)));
	stats.rec.text[0] = '\033';
	EXPECT_EQ(EPROTO, enter_record(dev, &stats, MODBUS_REC_STATS, sizeof(stats)));
	EXPECT_STREQ("0\n", show(dev, "statistics/requests"));
	EXPECT_STREQ("\n", show(dev, "statistics/last_error"));
}

TEST_F(boiler, bad_sizes_and_tails_empty_the_ring)
{
	const __u16 sizes[] = { 0, 4, 20, 2040, 4096, 65528 };
	const __u32 jumps[] = { 4, MODBUS_UP_SIZE + 8, 1U << 31, -8U };
	__u64 record[2048 / 8] = {};
	unsigned int i;

	for (i = 0; i < COUNT(sizes); i++) {
		struct modbus_record header = { MODBUS_REC_STATE, sizes[i], self->dev.ctl.handle };

		up_bytes(memcpy(record, &header, sizeof(header)), sizeof(record));
		up_state(&self->dev, MODBUS_STATE_ONLINE);
		EXPECT_EQ(EPROTO, enter());
		EXPECT_EQ(rings->up_index.tail, rings->up_index.head);
	}
	for (i = 0; i < COUNT(jumps); i++) {
		rings->up_index.tail += jumps[i];
		EXPECT_EQ(EPROTO, enter());
		EXPECT_EQ(rings->up_index.tail, rings->up_index.head);
	}
	EXPECT_STREQ("connecting\n", show(&self->dev, "state"));
	publish(&self->dev, FLOW, "1");
	EXPECT_STREQ("1\n", show(&self->dev, FLOW_FILE));
}

TEST_F(boiler, kernel_does_not_read_its_own_indexes_back)
{
	struct call *call;

	up_state(&self->dev, MODBUS_STATE_ONLINE);
	rings->up_index.head = 0xdeadbeef;
	EXPECT_EQ(0, enter());
	EXPECT_STREQ("online\n", show(&self->dev, "state"));

	rings->down_index.head = 8;
	EXPECT_EQ(EBUSY, write_file(path(&self->dev, "registers/reset"), "1"));
	rings->down_index.head = 0;
	rings->down_index.tail = 0xdeadbeef;
	call = call_write_file(path(&self->dev, "registers/reset"), "1");
	poll_wait(control, POLLIN);
	EXPECT_EQ(RESET, serve(MODBUS_STATUS_OK, 0, NULL, 0)->index);
	EXPECT_EQ(0, call_end(call));
}

TEST_F(boiler, spoilt_ticket_counts_as_sent)
{
	struct call *call = call_write_file(path(&self->dev, "registers/reset"), "1");

	poll_wait(control, POLLIN);
	memset(rings->tickets, 0, sizeof(rings->tickets));
	daemon_stop();
	EXPECT_EQ(ECONNABORTED, call_end(call));
}

TEST_F(boiler, bad_completions_leave_the_caller_waiting)
{
	struct call *call = call_read_file(path(&self->dev, "registers/alarm"));
	struct modbus_rec_complete complete = { .data_size = 8 };
	union request request;

	down_take(&request);
	complete.id = request.rec.id;
	EXPECT_EQ(EPROTO, enter_record(&self->dev, &complete, MODBUS_REC_COMPLETE,
				       sizeof(complete)));
	up_complete(&request, MODBUS_STATUS_PENDING, 0, NULL, 0);
	EXPECT_EQ(EPROTO, enter());
	up_complete(&request, MODBUS_STATUS_TIMEOUT, 0, NULL, 0);
	EXPECT_EQ(0, enter());
	EXPECT_EQ(ETIMEDOUT, call_end(call));
}

TEST_F(boiler, bad_on_demand_replies)
{
	union sample sample;
	const size_t good = sample_fill(&sample, ALARM, "123");
	const size_t sizes[] = { 0, sizeof(sample.rec) - 1, good - 1, sizeof(sample) };
	struct call *call;
	unsigned int i;

	for (i = 0; i < COUNT(sizes); i++) {
		call = call_read_file(path(&self->dev, "registers/alarm"));
		serve(MODBUS_STATUS_OK, 0, &sample, sizes[i]);
		EXPECT_EQ(EBADMSG, call_end(call));
	}
	call = call_read_file(path(&self->dev, "registers/alarm"));
	serve(MODBUS_STATUS_OK, 0, &sample, sample_fill(&sample, ALARM, "\033[2J"));
	EXPECT_EQ(EBADMSG, call_end(call));
}

static bool scribbling_over;

static bool scribbling(void)
{
	return !__atomic_load_n(&scribbling_over, __ATOMIC_RELAXED);
}

/* Aim where the kernel is at work: the records in the ring, the tickets, and its indexes. */
static void *scribbler(void *arg)
{
	unsigned int seed = 2;

	while (scribbling()) {
		unsigned int where = rand_r(&seed), what = rand_r(&seed);

		rings->up[(rings->up_index.head + where % 512) % MODBUS_UP_SIZE] = what;
		rings->tickets[where % MODBUS_TICKETS] = what;
		rings->down_index.head = where % 8 ? rings->down_index.tail : what;
		if (where % 8 == 0)
			usleep(1);
	}
	return NULL;
}

/* Returns NULL, or text that should never have got through. */
static void *bystander(void *arg)
{
	const struct device *dev = arg;

	while (scribbling()) {
		const char *text = show(dev, FLOW_FILE);

		if (strlen(text) > dev->values[FLOW].text_size + 1)
			return strdup(text);
		for (; *text; text++)
			if ((unsigned char)*text < ' ' && strcmp(text, "\n"))
				return strdup(text);
		write_file(path(dev, "registers/setpoint"), "1");
	}
	return NULL;
}

TEST_F_TIMEOUT(boiler, seeded_scribbling, 300)
{
	unsigned int i, refused = 0, accepted = 0;
	struct device *dev = &self->dev;
	union request request = {};
	pthread_t threads[2];
	char *text;

	dev->ctl.wait_ms = 1;
	device_add(dev);
	ASSERT_EQ(0, pthread_create(&threads[0], NULL, scribbler, NULL));
	ASSERT_EQ(0, pthread_create(&threads[1], NULL, bystander, dev));

	srand(1);
	request.rec.rec.handle = dev->ctl.handle;
	for (i = 0; i < 10000; i++) {
		__u32 start = rings->up_index.tail, size;
		int error;

		request.rec.id = rand() % 4096;
		up_value(dev, rand() % BOILER_VALUES, "1234567890.12345");
		up_polled(dev, 0, BOILER_VALUES, MODBUS_STATUS_OK, now_ns());
		up_state(dev, MODBUS_STATE_ONLINE);
		up_complete(&request, MODBUS_STATUS_OK, 0, "reply", rand() % 6);
		size = rings->up_index.tail - start;
		while (rand() % 3)
			rings->up[(start + rand() % size) % MODBUS_UP_SIZE] = rand();

		error = enter();
		ASSERT_TRUE(!error || error == EPROTO);
		ASSERT_EQ(rings->up_index.tail, rings->up_index.head);
		refused += !!error;
		accepted += !error;
	}

	__atomic_store_n(&scribbling_over, true, __ATOMIC_RELAXED);
	pthread_join(threads[0], NULL);
	pthread_join(threads[1], (void **)&text);
	EXPECT_STREQ("", text ?: "");
	EXPECT_NE(0, refused);
	EXPECT_NE(0, accepted);
	publish(dev, FLOW, "26.5");
	EXPECT_STREQ("26.5\n", show(dev, FLOW_FILE));
}

TEST_HARNESS_MAIN
