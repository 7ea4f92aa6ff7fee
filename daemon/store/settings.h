/* SPDX-License-Identifier: GPL-2.0 */
/* The keys of a device, as rules and the [device] section of maps give them. */
#ifndef STORE_SETTINGS_H
#define STORE_SETTINGS_H

#include "link/pdu.h"
#include "link/settings.h"

#define RANGES_MAX	64

/* Written as "holding:0-9|input:7". */
struct range_list {
	u32 count;
	struct range ranges[RANGES_MAX];
};

enum merge { MERGE_HOLES, MERGE_ADJACENT, MERGE_NONE };
enum write_function { WRITE_AUTO, WRITE_SINGLE, WRITE_MULTIPLE };

/* Holds no pointers, so it can be copied. */
struct device_settings {
	struct link_settings link;

	/* From here on, settings that are the same have the same bytes. */
	char description[MODBUS_TEXT_SIZE];
	char map[MODBUS_TEXT_SIZE];
	u64 interval;
	u64 ttl;			/* NEVER: follows from interval and timeout */
	u64 timeout;
	u64 pause;
	u64 late_limit;
	u32 unit_id;
	u32 number;			/* or MODBUS_NUMBER_ANY */
	u32 max_registers;
	u32 max_bits;
	u32 merge;			/* enum merge */
	u32 write_function;		/* enum write_function */
	u32 no_value_exception;		/* or 0 */
	bool any_unit;
	bool mask_write;
	bool raw_write;
	bool trace;
	struct range_list spans;
	struct range_list holes;
	struct range_list breaks;
	struct range_list blocks;
};

extern const struct key device_keys[];

void device_settings_init(struct device_settings *settings);
/* After the last key: check them as a whole, and fill in the defaults that depend on others. */
bool device_settings_finish(struct device_settings *settings, struct error *error);
bool device_settings_equal(const struct device_settings *a, const struct device_settings *b);
/* Whether @b can join @a, which is the device @name, on a link that both lead to. */
bool device_settings_agree(const struct device_settings *a, const char *name,
			   const struct device_settings *b, struct error *error);

/* Append @range to @text, a string of @size bytes, as a list writes it. */
void range_list_append(char *text, size_t size, struct range range);

#endif
