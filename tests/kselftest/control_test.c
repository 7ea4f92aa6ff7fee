// SPDX-License-Identifier: GPL-2.0
/* /dev/modbus-control: attaching, and what a new device looks like. */
#include <linux/netlink.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "boiler.h"

static void *map(int fd, size_t size, int flags, off_t offset)
{
	return mmap(NULL, size, PROT_READ | PROT_WRITE, flags, fd, offset);
}

TEST_F(boiler, other_version_is_told_ours)
{
	struct modbus_ctl_attach attach = { .version = MODBUS_RING_VERSION + 1, .reserved = { 1 } };
	int fd = open(CONTROL, O_RDWR);

	daemon_stop();
	EXPECT_EQ(EPROTONOSUPPORT, xioctl(fd, MODBUS_CTL_ATTACH, &attach));
	ASSERT_EQ(MODBUS_RING_VERSION, attach.version);
	EXPECT_EQ(EINVAL, xioctl(fd, MODBUS_CTL_ATTACH, &attach));
	attach.reserved[0] = 0;
	EXPECT_EQ(EFAULT, xioctl(fd, MODBUS_CTL_ATTACH, unwritable(&attach, sizeof(attach))));
	EXPECT_EQ(0, xioctl(fd, MODBUS_CTL_ATTACH, &attach));
}

TEST_F(boiler, one_daemon_until_its_mapping_is_gone)
{
	struct modbus_ctl_attach attach = { .version = MODBUS_RING_VERSION };
	int fd = open(CONTROL, O_RDWR);

	EXPECT_EQ(EBUSY, xioctl(control, MODBUS_CTL_ATTACH, &attach));
	close(control);
	EXPECT_EQ(EBUSY, xioctl(fd, MODBUS_CTL_ATTACH, &attach));
	munmap(rings, sizeof(*rings));
	EXPECT_EQ(0, xioctl(fd, MODBUS_CTL_ATTACH, &attach));
}

TEST_F(boiler, unattached_file_can_do_nothing)
{
	int fd = open(CONTROL, O_RDWR);

	EXPECT_EQ(0600, file_mode(CONTROL));
	EXPECT_EQ(ENOTCONN, xioctl(fd, MODBUS_CTL_ENTER, NULL));
	EXPECT_EQ(ENOTCONN, xioctl(fd, MODBUS_CTL_ADD, &self->dev.ctl));
	EXPECT_EQ(ENOTCONN, xioctl(fd, MODBUS_CTL_NEXT, &self->dev.ctl));
	EXPECT_EQ(ENOTCONN, xioctl(fd, MODBUS_CTL_REMOVE, &self->dev.ctl.handle));
	EXPECT_EQ(MAP_FAILED, map(fd, sizeof(*rings), MAP_SHARED, 0));
	EXPECT_EQ(POLLERR, poll_now(fd, POLLIN));
	close(fd);
	EXPECT_STREQ("connecting\n", show(&self->dev, "state"));
}

TEST_F(boiler, only_the_rings_can_be_mapped)
{
	EXPECT_EQ(MAP_FAILED, map(control, sizeof(*rings), MAP_PRIVATE, 0));
	EXPECT_EQ(MAP_FAILED, map(control, getpagesize(), MAP_SHARED, getpagesize()));
	EXPECT_EQ(MAP_FAILED, map(control, sizeof(*rings) + getpagesize(), MAP_SHARED, 0));
	EXPECT_EQ(MAP_FAILED, mremap(rings, sizeof(*rings), 2 * sizeof(*rings), MREMAP_MAYMOVE));
}

TEST_F(boiler, bad_pointers_and_commands)
{
	struct modbus_ctl_device *ctl = &self->dev.ctl;

	EXPECT_EQ(EFAULT, xioctl(control, MODBUS_CTL_ATTACH, unreadable()));
	EXPECT_EQ(EFAULT, xioctl(control, MODBUS_CTL_ADD, unreadable()));
	EXPECT_EQ(EFAULT, xioctl(control, MODBUS_CTL_NEXT, unreadable()));
	EXPECT_EQ(EFAULT, xioctl(control, MODBUS_CTL_NEXT, unwritable(ctl, sizeof(*ctl))));
	EXPECT_EQ(EFAULT, xioctl(control, MODBUS_CTL_REMOVE, unreadable()));
	ctl->values = PTR(unreadable());
	EXPECT_EQ(EFAULT, xioctl(control, MODBUS_CTL_ADD, ctl));
	EXPECT_EQ(ENOTTY, xioctl(control, _IO(MODBUS_IOC_MAGIC, 0xff), NULL));
	EXPECT_EQ(ENOTTY, xioctl(control, MODBUS_IOC_DEVICE_INFO, ctl));
}

TEST_F(boiler, files_and_modes)
{
	EXPECT_STREQ("boiler\n", show(&self->dev, "name"));
	EXPECT_STREQ("Gas boiler\n", show(&self->dev, "description"));
	EXPECT_STREQ("tcp://127.0.0.1:1502\n", show(&self->dev, "link"));
	EXPECT_STREQ("17\n", show(&self->dev, "unit_id"));
	EXPECT_EQ(0444, file_mode(path(&self->dev, "registers/flow")));
	EXPECT_EQ(0664, file_mode(path(&self->dev, "registers/setpoint")));
	EXPECT_EQ(0440, file_mode(path(&self->dev, "registers/alarm")));
	EXPECT_EQ(0220, file_mode(path(&self->dev, "registers/reset")));
	EXPECT_EQ(0600, file_mode("/dev/modbus0"));
}

TEST_F(boiler, others_may_only_read_the_cache)
{
	publish(&self->dev, SETPOINT, "60");
	ASSERT_EQ(0, setgid(65534));
	ASSERT_EQ(0, setuid(65534));
	EXPECT_STREQ("60\n", show(&self->dev, "registers/setpoint"));
	EXPECT_STREQ("EACCES", show(&self->dev, "registers/alarm"));
	EXPECT_EQ(EACCES, write_file(path(&self->dev, "registers/setpoint"), "1"));
	EXPECT_STREQ("EACCES", read_file("/dev/modbus0"));
	EXPECT_STREQ("EACCES", read_file(CONTROL));
}

TEST_F(boiler, states)
{
	EXPECT_STREQ("connecting\n", show(&self->dev, "state"));
	set_state(&self->dev, MODBUS_STATE_ONLINE);
	EXPECT_STREQ("online\n", show(&self->dev, "state"));
	set_state(&self->dev, MODBUS_STATE_OFFLINE);
	EXPECT_STREQ("offline\n", show(&self->dev, "state"));
	set_state(&self->dev, MODBUS_STATE_UNPLUGGED);
	EXPECT_STREQ("unplugged\n", show(&self->dev, "state"));
	daemon_stop();
	EXPECT_STREQ("no-daemon\n", show(&self->dev, "state"));
}

static void send_stats(struct device *dev, __u32 base, const char *text)
{
	union {
		struct modbus_rec_stats rec;
		__u8 bytes[512];
	} stats = { .bytes = {} };
	unsigned int i;

	for (i = 0; i < MODBUS_STATS; i++)
		stats.rec.stat[i] = base + i;
	stats.rec.text_size = strlen(text);
	strcpy(stats.rec.text, text);
	up_record(&stats, MODBUS_REC_STATS, dev->ctl.handle, sizeof(stats.rec) + strlen(text));
	require(!enter());
}

TEST_F(boiler, counters_add_up_across_daemons_and_gauges_do_not)
{
	static const char * const names[MODBUS_STATS] = {
		"requests", "timeouts", "crc_errors", "exceptions", "reconnects", "bad_replies",
		"late_replies", "writes", "overruns", "latency_us", "bus_load",
	};
	const unsigned long long base = 4000000000ULL;
	char name[64], expected[32];
	unsigned int i;

	send_stats(&self->dev, base, "no answer");
	daemon_stop();
	daemon_start();
	device_add(&self->dev);
	send_stats(&self->dev, base, "");

	for (i = 0; i < MODBUS_STATS; i++) {
		sprintf(name, "statistics/%s", names[i]);
		sprintf(expected, "%llu\n", (base + i) * (i < MODBUS_STAT_FIRST_GAUGE ? 2 : 1));
		EXPECT_STREQ(expected, show(&self->dev, name));
	}
	EXPECT_STREQ("no answer\n", show(&self->dev, "statistics/last_error"));
}

static int uevent_listen(void)
{
	struct sockaddr_nl address = { .nl_family = AF_NETLINK, .nl_groups = 1 };
	int fd = socket(AF_NETLINK, SOCK_DGRAM, NETLINK_KOBJECT_UEVENT);

	require(fd >= 0 && !bind(fd, (struct sockaddr *)&address, sizeof(address)));
	return fd;
}

/* The next uevent of a Modbus device, as ACTION@PATH. */
static const char *uevent_next(int fd)
{
	static char text[4096];

	do {
		require(recv(fd, text, sizeof(text) - 1, 0) > 0);
	} while (!strstr(text, "/virtual/modbus/"));
	return text;
}

TEST_F_TIMEOUT(boiler, files_are_there_at_the_uevent, 300)
{
	int uevents = uevent_listen();
	struct device big;
	struct call *add;

	/* So many files that a uevent sent before them would be seen before them. */
	device_describe(&big, "big");
	device_values(&big, 1000, RO);
	big.ctl.info.number = 7;
	big.ctl.values = PTR(big.values);
	add = call_ioctl(control, MODBUS_CTL_ADD, &big.ctl);
	EXPECT_STREQ("add@/devices/virtual/modbus/modbus7", uevent_next(uevents));
	EXPECT_EQ(0444, file_mode("/sys/class/modbus/modbus7/registers/v999"));
	ASSERT_EQ(0, call_end(add));

	device_values(&big, 1000, RW);
	big.ctl.values = PTR(big.values);
	add = call_ioctl(control, MODBUS_CTL_ADD, &big.ctl);
	EXPECT_STREQ("change@/devices/virtual/modbus/modbus7", uevent_next(uevents));
	EXPECT_EQ(0664, file_mode("/sys/class/modbus/modbus7/registers/v1999"));
	ASSERT_EQ(0, call_end(add));

	ASSERT_EQ(0, device_remove(&big));
	EXPECT_STREQ("remove@/devices/virtual/modbus/modbus7", uevent_next(uevents));
}

TEST_F(boiler, numbers)
{
	struct device fixed, any;

	device_describe(&fixed, "fixed");
	fixed.ctl.info.number = self->dev.ctl.info.number;
	EXPECT_EQ(EADDRINUSE, device_try_add(&fixed));
	fixed.ctl.info.number = MODBUS_DEVICES_MAX - 1;
	EXPECT_EQ(0, device_try_add(&fixed));
	EXPECT_EQ(0600, file_mode("/dev/modbus4095"));
	fixed.ctl.info.number = 5;
	EXPECT_EQ(EEXIST, device_try_add(&fixed));

	device_describe(&any, "any");
	device_add(&any);
	EXPECT_EQ(1, any.ctl.info.number);
}

TEST_F(boiler, next_daemon_finds_the_devices)
{
	struct modbus_ctl_device found = {};
	struct device other;

	device_describe(&other, "other");
	other.ctl.info.number = 9;
	device_add(&other);
	daemon_stop();
	daemon_start();

	ASSERT_EQ(0, xioctl(control, MODBUS_CTL_NEXT, &found));
	EXPECT_STREQ("boiler", found.info.name);
	EXPECT_STREQ("a rule", found.origin);
	EXPECT_EQ(MODBUS_STATE_NO_DAEMON, found.info.state);
	found.info.number++;
	ASSERT_EQ(0, xioctl(control, MODBUS_CTL_NEXT, &found));
	EXPECT_EQ(9, found.info.number);
	found.info.number++;
	EXPECT_EQ(ENOENT, xioctl(control, MODBUS_CTL_NEXT, &found));
}

TEST_HARNESS_MAIN
