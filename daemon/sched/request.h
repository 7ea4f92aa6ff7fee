/* SPDX-License-Identifier: GPL-2.0 */
/* What a front end asks of a device, beyond its polls. */
#ifndef SCHED_REQUEST_H
#define SCHED_REQUEST_H

#include "store/device.h"

/*
 * The front end owns it, but for the time between sched_submit() and @done. Its
 * sizes are within what Modbus allows for the operation.
 */
struct request {
	enum modbus_op op;
	u32 flags;			/* MODBUS_REQUEST_* */
	u64 deadline;			/* not sent after this */
	const struct value *value;	/* GET, SET */
	u32 form;			/* SET: as for codec_encode() */
	struct range range;		/* READ, WRITE, MASK_WRITE; WRITE_READ writes it */
	struct range read_range;	/* WRITE_READ */
	bool as_many;			/* WRITE: function 15 or 16, even for one address */
	u64 max_age;			/* READ */

	/*
	 * In and out. Ranges are in @words, where a bit is 0 or 1, and so are the AND
	 * and the OR mask, and the registers that a GET brings. A PDU, and what a SET
	 * writes, are @size of @bytes.
	 */
	u16 words[READ_BITS_MAX];
	u8 bytes[MODBUS_TEXT_SIZE];
	size_t size;

	/* Optional. Called at most once, just before it is sent; false calls it off. */
	bool (*claim)(struct request *request);
	/* Called exactly once, with no lock held: on any thread, perhaps inside sched_submit(). */
	void (*done)(struct request *request);

	enum modbus_status status;
	u8 exception;
	u16 exponent;			/* GET */
	u64 time;			/* when what it brought was asked for */

	struct request *next;		/* the scheduler's */
	struct unit *unit;
	bool claimed;
};

/* Whether the device's map and settings allow it; this needs no I/O. */
enum modbus_status request_check(const struct device *device, const struct request *request);
bool request_may_change_device(const struct request *request);
/* Answer a READ from the cache, if it allows that and the cache is fresh enough. */
bool request_try_cache(struct device *device, struct request *request);
/* local.c: carry out a request that request_check() has passed. */
enum modbus_status request_run_locally(struct device *device, struct request *request);

#endif
