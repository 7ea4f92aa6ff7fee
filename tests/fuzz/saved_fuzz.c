// SPDX-License-Identifier: GPL-2.0
/*
 * The file of a local device's values. A sound one is damaged: the input is a size to
 * cut off, then patches, each a slot, an offset and a byte.
 */
#include <fcntl.h>
#include <unistd.h>

#include "base/runtime.h"
#include "fuzz.h"
#include "store/local.h"

#define SLOT_SIZE	512
#define SLOTS		5

static struct device *make_device(void)
{
	struct device_settings settings;
	struct map *map = map_new();
	struct device *device;
	struct error error;

	device_settings_init(&settings);
	CHECK(keys_parse(device_keys, &settings, "link=local:", &error));
	CHECK(device_settings_finish(&settings, &error));
	CHECK(map_add(map, "a", "holding=0,access=rw,max=80", "a", &error));
	CHECK(map_add(map, "b", "holding=1,access=rw,type=float32", "b", &error));
	CHECK(map_add(map, "c", "holding=3,access=rw,type=string,size=4", "c", &error));
	CHECK(map_add(map, "d", "holding=7,access=rw,bit=2", "d", &error));
	CHECK(map_finish(map, &error));
	device = device_new("site", "file", &settings, map, &error);
	CHECK(device);
	map_put(map);
	return device;
}

static void save_values(void)
{
	static const u16 words[8] = { 42, 0x41ac, 0, 0x6f6b, 0, 0, 0, 4 };
	struct range range = { MODBUS_TABLE_HOLDING, 0, ARRAY_SIZE(words) };
	struct device *device = make_device();
	u16 masks[ARRAY_SIZE(words)];

	memset(masks, 0xff, sizeof(masks));
	local_start(device, NULL);
	store_lock(device);
	CHECK(local_write(device, range, words, masks));
	store_commit(device);
	local_stop(device);
	device_put(device);
}

static void damage(const char *path, struct input in)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	off_t size = SLOTS * SLOT_SIZE - 10 * take_byte(&in);

	while (in.size) {
		off_t slot = take_byte(&in) % SLOTS, offset = take_byte(&in);
		u8 byte = take_byte(&in);

		CHECK(pwrite(fd, &byte, 1, slot * SLOT_SIZE + offset) == 1);
	}
	CHECK(!ftruncate(fd, size));
	close(fd);
}

static void load_values(bool is_sound)
{
	struct device *device = make_device();

	local_start(device, NULL);
	for (u32 i = 0; i < device->num_values; i++) {
		const struct value *value = &device->values[i];
		struct reading reading;

		CHECK(!is_sound || value->status == MODBUS_STATUS_OK);
		CHECK(value->time <= now());
		CHECK(!(value->words[0] & ~codec_mask(value->reg, 0)));
		if (!value_read(value, now(), &reading) && value->reg->has_max)
			CHECK(reading.integer <= 80);
	}
	local_stop(device);
	device_put(device);
}

void fuzz(struct input in)
{
	static char *path;

	if (!path) {
		/* Never the folder of a daemon that may be running. */
		setenv("RUNTIME_DIRECTORY", P_tmpdir, false);
		runtime_open("/harness");
		path = runtime_path("site", ".values");
	}
	save_values();
	damage(path, in);
	load_values(!in.size);
	unlink(path);
}
