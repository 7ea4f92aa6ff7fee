/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Finding RTU replies among noise. Adapters and networks distort the gaps that are
 * meant to part frames, so a frame is known by its shape and its CRC. No I/O here.
 */
#ifndef LINK_RTU_FRAME_H
#define LINK_RTU_FRAME_H

#include "link/owed.h"

/* The unit id and the CRC. */
#define RTU_OVERHEAD	3

struct rtu_frame {
	size_t size;
	u8 bytes[MODBUS_PDU_MAX + RTU_OVERHEAD];
};

struct rtu_scan {
	size_t start;		/* of the frame; without one, how much is surely noise */
	size_t size;		/* 0 if there is no frame */
	bool damaged;		/* the noise holds an owed reply, but for its CRC */
};

void rtu_frame_make(struct rtu_frame *frame, u8 unit_id, const struct pdu *pdu);

/*
 * Find the first sound frame that has the function of an owed reply, or is a copy
 * of @last. What may be the start of one holds up the search unless the line is
 * @quiet, for registers can hold anything, a shorter frame included.
 */
struct rtu_scan rtu_frame_find(const struct owed *owed, const struct rtu_frame *last,
			       const u8 *bytes, size_t size, bool quiet);

#endif
