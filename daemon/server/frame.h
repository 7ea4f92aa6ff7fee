/* SPDX-License-Identifier: GPL-2.0 */
/* Finding requests in what a client has sent. Pure functions. */
#ifndef SERVER_FRAME_H
#define SERVER_FRAME_H

#include "link/pdu.h"

#define MBAP_SIZE	7
#define MBAP_FRAME_MAX	(MBAP_SIZE + MODBUS_PDU_MAX)

struct frame {
	enum {
		FRAME_PARTIAL,		/* more must come; nothing else is set */
		FRAME_REQUEST,
		FRAME_OTHER,		/* not a request: skip it */
		FRAME_BROKEN,		/* TCP: nobody can tell where the next one begins */
	} kind;
	size_t size;			/* how much of the input it takes */
	u8 unit_id;
	const u8 *pdu;
	size_t pdu_size;		/* from 1 to MODBUS_PDU_MAX */
};

struct frame frame_find_tcp(const u8 *bytes, size_t size);
/* Put @reply after a copy of the request's @header. Returns the size. */
size_t frame_make_tcp(u8 *bytes, const u8 *header, const struct pdu *reply);

/*
 * @ours says whether we answer for the unit that the first byte names. Once the line
 * is @quiet, nothing is partial.
 */
struct frame frame_find_rtu(const u8 *bytes, size_t size, bool ours, bool quiet);

#endif
