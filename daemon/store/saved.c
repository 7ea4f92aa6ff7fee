// SPDX-License-Identifier: GPL-2.0
/*
 * A header and a slot for each value. No slot crosses a page, so a daemon that is
 * killed has written all of one or none. Nothing is synced: a new boot starts empty,
 * as it could not tell a value's age.
 */
#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/runtime.h"
#include "store/saved.h"

#define SUFFIX		".values"
#define MAGIC		"modbus values 1"
#define SLOT_SIZE	512

struct saved_header {
	char magic[16];
	char boot[40];
	char origin[MODBUS_TEXT_SIZE];
};

_Static_assert(sizeof(struct saved_header) <= SLOT_SIZE, "the header must fit a slot");
_Static_assert(sizeof(struct saved_value) <= SLOT_SIZE, "a value must fit a slot");

static u64 constant_hash(const struct constant *constant)
{
	return (constant->digits * 1021 + constant->exponent) * 2 + constant->negative;
}

u64 saved_coding(const struct reg *reg)
{
	char text[256];

	snprintf(text, sizeof(text), "%u %u %u %u %u %" PRIx64 " %" PRIx64 " %" PRIx64 " %s",
		 reg->type, reg->size, reg->order, reg->bit, reg->bits, constant_hash(&reg->scale),
		 constant_hash(&reg->offset), constant_hash(&reg->divisor), reg->unit);
	return hash_text(text);
}

void saved_pack(struct saved_value *saved, const struct value *value)
{
	memset(saved, 0, sizeof(*saved));
	copy_string(saved->name, value->reg->name, sizeof(saved->name));
	saved->coding = saved_coding(value->reg);
	saved->time = value->time;
	memcpy(saved->words, value->words, value->reg->size * sizeof(u16));
}

static void header_make(struct saved_header *header, const char *origin)
{
	int fd = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);

	*header = (struct saved_header) { .magic = MAGIC };
	copy_string(header->origin, origin, sizeof(header->origin));
	if (fd < 0)
		return;
	if (read(fd, header->boot, sizeof(header->boot)) < 0)
		*header->boot = '\0';
	close(fd);
}

/* -1 unless the file is one of ours, from this boot. */
static int open_to_read(const char *name, struct saved_header *header)
{
	char *path = runtime_path(name, SUFFIX);
	int fd = path ? open(path, O_RDONLY | O_CLOEXEC) : -1;
	struct saved_header ours;

	free(path);
	if (fd < 0)
		return -1;
	header_make(&ours, "");
	if (read(fd, header, sizeof(*header)) == sizeof(*header) &&
	    !memcmp(header, &ours, offsetof(struct saved_header, origin)) &&
	    memchr(header->origin, '\0', sizeof(header->origin)))
		return fd;
	close(fd);
	return -1;
}

static void forget(const char *name)
{
	char *path = runtime_path(name, SUFFIX);

	if (path)
		unlink(path);
	free(path);
}

void saved_load(struct device *device,
		void (*adopt)(struct device *device, const struct saved_value *saved))
{
	struct saved_header header;
	int fd = open_to_read(device->name, &header);
	struct saved_value saved;

	if (fd < 0)
		return;
	for (u32 slot = 1; slot <= MODBUS_VALUES_MAX; slot++) {
		if (pread(fd, &saved, sizeof(saved), slot * SLOT_SIZE) != sizeof(saved))
			break;
		if (saved.time && memchr(saved.name, '\0', sizeof(saved.name)))
			adopt(device, &saved);
	}
	close(fd);
}

void saved_close(struct device *device)
{
	if (device->saved_fd >= 0)
		close(device->saved_fd);
	device->saved_fd = -1;
}

/* A file that has missed a write would bring an older value back, so it goes. */
static void write_slot(struct device *device, u32 slot, const void *data, size_t size)
{
	if (device->saved_fd < 0 ||
	    pwrite(device->saved_fd, data, size, slot * SLOT_SIZE) == (ssize_t)size)
		return;
	log_line("%s: %m, so its values will not survive a restart; make room in the %s",
		 device->name, "runtime folder");
	saved_close(device);
	forget(device->name);
}

void saved_put(struct device *device, const struct value *value)
{
	struct saved_value saved;

	saved_pack(&saved, value);
	write_slot(device, 1 + value - device->values, &saved, sizeof(saved));
}

void saved_open(struct device *device)
{
	char *path = runtime_path(device->name, SUFFIX);
	struct saved_header header;

	device->saved_fd = path ? runtime_create(path) : -1;
	header_make(&header, device->origin);
	write_slot(device, 0, &header, sizeof(header));
	for (u32 i = 0; i < device->num_values; i++)
		if (device->values[i].status == MODBUS_STATUS_OK)
			saved_put(device, &device->values[i]);

	if (device->saved_fd < 0 || !runtime_publish(path)) {
		saved_close(device);
		forget(device->name);
	}
	free(path);
}

static bool is_wanted(const char *name, fate_fn fate)
{
	const struct device *device = store_find(name);
	struct saved_header header;
	int fd;

	if (device)
		return device_is_local(device);
	fd = open_to_read(name, &header);
	if (fd < 0)
		return false;
	close(fd);
	return fate(name, header.origin) != FATE_REMOVE;
}

static void saved_sweep(fate_fn fate)
{
	char *folder = runtime_path("", "");
	DIR *dir = folder ? opendir(folder) : NULL;
	struct dirent *entry;

	free(folder);
	if (!dir)
		return;
	while ((entry = readdir(dir))) {
		char *suffix = strrchr(entry->d_name, '.');

		if (!suffix || !streq(suffix, SUFFIX))
			continue;
		*suffix = '\0';
		if (!is_wanted(entry->d_name, fate))
			forget(entry->d_name);
	}
	closedir(dir);
}

const struct front_end saved_front_end = {
	.sweep = saved_sweep,
};
