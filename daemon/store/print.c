// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "store/print.h"
#include "store/status.h"

static void print_changes(struct device *device)
{
	flockfile(stdout);
	if (device->state_changed)
		printf("%s %s\n", device->name, state_name(device->state));

	for (u32 i = device->touched_first; i < device->touched_end; i++) {
		const struct value *value = &device->values[i];
		enum modbus_status status;
		struct reading reading;

		if (!value->changed)
			continue;
		status = value_read(value, value->time, &reading);
		printf("%s/%s %s%s\n", device->name, value->reg->name, status ? "error: " : "",
		       status ? strerror(status_errno(status)) : reading.text);
	}
	fflush(stdout);
	funlockfile(stdout);
}

const struct front_end print_front_end = {
	.changed = print_changes,
};
