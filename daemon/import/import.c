// SPDX-License-Identifier: GPL-2.0
#include "import/import.h"

struct map *import_map(const char *path, const struct import_options *options,
		       struct error *error)
{
	return map_load(path, error);
}
