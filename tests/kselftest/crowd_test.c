// SPDX-License-Identifier: GPL-2.0
/* The most devices. It is by far the slowest, so it runs only as 64 bits on stock kernels. */
#include "boiler.h"

TEST_F_TIMEOUT(boiler, most_devices, 300)
{
	struct device dev;
	unsigned int i;
	char name[16];

	for (i = 1; i <= MODBUS_DEVICES_MAX; i++) {
		sprintf(name, "d%u", i);
		device_describe(&dev, name);
		ASSERT_EQ(i < MODBUS_DEVICES_MAX ? 0 : ENOSPC, device_try_add(&dev));
	}
	EXPECT_STREQ("d4095\n", read_file("/sys/class/modbus/modbus4095/name"));
	daemon_remove_all();
}

TEST_HARNESS_MAIN
