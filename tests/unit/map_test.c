// SPDX-License-Identifier: GPL-2.0
/* Native maps. */
#include "kselftest_harness.h"
#include "map_support.h"

static struct map *load(const char *text)
{
	struct error error;

	return import_map(test_file(text, strlen(text)), NULL, &error);
}

TEST(a_line_is_described)
{
	struct map *map = load("[registers]\n"
			       "flow = ref=400011,type=int32,order=cdab,unit=°C,access=rw, \\\n"
			       "       scale=5,divisor=2,offset=-1,max=90,interval=0,ttl=1min\n"
			       "lamp = coil=0x10\n");
	struct modbus_value_info info;

	ASSERT_NE(NULL, map);
	reg_describe(map_find(map, "flow"), &info);
	EXPECT_STREQ("flow", info.name);
	EXPECT_STREQ("°C", info.unit);
	EXPECT_EQ(MODBUS_VALUE_READ | MODBUS_VALUE_WRITE | MODBUS_VALUE_HAS_MAX, info.flags);
	EXPECT_EQ(MODBUS_TABLE_HOLDING, info.table);
	EXPECT_EQ(10, info.address);
	EXPECT_EQ(2, info.size);
	EXPECT_EQ(MODBUS_ORDER_CDAB, info.order);
	EXPECT_TRUE(info.scale.value == 2.5 && info.offset.value == -0.5 && info.max.value == 90);
	EXPECT_EQ(0, map->regs[0].interval);
	EXPECT_EQ(60 * SEC, map->regs[0].ttl);
	EXPECT_EQ(MODBUS_TYPE_BOOL, map->regs[1].type);
	EXPECT_FALSE(map->regs[1].writable);
	EXPECT_EQ(NEVER, map->regs[1].interval);
	EXPECT_EQ(NULL, map_find(map, "Flow"));
	map_put(map);
}

TEST(lines_as_people_write_them)
{
	static const char text[] = "My boiler\n"
				   " [ Device ] ; about it\n"
				   "  Description = Pump #1 # the old one\n"
				   "[REGISTERS]\n"
				   "a = holding=0, \\ ; and\n"
				   "\tlabel=\"x ; y\"\n"
				   "\t\tb=\"HOLDING=1\"";

	EXPECT_STREQ("[device]\ndescription = Pump #1\n\n"
		     "[registers]\na = holding=0, label=\"x ; y\"\nb = HOLDING=1\n",
		     test_convert(text, NULL));
}

TEST(a_line_may_be_of_any_length)
{
	char *text = xasprintf("[registers]\na = holding=0,%100000s type=int16\nb = x\n", "");

	EXPECT_HAS(test_convert(text, NULL), TEST_FILE ":3: b: \"x\" is not key=value");
	*strstr(text, "b = x") = '\0';
	EXPECT_HAS(test_convert(text, NULL), "type=int16");
	free(text);
}

TEST(messages_about_a_value)
{
	static const char *const cases[][2] = {
		{ "type=int16", "no address; add holding=" },
		{ "holdng=1", "unknown key \"holdng\"; did you mean \"holding\"?" },
		{ "holding=400001", "holding=400001: use a wire address from 0 to 65535, or ref=" },
		{ "holding=1,input=2", "input=2: the value is at holding=1 already" },
		{ "ref=40000", "ref=40000: use 5 or 6 digits" },
		{ "ref=20001", "ref=20001: use 5 or 6 digits" },
		{ "input=0,type=real", "type=real: use one of bool, uint8, int8, uint16," },
		{ "coil=3,type=int16", "coil=3 is a single bit; remove type=" },
		{ "input=0,size=2", "size=2: the size of a uint16 is 1" },
		{ "input=0,type=string", "type=string: add size=" },
		{ "input=0,type=wstring,size=86", "size=86: use at most 85 for a wstring" },
		{ "input=65535,type=int32", "input=65535: its 2 registers run past 65535" },
		{ "input=0,bit=a", "bit=a: use a bit such as 3 or a range" },
		{ "input=0,bit=8-16",
		  "bit=8-16 does not fit a uint16; use a wider type, such as uint32" },
		{ "input=0,type=float32,bit=1", "bit= does not suit a float32" },
		{ "input=0,type=int16,byte=low", "byte=low: use it with type=uint8 or int8" },
		{ "input=0,order=big", "order=big: use one of abcd, badc, cdab, dcba" },
		{ "input=0,access=rw", "access=rw: Modbus cannot write the input table" },
		{ "discrete=0,access=wo",
		  "cannot write the discrete table; use access=ro or coil=" },
		{ "holding=0,type=string,size=124,access=rw",
		  "size=124: one write carries at most 123" },
		{ "input=0,scale=0", "scale=0: use a number other than 0" },
		{ "input=0,scale=tenth", "scale=tenth: use a number, such as" },
		{ "input=0,scale=0,1",
		  "scale=0: use a number other than 0, and a point in decimals" },
		{ "input=0,scale=1,5", "\"5\" is not key=value; write decimals with a point" },
		{ "input=0,scale=1.000000000000000001", "use at most 18 significant digits" },
		{ "input=0,max=1.00000000000000000001", "use at most 19 significant digits" },
		{ "input=0,offset=1e30", "offset=1e30: use at most 19 digits before the point" },
		{ "input=0,min=2,max=1", "min=2 is above max=1; swap them" },
		{ "coil=0,scale=2", "scale= does not suit a bool" },
		{ "input=0,type=string,size=1,hwmon=temp", "hwmon= does not suit a string" },
		{ "input=0,type=float32,states=0:a", "states= does not suit a float32" },
		{ "input=0,scale=2,states=0:a", "states= names raw numbers; remove it or scale=" },
		{ "input=0,states=off", "states=off: write NUMBER:LABEL" },
		{ "input=0,states=-1:a", "states=-1:a: use a number that this uint16 can hold" },
		{ "input=0,states=0:a|0:b", "the number 0 is given twice" },
		{ "input=0,states=0:a|1:a", "the label \"a\" is given twice" },
		{ "input=0,invalid=0x10000",
		  "invalid=0x10000: use a raw uint16, or bits up to 0xFFFF" },
		{ "input=0,invalid=0|1|2|3|4|5|6|7|8|9|10|11|12|13|14|15|16", "the limit is 16" },
		{ "input=0,type=bitfield,size=5,invalid=0", "invalid= needs a value of at most 4" },
		{ "input=0,interval=1us", "interval=1us: use 0, or at least 1ms" },
		{ "input=0,ttl=31d", "ttl=31d: use at most 30d" },
		{ "input=0,hwmon=power,unit=VA", "hwmon=power cannot convert unit=VA; use W," },
		{ "input=0,hwmon=energy", "hwmon=energy cannot convert unit=; use Wh," },
		{ "input=0,hwmon=in,interval=0", "needs a polled value; remove it or interval=0" },
		{ "holding=0,hwmon=in,access=wo", "needs a polled value; remove it or access=wo" },
		{ "input=0,scale_from=wdie",
		  "scale_from=wdie: no value has that name; did you mean \"wide\"?" },
		{ "input=0,scale_from=nothing", "no value has that name; add a line" },
		{ "input=0,scale_from=v", "scale_from=v: that value has a scale_from itself" },
		{ "input=0,scale_from=wide",
		  "that value is of type int32; name an integer of one register" },
		{ "input=0,scale_from=far", "one request cannot read both" },
		{ "holding=125,scale_from=far", "one request cannot read both" },
		{ "holding=0,scale_from=blind", "that value is write-only" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char *text = xasprintf("[registers]\n\nv = %s\nfar = input=125\n%s", cases[i][0],
				       "wide = input=2,type=int32\nblind = holding=1,access=wo\n");
		const char *message = test_convert(text, NULL);

		EXPECT_HAS(message, TEST_FILE ":3: v: ");
		EXPECT_HAS(message, cases[i][1]);
		free(text);
	}
}

TEST(messages_about_a_file)
{
	static const char *const cases[][2] = {
		{ "[registers]\n", ": holds no values" },
		{ "a = input=0\n[registers]\n", ":1: a is in no section" },
		{ "[device]\n[regs]\na = input=0\n", ":3: a is in the unknown section [regs]" },
		{ "[device]\n[registers\n", ":2: \"[registers\": write a section as [name]" },
		{ "[registers]\nflow\n", ":2: \"flow\": write NAME = VALUE" },
		{ "[registers]\nflow: input=0\n", ":2: \"flow: input=0\": write NAME = VALUE" },
		{ "[registers]\na b = input=0\n", ":2: \"a b\" is not a name" },
		{ "[registers]\na = input=0\na = input=1\n",
		  ":3: a: that name is taken, at " TEST_FILE ":2" },
		{ "[device]\nttl = 1s\nTTL = 2s\n", ":3: TTL=2s: line 2 gives that key too" },
		{ "[device]\ndescription = \033[2J\n", ":2: description=?[2J: remove the control" },
		{ "\n", ": the file is empty" },
		{ "Dear reader\n", ": not a known format; a map needs a line [registers]" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		EXPECT_HAS(test_convert(cases[i][0], NULL), cases[i][1]);
}

TEST(an_exponent_may_count_decimal_places)
{
	struct map *map = load("[registers]\na = input=0,scale_from=b\nb = input=1,scale=-1\n");

	ASSERT_NE(NULL, map);
	EXPECT_STREQ("12.34", test_read(&map->regs[0], WORDS(1234), 2));
	map_put(map);
}

TEST(a_copy_can_be_added_to)
{
	struct map *map =
		load("[device]\nttl = 0\n[registers]\na = input=0,scale_from=b\nb = input=1\n");
	struct map *copy = map_copy(map);
	struct error error;

	ASSERT_TRUE(map_finish(copy, &error));
	EXPECT_TRUE(map_equal(map, copy));
	map_put(map);
	EXPECT_FALSE(map_add(copy, "b", "input=x", "RULE", &error));
	EXPECT_EQ(1, map_find(copy, "b")->address);
	EXPECT_TRUE(map_add(copy, "b", "input=2", "RULE", &error));
	EXPECT_FALSE(map_add(copy, "b", "input=3", "RULE", &error));
	EXPECT_TRUE(map_add(copy, "c", "input=3", "RULE", &error));
	ASSERT_TRUE(map_finish(copy, &error));
	EXPECT_EQ(2, copy->regs[0].scale_from->address);
	EXPECT_EQ(3, copy->num_regs);
	EXPECT_EQ(2, copy->defaults[0].line);
	map_put(copy);
}

static bool same_map(const char *spec, const char *other)
{
	struct map *a = map_new(), *b = map_new();
	struct error error;
	bool equal;

	if (!map_add(a, "v", spec, "a", &error) || !map_add(b, "v", other, "b", &error))
		abort();
	equal = map_equal(a, b);
	map_put(a);
	map_put(b);
	return equal;
}

TEST(equality_goes_by_meaning)
{
	static const char *const changes[] = {
		"type=int16", "bit=1", "order=badc", "scale=2", "offset=1", "divisor=3",
		"scale_from=x", "invalid=1", "states=0:a", "access=rw", "min=0", "max=0",
		"unit=V", "interval=1s", "ttl=0", "hwmon=in", "group=g", "label=l",
	};
	char spec[64];

	EXPECT_TRUE(same_map("holding=0,scale=0.1", "Scale=1e-1, ref=40001, type=uint16"));
	EXPECT_FALSE(same_map("holding=0,states=0:a", "holding=0,states=0:b"));
	for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
		snprintf(spec, sizeof(spec), "holding=0,%s", changes[i]);
		EXPECT_FALSE(same_map("holding=0", spec));
	}
}

TEST(the_limit_on_values)
{
	struct map *map = map_new();
	struct error error;
	char name[16];

	for (int i = 0; i < MODBUS_VALUES_MAX; i++) {
		snprintf(name, sizeof(name), "v%d", i);
		ASSERT_TRUE(map_add(map, name, "input=0", "here", &error));
	}
	EXPECT_EQ(&map->regs[12345], map_find(map, "v12345"));
	EXPECT_FALSE(map_add(map, "more", "input=0", "here", &error));
	EXPECT_HAS(error.text, "here: more: past the limit of 16384 values");
	map_put(map);
}

TEST(maps_are_found_by_name)
{
	struct error error;

	setenv("MODBUS_MAP_PATH", "tests::udev/maps", 1);
	EXPECT_STREQ("udev/maps/aegis.map", map_locate("aegis", &error));
	EXPECT_STREQ("./aegis", map_locate("./aegis", &error));
	EXPECT_EQ(NULL, map_locate("ageis", &error));
	EXPECT_HAS(error.text, "did you mean \"aegis\"?");
	EXPECT_EQ(NULL, map_locate("Modbus.ini", &error));
	EXPECT_HAS(error.text, "give a path with a slash");
}

TEST(a_line_may_be_continued_by_nothing)
{
	EXPECT_STREQ("[registers]\na = holding=1\nb = holding=2\n",
		     test_convert("[registers]\na = holding=1\\\n\nb = holding=2\\\n", NULL));
}

TEST_HARNESS_MAIN
