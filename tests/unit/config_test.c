// SPDX-License-Identifier: GPL-2.0
/* Several sources at once, as only udev gives them. */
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

TEST_HARNESS_MAIN
