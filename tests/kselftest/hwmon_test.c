// SPDX-License-Identifier: GPL-2.0
/* Values as hwmon channels. */
#include <glob.h>

#include "boiler.h"

/* The path of a file of the device's chip; empty if there is no such file. */
static const char *chip_path(const struct device *dev, const char *name)
{
	char text[256];
	glob_t found;

	sprintf(text, "%s/%s", path(dev, "hwmon*"), name);
	return glob(text, 0, NULL, &found) ? "" : found.gl_pathv[0];
}

static const char *chip_show(const struct device *dev, const char *name)
{
	return read_file(chip_path(dev, name));
}

TEST_F(boiler, no_chip_without_a_channel)
{
	EXPECT_STREQ("ENOENT", chip_show(&self->dev, "name"));
	self->dev.values[FLOW].hwmon = MODBUS_HWMON_TEMP;
	device_add(&self->dev);
	EXPECT_STREQ("boiler\n", chip_show(&self->dev, "name"));
	self->dev.values[FLOW].hwmon = MODBUS_HWMON_NONE;
	device_add(&self->dev);
	EXPECT_STREQ("ENOENT", chip_show(&self->dev, "name"));
}

TEST_F(boiler, every_class_is_numbered_and_labelled)
{
	static const struct {
		__u32 class;
		const char *channel;
	} channels[] = {
		{ MODBUS_HWMON_TEMP, "temp1" }, { MODBUS_HWMON_IN, "in0" },
		{ MODBUS_HWMON_CURR, "curr1" }, { MODBUS_HWMON_POWER, "power1" },
		{ MODBUS_HWMON_ENERGY, "energy1" }, { MODBUS_HWMON_HUMIDITY, "humidity1" },
		{ MODBUS_HWMON_FAN, "fan1" }, { MODBUS_HWMON_TEMP, "temp2" },
		{ MODBUS_HWMON_IN, "in1" },
	};
	char name[32], text[32];
	struct device meter;
	unsigned int i;

	device_describe(&meter, "main-meter");
	device_values(&meter, COUNT(channels), RO);
	for (i = 0; i < COUNT(channels); i++)
		meter.values[i].hwmon = channels[i].class;
	device_add(&meter);
	EXPECT_STREQ("main_meter\n", chip_show(&meter, "name"));

	for (i = 0; i < COUNT(channels); i++) {
		/* Beyond 32 bits, as microwatts and microjoules are. */
		sprintf(text, "-500000%u", i);
		publish(&meter, i, text);
		sprintf(name, "%s_input", channels[i].channel);
		EXPECT_STREQ(strcat(text, "000\n"), chip_show(&meter, name));
		sprintf(name, "%s_label", channels[i].channel);
		sprintf(text, "v%u\n", i);
		EXPECT_STREQ(text, chip_show(&meter, name));
	}
}

TEST_F(boiler, channel_never_waits_and_is_never_stale)
{
	self->dev.values[FLOW].hwmon = MODBUS_HWMON_TEMP;
	self->dev.values[FLOW].info.ttl_ms = 100;
	device_add(&self->dev);
	EXPECT_STREQ("ENODATA", chip_show(&self->dev, "temp1_input"));
	up_value(&self->dev, FLOW, "26.5");
	up_polled(&self->dev, FLOW, 1, MODBUS_STATUS_OK, now_ns() - 100 * MS);
	ASSERT_EQ(0, enter());
	EXPECT_STREQ("ENODATA", chip_show(&self->dev, "temp1_input"));
}

TEST_F(boiler, chip_stays_while_its_channels_do)
{
	int fd;

	self->dev.values[FLOW].hwmon = MODBUS_HWMON_TEMP;
	device_add(&self->dev);
	fd = open(chip_path(&self->dev, "temp1_input"), O_RDONLY);
	daemon_stop();
	daemon_start();
	device_value(&self->dev, "pressure", RO);
	device_add(&self->dev);
	publish(&self->dev, FLOW, "26.5");
	EXPECT_STREQ("26500\n", read_fd(fd));

	self->dev.values[FLOW].hwmon = MODBUS_HWMON_NONE;
	self->dev.values[SETPOINT].hwmon = MODBUS_HWMON_TEMP;
	device_add(&self->dev);
	EXPECT_STREQ("ENODEV", read_fd(fd));
	EXPECT_STREQ("setpoint\n", chip_show(&self->dev, "temp1_label"));
}

TEST_HARNESS_MAIN
