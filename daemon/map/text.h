/* SPDX-License-Identifier: GPL-2.0 */
/* The codec's strings and bitfields. Their words come and go in the order abcd. */
#ifndef MAP_TEXT_H
#define MAP_TEXT_H

#include "map/reg.h"

/* Both end @text with a NUL, and return its length. */
size_t string_decode(const struct reg *reg, const u16 *words, char *text);
size_t bitfield_decode(const struct reg *reg, const u16 *words, char *text);

enum modbus_status string_encode(const struct reg *reg, const char *text, size_t size, u16 *words);
/* @digits are hex, with no "0x". */
enum modbus_status bitfield_encode(const struct reg *reg, const char *digits, size_t size,
				   u16 *words);

#endif
