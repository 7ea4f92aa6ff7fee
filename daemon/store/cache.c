// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "store/cache.h"

#define RAW_SLOTS	16

static u32 cache_size(const struct cache *cache)
{
	return cache->slots ? cache->num_planned + RAW_SLOTS : 0;
}

void cache_free(struct cache *cache)
{
	for (u32 i = 0; i < cache_size(cache); i++)
		free(cache->slots[i].content);
	free(cache->slots);
}

void cache_reset(struct cache *cache, u32 num_planned)
{
	cache_free(cache);
	cache->num_planned = num_planned;
	cache->slots = xcalloc(num_planned + RAW_SLOTS, sizeof(*cache->slots));
}

void cache_forget(struct cache *cache)
{
	for (u32 i = 0; i < cache_size(cache); i++)
		cache->slots[i].time = 0;
}

void cache_put_planned(struct cache *cache, u32 index, struct range range, const u8 *content,
		       u64 time)
{
	struct cache_slot *slot = &cache->slots[index];

	if (!range_equal(slot->range, range))
		slot->content = xreallocarray(slot->content, range_bytes(range), 1);
	slot->range = range;
	slot->time = time;
	memcpy(slot->content, content, range_bytes(range));
}

void cache_put_raw(struct cache *cache, struct range range, const u8 *content, u64 time)
{
	u32 index = cache->num_planned;

	while (index < cache_size(cache) && !range_equal(cache->slots[index].range, range))
		index++;
	if (index == cache_size(cache))
		index = cache->num_planned + cache->next_raw++ % RAW_SLOTS;
	cache_put_planned(cache, index, range, content, time);
}

/* The newest of the first @count slots that holds @range. */
static const struct cache_slot *find(const struct cache *cache, u32 count, struct range range,
				     u64 since)
{
	const struct cache_slot *best = NULL;

	for (const struct cache_slot *slot = cache->slots; count--; slot++)
		if (slot->time && slot->time >= since && range_holds(slot->range, range) &&
		    (!best || slot->time > best->time))
			best = slot;
	return best;
}

/*
 * Only the plan's replies may be joined: they end where values end, while a raw
 * read may have cut one in half.
 */
u64 cache_get(const struct cache *cache, struct range range, u64 since, u16 *words)
{
	const struct cache_slot *slot = find(cache, cache_size(cache), range, since);
	struct range part = range;
	u64 oldest = NEVER;

	while (part.address < range_end(range)) {
		part.count = 1;
		slot = slot ?: find(cache, cache->num_planned, part, since);
		if (!slot)
			return 0;
		part.count = MIN(range_end(range), range_end(slot->range)) - part.address;
		range_unpack(slot->range, slot->content, part,
			     words + part.address - range.address);
		oldest = MIN(oldest, slot->time);
		part.address += part.count;
		slot = NULL;
	}
	return oldest;
}
