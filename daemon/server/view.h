/* SPDX-License-Identifier: GPL-2.0 */
/* The responder that shows the store as a layout says. For the server's thread. */
#ifndef SERVER_VIEW_H
#define SERVER_VIEW_H

#include "server/binding.h"
#include "server/call.h"
#include "server/settings.h"

struct view {
	struct responder responder;
	const struct server_settings *settings;
	const struct layout *layout;
	struct binding *bindings;	/* one for each entry */
	u32 generation;			/* changes when any of them does */
	bool has_on_demand;
	struct call *writes;		/* that are not done, oldest first */
};

void view_init(struct view *view, const struct server_settings *settings,
	       const struct layout *layout);
void view_clear(struct view *view);
/* At first, and whenever the store's devices have changed. */
void view_bind(struct view *view, struct findings *findings);

#endif
