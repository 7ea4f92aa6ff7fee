// SPDX-License-Identifier: GPL-2.0
/* A reload in the middle of a get that must not be repeated. */
#include "kselftest_harness.h"

#include "cli/selection.h"

#define ON_DEMAND	(MODBUS_VALUE_READ | MODBUS_VALUE_ON_DEMAND)

static struct modbus_value_info before[] = {
	{ .name = "power", .unit = "kW", .id = 1, .flags = MODBUS_VALUE_READ },
	{ .name = "energy", .unit = "kWh", .id = 2, .flags = ON_DEMAND },
	{ .name = "code", .id = 3, .flags = ON_DEMAND, .type = MODBUS_TYPE_UINT16 },
	{ .name = "pulses", .unit = "l", .id = 4, .flags = ON_DEMAND },
	{ .name = "dropped", .unit = "V", .id = 5, .flags = ON_DEMAND },
};

static struct modbus_value_info after[] = {
	{ .name = "pulses", .unit = "l", .id = 4, .flags = ON_DEMAND },
	{ .name = "power", .unit = "W", .id = 1, .flags = MODBUS_VALUE_READ },
	{ .name = "energy", .unit = "Wh", .id = 2, .flags = ON_DEMAND },
	{ .name = "code", .id = 3, .flags = ON_DEMAND, .type = MODBUS_TYPE_STRING },
};

static unsigned int num_gets;

static void count_get(struct target *target, struct modbus_value *values, size_t count)
{
	num_gets++;
}

static void reload(struct target *target)
{
	target->info.generation = 1;
	target->info.num_values = ARRAY_SIZE(after);
	target->infos = after;
}

TEST(value_whose_unit_or_type_has_changed_is_an_error)
{
	const struct target_ops ops = { .get = count_get, .refresh = reload };
	const int errors[] = { ESTALE, ESTALE, ESTALE, 0, 0 };
	struct target target = { &ops, .info.num_values = ARRAY_SIZE(before), .infos = before };
	struct pick pick = { .target = &target, .whole = true };

	pick_resolve(&pick, true);
	pick_read(&pick, true);
	EXPECT_EQ(1, num_gets);
	ASSERT_EQ(ARRAY_SIZE(errors), pick.count);
	for (size_t i = 0; i < pick.count; i++)
		EXPECT_EQ(errors[i], pick.values[i].error);
	free(pick.infos);
	free(pick.values);
}

TEST_HARNESS_MAIN
