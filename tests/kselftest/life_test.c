// SPDX-License-Identifier: GPL-2.0
/* Adoption, reconfiguration, removal and unloading, with callers at the door. */
#include <sys/stat.h>
#include <sys/syscall.h>

#include "boiler.h"

TEST_F(boiler, adoption_keeps_node_files_and_ids)
{
	int file = open(path(&self->dev, "registers/flow"), O_RDONLY);
	struct modbus_value value = { .id = self->id[FLOW] };
	__u32 generation = self->dev.ctl.info.generation;
	struct device again;
	struct stat status;

	ASSERT_EQ(0, chown(path(&self->dev, "registers/setpoint"), 0, 4242));
	daemon_stop();
	daemon_start();
	EXPECT_STREQ("no-daemon\n", show(&self->dev, "state"));
	EXPECT_EQ(ENOTCONN, write_file(path(&self->dev, "registers/setpoint"), "1"));

	boiler_describe(&again);
	device_add(&again);
	EXPECT_EQ(self->dev.ctl.info.number, again.ctl.info.number);
	EXPECT_NE(generation, again.ctl.info.generation);
	EXPECT_STREQ("connecting\n", show(&again, "state"));
	publish(&again, FLOW, "27");
	EXPECT_STREQ("27\n", read_fd(file));
	EXPECT_EQ(0, xioctl(self->fd, MODBUS_IOC_GET, &value));
	EXPECT_STREQ("27", value.text);
	ASSERT_EQ(0, stat(path(&again, "registers/setpoint"), &status));
	EXPECT_EQ(4242, status.st_gid);
}

TEST_F(boiler, new_configuration_drops_the_old_content)
{
	struct device old = self->dev;

	publish(&old, FLOW, "26.5");
	self->dev.ctl.wait_ms = SHORT_MS;
	device_add(&self->dev);
	EXPECT_STREQ("ETIMEDOUT", show(&self->dev, "registers/flow"));

	/* Records still on their way were made under the old indexes. */
	publish(&old, FLOW, "26.5");
	EXPECT_STREQ("ETIMEDOUT", show(&self->dev, "registers/flow"));
	EXPECT_EQ(ENOENT, device_remove(&old));
}

TEST_F(boiler, values_move_come_and_go)
{
	int setpoint = open(path(&self->dev, "registers/setpoint"), O_RDONLY);
	int flow = open(path(&self->dev, "registers/flow"), O_RDONLY);
	struct modbus_value value = { .id = self->id[FLOW] };
	struct device next;
	unsigned int i;

	device_describe(&next, "boiler");
	device_value(&next, "setpoint", RW)->text_size = 40;
	device_value(&next, "pressure", RO);
	device_add(&next);

	publish(&next, 0, "60.000000000000000000000000000");
	publish(&next, 1, "1.5");
	EXPECT_STREQ("60.000000000000000000000000000\n", read_fd(setpoint));
	EXPECT_STREQ("1.5\n", show(&next, "registers/pressure"));
	EXPECT_STREQ("ENODEV", read_fd(flow));
	EXPECT_STREQ("ENOENT", show(&next, "registers/flow"));
	EXPECT_EQ(ENOENT, xioctl(self->fd, MODBUS_IOC_GET, &value));
	EXPECT_EQ(self->id[SETPOINT], value_id(self->fd, "setpoint"));
	for (i = 0; i < BOILER_VALUES; i++)
		EXPECT_NE(self->id[i], value_id(self->fd, "pressure"));
}

TEST_F(boiler, value_made_read_only_shuts_out_open_files)
{
	int file = open(path(&self->dev, "registers/setpoint"), O_WRONLY);

	self->dev.values[SETPOINT].info.flags = RO;
	device_add(&self->dev);
	EXPECT_EQ(0444, file_mode(path(&self->dev, "registers/setpoint")));
	EXPECT_EQ(-1, write(file, "1", 1));
	EXPECT_EQ(ENODEV, errno);
	EXPECT_TRUE(down_empty());
}

TEST_F(boiler, callers_of_a_value_that_stays_go_on_waiting)
{
	struct call *reader = call_asleep(call_read_file(path(&self->dev, "registers/flow")));
	struct call *writer = call_write_file(path(&self->dev, "registers/setpoint"), "1");

	poll_wait(control, POLLIN);
	device_add(&self->dev);
	serve(MODBUS_STATUS_OK, 0, NULL, 0);
	publish(&self->dev, FLOW, "26.5");
	EXPECT_EQ(0, call_end(writer));
	EXPECT_STREQ("26.5\n", call_text(reader));
}

TEST_F(boiler, callers_of_a_value_that_goes_are_released)
{
	struct call *reader = call_asleep(call_read_file(path(&self->dev, "registers/flow")));
	union request claimed, unclaimed;
	struct call *sent, *unsent;

	sent = call_write_file(path(&self->dev, "registers/setpoint"), "1");
	down_take(&claimed);
	ASSERT_TRUE(claim(&claimed));
	unsent = call_write_file(path(&self->dev, "registers/reset"), "1");
	down_take(&unclaimed);

	self->dev.ctl.info.num_values = 0;
	device_add(&self->dev);
	EXPECT_EQ(ENODEV, call_end(reader));
	EXPECT_EQ(ECONNABORTED, call_end(sent));
	EXPECT_EQ(ENODEV, call_end(unsent));
	EXPECT_FALSE(claim(&unclaimed));
}

TEST_F(boiler, removal_releases_every_caller)
{
	struct modbus_value value = { .id = self->id[FLOW] };
	struct modbus_mask mask = {};
	struct modbus_event event;
	union request request;
	struct call *calls[6];
	unsigned int i;

	calls[0] = call_write_file(path(&self->dev, "registers/setpoint"), "1");
	down_take(&request);
	calls[1] = call_read_file(path(&self->dev, "registers/flow"));
	calls[2] = call_read_file(path(&self->dev, "registers/alarm"));
	calls[3] = call_ioctl(self->fd, MODBUS_IOC_GET, &value);
	calls[4] = call_ioctl(self->fd, MODBUS_IOC_MASK_WRITE, &mask);
	calls[5] = call_read(self->fd, &event, sizeof(event));
	for (i = 0; i < COUNT(calls); i++)
		call_asleep(calls[i]);

	ASSERT_EQ(0, device_remove(&self->dev));
	for (i = 0; i < COUNT(calls); i++)
		EXPECT_EQ(ENODEV, call_end(calls[i]));
	EXPECT_FALSE(claim(&request));
	EXPECT_EQ(-1, file_mode(path(&self->dev, "")));
	EXPECT_EQ(-1, file_mode("/dev/modbus0"));
	EXPECT_EQ(ENOENT, device_remove(&self->dev));
}

TEST_F(boiler, old_descriptors_do_not_reach_the_numbers_next_owner)
{
	int file = open(path(&self->dev, "registers/flow"), O_RDONLY);
	struct modbus_device_info info;
	struct device next;

	ASSERT_EQ(0, device_remove(&self->dev));
	boiler_describe(&next);
	device_add(&next);
	ASSERT_EQ(self->dev.ctl.info.number, next.ctl.info.number);
	publish(&next, FLOW, "1");
	publish(&self->dev, FLOW, "2");

	EXPECT_STREQ("1\n", show(&next, "registers/flow"));
	EXPECT_STREQ("ENODEV", read_fd(file));
	EXPECT_EQ(ENODEV, xioctl(self->fd, MODBUS_IOC_DEVICE_INFO, &info));
	EXPECT_EQ(POLLHUP | POLLERR, poll_now(self->fd, POLLIN));
}

TEST_F(boiler, users_remove_only_a_device_that_nobody_serves)
{
	int fd;

	EXPECT_EQ(EBUSY, xioctl(self->fd, MODBUS_IOC_REMOVE, NULL));
	set_state(&self->dev, MODBUS_STATE_OFFLINE);
	EXPECT_EQ(EBUSY, xioctl(self->fd, MODBUS_IOC_REMOVE, NULL));
	set_state(&self->dev, MODBUS_STATE_UNPLUGGED);
	EXPECT_EQ(0, xioctl(self->fd, MODBUS_IOC_REMOVE, NULL));
	EXPECT_EQ(ENODEV, xioctl(self->fd, MODBUS_IOC_REMOVE, NULL));

	device_add(&self->dev);
	fd = device_open(&self->dev, O_WRONLY);
	daemon_stop();
	EXPECT_EQ(0, xioctl(fd, MODBUS_IOC_REMOVE, NULL));
	EXPECT_EQ(-1, file_mode(path(&self->dev, "")));
}

static bool churn_over;

/* Returns NULL, or a result that no state of the device accounts for. */
static void *churn_caller(void *arg)
{
	static const char allowed[] = "1\n ENOENT ENODEV ENOTCONN ETIMEDOUT";
	const struct device *dev = arg;
	struct modbus_event event;

	while (!__atomic_load_n(&churn_over, __ATOMIC_RELAXED)) {
		int fd = open("/dev/modbus0", O_RDONLY | O_NONBLOCK);
		const char *text = show(dev, "registers/setpoint");

		if (!*text || !strstr(allowed, text))
			return strdup(text);
		if (!write_file(path(dev, "registers/setpoint"), "2"))
			return "a write that nobody served succeeded";
		if (read(fd, &event, sizeof(event)) > 0 && !event.type)
			return "an empty event";
		close(fd);
	}
	return NULL;
}

TEST_F_TIMEOUT(boiler, callers_survive_churn, 300)
{
	struct device seen = self->dev;
	pthread_t threads[3];
	unsigned int i;
	char *result;

	self->dev.ctl.wait_ms = 2;
	self->dev.values[FLOW].hwmon = MODBUS_HWMON_TEMP;
	self->dev.values[SETPOINT].info.ttl_ms = 1;
	device_add(&self->dev);
	for (i = 0; i < COUNT(threads); i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, churn_caller, &seen));

	srand(1);
	for (i = 0; i < 200; i++) {
		if (rand() % 4 == 0)
			ASSERT_EQ(0, device_remove(&self->dev));
		if (rand() % 8 == 0) {
			daemon_stop();
			daemon_start();
		}
		self->dev.values[SETPOINT].info.flags = rand() % 2 ? RW : RO;
		device_add(&self->dev);
		publish(&self->dev, SETPOINT, "1");
		usleep(rand() % 1000);
	}

	__atomic_store_n(&churn_over, true, __ATOMIC_RELAXED);
	for (i = 0; i < COUNT(threads); i++) {
		pthread_join(threads[i], (void **)&result);
		EXPECT_STREQ("", result ?: "");
	}
}

static int unload(void)
{
	return syscall(SYS_delete_module, "modbus", O_NONBLOCK) ? errno : 0;
}

TEST_F(boiler, unload_with_devices_present)
{
	int module = open(getenv("KMODBUS_MODULE") ?: "", O_RDONLY);
	int file = open(path(&self->dev, "registers/flow"), O_RDONLY);

	ASSERT_LE(0, module) {
		TH_LOG("KMODBUS_MODULE must name modbus.ko");
	}
	/* With a sensor, and with the work that watches the ttl queued. */
	self->dev.values[FLOW].hwmon = MODBUS_HWMON_TEMP;
	self->dev.values[FLOW].info.ttl_ms = LONG_MS;
	device_add(&self->dev);
	publish(&self->dev, FLOW, "26.5");

	close(self->fd);
	ASSERT_EQ(EWOULDBLOCK, unload());
	self->fd = device_open(&self->dev, O_RDONLY);
	daemon_stop();
	ASSERT_EQ(EWOULDBLOCK, unload());
	close(self->fd);
	ASSERT_EQ(0, unload());

	EXPECT_STREQ("ENODEV", read_fd(file));
	EXPECT_EQ(-1, file_mode("/sys/class/modbus"));
	EXPECT_EQ(-1, file_mode("/dev/modbus0"));
	EXPECT_EQ(-1, file_mode(CONTROL));
	EXPECT_EQ(0, syscall(SYS_finit_module, module, "", 0));
}

TEST_HARNESS_MAIN
