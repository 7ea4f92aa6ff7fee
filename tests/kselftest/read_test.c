// SPDX-License-Identifier: GPL-2.0
/* Reading through sysfs: never a wrong value. */
#include "boiler.h"

#define FLOW_FILE	"registers/flow"
#define ALARM_FILE	"registers/alarm"

/* Give the flow a value that is past its ttl already. */
static void publish_stale(struct device *dev)
{
	dev->values[FLOW].info.ttl_ms = 100;
	device_add(dev);
	up_value(dev, FLOW, "26.5");
	up_polled(dev, FLOW, 1, MODBUS_STATUS_OK, now_ns() - 100 * MS);
	require(!enter());
}

TEST_F(boiler, cached_read_asks_nothing_of_the_daemon)
{
	publish(&self->dev, FLOW, "26.5");
	EXPECT_STREQ("26.5\n", show(&self->dev, FLOW_FILE));
	publish(&self->dev, FLOW, "7");
	EXPECT_STREQ("7\n", show(&self->dev, FLOW_FILE));
	EXPECT_TRUE(down_empty());
}

TEST_F(boiler, refusals_replace_the_value)
{
	publish(&self->dev, FLOW, "26.5");
	up_refusal(&self->dev, FLOW, MODBUS_STATUS_NO_DATA, 0);
	report(&self->dev, FLOW, MODBUS_STATUS_OK);
	EXPECT_STREQ("ENODATA", show(&self->dev, FLOW_FILE));

	up_refusal(&self->dev, FLOW, MODBUS_STATUS_EXCEPTION, 2);
	report(&self->dev, FLOW, MODBUS_STATUS_OK);
	EXPECT_STREQ("EREMOTEIO", show(&self->dev, FLOW_FILE));
}

TEST_F(boiler, value_never_sent_is_no_data)
{
	report(&self->dev, FLOW, MODBUS_STATUS_OK);
	EXPECT_STREQ("ENODATA", show(&self->dev, FLOW_FILE));
}

TEST_F(boiler, failed_polls_do_not_show_within_the_ttl)
{
	self->dev.values[FLOW].info.ttl_ms = LONG_MS;
	device_add(&self->dev);
	publish(&self->dev, FLOW, "26.5");
	report(&self->dev, FLOW, MODBUS_STATUS_TIMEOUT);
	EXPECT_STREQ("26.5\n", show(&self->dev, FLOW_FILE));
	daemon_stop();
	EXPECT_STREQ("26.5\n", show(&self->dev, FLOW_FILE));
}

TEST_F(boiler, past_the_ttl_the_last_failure_shows)
{
	publish_stale(&self->dev);
	EXPECT_STREQ("ETIMEDOUT", show(&self->dev, FLOW_FILE));
	report(&self->dev, FLOW, MODBUS_STATUS_CORRUPT);
	EXPECT_STREQ("EBADMSG", show(&self->dev, FLOW_FILE));
	report(&self->dev, FLOW, MODBUS_STATUS_NO_LINK);
	EXPECT_STREQ("ENOTCONN", show(&self->dev, FLOW_FILE));
	report(&self->dev, FLOW, MODBUS_STATUS_TIMEOUT);
	EXPECT_STREQ("ETIMEDOUT", show(&self->dev, FLOW_FILE));
}

TEST_F(boiler, past_the_ttl_and_unplugged)
{
	publish_stale(&self->dev);
	set_state(&self->dev, MODBUS_STATE_UNPLUGGED);
	EXPECT_STREQ("ENOTCONN", show(&self->dev, FLOW_FILE));
}

TEST_F(boiler, past_the_ttl_with_no_daemon)
{
	publish_stale(&self->dev);
	daemon_stop();
	EXPECT_STREQ("ENOTCONN", show(&self->dev, FLOW_FILE));
}

TEST_F(boiler, value_ages_under_a_frozen_daemon)
{
	__u64 start = now_ns();

	self->dev.values[FLOW].info.ttl_ms = SHORT_MS;
	device_add(&self->dev);
	up_value(&self->dev, FLOW, "26.5");
	/* A time to come must not buy the value a longer life. */
	up_polled(&self->dev, FLOW, 1, MODBUS_STATUS_OK, UINT64_MAX / 2);
	ASSERT_EQ(0, enter());

	wait_until(strcmp("26.5\n", show(&self->dev, FLOW_FILE)));
	EXPECT_GE(now_ns() - start, SHORT_MS * MS);
	EXPECT_STREQ("ETIMEDOUT", show(&self->dev, FLOW_FILE));
}

TEST_F(boiler, only_a_good_poll_renews_a_value)
{
	self->dev.values[FLOW].info.ttl_ms = LONG_MS;
	device_add(&self->dev);
	report(&self->dev, FLOW, MODBUS_STATUS_TIMEOUT);
	up_value(&self->dev, FLOW, "26.5");
	ASSERT_EQ(0, enter());
	EXPECT_STREQ("ETIMEDOUT", show(&self->dev, FLOW_FILE));
	report(&self->dev, FLOW, MODBUS_STATUS_OK);
	EXPECT_STREQ("26.5\n", show(&self->dev, FLOW_FILE));
}

TEST_F(boiler, first_read_waits_for_the_first_poll)
{
	struct call *call = call_asleep(call_read_file(path(&self->dev, FLOW_FILE)));

	publish(&self->dev, SETPOINT, "60");
	publish(&self->dev, FLOW, "26.5");
	EXPECT_STREQ("26.5\n", call_text(call));
}

TEST_F(boiler, wait_ends_with_the_daemon)
{
	struct call *call = call_asleep(call_read_file(path(&self->dev, FLOW_FILE)));

	daemon_stop();
	EXPECT_STREQ("ENOTCONN", call_text(call));
}

TEST_F(boiler, pending_value_is_never_shown)
{
	struct call *call;

	publish(&self->dev, FLOW, "1");
	report(&self->dev, FLOW, MODBUS_STATUS_PENDING);
	call = call_asleep(call_read_file(path(&self->dev, FLOW_FILE)));
	publish(&self->dev, FLOW, "2");
	EXPECT_STREQ("2\n", call_text(call));

	report(&self->dev, FLOW, MODBUS_STATUS_PENDING);
	call = call_asleep(call_read_file(path(&self->dev, FLOW_FILE)));
	report(&self->dev, FLOW, MODBUS_STATUS_CORRUPT);
	EXPECT_STREQ("EBADMSG", call_text(call));
	EXPECT_STREQ("EBADMSG", show(&self->dev, FLOW_FILE));
}

TEST_F(boiler, wait_for_a_pending_value_is_bounded)
{
	self->dev.ctl.wait_ms = SHORT_MS;
	device_add(&self->dev);
	EXPECT_STREQ("ETIMEDOUT", show(&self->dev, FLOW_FILE));
	publish(&self->dev, FLOW, "1");
	report(&self->dev, FLOW, MODBUS_STATUS_PENDING);
	EXPECT_STREQ("ETIMEDOUT", show(&self->dev, FLOW_FILE));
}

TEST_F(boiler, stream_of_writes_does_not_starve_a_reader)
{
	struct call *call = call_asleep(call_read_file(path(&self->dev, FLOW_FILE)));

	up_value(&self->dev, FLOW, "1");
	up_polled(&self->dev, FLOW, 1, MODBUS_STATUS_OK, now_ns());
	report(&self->dev, FLOW, MODBUS_STATUS_PENDING);
	EXPECT_STREQ("1\n", call_text(call));
}

static void on_signal(int number)
{
}

TEST_F(boiler, wait_for_a_pending_value_is_interruptible)
{
	struct call *call = call_asleep(call_read_file(path(&self->dev, FLOW_FILE)));
	struct sigaction action = { .sa_handler = on_signal };

	ASSERT_EQ(0, sigaction(SIGUSR1, &action, NULL));
	pthread_kill(call->thread, SIGUSR1);
	EXPECT_EQ(EINTR, call_end(call));
}

TEST_F(boiler, on_demand_readers_each_get_their_own_reply)
{
	union request first, second;
	struct call *calls[2];
	union sample sample;

	calls[0] = call_read_file(path(&self->dev, ALARM_FILE));
	down_take(&first);
	calls[1] = call_read_file(path(&self->dev, ALARM_FILE));
	down_take(&second);
	EXPECT_EQ(MODBUS_OP_GET, first.rec.op);
	EXPECT_EQ(ALARM, first.rec.index);
	EXPECT_EQ(0, first.rec.flags);

	up_complete(&second, MODBUS_STATUS_OK, 0, &sample, sample_fill(&sample, ALARM, "2"));
	up_complete(&first, MODBUS_STATUS_OK, 0, &sample, sample_fill(&sample, ALARM, "1"));
	ASSERT_EQ(0, enter());
	EXPECT_STREQ("1\n", call_text(calls[0]));
	EXPECT_STREQ("2\n", call_text(calls[1]));
}

TEST_F(boiler, on_demand_errors)
{
	static const int errors[] = {
		[MODBUS_STATUS_NO_DATA]		= ENODATA,
		[MODBUS_STATUS_EXCEPTION]	= EREMOTEIO,
		[MODBUS_STATUS_TIMEOUT]		= ETIMEDOUT,
		[MODBUS_STATUS_CORRUPT]		= EBADMSG,
		[MODBUS_STATUS_NO_LINK]		= ENOTCONN,
		[MODBUS_STATUS_ABORTED]		= ENOTCONN,
	};
	union request request;
	unsigned int status;
	struct call *call;

	for (status = MODBUS_STATUS_NO_DATA; status < COUNT(errors); status++) {
		call = call_read_file(path(&self->dev, ALARM_FILE));
		serve(status, 0, NULL, 0);
		EXPECT_EQ(errors[status], call_end(call));
	}

	call = call_read_file(path(&self->dev, ALARM_FILE));
	down_take(&request);
	ASSERT_TRUE(claim(&request));
	daemon_stop();
	EXPECT_EQ(ENOTCONN, call_end(call));
	EXPECT_STREQ("ENOTCONN", show(&self->dev, ALARM_FILE));
}

TEST_HARNESS_MAIN
