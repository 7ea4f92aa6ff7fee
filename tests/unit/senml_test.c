// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "kselftest_harness.h"
#include "map_support.h"
#include "senml/dialect.h"

static struct catalog catalog;

/* @specs are pairs of a name and its keys, and end with NULL. */
static void describe(const char *link, const char *const *specs)
{
	catalog_clear(&catalog);
	catalog_init(&catalog, "dev", "", link);
	for (; *specs; specs += 2) {
		const struct reg *reg = test_reg(specs[1]);
		struct modbus_value_info info;

		reg_describe(reg, &info);
		copy_string(info.name, specs[0], sizeof(info.name));
		catalog_add_reg(&catalog, &info, reg);
	}
	catalog_finish(&catalog);
}

#define DESCRIBE(link, ...) describe(link, (const char *const []) { __VA_ARGS__, NULL })

/* One value, read at second 9 of the boot and told at second 10.5. */
static const char *told(char *(*dialect)(const struct pack *), const char *spec, const char *text,
			u64 wall, bool capability)
{
	static char *last;
	struct sample sample = { .time = 9 * SEC };

	DESCRIBE("local:", "x", spec);
	sample.item = catalog_find(&catalog, "x");
	sample_set(&sample, text, 1);
	free(last);
	last = dialect(&(struct pack) { &catalog, &sample, 1, capability, { 10500 * MSEC, wall } });
	return last;
}

TEST(only_json_numbers_go_unquoted)
{
	static const char *const numbers[] = { "0", "-0.50", "1e+21", "1e-7", "9007199254740993" };
	static const char *const others[] = {
		"007", "1.", ".5", "+5", "-", "1e", "1e+", "0x1f", "1,2", "1 ", "nan", "",
	};
	char part[64];

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		sprintf(part, "\"v\":%s}", numbers[i]);
		EXPECT_HAS(told(wise_pack, "holding=0", numbers[i], 0, false), part);
	}
	for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
		sprintf(part, "\"sv\":\"%s\"}", others[i]);
		EXPECT_HAS(told(wise_pack, "holding=0", others[i], 0, false), part);
	}
	EXPECT_HAS(told(wise_pack, "holding=0,type=string,size=2", "12", 0, false),
		   "\"sv\":\"12\"");
	EXPECT_HAS(told(wise_pack, "coil=0,states=0:shut|1:open", "open", 0, false), "\"bv\":true");
}

TEST(limits_are_exact)
{
	EXPECT_HAS(told(wise_pack, "input=0,type=uint64,min=1,max=9007199254740993", "1", 0, true),
		   "\"max\":9007199254740993,\"min\":1,\"asm\":\"r\"");
}

TEST(senml_times)
{
	EXPECT_HAS(told(senml_pack, "input=0,unit=°C", "26.5", 1700000000025 * MSEC, false),
		   "\"bt\":1700000000.025,\"n\":\"x\",\"u\":\"Cel\",\"v\":26.5,\"t\":-1.500}]");
	/* A clock that begins in 1970 would read as a time in the future. */
	EXPECT_STREQ("[{\"bn\":\"dev/\",\"n\":\"x\",\"vb\":true,\"t\":-1.500}]",
		     told(senml_pack, "coil=0", "1", 3600 * SEC, false));
}

TEST(a_late_pack_never_passes_for_fresh)
{
	const char *timeless = told(senml_pack, "coil=0", "1", 3600 * SEC, false);
	char *relative = senml_backdate(timeless, 3660 * SEC, 60 * SEC);
	char *absolute = senml_backdate(timeless, 1700000060 * SEC, 60 * SEC);

	EXPECT_STREQ("[{\"bt\":-60.000,\"bn\":\"dev/\",\"n\":\"x\",\"vb\":true,\"t\":-1.500}]",
		     relative);
	EXPECT_HAS(absolute, "[{\"bt\":1700000000.000,\"bn\":");
	EXPECT_EQ(NULL, senml_backdate(told(senml_pack, "coil=0", "1", 1700000000 * SEC, false),
				       1700000060 * SEC, 60 * SEC));
	free(relative);
	free(absolute);
}

TEST(senml_units)
{
	EXPECT_HAS(told(senml_pack, "input=0,unit=%", "5", 0, false),
		   "\"bver\":26,\"n\":\"x\",\"u\":\"/100\"");
	EXPECT_HAS(told(senml_pack, "input=0,unit=%RH", "5", 0, false),
		   "\"dev/\",\"n\":\"x\",\"u\":\"%RH\"");
	EXPECT_HAS(told(senml_pack, "input=0,unit=F", "5", 0, false), "\"x\",\"unit\":\"F\",\"v\"");
}

TEST(an_error_hides_the_value)
{
	struct sample sample = {};
	struct pack pack = { &catalog, &sample, 1, false, {} };
	char *wise, *senml;

	DESCRIBE("local:", "x", "input=0");
	sample.item = catalog_find(&catalog, "x");
	sample_set(&sample, "42", 42);
	sample.error = ETIMEDOUT;
	wise = wise_pack(&pack);
	senml = senml_pack(&pack);
	EXPECT_HAS(wise, "[{\"n\":\"x\",\"StatusCode\":500,\"error\":\"ETIMEDOUT\"}]");
	EXPECT_STREQ("[{\"bn\":\"dev/\",\"n\":\"x:error\",\"vs\":\"ETIMEDOUT\"}]", senml);
	free(wise);
	free(senml);
}

TEST(platform_of_each_link)
{
	static const char *const links[][3] = {
		{ "tcp://meter", "meter", "502" },
		{ "rtu+tcp://[::1]:4001", "::1", "4001" },
		{ "rtu:///dev/ttyUSB0", "", "/dev/ttyUSB0" },
		{ "local:", "", "" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(links); i++) {
		DESCRIBE(links[i][0], "x", "coil=0");
		EXPECT_STREQ("dev", catalog.platform[ITEM_NAME]);
		EXPECT_STREQ(links[i][1], catalog.platform[ITEM_SLAVE_IP]);
		EXPECT_STREQ(links[i][2], catalog.platform[ITEM_SLAVE_PORT]);
	}
}

TEST(a_path_means_one_item)
{
	DESCRIBE("local:", "a", "coil=0,label=Pump 1", "b", "coil=1,label=Pump 1",
		 "c", "input=0,label=Pump 1", "Name", "input=1,group=Platform");
	EXPECT_EQ(NULL, catalog_find(&catalog, HANDLER "/Digital Output/Pump 1"));
	EXPECT_STREQ("b", catalog_find(&catalog, "/" HANDLER "/Digital Output/b")->name);
	EXPECT_STREQ("c", catalog_find(&catalog, HANDLER "/Analog Input/Pump 1")->name);
	EXPECT_EQ(NULL, catalog_find(&catalog, HANDLER "/Platform/Name"));
	EXPECT_STREQ("Name", catalog_find(&catalog, "Name")->name);
}

TEST(a_label_gives_way_to_a_name)
{
	static const char *const labels[] = { "a", "b", "c", "d", "f", "e" };

	DESCRIBE("local:", "a", "coil=0,label=Pump", "b", "coil=1,label=Pump",
		 "c", "coil=2,label=d", "d", "coil=3,label=b",
		 "e", "coil=4,label=f", "f", "coil=5,label=e");
	for (size_t i = 0; i < ARRAY_SIZE(labels); i++)
		EXPECT_STREQ(labels[i], item_label(&catalog.items[PLATFORM_ITEMS + i]));
}

TEST(groups_match_whole)
{
	static const char *const under[] = {
		HANDLER, "/" HANDLER "/", HANDLER "/Digital Output", "/" HANDLER "/Digital Output/",
	};
	static const char *const not_under[] = {
		"", "/", HANDLER "s", HANDLER "/Digital", HANDLER "/Digital Output/a",
		"Digital Output",
	};

	DESCRIBE("local:", "a", "coil=0");
	for (size_t i = 0; i < ARRAY_SIZE(under); i++)
		EXPECT_TRUE(item_is_under(&catalog.items[PLATFORM_ITEMS], under[i]));
	for (size_t i = 0; i < ARRAY_SIZE(not_under); i++)
		EXPECT_FALSE(item_is_under(&catalog.items[PLATFORM_ITEMS], not_under[i]));
}

TEST_HARNESS_MAIN
