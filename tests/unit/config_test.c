// SPDX-License-Identifier: GPL-2.0
/* What only udev and the module bring about: several sources at once, and refused devices. */
#include "kselftest_harness.h"

#include "config/config.h"
#include "store/store.h"

/* What a front end has been told since the last device was added. */
static unsigned int states_told, values_told;

static bool note_add(struct device *device, struct error *error)
{
	states_told = 0;
	values_told = 0;
	return true;
}

static void note_changes(struct device *device)
{
	states_told += device->state_changed;
	for (u32 i = device->touched_first; i < device->touched_end; i++)
		values_told += device->values[i].changed;
}

static const struct front_end listener = { .add = note_add, .changed = note_changes };

static void set_source(const char *id, bool declares)
{
	struct source *source = source_new(id, id, id);

	if (declares) {
		source_add(source, "MODBUS_DEVICE_pump", "link=local:", 0);
		source_add(source, "MODBUS_REGISTER_pump.speed", "holding=0", 0);
	}
	config_set(source, false);
	config_apply();
}

TEST(device_that_gets_its_name_back_is_told_in_full)
{
	store_register(&listener);
	config_register(&device_kind);
	set_source("older", false);
	set_source("newer", true);
	set_source("older", true);
	ASSERT_STREQ("older", store_find("pump")->origin);

	set_source("older", false);
	ASSERT_STREQ("newer", store_find("pump")->origin);
	EXPECT_EQ(1, states_told);
	EXPECT_EQ(1, values_told);
	config_stop();
}

static bool refuse_numbers(struct device *device, struct error *error)
{
	return device->settings.number == MODBUS_NUMBER_ANY || fail(error, "its number is taken");
}

static const struct front_end numberer = { .add = refuse_numbers };

/* /dev/null is no serial port, so the link never opens. */
static void set_line(const char *a, const char *b)
{
	struct source *source = source_new("line", "line", "line");

	source_add(source, "MODBUS_LINK", "link=rtu:///dev/null", 0);
	source_add(source, "MODBUS_DEVICE_a", a, 0);
	source_add(source, "MODBUS_DEVICE_b", b, 0);
	config_set(source, false);
	config_apply();
}

/* 0 if it does not run. */
static u32 baud_of(const char *name)
{
	return store_find(name) ? store_find(name)->settings.link.serial.baud : 0;
}

TEST(refused_device_runs_on_only_if_its_link_is_as_it_was)
{
	store_register(&numberer);
	config_register(&device_kind);
	set_line("baud=9600", "baud=9600");

	set_line("baud=9600,number=1", "baud=9600,interval=2s");
	EXPECT_EQ(9600, baud_of("a"));
	set_line("baud=19200,number=1", "baud=19200,number=2");
	EXPECT_EQ(9600, baud_of("a"));
	EXPECT_EQ(9600, baud_of("b"));

	set_line("baud=19200,number=1", "baud=19200");
	EXPECT_EQ(0, baud_of("a"));
	EXPECT_EQ(19200, baud_of("b"));
	set_line("baud=19200", "baud=19200");
	EXPECT_EQ(19200, baud_of("a"));
	config_stop();
}

TEST_HARNESS_MAIN
