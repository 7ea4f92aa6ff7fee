/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Between registers and values, in both directions. Pure functions, for any
 * thread; none allocates. Words are in host order, and a coil is a word of 0 or
 * 1. @exponent is the register that reg->scale_from names, if there is one.
 */
#ifndef MAP_CODEC_H
#define MAP_CODEC_H

#include "map/reg.h"

/* A value in the forms of struct modbus_value. */
struct reading {
	u32 forms;			/* MODBUS_FORM_*, but never _WORDS */
	s64 integer;
	double real;
	s64 hwmon;			/* in the unit of reg->hwmon, saturated */
	size_t text_size;
	char text[MODBUS_TEXT_SIZE];
};

/* MODBUS_STATUS_OK, or _NO_DATA, which leaves @reading undefined. */
enum modbus_status codec_decode(const struct reg *reg, const u16 *words, u16 exponent,
				struct reading *reading);

/* The most bytes of text that codec_decode() can give; below MODBUS_TEXT_SIZE. */
size_t codec_text_max(const struct reg *reg);

/*
 * Turn what a caller wrote into reg->size words. @form is one MODBUS_FORM_*, and
 * @data is text (no NUL at its end, perhaps a newline), an s64, a u64, a double or
 * words, at any alignment. Bits outside codec_mask() come out as 0. Access is not
 * checked. MODBUS_STATUS_OK, _INVALID, _RANGE, or _NO_DATA for want of an exponent.
 */
enum modbus_status codec_encode(const struct reg *reg, u32 form, const void *data, size_t size,
				u16 exponent, u16 *words);

/* The bits of its @word-th register that belong to the value; 1 for a coil. */
u16 codec_mask(const struct reg *reg, unsigned int word);

/* Whether min, max or named states forbid some of what the registers can hold. */
bool codec_has_limits(const struct reg *reg);

#endif
