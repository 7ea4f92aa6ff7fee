// SPDX-License-Identifier: GPL-2.0
#include "kselftest_harness.h"
#include "base/file.h"
#include "map_support.h"

#define READ(literal) read_bytes(literal, sizeof(literal) - 1)

static const char *read_bytes(const char *bytes, size_t size)
{
	static struct error error;
	static char *text;

	free(text);
	text = file_read_text(test_file(bytes, size), &error);
	return text ? text : error.text;
}

TEST(encodings)
{
	EXPECT_STREQ("a°€\n", READ("a°€\n"));
	EXPECT_STREQ("a°€\n", READ("\357\273\277a°€"));
	EXPECT_STREQ("a°€\n", READ("a\xb0\x80"));
	EXPECT_STREQ("a°€\n", READ("a°\x80"));
	EXPECT_STREQ("a°€\n", READ("\377\376a\0\xb0\0\xac\x20"));
	EXPECT_STREQ("a°€\n", READ("\xfe\xff\0a\0\xb0\x20\xac"));
	EXPECT_STREQ("a°€\n", READ("a\0\xb0\0\xac\x20"));
	EXPECT_STREQ("a°€\n", READ("\0a\0\xb0\x20\xac"));
	EXPECT_STREQ("a\n", READ("\xff\xfe\0\0a\0\0\0"));
	EXPECT_STREQ("😀\n", READ("\xff\xfe\x3d\xd8\x00\xde"));
}

TEST(line_ends_and_spaces)
{
	EXPECT_STREQ("a\nb\n\nc d\n", READ("a\r\nb\r\rc\302\240d\r\n\x1a"));
	EXPECT_STREQ("0.1V，\n", READ("０．１Ｖ，"));
	EXPECT_STREQ("", READ(""));
}

TEST(what_is_not_text)
{
	EXPECT_HAS(READ("PK\3\4\n\0\0"), TEST_FILE ":2: not text in UTF-8, UTF-16 or");
	EXPECT_HAS(READ("\xd2\xe5\xec\xef"), TEST_FILE ":1: not text");
	EXPECT_STREQ("Größe – ————\n", READ("Gr\366\337e \226 \227\227\227\227"));
	EXPECT_HAS(READ("\xff\xfe\x3d\xd8"), TEST_FILE ":1: not text");
}

TEST(what_is_not_a_file)
{
	struct error error;

	EXPECT_EQ(NULL, file_read_text("/dev/zero", &error));
	EXPECT_STREQ("/dev/zero: not a regular file", error.text);
	EXPECT_EQ(NULL, file_read_text(FORMATS "absent", &error));
	EXPECT_STREQ(FORMATS "absent: No such file or directory", error.text);
}

TEST(size_limit)
{
	char *bytes = memset(xcalloc(FILE_SIZE_MAX + 1, 1), '\n', FILE_SIZE_MAX + 1);

	EXPECT_EQ(FILE_SIZE_MAX, strlen(read_bytes(bytes, FILE_SIZE_MAX)));
	EXPECT_STREQ(TEST_FILE ": larger than the limit of 8 MiB",
		     read_bytes(bytes, FILE_SIZE_MAX + 1));
	free(bytes);
}

TEST_HARNESS_MAIN
