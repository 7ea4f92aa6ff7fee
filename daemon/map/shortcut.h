/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Most values are an integer of up to 32 bits at a scale such as 0.1. For those,
 * machine arithmetic is exact too, and several times cheaper than decimal.
 */
#ifndef MAP_SHORTCUT_H
#define MAP_SHORTCUT_H

#include "map/codec.h"

/* Gives what the decimal way would. False, with nothing done, if @reg is not so simple. */
bool shortcut_decode(const struct reg *reg, u64 raw, struct reading *reading);

#endif
