/* SPDX-License-Identifier: GPL-2.0 */
/* Wishes for things that simply start and stop, each by itself. For the main thread. */
#ifndef CONFIG_SERVICE_H
#define CONFIG_SERVICE_H

#include "config/config.h"

struct service;

/* Set kind.prefix, noun, max, parse and put; SERVICE_KIND_OPS gives the rest of @kind. */
struct service_kind {
	struct wish_kind kind;
	bool (*equal)(const void *a, const void *b);
	/* It may be called again after stop(), if what was to replace it fails to start. */
	bool (*start)(void *object, struct error *error);
	void (*stop)(void *object);
	struct service *running;
};

bool services_is_running(struct wish_kind *kind, const char *name);
void services_apply(struct wish_kind *kind, struct wish **wishes, size_t count);
void services_stop(struct wish_kind *kind);

#define SERVICE_KIND_OPS \
	.is_running = services_is_running, .apply = services_apply, .stop = services_stop

#endif
