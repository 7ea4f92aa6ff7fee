/* SPDX-License-Identifier: GPL-2.0 */
/* The responders that offer whole devices, at their own addresses. For the server's thread. */
#ifndef SERVER_GATEWAY_H
#define SERVER_GATEWAY_H

#include "server/call.h"
#include "server/findings.h"
#include "server/settings.h"

struct route {
	struct responder responder;
	const struct server_settings *settings;
	struct device *device;		/* a reference; NULL while there is no such device */
	u32 unit_id;			/* UNIT_DEFAULT until the device has been seen */
	bool collides;
};

struct gateway {
	const struct server_settings *settings;
	struct route routes[UNITS];	/* one for each of settings->gateway */
};

void gateway_init(struct gateway *gateway, const struct server_settings *settings);
void gateway_clear(struct gateway *gateway);
/* At first, and whenever the store's devices have changed: add the routes to @units. */
void gateway_bind(struct gateway *gateway, struct responder *units[UNITS],
		  struct findings *findings);

#endif
