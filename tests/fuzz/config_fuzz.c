// SPDX-License-Identifier: GPL-2.0
/*
 * A file of properties; then, after a form feed, the content of every file that it
 * names. It is parsed but never applied, so nothing starts.
 */
#include "agent/service.h"
#include "base/file.h"
#include "fuzz.h"
#include "server/declared.h"
#include "store/device.h"

#define CONFIG	"the configuration"

static struct input properties, named;

/* The linker puts this in the way, so that no path in the input is ever opened. */
typeof(file_read_text) __real_file_read_text;
char *__wrap_file_read_text(const char *path, struct error *error)
{
	return __real_file_read_text(as_file(streq(path, CONFIG) ? properties : named), error);
}

static void check_device(const struct device *device)
{
	CHECK(device->num_values == device->map->num_regs);
	for (u32 i = 0; i < device->num_values; i++) {
		const struct value *value = &device->values[i];

		CHECK(device_find(device, value->reg->name) == value);
		CHECK(range_holds(value->range, reg_range(value->reg)));
		CHECK(!!value->interval == (i < device->num_polled));
	}
}

void fuzz(struct input in)
{
	static bool registered;
	const struct source *source;

	if (!registered) {
		config_register(&device_kind);
		config_register(&server_kind.kind);
		config_register(&agent_kind.kind);
		registered = true;
	}
	properties = take_until(&in, '\f');
	named = in;
	if (!config_read_file(CONFIG))
		return;

	source = config_sources();
	for (size_t i = 0; i < source->num_wishes; i++) {
		const struct wish *wish = &source->wishes[i];

		/* Nothing is refused in silence. */
		CHECK(wish->object || source->told);
		if (wish->object && wish->kind == &device_kind)
			check_device(wish->object);
	}
	config_drop(CONFIG);
}
