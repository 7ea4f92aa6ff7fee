// SPDX-License-Identifier: GPL-2.0
/* What a client sends to a server, read as Modbus TCP, as RTU and as a bare PDU. */
#include "fuzz.h"
#include "link/rtu_frame.h"
#include "server/frame.h"
#include "server/query.h"

/* Our own client would take whatever our server answers. */
static void check_query(const u8 *pdu, size_t size)
{
	static const struct identity identity = { "vendor", "product", "1" };
	static const u16 words[READ_BITS_MAX];
	struct query query = { .pdu.size = size };
	struct pdu reply;
	u8 exception;

	CHECK(size && size <= MODBUS_PDU_MAX);
	memcpy(query.pdu.bytes, pdu, size);
	exception = query_decode(&query);
	if (exception)
		query_refuse(&query, exception, &reply);
	else if (query.read.count || query.write.count)
		query_answer(&query, words, &reply);
	else if (query_function(&query) == FC_ENCAPSULATED)
		query_identify(&query, &identity, &reply);
	else
		return;

	CHECK(reply.size <= MODBUS_PDU_MAX);
	if (exception)
		return;
	CHECK(range_end(query.read) <= 0x10000 && range_end(query.write) <= 0x10000);
	CHECK(!query.write.count || !pdu_is_read_only(&query.pdu));
	CHECK(pdu_answers(&query.pdu, reply.bytes, reply.size));
}

static bool take_frame(struct input *in, struct frame frame)
{
	if (frame.kind == FRAME_PARTIAL || frame.kind == FRAME_BROKEN)
		return false;
	CHECK(frame.size && frame.size <= in->size);
	if (frame.kind == FRAME_REQUEST) {
		CHECK(frame.pdu > in->bytes);
		CHECK(frame.pdu + frame.pdu_size <= in->bytes + frame.size);
		check_query(frame.pdu, frame.pdu_size);
	}
	take(in, frame.size);
	return true;
}

static void check_tcp(struct input in)
{
	while (take_frame(&in, frame_find_tcp(in.bytes, in.size)))
		;
}

static void check_rtu(struct input in, bool ours, bool quiet)
{
	while (take_frame(&in, frame_find_rtu(in.bytes, in.size, ours, quiet)))
		;
	CHECK(!quiet || !in.size);
}

void fuzz(struct input in)
{
	struct rtu_frame sound;
	struct pdu pdu;

	check_tcp(in);
	check_rtu(in, true, false);
	check_rtu(in, false, true);

	/* The fuzzer seldom hits on a CRC. */
	take_pdu(&in, &pdu);
	check_query(pdu.bytes, pdu.size);
	rtu_frame_make(&sound, 1, &pdu);
	CHECK(frame_find_rtu(sound.bytes, sound.size, true, true).pdu == sound.bytes + 1);
}
