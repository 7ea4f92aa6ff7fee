// SPDX-License-Identifier: GPL-2.0
#include "link/rtu_frame.h"

enum verdict { NOISE, DAMAGED, INCOMPLETE, SOUND };

void rtu_frame_make(struct rtu_frame *frame, u8 unit_id, const struct pdu *pdu)
{
	u16 crc;

	frame->bytes[0] = unit_id;
	memcpy(frame->bytes + 1, pdu->bytes, pdu->size);
	crc = crc16(0xffff, frame->bytes, 1 + pdu->size);
	frame->bytes[1 + pdu->size] = crc & 0xff;
	frame->bytes[2 + pdu->size] = crc >> 8;
	frame->size = pdu->size + RTU_OVERHEAD;
}

static enum verdict judge(const struct owed_reply *owed, const u8 *bytes, size_t have, bool quiet,
			  size_t *size)
{
	bool same_unit = bytes[0] == owed->unit_id || owed->any_unit;
	ssize_t pdu_size;

	if (have < 2)
		return same_unit ? INCOMPLETE : NOISE;
	if ((bytes[1] & ~FC_EXCEPTION) != owed->request.bytes[0])
		return NOISE;

	pdu_size = pdu_reply_size(&owed->request, bytes + 1, have - 1);
	/* Only silence ends the reply to a function that we do not know. */
	if (pdu_size == PDU_SIZE_UNKNOWN)
		pdu_size = quiet && have > RTU_OVERHEAD ? have - RTU_OVERHEAD : 0;
	if (pdu_size > MODBUS_PDU_MAX)
		return NOISE;

	*size = pdu_size + RTU_OVERHEAD;
	if (!pdu_size || have < *size)
		return INCOMPLETE;
	if (!crc16(0xffff, bytes, *size))
		return SOUND;
	return same_unit && pdu_answers(&owed->request, bytes + 1, pdu_size) ? DAMAGED : NOISE;
}

static enum verdict judge_all(const struct owed *owed, const struct rtu_frame *last,
			      const u8 *bytes, size_t have, bool quiet, size_t *size)
{
	enum verdict best = NOISE;

	if (last->size && !memcmp(bytes, last->bytes, MIN(have, last->size))) {
		*size = last->size;
		best = have < last->size ? INCOMPLETE : SOUND;
	}
	for (size_t i = 0; i < owed->count && best != SOUND; i++) {
		enum verdict verdict = judge(&owed->replies[i], bytes, have, quiet, size);

		best = MAX(best, verdict);
	}
	return best;
}

struct rtu_scan rtu_frame_find(const struct owed *owed, const struct rtu_frame *last,
			       const u8 *bytes, size_t size, bool quiet)
{
	struct rtu_scan scan = { .start = size };

	for (size_t at = 0, found = 0; at < size; at++) {
		switch (judge_all(owed, last, bytes + at, size - at, quiet, &found)) {
		case SOUND:
			scan.start = at;
			scan.size = found;
			return scan;
		case INCOMPLETE:
			scan.start = MIN(scan.start, at);
			if (!quiet)
				return scan;
			break;
		case DAMAGED:
			scan.damaged = true;
			break;
		case NOISE:
			break;
		}
	}
	return scan;
}
