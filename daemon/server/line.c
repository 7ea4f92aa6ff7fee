// SPDX-License-Identifier: GPL-2.0
/*
 * A master on a serial line, which other units may share. A master that has sent
 * another frame no longer waits for us, and a reply would then collide or be taken for
 * another. So only the newest frame is ever answered.
 */
#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <termios.h>
#include <unistd.h>

#include "link/rtu_frame.h"
#include "link/serial.h"
#include "server/server.h"

#define FRAME_MAX	(MODBUS_PDU_MAX + RTU_OVERHEAD)
#define BROADCASTS_MAX	32

struct line {
	struct serial_port port;
	struct call *call;		/* that the master waits for */
	/* Nobody waits for these, so nobody gives up on them. Each one's client is its slot. */
	struct call *broadcasts[BROADCASTS_MAX];
	u32 next_broadcast;
	u8 unit_id;
	struct rtu_frame reply;
	bool must_send;
	size_t echo_due;		/* bytes of @reply that are yet to come back */
	u64 last_heard;
	size_t input_size;
	u8 input[4 * FRAME_MAX];
};

static void forget_request(struct line *line)
{
	if (line->call)
		call_abandon(line->call);
	line->call = NULL;
	line->must_send = false;
}

static void line_answer(struct server *server, void *client, const struct pdu *reply)
{
	struct line *line = server->port;

	if (client != line) {
		*(struct call **)client = NULL;
		return;
	}
	line->call = NULL;
	rtu_frame_make(&line->reply, line->unit_id, reply);
	line->echo_due = 0;
	line->must_send = true;
}

static void take_broadcast(struct server *server, const struct frame *frame)
{
	struct line *line = server->port;
	struct pdu pdu = { .size = frame->pdu_size };
	struct call **slot;

	memcpy(pdu.bytes, frame->pdu, pdu.size);
	if (!server->broadcast || pdu_is_read_only(&pdu))
		return;
	slot = &line->broadcasts[line->next_broadcast++ % BROADCASTS_MAX];
	if (*slot)
		call_abandon(*slot);
	*slot = server_ask(server, server->broadcast, slot, NEVER, frame, &pdu);
}

static void take_request(struct server *server, const struct frame *frame)
{
	struct responder *responder = server_unit(server, frame->unit_id);
	struct line *line = server->port;
	struct pdu reply;

	if (!frame->unit_id) {
		take_broadcast(server, frame);
	} else if (responder) {
		line->unit_id = frame->unit_id;
		line->call = server_ask(server, responder, line, NEVER, frame, &reply);
		if (!line->call)
			line_answer(server, line, &reply);
	}
}

static void consume(struct line *line, size_t size)
{
	line->input_size -= size;
	memmove(line->input, line->input + size, line->input_size);
}

static void take_frames(struct server *server, bool quiet)
{
	struct line *line = server->port;

	while (line->input_size) {
		bool ours = !line->input[0] || server_unit(server, line->input[0]);
		struct frame frame = frame_find_rtu(line->input, line->input_size, ours, quiet);

		if (frame.kind == FRAME_PARTIAL)
			break;
		/* A stray byte or two, as when a driver lets go of the line, is no frame. */
		if (frame.size > RTU_OVERHEAD)
			forget_request(line);
		if (frame.kind == FRAME_REQUEST)
			take_request(server, &frame);
		consume(line, frame.size);
	}
}

/* Returns how many of @bytes are what we have sent. */
static size_t match_echo(struct line *line, const u8 *bytes, size_t size)
{
	size_t same = MIN(size, line->echo_due);

	if (memcmp(bytes, line->reply.bytes + line->reply.size - line->echo_due, same))
		line->echo_due = same = 0;
	line->echo_due -= same;
	return same;
}

/* False if the port is lost. */
static bool receive(struct server *server)
{
	struct line *line = server->port;
	u8 bytes[2 * FRAME_MAX];
	ssize_t size = read(line->port.fd, bytes, sizeof(bytes));
	size_t echo;

	if (size < 0 && errno == EAGAIN)
		return true;
	if (size <= 0) {
		server_lose_port(server, "the port was lost; is the adapter plugged in?");
		return false;
	}

	/* It is noise up to here. The first byte stays, so that what is left is too. */
	if (line->input_size > 2 * FRAME_MAX) {
		memmove(line->input + FRAME_MAX, line->input + line->input_size - FRAME_MAX,
			FRAME_MAX);
		line->input_size = 2 * FRAME_MAX;
	}
	echo = match_echo(line, bytes, size);
	memcpy(line->input + line->input_size, bytes + echo, size - echo);
	line->input_size += size - echo;
	line->last_heard = now();
	take_frames(server, false);
	return true;
}

static void line_ready(struct server *server, u32 tag, u32 events)
{
	receive(server);
}

/* A port that does not take a frame is stuck, and its master will ask again. */
static void send_reply(struct server *server)
{
	const struct serial_settings *settings = &server->settings->serial;
	struct line *line = server->port;

	line->must_send = false;
	if (serial_begin_frame(&line->port, settings) &&
	    write(line->port.fd, line->reply.bytes, line->reply.size) > 0 && settings->echo)
		line->echo_due = line->reply.size;
	serial_end_frame(&line->port, settings);
}

/* When the line will have been silent for long enough to end a frame, or to begin ours. */
static u64 line_due(const struct server *server)
{
	const struct line *line = server->port;

	if (line->input_size)
		return line->last_heard + server->settings->frame_timeout;
	if (line->must_send)
		return line->last_heard + serial_frame_gap(&server->settings->serial);
	return NEVER;
}

static u64 line_tick(struct server *server, u64 time)
{
	struct line *line = server->port;

	/* Read first: the silence may only have been ours. */
	if (time >= line_due(server) && !receive(server))
		return NEVER;
	if (line->input_size && time >= line_due(server))
		take_frames(server, true);
	if (time >= line_due(server))
		send_reply(server);
	return line_due(server);
}

static void line_close(struct server *server)
{
	struct line *line = server->port;

	forget_request(line);
	for (u32 i = 0; i < BROADCASTS_MAX; i++)
		if (line->broadcasts[i])
			call_abandon(line->broadcasts[i]);
	if (!server->pty) {
		serial_release(&line->port);
		close(line->port.fd);
	}
	free(line);
}

/* By the name as given: after a re-plug, a link such as /dev/serial/by-id/ leads elsewhere. */
static bool line_open(struct server *server, struct error *error)
{
	const struct server_settings *settings = server->settings;
	const char *path = settings->listen.url + strlen("rtu://");
	struct serial_port port = { server->pty, -1 };
	struct line *line;

	if (!server->pty && !serial_open(&port, path, &settings->serial, error))
		return fail_at(error, "%s", path);
	/* What came before we listened was given up on long ago. */
	if (!server->pty)
		tcflush(port.fd, TCIFLUSH);

	line = xcalloc(1, sizeof(*line));
	line->port = port;
	server->port = line;
	return server_watch(server, EPOLL_CTL_ADD, port.fd, 0, EPOLLIN) ||
	       fail(error, "%s: cannot watch it: %m", path);
}

const struct transport line_transport = {
	.open	= line_open,
	.close	= line_close,
	.ready	= line_ready,
	.tick	= line_tick,
	.answer	= line_answer,
};
