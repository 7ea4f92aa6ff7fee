// SPDX-License-Identifier: GPL-2.0
/* What must hold for any content of the registers. */
#include "kselftest_harness.h"
#include "base/utf8.h"
#include "map/type.h"
#include "map_support.h"

#define ROUNDS	400

static const char *const orders[] = { "abcd", "badc", "cdab", "dcba" };

static const char *const scalings[] = {
	"", "scale=0.1", "scale=-0.25,offset=273.15", "scale=1000,offset=0.5", "scale_from=sf",
	"scale=10,offset=-7,divisor=27648", "scale=0.123456789012345678,offset=1e18,scale_from=sf",
};

static const struct reg *reg_of(u32 type, size_t order, const char *more)
{
	char spec[200];

	snprintf(spec, sizeof(spec), "holding=0,type=%s,order=%s,%s", type_get(type)->name,
		 orders[order], more);
	return test_reg(spec);
}

/* Edges and decimal digits come up often. */
static void fill(const struct reg *reg, u16 *words)
{
	static const u16 edges[] = { 0, 0xffff, 0x8000, 0x7fff, 0x0080, 0x9999, 1 };
	unsigned int style = test_random() % 4;

	for (u32 i = 0; i < reg->size; i++) {
		u16 word = style ? test_random() : edges[test_random() % ARRAY_SIZE(edges)];

		words[i] = (style == 1 ? word & 0x7777 : word) & codec_mask(reg, i);
	}
}

/* Writing what was read restores the registers; or, where @exact is false, the text. */
static void round_trip(struct __test_metadata *_metadata, const struct reg *reg, bool exact)
{
	u16 words[MODBUS_WORDS_MAX], again[MODBUS_WORDS_MAX];
	unsigned int values = 0;

	for (int round = 0; round < ROUNDS; round++) {
		u16 exponent = test_random() % 21 - 10;
		struct reading reading;

		fill(reg, words);
		if (codec_decode(reg, words, exponent, &reading) == MODBUS_STATUS_NO_DATA)
			continue;
		values++;
		ASSERT_TRUE(utf8_is_printable(reading.text, reading.text_size));
		ASSERT_EQ(MODBUS_STATUS_OK, codec_encode(reg, MODBUS_FORM_TEXT, reading.text,
							 reading.text_size, exponent, again))
			TH_LOG("%s: %s", reg->spec, reading.text);
		ASSERT_STREQ(reading.text, test_read(reg, again, exponent))
			TH_LOG("%s", reg->spec);
		/* A float's -0 comes back as 0. */
		if (exact && !streq(reading.text, "0"))
			ASSERT_EQ(0, memcmp(words, again, 2 * reg->size))
				TH_LOG("%s: %s", reg->spec, reading.text);
	}
	ASSERT_GT(values, ROUNDS / 8);
}

TEST(every_type_and_order)
{
	for (u32 type = 1; type_get(type); type++) {
		enum type_kind kind = type_get(type)->kind;
		const char *size = type_get(type)->width ? "" : "size=63";

		for (size_t order = 0; order < ARRAY_SIZE(orders); order++)
			round_trip(_metadata, reg_of(type, order, size),
				   kind != KIND_BOOL && kind != KIND_STRING);
	}
}

TEST(every_scaling)
{
	for (u32 type = 1; type_get(type); type++) {
		enum type_kind kind = type_get(type)->kind;

		for (size_t i = 0; i < ARRAY_SIZE(scalings); i++) {
			/* An offset swallows the smallest floats. */
			if (kind == KIND_INTEGER ||
			    (kind == KIND_FLOAT && !strstr(scalings[i], "offset")))
				round_trip(_metadata, reg_of(type, i % 4, scalings[i]), true);
		}
	}
}

TEST(every_range_of_bits)
{
	char bits[32];

	for (unsigned int low = 0; low < 32; low++) {
		for (unsigned int high = low; high < 32; high++) {
			snprintf(bits, sizeof(bits), "bit=%u-%u", low, high);
			round_trip(_metadata, reg_of(MODBUS_TYPE_UINT32 + high % 2, low % 4, bits),
				   true);
		}
	}
}

TEST(every_float16)
{
	const struct reg *reg = reg_of(MODBUS_TYPE_FLOAT16, 0, "");
	char expected[8];

	for (u16 word = 0; word < 0x7c00; word++) {
		const char *text = test_read(reg, &word, 0);

		snprintf(expected, sizeof(expected), "%04x", word);
		ASSERT_STREQ(expected,
			     test_write_form(reg, MODBUS_FORM_TEXT, text, strlen(text), 0));
	}
}

static int significant_digits(const char *text)
{
	struct decimal number;

	return decimal_parse(&number, text, strlen(text)) ? number.length : -1;
}

/* From 2^-15 to 2^25, often with a short fraction or none. */
static u32 everyday(void)
{
	return (0x38000000 + test_random() % 0x14000000) & (UINT32_MAX << test_random() % 24);
}

TEST(floats_agree_with_the_c_library)
{
	const struct reg *reg = reg_of(MODBUS_TYPE_FLOAT32, 0, "");
	char shorter[32];

	for (int round = 0; round < 50000; round++) {
		union {
			u32 bits;
			float value;
		} number = { .bits = round % 2 ? 1 + test_random() % 0x7f7fffff : everyday() };
		const char *text = test_read(reg, WORDS(number.bits >> 16, number.bits), 0);
		int digits = significant_digits(text);

		ASSERT_TRUE(strtof(text, NULL) == number.value);
		snprintf(shorter, sizeof(shorter), "%.*e", MAX(digits - 2, 0), number.value);
		ASSERT_TRUE(digits == 1 || strtof(shorter, NULL) != number.value);
	}
}

TEST(scaled_integers_agree_with_integer_arithmetic)
{
	const struct reg *reg = reg_of(MODBUS_TYPE_INT32, 0, "scale=0.125,offset=-40.5");
	char expected[32];

	for (int round = 0; round < 50000; round++) {
		u32 raw = test_random() >> test_random() % 64;
		long long thousandths = (int32_t)raw * 125LL - 40500;

		snprintf(expected, sizeof(expected), "%s%lld.%03lld", thousandths < 0 ? "-" : "",
			 llabs(thousandths) / 1000, llabs(thousandths) % 1000);
		ASSERT_STREQ(expected, test_read(reg, WORDS(raw >> 16, raw), 0));
	}
}

TEST_HARNESS_MAIN
