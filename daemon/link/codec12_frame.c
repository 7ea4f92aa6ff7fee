// SPDX-License-Identifier: GPL-2.0
/*
 * A message is four zero bytes, the size of its body, the body, and a CRC in four
 * bytes. The body is a codec, a count, the content, and the count again.
 */
#include "link/codec12_frame.h"
#include "link/pdu.h"

#define PING		0xff
#define HEADER_SIZE	8
#define TRAILER_SIZE	4
#define CODEC_COMMAND	0x0c
/* The codec, the count, a type and a size; and the count again. */
#define COMMAND_HEAD	7
#define COMMAND_FRAME	(COMMAND_HEAD + 1)

static const struct {
	u8 id;
	u8 type;
	u8 prefix;	/* before the payload: a time, and perhaps the IMEI */
} codecs[] = {
	{ 0x08, CODEC12_RECORDS, 0 },
	{ 0x8e, CODEC12_RECORDS, 0 },
	{ 0x10, CODEC12_RECORDS, 0 },
	{ CODEC_COMMAND, CODEC12_REPLY, 0 },
	{ 0x0d, CODEC12_REPLY, 4 },
	{ 0x0f, CODEC12_REPLY, 12 },
};

static void parse_body(struct codec12_message *message, const u8 *body, size_t size)
{
	size_t i = 0, prefix;

	while (i < ARRAY_SIZE(codecs) && codecs[i].id != body[0])
		i++;
	if (i == ARRAY_SIZE(codecs))
		return;

	prefix = codecs[i].prefix;
	if (codecs[i].type == CODEC12_REPLY) {
		if (size < COMMAND_FRAME + prefix || get_be32(body + 3) != size - COMMAND_FRAME)
			return;
		message->payload = body + COMMAND_HEAD + prefix;
		message->payload_size = size - COMMAND_FRAME - prefix;
	}
	message->type = codecs[i].type;
	message->records = body[1];
}

struct codec12_message codec12_parse(const u8 *bytes, size_t size)
{
	struct codec12_message message = { .type = CODEC12_IGNORED, .size = 1 };
	const u8 *body = bytes + HEADER_SIZE;
	u32 body_size;

	if (size && bytes[0] == PING)
		return message;
	if (size < HEADER_SIZE)
		return (struct codec12_message) { .type = CODEC12_INCOMPLETE };

	body_size = get_be32(bytes + 4);
	if (get_be32(bytes) || body_size < 3 ||
	    body_size > CODEC12_MESSAGE_MAX - HEADER_SIZE - TRAILER_SIZE)
		return (struct codec12_message) { .type = CODEC12_BROKEN };

	message.size = HEADER_SIZE + body_size + TRAILER_SIZE;
	if (size < message.size)
		return (struct codec12_message) { .type = CODEC12_INCOMPLETE };
	if (get_be32(body + body_size) == crc16(0, body, body_size))
		parse_body(&message, body, body_size);
	return message;
}

size_t codec12_command(u8 *message, u8 type, const u8 *payload, size_t size)
{
	size_t body_size = COMMAND_FRAME + size;
	u8 *body = message + HEADER_SIZE;

	put_be32(message, 0);
	put_be32(message + 4, body_size);
	body[0] = CODEC_COMMAND;
	body[1] = 1;
	body[2] = type;
	put_be32(body + 3, size);
	memcpy(body + COMMAND_HEAD, payload, size);
	body[body_size - 1] = 1;
	put_be32(body + body_size, crc16(0, body, body_size));
	return HEADER_SIZE + body_size + TRAILER_SIZE;
}
