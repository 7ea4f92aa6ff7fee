/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The replies that an RTU line may still bring, oldest first.
 *
 * An RTU reply does not say which request it answers. But a unit answers in order,
 * if at all, so a frame belongs to the oldest request that it fits or to a later
 * one, and either way settles all that came before. No I/O here.
 */
#ifndef LINK_OWED_H
#define LINK_OWED_H

#include "link/link.h"

struct owed_reply {
	struct pdu request;
	u8 unit_id;
	bool any_unit;
	bool may_be_refused;	/* an exception that went to an older one may have been its own */
	u8 answered_with;	/* a function code: it came, and only its double may follow */
	u64 expiry;
};

struct owed {
	struct owed_reply *replies;
	size_t count, capacity;
	bool doubles;		/* this line has been seen to deliver a reply twice */
};

void owed_free(struct owed *owed);
void owed_expire(struct owed *owed, u64 time);
void owed_add(struct owed *owed, const struct peer *peer, const struct pdu *request, u64 time);
/* From now on a reply stays owed when it has come, beginning with @last. */
void owed_expect_doubles(struct owed *owed, const struct owed_reply *last);

/* Whether the reply to @request could not be told from one that is owed. */
bool owed_blocks(const struct owed *owed, const struct peer *peer, const struct pdu *request);
/*
 * Exceptions to one function all look alike. Once one may have gone to the wrong
 * request, so would each next one, until another function has been answered.
 */
bool owed_blocks_function(const struct owed *owed, const struct peer *peer, u8 function);

static inline struct owed_reply *owed_newest(struct owed *owed)
{
	return &owed->replies[owed->count - 1];
}

/* The oldest that this frame fits, or NULL. */
struct owed_reply *owed_match(struct owed *owed, u8 unit_id, const u8 *reply, size_t size);
/* A frame with @function has matched @match. Pointers into the list become invalid. */
void owed_settle(struct owed *owed, struct owed_reply *match, u8 function);

#endif
