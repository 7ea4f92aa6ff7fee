// SPDX-License-Identifier: GPL-2.0
#include "kselftest_harness.h"

#include "map_support.h"
#include "sched/agenda.h"

#define SLOTS_MAX	70

/* Few enough that many are equal. */
static u64 some_time(void)
{
	return test_random() % 4 ? test_random() % 12 : NEVER;
}

TEST(agenda_agrees_with_a_scan)
{
	struct agenda agenda = {};
	u64 times[SLOTS_MAX];

	for (u32 count = 1; count <= SLOTS_MAX; count++) {
		agenda_reset(&agenda, count);
		for (u32 i = 0; i < count; i++)
			times[i] = NEVER;

		for (int step = 0; step < 1000; step++) {
			u32 slot = test_random() % count, best = 0;
			u64 floor = step % 2 ? some_time() : 0;

			times[slot] = some_time();
			agenda_set(&agenda, slot, times[slot]);
			for (u32 i = 1; i < count; i++)
				if (MAX(times[i], floor) < MAX(times[best], floor))
					best = i;
			ASSERT_EQ(MAX(times[best], floor), agenda_first(&agenda, floor, &slot));
			ASSERT_EQ(best, slot);
		}
	}
	agenda_free(&agenda);
}

TEST(empty_agenda_has_nothing_due)
{
	struct agenda agenda = {};
	u32 slot;

	agenda_reset(&agenda, 0);
	EXPECT_EQ(NEVER, agenda_first(&agenda, 0, &slot));
	agenda_free(&agenda);
}

TEST_HARNESS_MAIN
