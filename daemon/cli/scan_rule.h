/* SPDX-License-Identifier: GPL-2.0 */
/* The udev rule for the units that a scan has found. */
#ifndef CLI_SCAN_RULE_H
#define CLI_SCAN_RULE_H

#include "link/pdu.h"
#include "link/settings.h"

struct found_unit {
	u32 unit_id;
	u32 baud, parity;	/* of a serial line */
	u8 exception;		/* its answer to the probe, or 0 */
};

struct survey {
	const struct link_address *address;
	char *keys;		/* what the user gave that every unit needs; may be empty */
	const char *map;	/* may be empty */
	const char *name;	/* may be NULL */
	struct range probe;
	struct found_unit units[UINT8_MAX + 1];	/* those of one line setting are together */
	size_t count;
};

/* Whole lines of a rules file; free() it. */
char *rule_text(const struct survey *survey);

#endif
