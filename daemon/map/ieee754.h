/* SPDX-License-Identifier: GPL-2.0 */
/* Between decimals and the bits of a float that is 16, 32 or 64 bits wide. */
#ifndef MAP_IEEE754_H
#define MAP_IEEE754_H

#include "map/decimal.h"

/* The shortest decimal that reads back the same. False for NaN and infinities. */
bool ieee754_decode(u64 bits, unsigned int width, struct decimal *d);
/* The nearest float. False if that is infinite. */
bool ieee754_encode(const struct decimal *d, unsigned int width, u64 *bits);

#endif
