/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The inside of a link: a kind moves bytes, and a framing (mbap.c or rtu.c) makes
 * transactions of them.
 *
 * libmodbus frames and sends every request. Replies are read here, because its
 * reader takes a late reply for the current one, ignores the unit id, cuts the
 * replies to several functions short, and aborts on a descriptor above 1023.
 */
#ifndef LINK_KIND_H
#define LINK_KIND_H

#include <modbus.h>
#include <stdatomic.h>

#include "link/link.h"

#define LINK_INPUT_SIZE	2048
#define LINK_FRAME_MAX	(7 + MODBUS_PDU_MAX)

struct link_kind {
	const char *scheme;
	const char *form;		/* of what follows the scheme, for messages */
	u64 timeout;			/* the default */
	u64 reopen_after;		/* the default; 0 for never */
	u64 round_trip;			/* what the network typically adds */
	bool listens;			/* the other end connects */
	bool is_line;			/* we drive the wire, and keep its gaps */

	bool (*parse)(struct link_address *address, const char *text);
	enum modbus_status (*transact)(struct link *link, struct transaction *transaction);

	/* Optional. */
	void (*init)(struct link *link);
	void (*destroy)(struct link *link);
	void (*close)(struct link *link);

	/* A descriptor that does not block, or -1. */
	int (*open)(struct link *link, u64 timeout, struct error *error);
	/* @raw is the unit id and the PDU. False, with errno, if it may not all have left. */
	bool (*send)(struct link *link, const u8 *raw, size_t size);
	/* Like read(). */
	ssize_t (*receive)(struct link *link, u8 *bytes, size_t size);
};

struct link {
	struct link_settings settings;
	const struct link_kind *kind;
	void *private;			/* the kind's */
	struct rtu *rtu;		/* rtu.c's */
	u16 transaction_id;		/* mbap.c's */

	modbus_t *context;
	int capture[2];			/* see link_capture() */
	int fd;				/* -1 while closed */

	int wake_fd;
	atomic_bool woken;
	atomic_bool stopped;
	atomic_bool has_caller;		/* a new connection waits to be taken */
	atomic_uint awake_since_ms;	/* when its thread last left ppoll(); 0 while in it */
	bool must_finish;		/* a write is out, so stopping has to wait */
	bool held;			/* likewise; see link_hold() */

	u64 first_opened;
	u64 retry_time;
	u64 retry_delay;
	struct error failure;		/* why it is closed */
	bool was_lost;			/* so the next opening is a reconnection */
	bool has_answered;		/* since it was opened */
	unsigned int silences;		/* timeouts since the last byte */

	u64 last_heard;			/* when the last byte came, or it was opened */
	u64 busy_until;			/* when our last frame, or theirs, had passed */
	bool trace;			/* as the last peer wished */
	size_t input_size;
	u8 input[LINK_INPUT_SIZE];
};

extern const struct link_kind tcp_link, serial_link, rtu_tcp_link, codec12_link;
extern const struct link_kind *const link_kinds[];

enum link_event { LINK_READY, LINK_DEADLINE, LINK_LOST };

/* Wait for poll() @events on @fd. Stopping counts as a loss. */
enum link_event link_wait(struct link *link, int fd, short events, u64 deadline);
/* Add to the input, waiting until @deadline at most. After a loss the link is closed. */
enum link_event link_receive(struct link *link, u64 deadline);
void link_consume(struct link *link, size_t size);
/* Claim and send: MODBUS_STATUS_OK, _BUSY, _NO_LINK or _ABORTED. */
enum modbus_status link_send(struct link *link, struct transaction *transaction);
void link_lose(struct link *link, const char *why);
void link_trace(const struct link *link, const char *direction, const u8 *bytes, size_t size);

/* The two ways to send: straight from libmodbus, or with a change on the way. */
bool link_send_direct(struct link *link, const u8 *raw, size_t size);
ssize_t link_capture(struct link *link, const u8 *raw, size_t size, u8 frame[LINK_FRAME_MAX]);
bool link_write(struct link *link, const u8 *bytes, size_t size);
ssize_t link_read(struct link *link, u8 *bytes, size_t size);

/* How a transaction ends. Each returns its status. */
enum modbus_status transaction_answer(struct link *link, struct transaction *transaction,
				      const u8 *reply, size_t size);
enum modbus_status transaction_fail(struct transaction *transaction, enum modbus_status status,
				    const char *format, ...) __printf(3, 4);
enum modbus_status transaction_lost(struct link *link, struct transaction *transaction);

#define WRONG_UNIT	"unit %u answered for unit %u; any_unit=yes accepts that"
#define WRONG_SHAPE	"a reply (function %u, %zu bytes) does not fit its request"

/* rtu.c */
enum modbus_status rtu_transact(struct link *link, struct transaction *transaction);
void rtu_free(struct rtu *rtu);
/* For when the adapter may be another one. */
void rtu_forget_echo(struct link *link);

/* mbap.c */
enum modbus_status mbap_transact(struct link *link, struct transaction *transaction);
bool mbap_send(struct link *link, const u8 *raw, size_t size);

#endif
