/* SPDX-License-Identifier: GPL-2.0 */
/* Maps from the files that users already have. map_print() writes any of them out. */
#ifndef IMPORT_IMPORT_H
#define IMPORT_IMPORT_H

#include "map/map.h"

/* How a register table counts. */
enum import_addresses {
	IMPORT_ADDRESSES_UNKNOWN,
	IMPORT_ADDRESSES_WIRE,		/* 0 is the first register */
	IMPORT_ADDRESSES_ONE_BASED,	/* 1 is */
	IMPORT_ADDRESSES_MODICON,	/* 40001 is the first holding register */
};

/* Messages call the first three --table, --addresses and --skip-bad-rows. */
struct import_options {
	u32 table;			/* enum modbus_table, or 0; for register tables */
	u32 addresses;			/* enum import_addresses; likewise */
	bool skip_bad_rows;		/* for all but native maps */
	/*
	 * If set, it hears of every bad row, and of whatever else was left out or
	 * assumed. Otherwise the first bad row is the error.
	 */
	void (*report)(void *context, const char *message);
	void *context;
};

/* A finished map from a file in any format that we know, or NULL. @options may be NULL. */
struct map *import_map(const char *path, const struct import_options *options,
		       struct error *error);

#endif
