// SPDX-License-Identifier: GPL-2.0
/* A native map, in any encoding. */
#include "fuzz.h"

void fuzz(struct input in)
{
	struct error error = {};
	struct map *map = import_map(as_file(in), NULL, &error);

	if (!map) {
		CHECK(*error.text);
		return;
	}
	for (size_t i = 0; i < map->num_regs; i++) {
		const struct reg *reg = &map->regs[i];

		CHECK(map_find(map, reg->name) == reg);
		CHECK(reg->size && reg->size <= MODBUS_WORDS_MAX);
		CHECK(reg->address + reg->size <= 0x10000);
	}
	check_map_prints(map);
	map_put(map);
}
