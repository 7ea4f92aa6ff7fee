// SPDX-License-Identifier: GPL-2.0
/* A small integer reads the same as that number in 64 bits, which takes the decimal way. */
#include "kselftest_harness.h"

#include "map/shortcut.h"
#include "map_support.h"

static const char *const scales[] = {
	"1", "-1", "0.1", "0.5", "-0.25", "0.001", "3.6", "1048.575", "0.000000001", "7"
};

static const struct {
	const char *keys;
	int bits;
	bool is_signed;
} types[] = {
	{ "type=uint16", 16, false }, { "type=int16", 16, true },
	{ "type=uint32", 32, false }, { "type=int32", 32, true },
	{ "type=int8,byte=low", 8, true }, { "type=int16,bit=0-4", 5, true },
};

static const struct reg *reg_of(const char *keys, const char *scale)
{
	char spec[128];

	snprintf(spec, sizeof(spec), "holding=0,%s,scale=%s,unit=K,hwmon=temp", keys, scale);
	return test_reg(spec);
}

TEST(the_shortcut_changes_nothing)
{
	for (int round = 0; round < 10000; round++) {
		const char *scale = scales[test_random() % ARRAY_SIZE(scales)];
		int type = test_random() % ARRAY_SIZE(types), unused = 64 - types[type].bits;
		/* Small numbers of either sign, as often as large ones. */
		u64 raw = (u64)((s64)test_random() >> test_random() % 64) << unused;
		u64 wide = types[type].is_signed ? (u64)((s64)raw >> unused) : raw >> unused;
		struct reading quick = { .forms = MODBUS_FORM_TEXT }, exact;

		ASSERT_TRUE(
			shortcut_decode(reg_of(types[type].keys, scale), raw >> unused, &quick));
		ASSERT_EQ(MODBUS_STATUS_OK,
			  codec_decode(reg_of("type=int64", scale),
				       WORDS(wide >> 48, wide >> 32, wide >> 16, wide), 0, &exact));
		ASSERT_STREQ(exact.text, quick.text);
		ASSERT_EQ(exact.text_size, quick.text_size);
		ASSERT_EQ(exact.forms, quick.forms);
		ASSERT_EQ(exact.integer, quick.integer);
		ASSERT_EQ(exact.hwmon, quick.hwmon);
		ASSERT_EQ(0, memcmp(&exact.real, &quick.real, sizeof(exact.real)));
	}
}

TEST_HARNESS_MAIN
