/* SPDX-License-Identifier: GPL-2.0 */
/* A commented layout that serves all the cached values of some devices, read-only. */
#ifndef SERVER_GENERATE_H
#define SERVER_GENERATE_H

#include "store/device.h"

/* Both are false if the values do not fit a layout; what was written is then of no use. */
bool generate_aranet(FILE *out, struct device *const *devices, size_t count);
bool generate_native(FILE *out, struct device *const *devices, size_t count);

#endif
