// SPDX-License-Identifier: GPL-2.0
/* RTU through the serial port of a Teltonika tracker, which connects to us. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "link/codec12_frame.h"
#include "link/codec12_port.h"
#include "link/net.h"

struct tracker {
	struct codec12_seat *seat;
	size_t size;
	u8 input[CODEC12_MESSAGE_MAX];	/* less than one message, between calls */
};

static bool codec12_parse_address(struct link_address *address, const char *text)
{
	const char *rest = net_parse_endpoint(address, text);

	if (!rest || *rest++ != '/' || strspn(rest, "0123456789") != IMEI_SIZE)
		return false;
	return copy_string(address->imei, rest, sizeof(address->imei));
}

static void codec12_init(struct link *link)
{
	struct tracker *tracker = xcalloc(1, sizeof(*tracker));

	link->private = tracker;
	tracker->seat = codec12_seat_new(link);
}

static void codec12_destroy(struct link *link)
{
	struct tracker *tracker = link->private;

	codec12_seat_free(tracker->seat);
	free(tracker);
}

static int codec12_open(struct link *link, u64 timeout, struct error *error)
{
	struct tracker *tracker = link->private;
	int fd = codec12_seat_take(tracker->seat);

	tracker->size = 0;
	if (fd < 0 && codec12_seat_listen(tracker->seat, error)) {
		fail(error, "the tracker is not connected");
		link->retry_time = NEVER;
	}
	return fd;
}

static bool codec12_send(struct link *link, const u8 *raw, size_t size)
{
	u8 frame[LINK_FRAME_MAX], message[LINK_FRAME_MAX + CODEC12_OVERHEAD];
	ssize_t frame_size = link_capture(link, raw, size, frame);

	return frame_size > 0 &&
	       link_write(link, message, codec12_command(message, link->settings.command_type,
							 frame, frame_size));
}

static bool acknowledge(struct link *link, u8 records)
{
	u8 count[4];

	put_be32(count, records);
	return link_write(link, count, sizeof(count));
}

/* Gives the bytes from the serial port, and deals with all the rest. */
static ssize_t codec12_receive(struct link *link, u8 *bytes, size_t room)
{
	struct tracker *tracker = link->private;
	size_t done = 0, taken = 0;
	ssize_t size;

	size = read(link->fd, tracker->input + tracker->size,
		    sizeof(tracker->input) - tracker->size);
	if (size <= 0)
		return size;
	tracker->size += size;

	for (;;) {
		struct codec12_message message;

		message = codec12_parse(tracker->input + done, tracker->size - done);
		errno = EPROTO;
		if (message.type == CODEC12_INCOMPLETE)
			break;
		if (message.type == CODEC12_BROKEN ||
		    (message.type == CODEC12_RECORDS && !acknowledge(link, message.records)))
			return -1;
		/* What does not fit is several times longer than any reply. */
		if (message.type == CODEC12_REPLY && message.payload_size <= room - taken) {
			memcpy(bytes + taken, message.payload, message.payload_size);
			taken += message.payload_size;
		}
		done += message.size;
	}

	tracker->size -= done;
	memmove(tracker->input, tracker->input + done, tracker->size);
	errno = EAGAIN;
	return taken ? (ssize_t)taken : -1;
}

const struct link_kind codec12_link = {
	.scheme		= "codec12://",
	.form		= "ADDRESS:PORT/IMEI",
	.timeout	= 10 * SEC,
	.round_trip	= 300 * MSEC,
	.listens	= true,
	.parse		= codec12_parse_address,
	.transact	= rtu_transact,
	.init		= codec12_init,
	.destroy	= codec12_destroy,
	.open		= codec12_open,
	.send		= codec12_send,
	.receive	= codec12_receive,
};
