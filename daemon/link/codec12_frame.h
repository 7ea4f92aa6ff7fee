/* SPDX-License-Identifier: GPL-2.0 */
/* The messages of a Teltonika tracker, once it has logged in. No I/O here. */
#ifndef LINK_CODEC12_FRAME_H
#define LINK_CODEC12_FRAME_H

#include "base/util.h"

/* What a command adds to its payload. */
#define CODEC12_OVERHEAD	20
#define CODEC12_MESSAGE_MAX	2048

enum codec12_type {
	CODEC12_INCOMPLETE,
	CODEC12_BROKEN,		/* no message begins here, so the stream is lost */
	CODEC12_IGNORED,	/* a ping, a message that fails its CRC, or an unknown one */
	CODEC12_RECORDS,	/* positions, to be acknowledged with their count */
	CODEC12_REPLY,		/* bytes from the tracker's serial port */
};

struct codec12_message {
	enum codec12_type type;
	size_t size;		/* of all of it */
	const u8 *payload;
	size_t payload_size;
	u8 records;
};

/* The message at the start of @bytes. */
struct codec12_message codec12_parse(const u8 *bytes, size_t size);

/* Returns the size, which is CODEC12_OVERHEAD more than the payload's. */
size_t codec12_command(u8 *message, u8 type, const u8 *payload, size_t size);

#endif
