/* SPDX-License-Identifier: GPL-2.0 */
/* Which value is served where, and in what coding. Once loaded, it never changes. */
#ifndef SERVER_LAYOUT_H
#define SERVER_LAYOUT_H

#include "link/pdu.h"
#include "map/reg.h"
#include "server/findings.h"

/* What can be served of a device as a whole. */
enum fact { FACT_NONE, FACT_LOST, FACT_TIME };

struct entry {
	struct range range;
	u32 reach;			/* the highest end so far in its table */
	bool readable, writable;
	bool is_flags;			/* @reg is a bitfield, and each address one of its bits */
	bool collides;
	bool is_macchina;		/* so its types are restricted, and it truncates */
	u64 ttl;			/* 0 for none but its source's */

	struct reg reg;			/* the coding; its place is set, and no name */
	char device[MODBUS_NAME_SIZE];
	char value[MODBUS_NAME_SIZE];
	enum fact fact;			/* served if the device has no such value */
};

struct layout {
	char *text;			/* of its file */
	struct entry *entries;		/* by table and address */
	size_t count;
	u64 functions;			/* a bit for each code that its format serves */
	bool is_aranet;
	struct findings findings;	/* entries that are not served, or why it failed */
};

/*
 * @device is for the lines that name none, and may be empty. Clear @layout afterwards,
 * even if this fails.
 */
bool layout_load(struct layout *layout, const char *path, const char *device, struct error *error);
void layout_clear(struct layout *layout);

/* The first entry that does not end before @range begins; or layout->count. */
size_t layout_find(const struct layout *layout, struct range range);

#endif
