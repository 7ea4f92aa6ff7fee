/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kernel's end of a ring. The daemon can change any byte of the mapping at
 * any moment, so our own index and the size are kept out here, its index is read
 * once and checked, and a record is copied out before anything looks at it.
 */
#ifndef _MODBUS_RING_H
#define _MODBUS_RING_H

#include <linux/minmax.h>
#include <linux/modbus_ring.h>
#include <linux/string.h>

struct modbus_ring {
	struct modbus_ring_index *shared;
	u8 *bytes;
	u32 size;	/* a power of two */
	u32 index;	/* the head of the up ring, or the tail of the down ring */
};

/* Bytes that wait for us. More than the size means that the tail is nonsense. */
static inline u32 modbus_ring_filled(const struct modbus_ring *ring)
{
	/* Pairs with the daemon's release: the records are written before the tail. */
	return smp_load_acquire(&ring->shared->tail) - ring->index;
}

static inline void modbus_ring_peek(const struct modbus_ring *ring, void *to, u32 size)
{
	u32 start = ring->index & (ring->size - 1);
	u32 first = min(size, ring->size - start);

	memcpy(to, ring->bytes + start, first);
	memcpy(to + first, ring->bytes, size - first);
}

static inline void modbus_ring_consume(struct modbus_ring *ring, u32 size)
{
	ring->index += size;
	/* Pairs with the daemon's acquire: we have copied what it may now overwrite. */
	smp_store_release(&ring->shared->head, ring->index);
}

/* Bytes that we may write; none if the head is nonsense. */
static inline u32 modbus_ring_room(const struct modbus_ring *ring)
{
	/* Pairs with the daemon's release: it has copied what we may now overwrite. */
	u32 used = ring->index - smp_load_acquire(&ring->shared->head);

	return used < ring->size ? ring->size - used : 0;
}

static inline void modbus_ring_append(struct modbus_ring *ring, const void *from, u32 size)
{
	u32 start = ring->index & (ring->size - 1);
	u32 first = min(size, ring->size - start);

	memcpy(ring->bytes + start, from, first);
	memcpy(ring->bytes, from + first, size - first);
	ring->index += size;
}

static inline void modbus_ring_publish(struct modbus_ring *ring)
{
	/* Pairs with the daemon's acquire: the record and its ticket come first. */
	smp_store_release(&ring->shared->tail, ring->index);
}

#endif
