// SPDX-License-Identifier: GPL-2.0
/* Seeded random ioctls: valid arguments, with a few fields spoilt. */
#include "../kselftest/boiler.h"
#include "calls.h"

static void spoil_some(void *bytes, size_t size)
{
	for (int left = random_below(4); left; left--)
		random_spoil(bytes, one_in(2) && size > 40 ? 40 : size);
}

/* A spoilt pointer could lead the kernel to write over this program. */
static void confine(__u64 *pointer, __u64 valid)
{
	static void *forbidden;

	forbidden = forbidden ?: unreadable();
	if (*pointer != valid)
		*pointer = one_in(2) ? PTR(forbidden) : ~0ULL - random_below(4096);
}

static void argument_spoil(union argument *arg, unsigned long command)
{
	const union argument valid = *arg;

	spoil_some(arg, _IOC_SIZE(command));
	if (command == MODBUS_IOC_GET_MANY)
		confine(&arg->many.values, valid.many.values);
	if (command == MODBUS_IOC_READ)
		confine(&arg->range.data, valid.range.data);
	if (command == MODBUS_IOC_WRITE_READ)
		confine(&arg->exchange.read_data, valid.exchange.read_data);
}

static bool is_refusal(int error)
{
	return error == EINVAL || error == EFAULT || error == ENOENT || error == EACCES;
}

TEST_F_TIMEOUT(boiler, device_node, 500)
{
	unsigned int granted[CALLS] = {}, refused = 0;
	union argument arg;

	random_seed(1);
	publish(&self->dev, FLOW, "26.5");
	publish(&self->dev, SETPOINT, "45");
	granter_start();
	for (int round = 0; round < 6000; round++) {
		unsigned int call = round % CALLS;
		int error;

		argument_fill(&arg, commands[call], self->id);
		argument_spoil(&arg, commands[call]);
		error = xioctl(self->fd, commands[call], &arg);
		ASSERT_TRUE(!error || is_refusal(error)) {
			TH_LOG("round %d gave %s", round, strerrorname_np(error));
		}
		granted[call] += !error;
		refused += !!error;
	}
	granter_stop();

	EXPECT_LT(1000, refused);
	for (int call = 0; call < CALLS; call++)
		EXPECT_LT(50, granted[call]);
	EXPECT_STREQ("26.5\n", show(&self->dev, "registers/flow"));
}

static int add_spoilt(struct device *device)
{
	__u64 valid = PTR(device->values);
	__u32 count = device->ctl.info.num_values;

	device->ctl.values = valid;
	if (one_in(2)) {
		spoil_some(device->values, count * sizeof(*device->values));
	} else {
		spoil_some(&device->ctl.info, sizeof(device->ctl.info));
		spoil_some(&device->ctl.info.number, 6 * sizeof(__u32));
		spoil_some(&device->ctl.values, 2 * sizeof(__u64));
	}
	return xioctl(control, MODBUS_CTL_ADD, &device->ctl);
}

TEST_F_TIMEOUT(boiler, control_node, 500)
{
	unsigned int added = 0, refused = 0;
	struct device device;

	random_seed(2);
	for (int round = 0; round < 400; round++) {
		int error;

		boiler_describe(&device);
		device.values[FLOW].hwmon = one_in(8) ? random_below(MODBUS_HWMON_CLASSES) : 0;
		error = add_spoilt(&device);
		ASSERT_TRUE(!error || is_refusal(error) || error == EEXIST || error == EADDRINUSE) {
			TH_LOG("round %d gave %s", round, strerrorname_np(error));
		}
		added += !error;
		refused += !!error;
		if (round % 50 == 0)
			daemon_remove_all();
		free(device.values);
	}
	EXPECT_LT(50, added);
	EXPECT_LT(50, refused);
}

TEST_HARNESS_MAIN
