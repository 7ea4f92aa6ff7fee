// SPDX-License-Identifier: GPL-2.0
/* Flags, a request, then what a Modbus TCP device sends. The link is played here. */
#include "fuzz.h"
#include "link/kind.h"

static struct input stream;
static size_t piece;

/* The linker puts this in the place of the wait on a descriptor. */
enum link_event __wrap_link_receive(struct link *link, u64 deadline)
{
	struct input part = take(&stream, MIN(piece, LINK_INPUT_SIZE - link->input_size));

	memcpy(link->input + link->input_size, part.bytes, part.size);
	link->input_size += part.size;
	return part.size ? LINK_READY : LINK_DEADLINE;
}

void __wrap_link_lose(struct link *link, const char *why)
{
	link->input_size = 0;
}

static bool send_nowhere(struct link *link, const u8 *raw, size_t size)
{
	link->transaction_id++;
	return true;
}

void fuzz(struct input in)
{
	static const struct link_kind kind = { .send = send_nowhere };
	u8 flags = take_byte(&in);
	struct link link = { .kind = &kind, .fd = -1 };
	struct peer peer = { .unit_id = 1, .any_unit = flags & 1, .timeout = SEC };
	struct transaction transaction = { .peer = &peer, .repeatable = !(flags & 2) };
	const struct pdu *reply = &transaction.reply;

	take_pdu(&in, &transaction.request);
	transaction.request.bytes[0] &= ~FC_EXCEPTION;
	stream = in;
	piece = 1 + (flags >> 2);
	do {
		enum modbus_status status = mbap_transact(&link, &transaction);

		CHECK(link.input_size <= LINK_INPUT_SIZE);
		if (status) {
			CHECK(*peer.error);
			continue;
		}
		CHECK(reply->size && reply->size <= MODBUS_PDU_MAX);
		CHECK(reply->bytes[0] == transaction.request.bytes[0]);
		CHECK(memmem(in.bytes, in.size, reply->bytes, reply->size));
	} while (stream.size);
}
