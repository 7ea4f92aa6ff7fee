// SPDX-License-Identifier: GPL-2.0
/* What a tracker sends after its login. */
#include "fuzz.h"
#include "link/codec12_frame.h"

#define HEADER_SIZE	8
#define CRC_SIZE	4

static void check_stream(struct input in)
{
	for (;;) {
		struct codec12_message message = codec12_parse(in.bytes, in.size);

		if (message.type == CODEC12_INCOMPLETE || message.type == CODEC12_BROKEN)
			return;
		CHECK(message.size && message.size <= MIN(in.size, CODEC12_MESSAGE_MAX));
		CHECK(codec12_parse(in.bytes, message.size - 1).type == CODEC12_INCOMPLETE);
		if (message.type == CODEC12_REPLY)
			CHECK(message.payload > in.bytes && message.payload_size < message.size &&
			      message.payload + message.payload_size < in.bytes + message.size);
		take(&in, message.size);
	}
}

/* The fuzzer seldom hits on a CRC, so the same bytes also come as a sound message. */
static void check_body(struct input body)
{
	size_t size = HEADER_SIZE + body.size + CRC_SIZE;
	u8 *bytes = xcalloc(size, 1);

	put_be32(bytes + 4, body.size);
	memcpy(bytes + HEADER_SIZE, body.bytes, body.size);
	put_be32(bytes + size - CRC_SIZE, crc16(0, body.bytes, body.size));
	check_stream((struct input) { bytes, size });
	free(bytes);
}

static void check_payload(struct input payload)
{
	u8 bytes[CODEC12_MESSAGE_MAX];
	size_t size = codec12_command(bytes, 6, payload.bytes, payload.size);
	struct codec12_message message = codec12_parse(bytes, size);

	CHECK(message.type == CODEC12_REPLY && message.payload_size == payload.size);
	CHECK(!memcmp(message.payload, payload.bytes, payload.size));
}

void fuzz(struct input in)
{
	check_stream(in);
	check_body(in);
	check_payload(take(&in, CODEC12_MESSAGE_MAX - CODEC12_OVERHEAD));
}
