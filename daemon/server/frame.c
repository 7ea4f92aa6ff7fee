// SPDX-License-Identifier: GPL-2.0
#include "link/rtu_frame.h"
#include "server/frame.h"
#include "server/query.h"

struct frame frame_find_tcp(const u8 *bytes, size_t size)
{
	size_t length;

	if (size < MBAP_SIZE - 1)
		return (struct frame) { .kind = FRAME_PARTIAL };
	length = get_be16(bytes + 4);
	if (length < 2 || length > 1 + MODBUS_PDU_MAX)
		return (struct frame) { .kind = FRAME_BROKEN };
	if (size < MBAP_SIZE - 1 + length)
		return (struct frame) { .kind = FRAME_PARTIAL };

	return (struct frame) {
		.kind = get_be16(bytes + 2) ? FRAME_OTHER : FRAME_REQUEST,
		.size = MBAP_SIZE - 1 + length,
		.unit_id = bytes[MBAP_SIZE - 1],
		.pdu = bytes + MBAP_SIZE,
		.pdu_size = length - 1,
	};
}

size_t frame_make_tcp(u8 *bytes, const u8 *header, const struct pdu *reply)
{
	memcpy(bytes, header, MBAP_SIZE);
	put_be16(bytes + 4, 1 + reply->size);
	memcpy(bytes + MBAP_SIZE, reply->bytes, reply->size);
	return MBAP_SIZE + reply->size;
}

static bool is_sound(const u8 *bytes, size_t size, ssize_t pdu_size)
{
	return pdu_size > 0 && pdu_size <= MODBUS_PDU_MAX &&
	       size >= (size_t)pdu_size + RTU_OVERHEAD &&
	       !crc16(0xffff, bytes, pdu_size + RTU_OVERHEAD);
}

static struct frame rtu_request(const u8 *bytes, size_t start, size_t pdu_size)
{
	return (struct frame) {
		.kind = bytes[start + 1] & FC_EXCEPTION ? FRAME_OTHER : FRAME_REQUEST,
		.size = start + pdu_size + RTU_OVERHEAD,
		.unit_id = bytes[start],
		.pdu = bytes + start + 1,
		.pdu_size = pdu_size,
	};
}

/*
 * Registers can hold anything, a whole request included. So a request that follows
 * noise counts only if silence follows it, as it does when a master waits for us.
 */
static struct frame rtu_before_silence(const u8 *bytes, size_t size)
{
	for (size_t at = 0; at + RTU_OVERHEAD < size; at++) {
		ssize_t pdu_size = size - at - RTU_OVERHEAD;

		if ((!at || query_size(bytes + at + 1, pdu_size) == pdu_size) &&
		    is_sound(bytes + at, size - at, pdu_size))
			return rtu_request(bytes, at, pdu_size);
	}
	return (struct frame) { .kind = FRAME_OTHER, .size = size };
}

/* Adapters distort the gaps between frames, so one is known by its shape and its CRC. */
struct frame frame_find_rtu(const u8 *bytes, size_t size, bool ours, bool quiet)
{
	ssize_t pdu_size;

	if (!size)
		return (struct frame) { .kind = FRAME_PARTIAL };

	pdu_size = query_size(bytes + 1, size - 1);
	if (is_sound(bytes, size, pdu_size))
		return rtu_request(bytes, 0, pdu_size);
	pdu_size = pdu_reply_size(NULL, bytes + 1, size - 1);
	if (!ours && is_sound(bytes, size, pdu_size))
		return (struct frame) { .kind = FRAME_OTHER, .size = pdu_size + RTU_OVERHEAD };
	return quiet ? rtu_before_silence(bytes, size) : (struct frame) { .kind = FRAME_PARTIAL };
}
