/* SPDX-License-Identifier: GPL-2.0 */
/* Devices with no bus: their values are whatever was last written to them. */
#ifndef STORE_LOCAL_H
#define STORE_LOCAL_H

#include "store/store.h"

/*
 * For the main thread, once @device is in the store. It takes over the values of
 * @old, its stopped namesake; with none, those that an earlier daemon left.
 */
void local_start(struct device *device, struct device *old);
void local_stop(struct device *device);

/* The rest is for any thread, between store_lock() and store_commit(). */

/* Whether each address of @range belongs to a value, and if @to_read to a readable one. */
bool local_holds(const struct device *device, struct range range, bool to_read);
/* *@time is that of the oldest value. */
enum modbus_status local_read(const struct device *device, struct range range, u16 *words,
			      u64 *time);
/*
 * Set the bits of @range that @masks has. A value that is set only in part keeps
 * its age, or stays unset. False if no value took any of it.
 */
bool local_write(struct device *device, struct range range, const u16 *words, const u16 *masks);

#endif
