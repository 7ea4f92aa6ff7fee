/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A device and its values. A changed configuration makes a new device, so all that
 * describes one is constant. The store holds registers as they came: decoding is
 * left to the front end that wants it.
 */
#ifndef STORE_DEVICE_H
#define STORE_DEVICE_H

#include <pthread.h>
#include <stdatomic.h>

#include "map/codec.h"
#include "map/map.h"
#include "store/cache.h"
#include "store/settings.h"

struct value {
	const struct reg *reg;
	struct range range;	/* what one request must read for it, its scale factor too */
	u64 interval;		/* 0 unless it is polled */
	u64 ttl;		/* 0 for no limit */

	/* Under the device's lock. */
	u16 *words;
	u16 exponent;
	u8 status;		/* MODBUS_STATUS_OK, _NO_DATA or _EXCEPTION; _PENDING at first */
	u8 exception;
	u8 poll;		/* how the last poll went, as in struct modbus_rec_polled */
	bool touched;		/* @poll was set since the last commit */
	bool changed;		/* and so was the content */
	u32 version;		/* counts the changes of the content */
	u64 time;		/* when the content was true; 0 if it is not to be used */
};

struct device {
	atomic_uint refs;
	char name[MODBUS_NAME_SIZE];
	char origin[MODBUS_TEXT_SIZE];	/* what its configuration came from */
	struct device_settings settings;
	struct map *map;
	/* By interval, table and address, so that one request reads neighbours. */
	struct value *values;
	u32 num_values;
	u32 num_polled;			/* these come first */
	u32 *value_of_reg;		/* by the place in the map */

	/*
	 * Guards the rest. Only the worker of its link changes values, state and
	 * statistics, so that one thread may read them without it. A local device
	 * has no worker, and is changed by whoever writes to it.
	 */
	pthread_mutex_t lock;
	bool in_store;
	bool was_added;			/* once is all: front ends hear only of changes */
	struct unit *unit;		/* the scheduler's, or NULL */
	bool is_running;		/* a local one, between its start and its stop */
	int saved_fd;			/* and the file of its values, or -1 */
	u32 handle;			/* the kernel side's */
	enum modbus_state state;
	bool state_changed;
	u32 touched_first, touched_end;
	u32 stat[MODBUS_STATS];		/* counters since the last commit, and gauges */
	const char *new_error;		/* until the commit; or NULL */
	struct cache cache;
	u16 *words;
};

/* Takes a reference to @map. NULL if the map and the settings do not go together. */
struct device *device_new(const char *name, const char *origin,
			  const struct device_settings *settings, struct map *map,
			  struct error *error);
struct device *device_get(struct device *device);
/* Takes NULL too. */
void device_put(struct device *device);

/* Whether the one could stand for the other. */
bool device_equal(const struct device *a, const struct device *b);
struct value *device_find(const struct device *device, const char *name);
/* Of the values that are not polled, the next in @range; the first if @after is NULL. */
struct value *device_next_unpolled(const struct device *device, struct range range,
				   const struct value *after);
/* Whether reading @range would read a register that only its own callers may. */
bool device_has_unpolled(const struct device *device, struct range range);
/* How long a caller should be ready to wait for its turn, and again for its answer. */
u64 device_patience(const struct device *device);

static inline bool device_is_local(const struct device *device)
{
	return device->settings.link.address.scheme == LINK_LOCAL;
}

/* Whether the store has its content, so that reading it needs no request. */
static inline bool value_is_cached(const struct device *device, const struct value *value)
{
	return value->interval || (device_is_local(device) && value->reg->readable);
}

static inline struct range reg_range(const struct reg *reg)
{
	return (struct range) { reg->table, reg->address, reg->size };
}

/* Whether its registers also hold bits that are not its own. */
bool reg_is_partial(const struct reg *reg);

/* Take a value out of the content of a reply to @range, which holds value->range. */
void value_unpack(const struct value *value, struct range range, const u8 *content, u16 *words,
		  u16 *exponent);

/* With the device locked: what stands in place of its words at @time, if anything. */
enum modbus_status value_status(const struct value *value, u64 time);
/* The same, and its content decoded. */
enum modbus_status value_read(const struct value *value, u64 time, struct reading *reading);

#endif
