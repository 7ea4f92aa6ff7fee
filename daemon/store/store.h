/* SPDX-License-Identifier: GPL-2.0 */
/* The devices that exist, between whoever fills them and whoever shows them. */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include "store/device.h"

/* What is to become of a device that a front end still shows, and the store lacks. */
enum fate {
	FATE_KEEP,		/* it is about to be added */
	FATE_REMOVE,		/* its configuration is gone */
	FATE_OFFLINE,		/* its configuration is broken */
	FATE_UNPLUGGED,		/* what carried its configuration is gone */
};

typedef enum fate (*fate_fn)(const char *name, const char *origin);
/* The number that the device @name alone is about to ask for, or MODBUS_NUMBER_ANY. */
typedef u32 (*claim_fn)(const char *name);

/* All of it is optional. All but @changed are called on the main thread. */
struct front_end {
	/* Before a batch of additions, for a front end that gives out numbers. */
	void (*make_way)(claim_fn claim);
	/* Before a device enters the store, perhaps to replace its namesake. */
	bool (*add)(struct device *device, struct error *error);
	/* After it has left. */
	void (*remove)(struct device *device);
	/* For a front end whose devices outlive the store's. */
	void (*sweep)(fate_fn fate);
	/*
	 * At each commit, on any thread, with the device locked: see its touched
	 * values, state_changed, stat and new_error. It holds up the link, so it
	 * must not wait for anything slow.
	 */
	void (*changed)(struct device *device);
};

/* Before the first device is added. Only the first front end may refuse devices. */
void store_register(const struct front_end *front_end);

/* These are for the main thread. The store takes its own references. */
void store_make_way(claim_fn claim);
bool store_add(struct device *device, struct error *error);
void store_remove(struct device *device);
void store_sweep(fate_fn fate);
/* Sorted by name, and good until the next change. */
struct device *const *store_devices(size_t *count);
struct device *store_find(const char *name);

/*
 * For any thread, but not from a front end's call or with a device locked: a
 * reference, or NULL. It is the device of that name for as long as the generation
 * stays what it was before the call.
 */
struct device *store_get(const char *name);
unsigned int store_generation(void);

/*
 * A change, by the device's worker: lock, any of the calls below, commit. Front
 * ends see all of it or none.
 */
void store_lock(struct device *device);
void store_commit(struct device *device);

/* The reply to a request for @range that was sent at @time. */
void store_content(struct device *device, struct value *value, struct range range,
		   const u8 *content, u64 time);
void store_exception(struct device *device, struct value *value, u8 exception, u64 time);
/* MODBUS_STATUS_TIMEOUT, _CORRUPT, _NO_LINK or _PENDING; see struct modbus_rec_polled. */
void store_failure(struct device *device, struct value *value, enum modbus_status status);
void store_state(struct device *device, enum modbus_state state);
/* For local devices. */
void store_words(struct device *device, struct value *value, const u16 *words, u64 time);
void store_unset(struct device *device, struct value *value, u64 time);

#endif
