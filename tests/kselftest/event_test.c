// SPDX-License-Identifier: GPL-2.0
/* Being told of changes: read() and poll() on the node, and POLLPRI in sysfs. */
#include "boiler.h"

static struct modbus_event event;

/* The event that waits, in words; "none" if there is none. */
static const char *next(int fd)
{
	static char text[MODBUS_TEXT_SIZE + 32];
	const char *missed;

	if (!poll_now(fd, POLLIN))
		return "none";
	require(read(fd, &event, sizeof(event)) == sizeof(event));
	missed = event.flags & MODBUS_EVENT_MISSED ? " missed" : "";
	if (event.type == MODBUS_EVENT_VALUE)
		sprintf(text, "%s%s",
			event.value.error ? strerrorname_np(event.value.error) : event.value.text,
			missed);
	else
		sprintf(text, "%s%s", event.type == MODBUS_EVENT_STATE ? "state" : "config",
			missed);
	return text;
}

static int watch(int fd, __u32 flags, const __u32 *ids, __u32 count)
{
	struct modbus_watch filter = { .ids = PTR(ids), .count = count, .flags = flags };

	return xioctl(fd, MODBUS_IOC_WATCH, &filter);
}

TEST_F(boiler, new_descriptor_gets_every_kind)
{
	EXPECT_STREQ("none", next(self->fd));
	publish(&self->dev, FLOW, "26.5");
	EXPECT_STREQ("26.5", next(self->fd));
	EXPECT_EQ(self->id[FLOW], event.value.id);

	set_state(&self->dev, MODBUS_STATE_ONLINE);
	EXPECT_STREQ("state", next(self->fd));
	EXPECT_EQ(MODBUS_STATE_ONLINE, event.state);
	EXPECT_EQ(0, event.value.id);

	device_add(&self->dev);
	EXPECT_STREQ("config", next(self->fd));
	EXPECT_STREQ("state", next(self->fd));
	EXPECT_STREQ("none", next(self->fd));
	publish(&self->dev, FLOW, "26.5");
	EXPECT_STREQ("26.5", next(self->fd));
}

TEST_F(boiler, only_changes_are_events)
{
	publish(&self->dev, FLOW, "26.5");
	EXPECT_STREQ("26.5", next(self->fd));
	publish(&self->dev, FLOW, "26.5");
	report(&self->dev, FLOW, MODBUS_STATUS_OK);
	report(&self->dev, FLOW, MODBUS_STATUS_TIMEOUT);
	set_state(&self->dev, MODBUS_STATE_CONNECTING);
	EXPECT_STREQ("none", next(self->fd));

	up_refusal(&self->dev, FLOW, MODBUS_STATUS_EXCEPTION, 4);
	report(&self->dev, FLOW, MODBUS_STATUS_OK);
	EXPECT_STREQ("EREMOTEIO", next(self->fd));
	EXPECT_EQ(4, event.value.exception);
}

TEST_F(boiler, read_blocks_unless_told_not_to)
{
	int fd = device_open(&self->dev, O_RDONLY | O_NONBLOCK);
	struct modbus_event events[3];
	struct call *call = call_asleep(call_read(self->fd, events, sizeof(events)));

	EXPECT_EQ(EAGAIN, call_end(call_read(fd, &event, sizeof(event))));
	publish(&self->dev, FLOW, "1");
	EXPECT_EQ(0, call_end(call));
	EXPECT_STREQ("1", events[0].value.text);

	publish(&self->dev, SETPOINT, "2");
	EXPECT_EQ(EINVAL, call_end(call_read(fd, &event, sizeof(event) - 1)));
	EXPECT_EQ(2 * sizeof(event), read(fd, events, sizeof(events)));
	EXPECT_EQ(EFAULT, call_end(call_read(self->fd, unreadable(), sizeof(event))));
}

TEST_F(boiler, slow_reader_gets_the_latest_and_is_told)
{
	int fast = device_open(&self->dev, O_RDONLY);

	publish(&self->dev, FLOW, "1");
	EXPECT_STREQ("1", next(fast));
	publish(&self->dev, FLOW, "2");
	EXPECT_STREQ("2", next(fast));
	EXPECT_STREQ("2 missed", next(self->fd));
	EXPECT_STREQ("none", next(self->fd));
	publish(&self->dev, FLOW, "3");
	EXPECT_STREQ("3", next(self->fd));
}

TEST_F(boiler, busy_value_starves_no_other)
{
	publish(&self->dev, FLOW, "1");
	publish(&self->dev, SETPOINT, "60");
	EXPECT_STREQ("1", next(self->fd));
	publish(&self->dev, FLOW, "2");
	EXPECT_STREQ("60", next(self->fd));
	EXPECT_STREQ("2", next(self->fd));
}

TEST_F(boiler, filter_by_kind)
{
	publish(&self->dev, FLOW, "1");
	ASSERT_EQ(0, watch(self->fd, MODBUS_WATCH_STATE, NULL, 0));
	device_add(&self->dev);
	publish(&self->dev, FLOW, "2");
	EXPECT_STREQ("none", next(self->fd));
	daemon_stop();
	EXPECT_STREQ("state", next(self->fd));
	EXPECT_EQ(MODBUS_STATE_NO_DAEMON, event.state);
}

TEST_F(boiler, filter_by_id_follows_a_value_that_moves)
{
	struct device moved;

	ASSERT_EQ(0, watch(self->fd, MODBUS_WATCH_VALUES, &self->id[SETPOINT], 1));
	publish(&self->dev, FLOW, "1");
	publish(&self->dev, SETPOINT, "60");
	EXPECT_STREQ("60", next(self->fd));
	EXPECT_STREQ("none", next(self->fd));

	device_describe(&moved, "boiler");
	device_value(&moved, "setpoint", RW);
	device_value(&moved, "flow", RO);
	device_add(&moved);
	publish(&moved, 1, "2");
	publish(&moved, 0, "61");
	EXPECT_STREQ("61", next(self->fd));
	EXPECT_STREQ("none", next(self->fd));
}

TEST_F(boiler, initial_events_come_once_each)
{
	publish(&self->dev, FLOW, "1");
	ASSERT_EQ(0, watch(self->fd, MODBUS_WATCH_VALUES | MODBUS_WATCH_STATE |
			   MODBUS_WATCH_CONFIG | MODBUS_WATCH_INITIAL, NULL, 0));
	EXPECT_STREQ("state", next(self->fd));
	EXPECT_STREQ("1", next(self->fd));
	EXPECT_STREQ("none", next(self->fd));
	publish(&self->dev, SETPOINT, "60");
	EXPECT_STREQ("60", next(self->fd));
}

TEST_F(boiler, refused_filter_changes_nothing)
{
	struct modbus_watch reserved = { .reserved[3] = 1 };
	const __u32 ids[] = { self->id[SETPOINT], 0 };

	publish(&self->dev, FLOW, "1");
	EXPECT_EQ(EINVAL, xioctl(self->fd, MODBUS_IOC_WATCH, &reserved));
	EXPECT_EQ(EINVAL, watch(self->fd, MODBUS_WATCH_INITIAL << 1, NULL, 0));
	EXPECT_EQ(EINVAL, watch(self->fd, MODBUS_WATCH_VALUES, ids, MODBUS_VALUES_MAX + 1));
	EXPECT_EQ(EFAULT, watch(self->fd, MODBUS_WATCH_VALUES, unreadable(), 1));
	EXPECT_EQ(ENOENT, watch(self->fd, MODBUS_WATCH_VALUES, ids, 2));
	EXPECT_STREQ("1", next(self->fd));
}

TEST_F(boiler, event_of_a_pending_value_waits_for_the_poll)
{
	publish(&self->dev, SETPOINT, "60");
	report(&self->dev, SETPOINT, MODBUS_STATUS_PENDING);
	EXPECT_STREQ("none", next(self->fd));
	publish(&self->dev, SETPOINT, "61");
	EXPECT_STREQ("61 missed", next(self->fd));
}

/* Publish a value that is soon past its ttl, and wait for the event that says so. */
static void await_expiry(struct device *dev, int fd, bool pending)
{
	dev->values[FLOW].info.ttl_ms = SHORT_MS;
	device_add(dev);
	up_value(dev, FLOW, "26.5");
	up_polled(dev, FLOW, 1, MODBUS_STATUS_OK, now_ns());
	if (pending)
		up_polled(dev, FLOW, 1, MODBUS_STATUS_PENDING, 0);
	require(!enter());
	do {
		require(read(fd, &event, sizeof(event)) == sizeof(event));
	} while (!event.value.error);
}

TEST_F(boiler, expiry_is_an_event)
{
	await_expiry(&self->dev, self->fd, false);
	EXPECT_EQ(ETIMEDOUT, event.value.error);
	EXPECT_EQ(0, event.value.forms);
	EXPECT_GE(now_ns(), event.value.time_ns + SHORT_MS * MS);
}

TEST_F(boiler, expiry_is_an_event_when_the_daemon_hangs_after_a_write)
{
	await_expiry(&self->dev, self->fd, true);
	EXPECT_EQ(ETIMEDOUT, event.value.error);
}

TEST_F(boiler, recovery_with_the_same_content_is_an_event)
{
	publish(&self->dev, FLOW, "26.5");
	EXPECT_STREQ("26.5", next(self->fd));
	report(&self->dev, FLOW, MODBUS_STATUS_PENDING);
	report(&self->dev, FLOW, MODBUS_STATUS_NO_LINK);
	EXPECT_STREQ("ENOTCONN", next(self->fd));
	report(&self->dev, FLOW, MODBUS_STATUS_OK);
	EXPECT_STREQ("26.5", next(self->fd));
}

TEST_F(boiler, sysfs_value_gives_pollpri_on_change)
{
	int fd = open(path(&self->dev, "registers/flow"), O_RDONLY);

	publish(&self->dev, FLOW, "1");
	EXPECT_STREQ("1\n", read_fd(fd));
	publish(&self->dev, FLOW, "1");
	publish(&self->dev, SETPOINT, "60");
	EXPECT_EQ(0, poll_now(fd, POLLPRI));

	publish(&self->dev, FLOW, "2");
	EXPECT_TRUE(poll_wait(fd, POLLPRI) & POLLPRI);
	EXPECT_STREQ("2\n", read_fd(fd));
	EXPECT_EQ(0, poll_now(fd, POLLPRI));
	publish(&self->dev, FLOW, "3");
	EXPECT_TRUE(poll_wait(fd, POLLPRI) & POLLPRI);
}

TEST_F(boiler, sysfs_value_gives_pollpri_at_its_ttl)
{
	int fd = open(path(&self->dev, "registers/flow"), O_RDONLY);

	self->dev.values[FLOW].info.ttl_ms = SHORT_MS;
	device_add(&self->dev);
	publish(&self->dev, FLOW, "1");
	while (!strcmp("1\n", read_fd(fd)))
		poll_wait(fd, POLLPRI);
	EXPECT_STREQ("ETIMEDOUT", read_fd(fd));
}

TEST_F(boiler, sysfs_state_gives_pollpri)
{
	int fd = open(path(&self->dev, "state"), O_RDONLY);

	EXPECT_STREQ("connecting\n", read_fd(fd));
	EXPECT_EQ(0, poll_now(fd, POLLPRI));
	set_state(&self->dev, MODBUS_STATE_ONLINE);
	EXPECT_TRUE(poll_wait(fd, POLLPRI) & POLLPRI);
	EXPECT_STREQ("online\n", read_fd(fd));
}

TEST_F(boiler, removal_wakes_those_who_poll)
{
	static const char * const names[] = { "registers/flow", "state" };
	struct call *files[COUNT(names)], *node;
	unsigned int i;

	publish(&self->dev, FLOW, "1");
	EXPECT_STREQ("1", next(self->fd));
	node = call_asleep(call_poll(self->fd, POLLIN));
	for (i = 0; i < COUNT(names); i++) {
		int fd = open(path(&self->dev, names[i]), O_RDONLY);

		read_fd(fd);
		files[i] = call_asleep(call_poll(fd, POLLPRI));
	}

	ASSERT_EQ(0, device_remove(&self->dev));
	EXPECT_EQ(0, call_end(node));
	for (i = 0; i < COUNT(names); i++)
		EXPECT_EQ(0, call_end(files[i]));
}

TEST_HARNESS_MAIN
