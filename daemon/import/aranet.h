/* SPDX-License-Identifier: GPL-2.0 */
/* The JSON layout of an Aranet PRO base station. */
#ifndef IMPORT_ARANET_H
#define IMPORT_ARANET_H

#include "map/reg.h"

struct aranet_entry {
	char *sensor, *measurement;
	unsigned int line;
	u32 table;			/* enum modbus_table: discrete or input */
	u32 type;			/* enum modbus_type */
	bool type_assumed;		/* a register with no dataType */
	bool has_multiplier;
	s64 address;			/* the sum of the three offsets */
	u32 size;
	struct constant multiplier;	/* raw = value * multiplier */
	/* With either fault, a station serves the rest of its layout without the entry. */
	bool out_of_range;
	const struct aranet_entry *collides;
};

struct aranet_layout {
	struct aranet_entry *entries;
	size_t count;
	unsigned int ignored_line;	/* of coils or holding registers; 0 if there are none */
	bool offset_missing;		/* why it failed, where it was that */
};

/* Parse @text, the content of @path. Clear @layout afterwards, even if this fails. */
bool aranet_parse(struct aranet_layout *layout, const char *path, const char *text,
		  struct error *error);
void aranet_clear(struct aranet_layout *layout);

#endif
