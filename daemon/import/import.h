/* SPDX-License-Identifier: GPL-2.0 */
/* Maps from the files that users already have. map_print() writes any of them out. */
#ifndef IMPORT_IMPORT_H
#define IMPORT_IMPORT_H

#include "map/map.h"

struct import_options;

/* A finished map from a file in any format that we know, or NULL. @options may be NULL. */
struct map *import_map(const char *path, const struct import_options *options,
		       struct error *error);

#endif
