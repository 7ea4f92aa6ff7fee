/* SPDX-License-Identifier: GPL-2.0 */
/* An entry of a layout, and the value that it now stands for. For the server's thread. */
#ifndef SERVER_BINDING_H
#define SERVER_BINDING_H

#include "server/layout.h"
#include "store/device.h"

struct binding {
	const struct entry *entry;
	struct device *device;		/* a reference; NULL while there is no such device */
	const struct value *value;	/* NULL for a fact, or if the device lacks it */
	bool is_unfit;			/* the entry cannot stand for the value */
	bool is_on_demand;

	/* Translating is slow, so it is done once for each change. */
	bool is_translated;
	u8 status;
	u32 version;
	u16 *words;
};

void binding_init(struct binding *binding, const struct entry *entry);
void binding_clear(struct binding *binding);
/* Look its source up anew. True if that is another now. */
bool binding_update(struct binding *binding, struct findings *findings);

/*
 * With its device locked, if it has one: bring binding->words up to date, or return
 * why they are not to be served. Not for a value that is read on demand.
 */
enum modbus_status binding_fetch(struct binding *binding, u64 time);

#endif
