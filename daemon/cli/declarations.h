/* SPDX-License-Identifier: GPL-2.0 */
/* What udev or a file declares, read with nothing started. */
#ifndef CLI_DECLARATIONS_H
#define CLI_DECLARATIONS_H

#include "config/config.h"

typedef void wishes_fn(struct wish_kind *kind, struct wish **wishes, size_t count);

/*
 * Read the file @config, or udev if that is NULL, as the daemon would, and hand the
 * wishes of each kind to @take. They last until config_stop(). False if that has failed.
 */
bool declarations_read(const char *config, wishes_fn *take);

#endif
