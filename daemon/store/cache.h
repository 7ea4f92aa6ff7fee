/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Recent replies by address, so that raw reads need not go to the wire. Each
 * request of the plan has a slot, and raw reads share a few more. The device's
 * lock guards it.
 */
#ifndef STORE_CACHE_H
#define STORE_CACHE_H

#include "link/pdu.h"

struct cache_slot {
	struct range range;
	u64 time;		/* 0 if it holds nothing */
	u8 *content;
};

struct cache {
	struct cache_slot *slots;
	u32 num_planned;
	u32 next_raw;
};

/* Start empty, with @num_planned slots for the plan. */
void cache_reset(struct cache *cache, u32 num_planned);
void cache_free(struct cache *cache);
/* After a write, which may change anything. */
void cache_forget(struct cache *cache);

void cache_put_planned(struct cache *cache, u32 slot, struct range range, const u8 *content,
		       u64 time);
void cache_put_raw(struct cache *cache, struct range range, const u8 *content, u64 time);

/* Fill @words from replies no older than @since. Returns the oldest one's time, or 0. */
u64 cache_get(const struct cache *cache, struct range range, u64 since, u16 *words);

#endif
