// SPDX-License-Identifier: GPL-2.0
/* A file in any format that is imported. Its size picks the options. */
#include "fuzz.h"

static void hear(void *context, const char *message)
{
	CHECK(strlen(message));
}

void fuzz(struct input in)
{
	struct import_options options = {
		.skip_bad_rows = in.size % 2,
		.report = in.size % 3 ? hear : NULL,
		.table = in.size % (MODBUS_TABLE_INPUT + 1),
		.addresses = in.size / 2 % (IMPORT_ADDRESSES_MODICON + 1),
	};
	struct error error = {};
	struct map *map = import_map(as_file(in), &options, &error);

	if (map)
		check_map_prints(map);
	else
		CHECK(*error.text);
	map_put(map);
}
