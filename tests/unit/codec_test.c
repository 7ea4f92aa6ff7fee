// SPDX-License-Identifier: GPL-2.0
/* Values whose coding is known from outside: by hand, from manuals and from the field. */
#include <math.h>

#include "kselftest_harness.h"
#include "map_support.h"

#define AT		"holding=0,"
#define READ(spec, ...)	test_read(test_reg(AT spec), WORDS(__VA_ARGS__), 0)

static struct reading decode(const char *spec, const u16 *words)
{
	struct reading reading;

	if (codec_decode(test_reg(spec), words, 0, &reading) != MODBUS_STATUS_OK)
		abort();
	return reading;
}

static const char *write_words(const char *spec, const u16 *words, size_t count)
{
	return test_write_form(test_reg(spec), MODBUS_FORM_WORDS, words, 2 * count, 0);
}

TEST(a_sleeping_inverter_has_no_values)
{
	EXPECT_STREQ("NO_DATA", READ("type=int32,scale=0.1,invalid=0x80000000", 0x8000, 0));
	EXPECT_STREQ("NO_DATA", READ("type=int32,order=cdab,invalid=-2147483648", 0, 0x8000));
	EXPECT_STREQ("NO_DATA", READ("type=uint32,invalid=1|0xFFFFFFFF", 0xffff, 0xffff));
	EXPECT_STREQ("4294967294", READ("type=uint32,invalid=1|0xFFFFFFFF", 0xffff, 0xfffe));
	EXPECT_STREQ("NO_DATA", READ("type=int16,invalid=65535", 0xffff));
	EXPECT_STREQ("NO_DATA", READ("type=float32", 0x7fc0, 0));
	EXPECT_STREQ("NO_DATA", READ("type=float32,invalid=NaN", 0xff80, 0));
	EXPECT_STREQ("NO_DATA", READ("type=float16", 0x7c01));
	EXPECT_STREQ("NO_DATA", READ("type=float32,invalid=-100000", 0xc7c3, 0x5000));
	EXPECT_STREQ("NO_DATA", READ("byte=high,invalid=0xff", 0xff01));
	EXPECT_STREQ("NO_DATA", READ("type=bcd16", 0x12a4));
}

TEST(string_layout_is_set_per_value)
{
	EXPECT_STREQ("Mod", READ("type=wstring,size=3", 0x004d, 0x006f, 0x0064));
	EXPECT_STREQ("Mod", READ("type=string,size=2,order=badc", 0x6f4d, 0x0064));
	EXPECT_STREQ("Mod", READ("type=string,size=3", 0x4d6f, 0x6400, 0x4141));
	EXPECT_STREQ("26.5", READ("type=float32,order=cdab", 0, 0x41d4));
}

TEST(a_value_and_its_scale_factor_change_together)
{
	const struct reg *reg = test_reg(AT "scale_from=sf,access=rw");

	EXPECT_STREQ("1234", test_read(reg, WORDS(12340), -1));
	EXPECT_STREQ("1234", test_read(reg, WORDS(1234), 0));
	EXPECT_STREQ("12.34", test_read(reg, WORDS(1234), -2));
	EXPECT_STREQ("12340000000000", test_read(reg, WORDS(1234), 10));
	EXPECT_STREQ("NO_DATA", test_read(reg, WORDS(1234), 11));
	EXPECT_STREQ("NO_DATA", test_read(reg, WORDS(1234), 0x8000));
	EXPECT_STREQ("04d2", test_write_form(reg, MODBUS_FORM_TEXT, "12.34", 5, -2));
	EXPECT_STREQ("NO_DATA", test_write_form(reg, MODBUS_FORM_TEXT, "12.34", 5, 0x8000));
}

TEST(scaled_integers_are_exact)
{
	EXPECT_STREQ("6.8", READ("scale=0.1", 68));
	EXPECT_STREQ("7.00", READ("scale=0.010", 700));
	EXPECT_STREQ("0.0", READ("scale=-0.1", 0));
	EXPECT_STREQ("-0.005", READ("type=int16,scale=1e-3", 0xfffb));
	EXPECT_STREQ("26.85", READ("scale=0.1,offset=-273.15", 3000));
	EXPECT_STREQ("1844674407370955.1615", READ("type=uint64,scale=0.0001", ~0, ~0, ~0, ~0));
	EXPECT_STREQ("-9223372036854775808000", READ("type=int64,scale=1000", 0x8000));
	EXPECT_STREQ("1", READ("divisor=3", 3));
	EXPECT_STREQ("0.667", READ("divisor=3", 2));
}

TEST(two_names_on_one_register)
{
	EXPECT_STREQ("1", READ("bit=0", 0x0001));
	EXPECT_STREQ("0", READ("bit=3", 0xfff7));
	EXPECT_STREQ("0008", test_write(AT "bit=3", "on\n"));
	EXPECT_EQ(0x0008, codec_mask(test_reg(AT "bit=3"), 0));
	EXPECT_STREQ("10", READ("bit=4-7", 0x12a4));
	EXPECT_STREQ("-6", READ("bit=4-7,type=int16", 0x12a4));
	EXPECT_STREQ("RANGE", test_write(AT "bit=4-7", "16"));
	EXPECT_STREQ("-2", READ("type=int8,byte=high", 0xfe01));
	EXPECT_STREQ("1", READ("type=uint8", 0xfe01));
	EXPECT_EQ(0x0003, codec_mask(test_reg(AT "type=uint32,order=cdab,bit=15-17"), 1));
	EXPECT_EQ(1, codec_mask(test_reg("coil=0"), 0));
}

TEST(the_same_words_under_every_order)
{
	EXPECT_STREQ("287454020", READ("type=uint32,order=abcd", 0x1122, 0x3344));
	EXPECT_STREQ("287454020", READ("type=uint32,order=cdab", 0x3344, 0x1122));
	EXPECT_STREQ("287454020", READ("type=uint32,order=badc", 0x2211, 0x4433));
	EXPECT_STREQ("287454020", READ("type=uint32,order=dcba", 0x4433, 0x2211));
	EXPECT_STREQ("1", READ("type=uint64,order=cdab", 1, 0, 0, 0));
	EXPECT_STREQ("12345678", READ("type=bcd32", 0x1234, 0x5678));
	EXPECT_STREQ("1", READ("type=bool", 0x8000));
}

TEST(floats_print_the_shortest_text)
{
	EXPECT_STREQ("0.1", READ("type=float32", 0x3dcc, 0xcccd));
	EXPECT_STREQ("100", READ("type=float32,scale=1000", 0x3dcc, 0xcccd));
	EXPECT_STREQ("3.4028235e+38", READ("type=float32", 0x7f7f, 0xffff));
	EXPECT_STREQ("1e-45", READ("type=float32", 0, 1));
	EXPECT_STREQ("0", READ("type=float32", 0x8000, 0));
	EXPECT_STREQ("0.30000000000000004", READ("type=float64", 0x3fd3, 0x3333, 0x3333, 0x3334));
	EXPECT_STREQ("5.684341886080802e-14", READ("type=float64", 0x3d30));
	EXPECT_STREQ("0.3333", READ("type=float16", 0x3555));
	EXPECT_STREQ("65500", READ("type=float16", 0x7bff));
}

TEST(strings_are_safe_on_a_terminal)
{
	EXPECT_STREQ("?[2J", READ("type=string,size=2", 0x1b5b, 0x324a));
	EXPECT_STREQ("?°??", READ("type=string,size=3", 0xc29b, 0xc2b0, 0xffe2));
	EXPECT_STREQ("????", READ("type=string,size=2", 0xc080, 0x7f0a));
	EXPECT_STREQ("?€😀?",
		     READ("type=wstring,size=5", 0x009b, 0x20ac, 0xd83d, 0xde00, 0xd83d));
}

TEST(bitfields_begin_in_their_first_register)
{
	EXPECT_STREQ("0x80000001", READ("type=bitfield,size=2", 0x0001, 0x8000));
	EXPECT_STREQ("0x00018000", READ("type=bitfield,size=2,order=cdab", 0x0001, 0x8000));
	EXPECT_EQ(0x80000001, decode(AT "type=bitfield,size=2", WORDS(1, 0x8000)).integer);
	EXPECT_EQ(MODBUS_FORM_TEXT, decode(AT "type=bitfield,size=5", WORDS(0, 0, 0, 0, 1)).forms);
}

TEST(states_have_labels)
{
	EXPECT_STREQ("on", READ("states=1:on|0:off", 1));
	EXPECT_STREQ("2", READ("states=1:on|0:off", 2));
	EXPECT_STREQ("no probe", READ("type=int16,states=-1: no probe", 0xffff));
	EXPECT_EQ(1, decode(AT "states=1:on", WORDS(1)).integer);
}

TEST(written_text)
{
	static const char *const cases[][3] = {
		{ AT "scale=0.1", " 21.5\n", "00d7" },
		{ AT "scale=0.1", "2.15e1", "00d7" },
		{ AT "scale=0.1", "0.15", "0002" },
		{ AT "scale=0.1", "0.1499999999999999999999999", "0001" },
		{ AT "scale=0.1", "-0.04", "0000" },
		{ AT "scale=0.1", "-0.05", "RANGE" },
		{ AT "type=int16", "-2.5", "fffd" },
		{ AT "type=int16", "32767.5", "RANGE" },
		{ AT, "0xBEEF", "beef" },
		{ AT, "1e99999999999999", "RANGE" },
		{ AT "offset=0.5", "1e-99999999999999", "0000" },
		{ AT, "", "INVALID" }, { AT, "1,5", "INVALID" }, { AT, "1 2", "INVALID" },
		{ AT, "1e", "INVALID" }, { AT, ".", "INVALID" }, { AT, "on", "INVALID" },
		{ AT "type=float32", "nan", "INVALID" },
		{ AT "type=float32", "3.5e38", "RANGE" },
		{ AT "type=float16", "65520", "RANGE" },
		{ AT "type=uint64", "9007199254740993", "0020 0000 0000 0001" },
		{ AT "type=uint64", "18446744073709551616", "RANGE" },
		{ AT "type=bcd16", "10000", "RANGE" },
		{ AT "scale=0.1,max=90", "90", "0384" },
		{ AT "scale=0.1,max=90", "90.01", "RANGE" },
		{ AT "scale=10,max=96", "96", "RANGE" },
		{ AT "scale=10,min=4", "4", "RANGE" },
		{ AT "type=float32,max=0.1", "0.1", "3dcc cccd" },
		{ "coil=0", "TRUE", "0001" },
		{ "coil=0", "2", "RANGE" }, { "coil=0", "0.5", "RANGE" },
		{ AT "states=0:off|5:on", "ON\n", "0005" },
		{ AT "states=0:off|5:on", "5", "0005" },
		{ AT "states=0:off|5:on", "1", "RANGE" },
		{ AT "states=0:off|5:on", "half", "INVALID" },
		{ AT "states=0:1|1:2", "1", "0000" },
		{ AT "type=string,size=2", "abc\n", "6162 6300" },
		{ AT "type=string,size=2", "abcde", "RANGE" },
		{ AT "type=string,size=2", "a\tb", "INVALID" },
		{ AT "type=wstring,size=2", "😀", "d83d de00" },
		{ AT "type=wstring,size=2", "a😀", "RANGE" },
		{ AT "type=bitfield,size=2", "65538", "0002 0001" },
		{ AT "type=bitfield", "0x10000", "RANGE" },
		{ AT "type=bitfield", "0xg", "INVALID" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_STREQ(cases[i][2], test_write(cases[i][0], cases[i][1]))
			TH_LOG("\"%s\" into %s", cases[i][1], cases[i][0]);
	}
}

TEST(written_numbers)
{
	const struct reg *reg = test_reg(AT "type=int16,scale=0.1");
	double real = 0.35, not_a_number = NAN;
	s64 integer = -2;

	/* As a double it is just below 0.35, which is not what its writer meant. */
	EXPECT_STREQ("0004", test_write_form(reg, MODBUS_FORM_REAL, &real, 8, 0));
	EXPECT_STREQ("INVALID", test_write_form(reg, MODBUS_FORM_REAL, &not_a_number, 8, 0));
	EXPECT_STREQ("ffec", test_write_form(reg, MODBUS_FORM_INTEGER, &integer, 8, 0));
	EXPECT_STREQ("RANGE", test_write_form(reg, MODBUS_FORM_UNSIGNED, &integer, 8, 0));
	EXPECT_STREQ("INVALID", test_write_form(reg, MODBUS_FORM_INTEGER, &integer, 4, 0));
	reg = test_reg(AT "type=string,size=4");
	EXPECT_STREQ("INVALID", test_write_form(reg, MODBUS_FORM_INTEGER, &integer, 8, 0));
}

TEST(written_words_keep_to_the_limits)
{
	EXPECT_STREQ("0384", write_words(AT "scale=0.1,max=90", WORDS(900), 1));
	EXPECT_STREQ("RANGE", write_words(AT "scale=0.1,max=90", WORDS(901), 1));
	EXPECT_STREQ("RANGE", write_words(AT "type=float32,max=90", WORDS(0x7fc0), 2));
	EXPECT_STREQ("RANGE", write_words(AT "states=0:off", WORDS(1), 1));
	EXPECT_STREQ("00f0", write_words(AT "bit=4-7", WORDS(0xffff), 1));
	EXPECT_STREQ("RANGE", write_words("coil=0", WORDS(2), 1));
	EXPECT_STREQ("INVALID", write_words(AT "type=uint32", WORDS(1), 1));
	EXPECT_TRUE(codec_has_limits(test_reg(AT "min=0")));
	EXPECT_FALSE(codec_has_limits(test_reg(AT "scale=2")));
}

TEST(forms_of_a_reading)
{
	const u32 always = MODBUS_FORM_TEXT | MODBUS_FORM_REAL;
	struct reading reading = decode(AT "scale=0.1", WORDS(265));

	EXPECT_EQ(always | MODBUS_FORM_INTEGER | MODBUS_FORM_UNSIGNED, reading.forms);
	EXPECT_EQ(27, reading.integer);
	EXPECT_TRUE(decode(AT "scale=0.1", WORDS(68)).real == 6.8);
	EXPECT_EQ(always | MODBUS_FORM_INTEGER, decode(AT "type=int64", WORDS(0x8000)).forms);
	EXPECT_EQ(always | MODBUS_FORM_UNSIGNED, decode(AT "type=uint64", WORDS(0x8000)).forms);
	EXPECT_EQ(always, decode(AT "type=float32", WORDS(0x7f00)).forms);
}

TEST(hwmon_units)
{
	static const struct {
		const char *spec;
		s64 expected;
	} cases[] = {
		{ AT "scale=0.1,hwmon=temp", 100000 },
		{ AT "scale=0.1,hwmon=temp,unit=°F", 37778 },
		{ AT "scale=0.1,hwmon=temp,unit=K", -173150 },
		{ AT "hwmon=in,unit=kV", 1000000000 },
		{ AT "hwmon=curr,unit=mA", 1000 },
		{ AT "hwmon=power,unit=KW", 1000000000000 },
		{ AT "hwmon=power,unit=mW", 1000000 },
		{ AT "hwmon=power,unit=MW", 1000000000000000 },
		{ AT "hwmon=energy,unit=Wh", 3600000000000 },
		{ AT "hwmon=energy,unit=kwh", 3600000000000000 },
		{ AT "hwmon=energy,unit=GWh", INT64_MAX },
		{ AT "hwmon=energy,unit=GWh,scale=-1", INT64_MIN },
		{ AT "scale=0.01,hwmon=humidity,unit=%RH", 10000 },
		{ AT "hwmon=fan,unit=rpm", 1000 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		EXPECT_EQ(cases[i].expected, decode(cases[i].spec, WORDS(1000)).hwmon)
			TH_LOG("%s", cases[i].spec);
	}
}

TEST_HARNESS_MAIN
