// SPDX-License-Identifier: GPL-2.0
/* A server's layout. Its size picks whether there is a default device. */
#include "fuzz.h"
#include "server/layout.h"

static void check_entry(const struct layout *layout, size_t i)
{
	struct range range = layout->entries[i].range;
	struct range before = layout->entries[i ? i - 1 : 0].range;

	CHECK(range.table >= MODBUS_TABLE_COIL && range.table <= MODBUS_TABLE_INPUT);
	CHECK(range.count && range_end(range) <= 0x10000);
	CHECK(before.table < range.table ||
	      (before.table == range.table && before.address <= range.address));
	CHECK(layout_find(layout, range) <= i);
	CHECK(layout_find(layout, (struct range) { range.table, range_end(range) - 1, 1 }) <= i);
}

void fuzz(struct input in)
{
	struct error error = {};
	struct layout layout;

	if (layout_load(&layout, as_file(in), in.size % 4 ? "boiler" : "", &error)) {
		for (size_t i = 0; i < layout.count; i++)
			check_entry(&layout, i);
	} else {
		CHECK(*error.text);
	}
	layout_clear(&layout);
}
