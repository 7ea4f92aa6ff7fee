/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A link carries one transaction at a time to the units behind a serial port or
 * a network endpoint. It opens, reopens and keeps in step by itself, and hands
 * back only a reply that belongs to the request.
 *
 * One thread uses a link. Any thread may call link_wake(), link_stop() and
 * link_is_stuck().
 */
#ifndef LINK_LINK_H
#define LINK_LINK_H

#include "link/pdu.h"
#include "link/settings.h"

#define FENCES_MAX	5

struct link;

/* The first five bytes of a request: all that a read has. */
struct fence {
	u8 function;
	u16 first, second;
};

/* A unit, as a link sees it. */
struct peer {
	u8 unit_id;
	bool any_unit;			/* its replies may carry another unit id */
	bool trace;
	u64 timeout;
	u64 pause;			/* the least silence before a request to it */
	u64 late_limit;			/* no reply comes later than this */

	/* Requests that do it no harm, best first, for getting back in step. */
	struct fence fences[FENCES_MAX];
	size_t num_fences;
	size_t fence_turn;

	/* The link adds to these, and the owner takes from them. */
	u32 stat[MODBUS_STATS];
	char error[MODBUS_TEXT_SIZE];
	bool has_new_error;
};

struct transaction {
	struct peer *peer;
	struct pdu request;
	bool broadcast;
	bool repeatable;		/* sending it twice does no harm */
	const u8 *usual;		/* the content that this read brought last time, or NULL */
	/* Optional. Called at the last moment before sending; false calls it off. */
	bool (*claim)(void *arg);
	void *claim_arg;

	struct pdu reply;
	u8 exception;
	u64 sent;			/* 0 if no byte of it left */
};

struct link *link_new(const struct link_settings *settings, struct error *error);
void link_free(struct link *link);
/* Before first use: take over the replies that are owed to @old, which led to the same place. */
void link_inherit(struct link *link, struct link *old);

/*
 * MODBUS_STATUS_OK, _EXCEPTION, _TIMEOUT, _CORRUPT, _NO_LINK, _ABORTED (the link
 * was lost after sending) or _BUSY (called off). All but the first and the last
 * leave their cause in peer->error.
 */
enum modbus_status link_transact(struct link *link, struct transaction *transaction);

/* When a link that could not be opened is next worth trying; 0 for any other. */
u64 link_retry_time(const struct link *link);

/* Look after the link until @until, or until link_wake() or a new link_retry_time(). */
void link_idle(struct link *link, u64 until);
/* The same, but only link_stop() cuts it short. */
void link_pause(struct link *link, u64 until);

/* Wait out the gap after the last frame, so that the next request can leave at once. */
void link_settle(struct link *link);

/* While it is held, as between the parts of one write, link_stop() cuts nothing short. */
void link_hold(struct link *link, bool held);

void link_wake(struct link *link);
/* Give up every wait from now on, but that for the reply to a write. */
void link_stop(struct link *link);
bool link_is_stopped(const struct link *link);
/* Whether its thread has been away from waiting on the link for more than @patience. */
bool link_is_stuck(const struct link *link, u64 patience);

#endif
