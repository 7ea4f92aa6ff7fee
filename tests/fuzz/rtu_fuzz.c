// SPDX-License-Identifier: GPL-2.0
/* Flags, up to four requests whose replies are owed, then what an RTU line brings. */
#include "fuzz.h"
#include "link/rtu_frame.h"

static void check_stream(struct owed *owed, struct input in, bool quiet)
{
	struct rtu_frame last = {};

	for (;;) {
		struct rtu_scan scan = rtu_frame_find(owed, &last, in.bytes, in.size, quiet);
		struct owed_reply *match;

		CHECK(scan.start + scan.size <= in.size);
		if (!scan.size)
			return;
		CHECK(scan.size > RTU_OVERHEAD && scan.size <= sizeof(last.bytes));
		take(&in, scan.start);
		last.size = scan.size;
		memcpy(last.bytes, take(&in, scan.size).bytes, scan.size);
		CHECK(!crc16(0xffff, last.bytes, last.size));
		match = owed_match(owed, last.bytes[0], last.bytes + 1, last.size - RTU_OVERHEAD);
		if (match)
			owed_settle(owed, match, last.bytes[1]);
	}
}

/* The fuzzer seldom hits on a CRC, so the same bytes also come as a sound frame. */
static void check_sound(struct owed *owed, struct input in)
{
	struct rtu_frame frame, none = {};
	struct rtu_scan scan;
	struct pdu reply;

	take_pdu(&in, &reply);
	rtu_frame_make(&frame, 1, &reply);
	scan = rtu_frame_find(owed, &none, frame.bytes, frame.size, true);
	if (owed_match(owed, 1, reply.bytes, reply.size))
		CHECK(!scan.start && scan.size);
}

void fuzz(struct input in)
{
	u8 flags = take_byte(&in);
	struct peer peer = { .unit_id = 1, .any_unit = flags & 4 };
	struct owed owed = { .doubles = flags & 8 };
	struct pdu request;

	for (int i = 0; i <= (flags & 3); i++) {
		take_pdu(&in, &request);
		request.bytes[0] &= ~FC_EXCEPTION;
		owed_add(&owed, &peer, &request, 0);
	}
	check_sound(&owed, in);
	check_stream(&owed, in, flags & 16);
	owed_free(&owed);
}
