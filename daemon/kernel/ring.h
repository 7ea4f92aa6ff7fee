/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon's end of the rings; see <linux/modbus_ring.h>. */
#ifndef KERNEL_RING_H
#define KERNEL_RING_H

#include <linux/modbus_ring.h>

#include "base/log.h"

#define CONTROL_PATH	"/dev/modbus-control"

/* Room for any record and its data. */
union record {
	struct modbus_record rec;
	struct modbus_rec_value value;
	struct modbus_rec_stats stats;
	struct modbus_rec_request request;
	struct modbus_rec_complete complete;
	u8 bytes[sizeof(struct modbus_rec_request) + MODBUS_DATA_MAX];
};

/* The descriptor, or a negative errno with a message. */
int ring_open(struct error *error);
void ring_close(void);
/* 0, or a negative errno. */
int ring_ioctl(unsigned long command, void *argument);

/* Any thread: lock, put records, flush. The kernel has acted on them by then. */
void ring_lock(void);
void ring_put(struct modbus_record *record, u16 type, u32 handle, size_t size);
void ring_flush(void);

/* The main thread: the next request, if there is one. */
bool ring_get(union record *record);
/* Any thread: true if the caller still waits, and now knows that it may have been sent. */
bool ring_claim(u64 id);

/* nodes.c */
void nodes_open(void);
/* The device that has this handle now, or NULL. For the main thread. */
struct device *nodes_device(u32 handle);

/* aliases.c */
void aliases_outdate(u32 number, const char *name);
/* Wait, within bounds, until no old name leads to @wanted, which may be MODBUS_NUMBER_ANY. */
void aliases_await(u32 wanted);

/* report.c */
struct value;
void report_changes(struct device *device);
void report_state(u32 handle, enum modbus_state state);
/* A MODBUS_REC_VALUE but for its header; returns the size. */
size_t report_sample(struct modbus_rec_value *sample, const struct value *value, const u16 *words,
		     u16 exponent);

#endif
