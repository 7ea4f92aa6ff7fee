/* SPDX-License-Identifier: GPL-2.0 */
/* For the tests of maps and values. What these return lasts until the next such call. */
#ifndef TESTS_MAP_SUPPORT_H
#define TESTS_MAP_SUPPORT_H

#include <stdlib.h>

#include "import/import.h"
#include "map/codec.h"

#define FORMATS		"tests/unit/formats/"
#define TEST_FILE	"/proc/self/fd/99"

/* Registers, as an argument. */
#define WORDS(...)	((const u16[MODBUS_WORDS_MAX]) { __VA_ARGS__ })

/* For those who include the harness. */
#define EXPECT_HAS(text, part) do {						\
	const char *whole_ = (text), *part_ = (part);				\
										\
	EXPECT_NE(NULL, strstr(whole_, part_))					\
		TH_LOG("\"%s\" is not in \"%s\"", part_, whole_);		\
} while (0)

/* Seeded, and the same on every machine. */
u64 test_random(void);

/* A file that holds these bytes; its name is TEST_FILE. */
const char *test_file(const void *bytes, size_t size);

/* The value @spec in a map whose holding register 100, "sf", is there for scale_from. */
const struct reg *test_reg(const char *spec);

/* What a read shows, or "NO_DATA". */
const char *test_read(const struct reg *reg, const u16 *words, u16 exponent);
/* The registers after a write, as "00d7 0001"; or "INVALID", "RANGE" or "NO_DATA". */
const char *test_write_form(const struct reg *reg, u32 form, const void *data, size_t size,
			    u16 exponent);
const char *test_write(const char *spec, const char *text);

/* The file as a native map, with single spaces; or else the error. */
const char *test_convert_file(const char *path, const struct import_options *options);
const char *test_convert(const char *text, const struct import_options *options);

#endif
