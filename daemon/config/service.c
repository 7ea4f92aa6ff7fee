// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "config/service.h"

struct service {
	struct service *next;
	char name[MODBUS_NAME_SIZE];
	void *object;
};

static struct service_kind *to_services(struct wish_kind *kind)
{
	return container_of(kind, struct service_kind, kind);
}

static struct service **find(struct service_kind *services, const char *name)
{
	struct service **at = &services->running;

	while (*at && !streq((*at)->name, name))
		at = &(*at)->next;
	return at;
}

bool services_is_running(struct wish_kind *kind, const char *name)
{
	return *find(to_services(kind), name);
}

/* It has been stopped. */
static void forget(struct service_kind *services, struct service **at)
{
	struct service *service = *at;

	*at = service->next;
	services->kind.put(service->object);
	free(service);
}

static void stop_unwished(struct service_kind *services, struct wish **wishes, size_t count)
{
	for (struct service **at = &services->running; *at;) {
		if (wish_find(wishes, count, (*at)->name)) {
			at = &(*at)->next;
			continue;
		}
		services->stop((*at)->object);
		forget(services, at);
	}
}

/*
 * The old one stops first, since both may want the same port. What starts is taken
 * out of its wish, which from then on reads as "leave it alone".
 */
static void replace(struct service_kind *services, struct wish *wish)
{
	struct service **at = find(services, wish->name), *service;
	struct error error, again;

	if (*at && services->equal((*at)->object, wish->object))
		return;
	if (*at)
		services->stop((*at)->object);

	if (!services->start(wish->object, &error)) {
		if (*at && !services->start((*at)->object, &again))
			forget(services, at);
		fail_at(&error, "%s", wish->property->place);
		wish_complain(wish, error.text);
		return;
	}

	if (*at)
		forget(services, at);
	service = xcalloc(1, sizeof(*service));
	*service = (struct service) { .next = services->running, .object = wish->object };
	memcpy(service->name, wish->name, sizeof(service->name));
	services->running = service;
	wish->object = NULL;
}

void services_apply(struct wish_kind *kind, struct wish **wishes, size_t count)
{
	if (!config_is_incomplete())
		stop_unwished(to_services(kind), wishes, count);
	for (size_t i = 0; i < count; i++)
		if (wishes[i]->object)
			replace(to_services(kind), wishes[i]);
}

void services_stop(struct wish_kind *kind)
{
	stop_unwished(to_services(kind), NULL, 0);
}
