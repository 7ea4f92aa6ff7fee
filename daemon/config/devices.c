// SPDX-License-Identifier: GPL-2.0
/* Bringing the store and the scheduler into line with the declared devices. */
#include <stdlib.h>

#include "config/config.h"
#include "config/declare.h"
#include "sched/sched.h"
#include "store/local.h"

/* What is to run under one name. */
struct choice {
	const char *name;
	struct wish *wish;		/* NULL for one that runs on without */
	struct device *device;		/* NULL for nothing */
	bool runs;			/* already */
};

/* For the store's callbacks, during an apply. */
static struct wish **wished;
static size_t num_wished;
static const struct choice **claimants;	/* by number: the only one to ask for it, or NULL */

static void *device_parse(const struct wish *wish, struct error *error)
{
	return declare_device(wish->source, wish->property, wish->name, error);
}

static void device_put_object(void *device)
{
	device_put(device);
}

static bool device_is_running(struct wish_kind *kind, const char *name)
{
	return store_find(name);
}

static void keep_running(struct choice *choice)
{
	choice->device = store_find(choice->name);
	choice->runs = true;
}

/* It may have run before, until an older source took its name for a while. */
static struct device *renew(struct wish *wish)
{
	struct device *old = wish->object;
	struct error error;

	if (old->was_added) {
		wish->object = device_new(old->name, old->origin, &old->settings, old->map, &error);
		device_put(old);
	}
	return wish->object;
}

static void choose(struct choice *choice, struct wish *wish)
{
	struct device *running = store_find(wish->name);

	*choice = (struct choice) { .name = wish->name, .wish = wish };
	if (running && wish->object && device_equal(running, wish->object)) {
		/* One copy is enough. */
		device_get(running);
		device_put(wish->object);
		wish->object = running;
	}
	if (wish->object && wish->object != running)
		choice->device = renew(wish);
	else
		keep_running(choice);
}

/* The wish stays as it is, for the obstacle may go. */
static void refuse(struct choice *choice, struct error *error)
{
	fail_at(error, "%s", choice->wish->property->place);
	wish_complain(choice->wish, error->text);
	keep_running(choice);
}

/* By link, and on each link those first that already run, since they have the say. */
static int compare_choices(const void *a, const void *b)
{
	const struct choice *x = a, *y = b;

	if (!x->device || !y->device)
		return !x->device - !y->device;
	return link_address_compare(&x->device->settings.link.address,
				    &y->device->settings.link.address) ?:
	       y->runs - x->runs ?: strcmp(x->name, y->name);
}

static bool same_link(const struct choice *a, const struct choice *b)
{
	return !link_address_compare(&a->device->settings.link.address,
				     &b->device->settings.link.address);
}

static size_t count_running_links(const struct choice *choices, size_t count)
{
	size_t links = 0;

	for (size_t i = 0; i < count && choices[i].device; i++)
		links += choices[i].runs && !device_is_local(choices[i].device) &&
			 (!i || !same_link(&choices[i - 1], &choices[i]));
	return links;
}

static bool agree(const struct choice *old, const struct choice *new, struct error *error)
{
	return device_settings_agree(&old->device->settings, old->name, &new->device->settings,
				     error);
}

/*
 * The devices of an RTU link are all one unit, or none has any_unit. So two speak for
 * them all: the first, and the first that shows which of these it is.
 */
static bool shows_more(const struct choice *first, const struct choice *other)
{
	return other->device->settings.any_unit ||
	       other->device->settings.unit_id != first->device->settings.unit_id;
}

/* False if something had to fall back on what runs, which may be on another link. */
static bool check_links(struct choice *choices, size_t count)
{
	size_t links = count_running_links(choices, count);
	const struct choice *first = NULL, *second = NULL;
	bool settled = true;

	for (struct choice *at = choices; at < choices + count && at->device; at++) {
		struct error error;

		if (device_is_local(at->device))
			continue;
		if (first && same_link(first, at)) {
			if (at->runs ||
			    (agree(first, at, &error) && (!second || agree(second, at, &error)))) {
				if (!second && shows_more(first, at))
					second = at;
				continue;
			}
		} else if (at->runs || ++links <= LINKS_MAX) {
			first = at;
			second = NULL;
			continue;
		} else {
			fail(&error, "past the limit of %d links", LINKS_MAX);
		}
		refuse(at, &error);
		settled &= !at->device;
	}
	return settled;
}

static enum fate fate_of(const char *name, const char *origin, enum fate if_wished)
{
	const struct wish *wish = wish_find(wished, num_wished, name);

	if (wish)
		return wish->object ? if_wished : FATE_OFFLINE;
	if (config_origin_is_unplugged(origin))
		return FATE_UNPLUGGED;
	return config_is_incomplete() ? FATE_OFFLINE : FATE_REMOVE;
}

static enum fate fate_before_adding(const char *name, const char *origin)
{
	return fate_of(name, origin, FATE_KEEP);
}

static enum fate fate_after_adding(const char *name, const char *origin)
{
	return fate_of(name, origin, FATE_OFFLINE);
}

static void halt(struct device *device)
{
	if (device_is_local(device))
		local_stop(device);
	else
		sched_remove(device);
}

static void remove_unwished(void)
{
	size_t count;
	struct device *const *devices = store_devices(&count);

	while (count--) {
		struct device *device = devices[count];
		enum fate fate = fate_before_adding(device->name, device->origin);

		if (fate != FATE_REMOVE && fate != FATE_UNPLUGGED)
			continue;
		log_line("%s: %s", device->name, fate == FATE_REMOVE ? "removed" : "unplugged");
		halt(device);
		store_remove(device);
	}
}

static bool start(struct choice *choice, struct error *error)
{
	struct device *old = store_find(choice->name);
	bool started;

	if (old)
		device_get(old);
	started = store_add(choice->device, error);
	if (started) {
		if (old) {
			log_line("%s: reconfigured", old->name);
			halt(old);
		}
		if (device_is_local(choice->device))
			local_start(choice->device, old);
		else
			sched_add(choice->device);
		choice->runs = true;
	}
	device_put(old);
	return started;
}

/*
 * For one that a front end has refused. Its link was checked with its new keys, and others
 * may have started with those. Two links to one place could take each other's replies.
 */
static void halt_if_at_odds(const char *name, const struct choice *choices, size_t count)
{
	const struct choice old = { .name = name, .device = store_find(name) };
	struct error error;

	if (!old.device || device_is_local(old.device))
		return;
	for (const struct choice *at = choices; at < choices + count; at++) {
		if (at->runs && at->device && same_link(at, &old) && !agree(at, &old, &error)) {
			log_line("%s: stopped, as %s now has its link with other keys", name,
				 at->name);
			halt(old.device);
			store_remove(old.device);
			return;
		}
	}
}

static int compare_by_name(const void *a, const void *b)
{
	const struct choice *x = a, *y = b;

	return strcmp(x->name, y->name);
}

static u32 claim_of(const char *name)
{
	const struct wish *wish = wish_find(wished, num_wished, name);
	const struct device *device = wish ? wish->object : NULL;
	u32 number = device ? device->settings.number : MODBUS_NUMBER_ANY;

	if (number == MODBUS_NUMBER_ANY || !claimants[number] || claimants[number]->wish != wish)
		return MODBUS_NUMBER_ANY;
	return number;
}

static void make_way(const struct choice *choices, size_t count)
{
	bool claimed[MODBUS_DEVICES_MAX] = {};

	claimants = xcalloc(MODBUS_DEVICES_MAX, sizeof(*claimants));
	for (const struct choice *at = choices; at < choices + count; at++) {
		u32 number = at->runs ? MODBUS_NUMBER_ANY : at->device->settings.number;

		if (number == MODBUS_NUMBER_ANY)
			continue;
		claimants[number] = claimed[number] ? NULL : at;
		claimed[number] = true;
	}
	store_make_way(claim_of);
	free(claimants);
}

/* Fixed numbers first, before the others can take them. One may free the number of the next. */
static void start_all(struct choice *choices, size_t count)
{
	struct choice *end = choices + count;
	struct error error;
	bool progress;

	qsort(choices, count, sizeof(*choices), compare_by_name);
	make_way(choices, count);
	do {
		progress = false;
		for (struct choice *at = choices; at < end; at++)
			if (!at->runs && at->device->settings.number != MODBUS_NUMBER_ANY)
				progress |= start(at, &error);
	} while (progress);

	for (struct choice *at = choices; at < end; at++)
		if (!at->runs && at->device->settings.number == MODBUS_NUMBER_ANY)
			start(at, &error);

	/* Only now is it known who else runs. They are tried again to learn why they fail. */
	for (struct choice *at = choices; at < end; at++) {
		if (at->runs || start(at, &error))
			continue;
		halt_if_at_odds(at->name, choices, count);
		refuse(at, &error);
	}
}

/*
 * A choice for each wish, with those refused that do not fit on their links, and for
 * each device that runs on because its line cannot be read. *@count grows by those.
 */
static struct choice *choose_all(struct wish **wishes, size_t *count)
{
	size_t num_wishes = *count, num_running;
	struct device *const *running = store_devices(&num_running);
	struct choice *choices = xcalloc(num_wishes + num_running, sizeof(*choices));

	for (size_t i = 0; i < num_wishes; i++)
		choose(&choices[i], wishes[i]);
	for (size_t i = 0; i < num_running; i++)
		if (!wish_find(wishes, num_wishes, running[i]->name))
			choices[(*count)++] = (struct choice) {
				.name = running[i]->name, .device = running[i], .runs = true
			};
	do {
		qsort(choices, *count, sizeof(*choices), compare_choices);
	} while (!check_links(choices, *count));
	return choices;
}

/* The module gives a number to the first that asks, and start_all() asks by name. */
void devices_rehearse(struct wish **wishes, size_t count, bool *would_run)
{
	const char **holders = xcalloc(MODBUS_DEVICES_MAX, sizeof(*holders));
	struct choice *choices = choose_all(wishes, &count);

	qsort(choices, count, sizeof(*choices), compare_by_name);
	for (struct choice *at = choices; at < choices + count; at++) {
		u32 number = at->device ? at->device->settings.number : MODBUS_NUMBER_ANY;
		struct error error;

		if (number != MODBUS_NUMBER_ANY && holders[number]) {
			fail(&error, "number=%u belongs to %s; choose another", number,
			     holders[number]);
			refuse(at, &error);
		} else if (number != MODBUS_NUMBER_ANY) {
			holders[number] = at->name;
		}
		would_run[at - choices] = at->device;
	}
	free(choices);
	free(holders);
}

static void devices_apply(struct wish_kind *kind, struct wish **wishes, size_t count)
{
	struct choice *choices;

	wished = wishes;
	num_wished = count;
	remove_unwished();
	choices = choose_all(wishes, &count);
	store_sweep(fate_before_adding);
	start_all(choices, count);
	store_sweep(fate_after_adding);
	sched_commit();
	free(choices);
}

/* With no sweep: front ends keep what is to outlive us. */
static void devices_stop(struct wish_kind *kind)
{
	size_t count;
	struct device *const *devices = store_devices(&count);

	for (size_t i = 0; i < count; i++)
		halt(devices[i]);
	sched_commit();
	while (count--)
		store_remove(devices[count]);
}

struct wish_kind device_kind = {
	.prefix		= PROPERTY_PREFIX "DEVICE_",
	.noun		= "device",
	.max		= MODBUS_DEVICES_MAX,
	.parse		= device_parse,
	.put		= device_put_object,
	.parsed		= declare_forget_maps,
	.is_running	= device_is_running,
	.apply		= devices_apply,
	.stop		= devices_stop,
};
