// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "link/owed.h"

/* Each entry has cost the line a failed transaction, so expiry comes long before this. */
#define OWED_MAX	1024

void owed_free(struct owed *owed)
{
	free(owed->replies);
}

void owed_expire(struct owed *owed, u64 time)
{
	size_t kept = 0;

	for (size_t i = 0; i < owed->count; i++)
		if (owed->replies[i].expiry > time && owed->count - i < OWED_MAX)
			owed->replies[kept++] = owed->replies[i];
	owed->count = kept;
}

static void make_room(struct owed *owed)
{
	if (owed->count < owed->capacity)
		return;
	owed->capacity = MAX(2 * owed->capacity, 2);
	owed->replies = xreallocarray(owed->replies, owed->capacity, sizeof(*owed->replies));
}

/* All that its unit still owes came after it, so it goes first. */
void owed_expect_doubles(struct owed *owed, const struct owed_reply *last)
{
	make_room(owed);
	memmove(owed->replies + 1, owed->replies, owed->count++ * sizeof(*last));
	owed->replies[0] = *last;
	owed->doubles = true;
}

void owed_add(struct owed *owed, const struct peer *peer, const struct pdu *request, u64 time)
{
	make_room(owed);
	owed->replies[owed->count++] = (struct owed_reply) {
		.request = *request,
		.unit_id = peer->unit_id,
		.any_unit = peer->any_unit,
		.expiry = time + peer->late_limit,
	};
}

static bool concerns(const struct owed_reply *reply, const struct peer *peer)
{
	return reply->unit_id == peer->unit_id || reply->any_unit || peer->any_unit;
}

bool owed_blocks_function(const struct owed *owed, const struct peer *peer, u8 function)
{
	for (size_t i = 0; i < owed->count; i++) {
		const struct owed_reply *reply = &owed->replies[i];

		if (concerns(reply, peer) && reply->request.bytes[0] == function &&
		    (reply->may_be_refused || reply->answered_with & FC_EXCEPTION))
			return true;
	}
	return false;
}

bool owed_blocks(const struct owed *owed, const struct peer *peer, const struct pdu *request)
{
	for (size_t i = 0; i < owed->count; i++)
		if (concerns(&owed->replies[i], peer) &&
		    pdu_confusable(&owed->replies[i].request, request))
			return true;
	return owed_blocks_function(owed, peer, request->bytes[0]);
}

struct owed_reply *owed_match(struct owed *owed, u8 unit_id, const u8 *reply, size_t size)
{
	for (size_t i = 0; i < owed->count; i++) {
		struct owed_reply *match = &owed->replies[i];

		if ((match->unit_id == unit_id || match->any_unit) &&
		    (!match->answered_with || match->answered_with == reply[0]) &&
		    pdu_answers(&match->request, reply, size))
			return match;
	}
	return NULL;
}

void owed_settle(struct owed *owed, struct owed_reply *match, u8 function)
{
	size_t index = match - owed->replies, kept = 0;
	size_t settled = owed->doubles ? index : index + 1;
	u8 unit_id = match->unit_id;

	match->answered_with = function;
	for (size_t i = 0; i < owed->count; i++)
		if (i >= settled || owed->replies[i].unit_id != unit_id)
			owed->replies[kept++] = owed->replies[i];
	owed->count = kept;
}
