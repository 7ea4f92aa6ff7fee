// SPDX-License-Identifier: GPL-2.0
#include <libudev.h>

#include "agent/service.h"
#include "cli/declarations.h"
#include "server/declared.h"

/* What the daemon registers. */
static struct wish_kind *const kinds[] = { &device_kind, &server_kind.kind, &agent_kind.kind };

static bool never_runs(struct wish_kind *kind, const char *name)
{
	return false;
}

static void stop_nothing(struct wish_kind *kind)
{
}

static void register_kinds(wishes_fn *take)
{
	static struct wish_kind inert[ARRAY_SIZE(kinds)];

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		inert[i] = *kinds[i];
		inert[i].is_running = never_runs;
		inert[i].apply = take;
		inert[i].stop = stop_nothing;
		config_register(&inert[i]);
	}
}

/* The daemon hears only of tagged devices, so it could never tell of this slip. */
static bool check_tags(void)
{
	struct udev *udev = udev_new();
	struct udev_enumerate *enumerate = udev_enumerate_new(udev);
	struct udev_list_entry *entry;
	bool good = true;

	udev_enumerate_add_match_property(enumerate, PROPERTY_PREFIX "*", "*");
	udev_enumerate_scan_devices(enumerate);
	udev_list_entry_foreach(entry, udev_enumerate_get_list_entry(enumerate)) {
		const char *path = udev_list_entry_get_name(entry);
		const struct source *source = config_sources();

		while (source && !streq(source->id, path))
			source = source->next;
		if (!source)
			log_line("%s: has " PROPERTY_PREFIX " properties, but no tag; %s",
				 basename(path), "add TAG+=\"modbus\" to its rule");
		good &= !!source;
	}
	udev_enumerate_unref(enumerate);
	udev_unref(udev);
	return good;
}

static bool read_udev(void)
{
	if (config_udev_open() < 0)
		return false;
	config_udev_close();
	return check_tags();
}

bool declarations_read(const char *config, wishes_fn *take)
{
	bool good;

	log_hides_news = true;
	register_kinds(take);
	good = config ? config_read_file(config) : read_udev();
	config_apply();
	return good;
}
