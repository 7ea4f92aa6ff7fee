// SPDX-License-Identifier: GPL-2.0
#include "kselftest_harness.h"
#include "map_support.h"

struct thing {
	u32 count, colour;
	bool lit;
	u64 delay;
	char note[12];
};

static const char *const colours[] = { "red", "green", NULL };

static const struct key keys[] = {
	KEY_UINT("count", struct thing, count, 1, 300),
	KEY_WORD("colour", struct thing, colour, colours),
	KEY_BOOL("lit", struct thing, lit),
	KEY_DURATION("delay", struct thing, delay, 0, 7200 * SEC),
	KEY_DURATION("pause", struct thing, delay, 10 * MSEC, NEVER),
	KEY_TEXT("note", struct thing, note),
	{}
};

TEST(case_spaces_and_quotes)
{
	struct thing thing = {};
	struct error error;

	ASSERT_TRUE(keys_parse(keys, &thing,
			       " Count = 0x10 ,COLOUR=Green,lit=on, note=\"a,\"\"b\",", &error));
	EXPECT_EQ(16, thing.count);
	EXPECT_EQ(1, thing.colour);
	EXPECT_TRUE(thing.lit);
	EXPECT_STREQ("a,\"b", thing.note);
	ASSERT_TRUE(keys_set(keys, &thing, "NOTE ", " x,y ", &error));
	EXPECT_EQ(0, memcmp(thing.note, "x,y\0\0\0\0\0\0\0\0", sizeof(thing.note)));
}

TEST(a_quoted_value_reads_back)
{
	static const char *const texts[] = { "", " a", "a lit=1", "a,\"b", "a;b=c" };
	struct thing thing;
	struct error error;

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
		char *quoted = quote(texts[i]), *pair = xasprintf("note=%s", quoted);

		ASSERT_TRUE(keys_parse(keys, &thing, pair, &error));
		EXPECT_STREQ(texts[i], thing.note);
		free(pair);
		free(quoted);
	}
}

TEST(durations)
{
	static const struct {
		const char *text;
		u64 time;
	} cases[] = {
		{ "0", 0 }, { "250us", 250 * USEC }, { "1.5s", 1500 * MSEC },
		{ ".5 S", 500 * MSEC },
		{ "1min", 60 * SEC }, { "0.25h", 900 * SEC }, { "007ms", 7 * MSEC },
	};
	struct thing thing;
	struct error error;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		ASSERT_TRUE(keys_set(keys, &thing, "delay", cases[i].text, &error));
		EXPECT_EQ(cases[i].time, thing.delay);
	}
}

TEST(messages)
{
	static const char *const cases[][2] = {
		{ "cuont=1", "unknown key \"cuont\"; did you mean \"count\"?" },
		{ "zzz=1",
		  "unknown key \"zzz\"; the keys are count, colour, lit, delay, pause, note" },
		{ "count=1,COUNT=2", "count=2: the key is given twice; keep one" },
		{ "count=301", "count=301: use a whole number from 1 to 300" },
		{ "count=-1", "count=-1: use a whole number from 1 to 300" },
		{ "count=", "count=: use a whole number from 1 to 300" },
		{ "colour=blue", "colour=blue: use one of red, green" },
		{ "lit=maybe", "lit=maybe: use yes or no" },
		{ "delay=5", "delay=5: use a number and a unit, such as 500ms, 2s, 1min or 1h" },
		{ "delay=121min", "delay=121min: use at most 2h" },
		{ "delay=18446744074s", "delay=18446744074s: use at most 2h" },
		{ "pause=0", "pause=0: use at least 10ms" },
		{ "note=twelve bytes", "note=twelve bytes: too long; the limit is 11 bytes" },
		{ "note=a\033b", "note=a?b: use UTF-8 text with no control characters" },
		{ "note=\"open", "note=open: a quote is left open; close it" },
		{ "note=a,b", "\"b\" is not key=value; quote a value that holds a comma" },
		{ "note=a lit=1", "note=a lit=1: put a comma before lit=, or quote the value" },
		{ "note=a;Lit =1", "note=a;Lit =1: put a comma before lit=, or quote the value" },
		{ "note=\x9bm\xc3", "note=?m?: use UTF-8 text with no control characters" },
		{ "delay=0,5s", "\"5s\" is not key=value; write decimals with a point" },
	};
	struct thing thing;
	struct error error;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		ASSERT_FALSE(keys_parse(keys, &thing, cases[i][0], &error));
		EXPECT_STREQ(cases[i][1], error.text);
	}
}

TEST(whole_numbers)
{
	static const char *const bad[] = {
		"", "0x", " 1", "1 ", "+1", "1.0", "ff",
		"18446744073709551616", "0x10000000000000000",
	};
	u64 value;

	ASSERT_TRUE(parse_u64("18446744073709551615", &value));
	EXPECT_EQ(UINT64_MAX, value);
	ASSERT_TRUE(parse_u64("010", &value));
	EXPECT_EQ(10, value);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		EXPECT_FALSE(parse_u64(bad[i], &value));
}

TEST(names)
{
	static const char *const bad[] = { "", "_a", "-a", "a b", "a/b", "a.b", "ä" };
	char longest[MODBUS_NAME_SIZE + 1] = {};
	struct error error;

	EXPECT_TRUE(name_check("0aZ_-", &error));
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		EXPECT_FALSE(name_check(bad[i], &error));
	memset(longest, 'a', MODBUS_NAME_SIZE);
	EXPECT_TRUE(name_check(longest + 1, &error));
	EXPECT_FALSE(name_check(longest, &error));
	EXPECT_HAS(error.text, "the limit is 63 bytes");
}

TEST(distances)
{
	EXPECT_EQ(0, word_distance("Baud", "bAUD"));
	EXPECT_EQ(1, word_distance("baud", "buad"));
	EXPECT_EQ(3, word_distance("kitten", "sitting"));
	EXPECT_EQ(4, word_distance("", "unit"));
}

TEST_HARNESS_MAIN
