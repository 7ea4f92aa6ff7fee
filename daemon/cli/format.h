/* SPDX-License-Identifier: GPL-2.0 */
/* The forms in which get and watch print values. */
#ifndef CLI_FORMAT_H
#define CLI_FORMAT_H

#include <linux/modbus.h>

#include "base/keys.h"
#include "cli/table.h"

/* Some values of one device: values[i] is what infos[i] describes. */
struct snapshot {
	const struct modbus_device_info *device;
	const struct modbus_value_info *infos;
	const struct modbus_value *values;
	size_t count;
	const struct target *target;
	bool whole;		/* the device was asked for, and not some of its values */
};

struct output_format {
	const char *name;
	/* For get: one document. */
	void (*print)(const struct snapshot *snapshots, size_t count);
	/* For watch: whole lines, about the values that have changed. */
	void (*print_changes)(const struct snapshot *changes);
	/* For watch, and optional: the device's state has changed. */
	void (*print_state)(const struct modbus_device_info *device);
};

extern const struct output_format text_format;

/* For --format: a KEY_FUNC() into a const struct output_format *. */
bool key_output_format(const struct key *key, const char *value, void *field, struct error *error);
#define FORMAT_OPTION(type, field) \
	{ KEY_FUNC("format", type, field, key_output_format), 'f', "FORMAT", \
	  "text, json, senml or wise" }
/* @chosen, or if that is NULL, what --json says. */
const struct output_format *output_format(const struct output_format *chosen);

/* Three cells: the value or its error, the unit, and the age. */
void table_add_value(struct table *table, const struct modbus_value_info *info,
		     const struct modbus_value *value);
enum colour state_colour(enum modbus_state state);

#endif
