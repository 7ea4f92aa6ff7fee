// SPDX-License-Identifier: GPL-2.0
/*
 * Each call is made again and again, with its first allocation or copy failing, then
 * its second, and so on to the last. What the error paths leak is found afterwards.
 */
#include <sys/klog.h>
#include <sys/syscall.h>

#include "../kselftest/boiler.h"
#include "calls.h"

#define SYSLOG_ACTION_CONSOLE_LEVEL 8

/* Run the body with the fault armed, until a run gets through without meeting it. */
#define for_each_fault(nth) for (nth = 1, fault_met = true; fault_met; nth++)
#define with_fault(nth, call) ({ fault_arm(nth); fault_disarm(call); })

static int fail_nth = -1;
static bool fault_met;

static void faults_allow(void)
{
	static const char * const settings[][2] = {
		{ "failslab/ignore-gfp-wait", "N" },
		{ "failslab/verbose", "0" },
		{ "fail_page_alloc/ignore-gfp-wait", "N" },
		{ "fail_page_alloc/verbose", "0" },
		{ "fail_usercopy/verbose", "0" },
	};
	char name[64];

	for (size_t i = 0; i < COUNT(settings); i++) {
		sprintf(name, "/sys/kernel/debug/%s", settings[i][0]);
		require(!write_file(name, settings[i][1]));
	}
	fail_nth = open("/proc/thread-self/fail-nth", O_RDWR);
	require(fail_nth >= 0);
}

static void fault_arm(unsigned int nth)
{
	char text[16];

	if (fail_nth < 0)
		faults_allow();
	require(pwrite(fail_nth, text, sprintf(text, "%u", nth), 0) > 0);
}

/* The count is read before it is copied out, and that copy may be what fails. */
static int fault_disarm(int error)
{
	fault_met = !strcmp(read_fd(fail_nth), "0\n");
	wait_until(pwrite(fail_nth, "0", 1, 0) == 1);
	return error;
}

static bool is_shortage(int error)
{
	return fault_met && (error == ENOMEM || error == EFAULT);
}

/* hwmon does not check that its device got a name, so the driver core refuses it. */
static bool is_shortage_with_sensors(int error)
{
	return is_shortage(error) || (fault_met && error == EINVAL);
}

static void describe_with_sensors(struct device *device)
{
	boiler_describe(device);
	device->values[FLOW].hwmon = MODBUS_HWMON_TEMP;
}

/* A device is there with all its files, or not at all. */
static bool is_whole_or_absent(void)
{
	struct modbus_ctl_device ctl = {};
	struct modbus_value_info info = {};
	char name[128];
	bool whole = true;
	int fd;

	if (xioctl(control, MODBUS_CTL_NEXT, &ctl))
		return file_mode("/sys/class/modbus/modbus0") < 0 && file_mode("/dev/modbus0") < 0;

	fd = open("/dev/modbus0", O_RDONLY);
	for (; !ioctl(fd, MODBUS_IOC_VALUE_INFO, &info); info.index++) {
		sprintf(name, "/sys/class/modbus/modbus0/registers/%s", info.name);
		whole &= file_mode(name) >= 0;
	}
	close(fd);
	return whole && info.index == ctl.info.num_values;
}

TEST_F_TIMEOUT(boiler, attach, 500)
{
	struct modbus_ctl_attach attach = { .version = MODBUS_RING_VERSION };
	unsigned int nth, failures = 0;

	daemon_stop();
	/* vmalloc() dumps the stack when it fails. The checkers' verdicts do not rely on this. */
	ASSERT_EQ(0, klogctl(SYSLOG_ACTION_CONSOLE_LEVEL, NULL, 4));
	for_each_fault(nth) {
		int fd = open(CONTROL, O_RDWR);
		int error = with_fault(nth, xioctl(fd, MODBUS_CTL_ATTACH, &attach));

		EXPECT_TRUE(!error || is_shortage(error));
		EXPECT_EQ(error ? 0 : EBUSY, xioctl(fd, MODBUS_CTL_ATTACH, &attach));
		failures += error == ENOMEM;
		close(fd);
	}
	ASSERT_EQ(0, klogctl(SYSLOG_ACTION_CONSOLE_LEVEL, NULL, 7));
	EXPECT_LE(2, failures);
}

TEST_F_TIMEOUT(boiler, load, 500)
{
	int module = open(getenv("KMODBUS_MODULE") ?: "", O_RDONLY);
	unsigned int nth, failures = 0;

	ASSERT_LE(0, module);
	close(self->fd);
	daemon_stop();
	for_each_fault(nth) {
		int error;

		ASSERT_TRUE(!syscall(SYS_delete_module, "modbus", 0) || errno == ENOENT);
		error = with_fault(nth, syscall(SYS_finit_module, module, "", 0) ? errno : 0);
		EXPECT_TRUE(!error || fault_met);
		EXPECT_EQ(!error, file_mode("/sys/class/misc/modbus-control") >= 0);
		EXPECT_EQ(!error, file_mode("/sys/class/modbus") >= 0);
		failures += !!error;
	}
	EXPECT_LE(3, failures);
}

TEST_F_TIMEOUT(boiler, create, 500)
{
	unsigned int nth, failures = 0;

	describe_with_sensors(&self->dev);
	for_each_fault(nth) {
		int error;

		daemon_remove_all();
		error = with_fault(nth, device_try_add(&self->dev));
		EXPECT_TRUE(!error || is_shortage_with_sensors(error)) {
			TH_LOG("fault %u gave %s", nth, strerrorname_np(error));
		}
		EXPECT_TRUE(is_whole_or_absent()) {
			TH_LOG("after fault %u", nth);
		}
		failures += error == ENOMEM;
	}
	EXPECT_LE(2 * BOILER_VALUES, failures);
}

TEST_F_TIMEOUT(boiler, reconfigure, 500)
{
	unsigned int nth, failures = 0;
	struct device changed;

	describe_with_sensors(&changed);
	changed.values[SETPOINT].info.flags = RO;
	device_value(&changed, "pressure", RO);
	for_each_fault(nth) {
		int error;

		device_add(&self->dev);
		error = with_fault(nth, device_try_add(&changed));
		EXPECT_TRUE(!error || is_shortage_with_sensors(error)) {
			TH_LOG("fault %u gave %s", nth, strerrorname_np(error));
		}
		EXPECT_TRUE(is_whole_or_absent()) {
			TH_LOG("after fault %u", nth);
		}
		failures += error == ENOMEM;
	}
	EXPECT_LE(2 * BOILER_VALUES, failures);
}

TEST_F_TIMEOUT(boiler, remove, 500)
{
	unsigned int nth;

	describe_with_sensors(&self->dev);
	for_each_fault(nth) {
		int error;

		device_add(&self->dev);
		error = with_fault(nth, device_remove(&self->dev));
		EXPECT_TRUE(!error || (fault_met && error == EFAULT));
		EXPECT_EQ(!error, file_mode(path(&self->dev, "name")) < 0);
	}
	EXPECT_LT(3, nth);
}

static int open_and_close(const char *name)
{
	int fd = open(name, O_RDWR);

	return fd < 0 ? errno : close(fd);
}

TEST_F_TIMEOUT(boiler, callers, 500)
{
	unsigned int nth, failures = 0;
	union argument arg;
	int error;

	publish(&self->dev, FLOW, "26.5");
	granter_start();
	for (int call = 0; call < CALLS; call++) {
		for_each_fault(nth) {
			argument_fill(&arg, commands[call], self->id);
			error = with_fault(nth, xioctl(self->fd, commands[call], &arg));
			EXPECT_TRUE(!error || is_shortage(error)) {
				TH_LOG("call %d, fault %u: %s", call, nth, strerrorname_np(error));
			}
			failures += !!error;
		}
	}
	for_each_fault(nth) {
		error = with_fault(nth, open_and_close("/dev/modbus0") ?:
					write_file(path(&self->dev, "registers/setpoint"), "1"));
		EXPECT_TRUE(!error || is_shortage(error));
	}
	granter_stop();
	EXPECT_LE(CALLS, failures);
	EXPECT_STREQ("26.5\n", show(&self->dev, "registers/flow"));
}

TEST_HARNESS_MAIN
