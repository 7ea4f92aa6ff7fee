// SPDX-License-Identifier: GPL-2.0
/*
 * Properties from the udev devices that are tagged "modbus".
 *
 * A device's origin is the inode and the path of its folder in sysfs. Whether that
 * folder is still there tells a rule that was withdrawn from an adapter that was
 * unplugged, even to a daemon that did not see it happen.
 */
#include <errno.h>
#include <inttypes.h>
#include <libudev.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "config/config.h"

#define TAG		"modbus"
#define MONITOR_BUFFER	(8 << 20)

static struct udev *udev;
static struct udev_monitor *monitor;
/* The event for a removal can overtake the removal itself, so the last few are kept. */
static char departed[64][MODBUS_TEXT_SIZE];
static size_t num_departed;

static bool find_origin(const char *syspath, char origin[MODBUS_TEXT_SIZE])
{
	struct stat status;

	if (stat(syspath, &status))
		return false;
	snprintf(origin, MODBUS_TEXT_SIZE, "%" PRIu64 " %s", (u64)status.st_ino, syspath);
	return true;
}

bool config_origin_is_unplugged(const char *origin)
{
	const char *syspath = strchr(origin, ' ');
	char present[MODBUS_TEXT_SIZE];

	for (size_t i = 0; syspath && i < MIN(num_departed, ARRAY_SIZE(departed)); i++)
		if (streq(departed[i], origin))
			return true;
	return syspath && (!find_origin(syspath + 1, present) || !streq(present, origin));
}

static const struct source *find_source(const char *syspath)
{
	const struct source *source = config_sources();

	while (source && !streq(source->id, syspath))
		source = source->next;
	return source;
}

static bool drop(const char *syspath, bool unplugged)
{
	const struct source *source = find_source(syspath);

	if (!source)
		return false;
	if (unplugged)
		memcpy(departed[num_departed++ % ARRAY_SIZE(departed)], source->origin,
		       sizeof(source->origin));
	config_drop(syspath);
	return true;
}

static bool take(struct udev_device *device, bool afresh)
{
	const char *syspath = udev_device_get_syspath(device);
	const char *subsystem = udev_device_get_subsystem(device);
	char origin[MODBUS_TEXT_SIZE];
	struct udev_list_entry *entry;
	struct source *source;

	/* A tag sticks to a device for good; only the current ones follow the rules. */
	if (udev_device_has_current_tag(device, TAG) <= 0 || !find_origin(syspath, origin))
		return drop(syspath, false);

	source = source_new(syspath, origin, udev_device_get_sysname(device));
	if (subsystem && streq(subsystem, "tty") && udev_device_get_devnode(device))
		source->tty = xstrdup(udev_device_get_devnode(device));
	udev_list_entry_foreach(entry, udev_device_get_properties_list_entry(device)) {
		const char *key = udev_list_entry_get_name(entry);

		if (!strncmp(key, PROPERTY_PREFIX, strlen(PROPERTY_PREFIX)))
			source_add(source, key, udev_list_entry_get_value(entry) ?: "", 0);
	}
	config_set(source, afresh);
	return true;
}

static void take_path(const char *syspath, bool afresh)
{
	struct udev_device *device = udev_device_new_from_syspath(udev, syspath);

	if (device)
		take(device, afresh);
	else
		drop(syspath, false);
	udev_device_unref(device);
}

void config_udev_scan(bool afresh)
{
	struct udev_enumerate *enumerate = udev_enumerate_new(udev);
	const struct source *source, *next;
	struct udev_list_entry *entry;

	for (source = config_sources(); source; source = next) {
		char *syspath = xstrdup(source->id);

		next = source->next;
		take_path(syspath, afresh);
		free(syspath);
	}

	udev_enumerate_add_match_tag(enumerate, TAG);
	udev_enumerate_add_match_is_initialized(enumerate);
	udev_enumerate_scan_devices(enumerate);
	udev_list_entry_foreach(entry, udev_enumerate_get_list_entry(enumerate)) {
		if (!find_source(udev_list_entry_get_name(entry)))
			take_path(udev_list_entry_get_name(entry), afresh);
	}
	udev_enumerate_unref(enumerate);
}

static bool handle_event(struct udev_device *device)
{
	const char *former = udev_device_get_property_value(device, "DEVPATH_OLD");
	bool changed = false;

	if (streq(udev_device_get_action(device) ?: "", "remove"))
		return drop(udev_device_get_syspath(device), true);
	if (former) {
		char *syspath = xasprintf("/sys%s", former);

		changed = drop(syspath, false);
		free(syspath);
	}
	return take(device, false) || changed;
}

/* One event at a time: an unplugging must take effect even if a re-plug is right behind it. */
bool config_udev_receive(void)
{
	struct udev_device *device;
	bool changed;

	errno = 0;
	device = udev_monitor_receive_device(monitor);
	if (!device && errno == ENOBUFS) {
		config_udev_scan(false);
		return true;
	}
	changed = device && handle_event(device);
	udev_device_unref(device);
	return changed;
}

/* The monitor starts first, so that nothing falls between it and the scan. */
int config_udev_open(void)
{
	udev = udev_new();
	monitor = udev ? udev_monitor_new_from_netlink(udev, "udev") : NULL;
	if (monitor)
		udev_monitor_set_receive_buffer_size(monitor, MONITOR_BUFFER);
	if (!monitor || udev_monitor_filter_add_match_tag(monitor, TAG) < 0 ||
	    udev_monitor_enable_receiving(monitor) < 0) {
		log_line("cannot listen to udev: %m; --config FILE works without it");
		return -1;
	}

	config_udev_scan(true);
	if (!config_sources())
		log_news("no udev device is tagged \"%s\" yet; waiting for a rule, see modbusd(8)",
			 TAG);
	return udev_monitor_get_fd(monitor);
}

void config_udev_close(void)
{
	udev_monitor_unref(monitor);
	udev_unref(udev);
}
