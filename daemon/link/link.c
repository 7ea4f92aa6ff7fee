// SPDX-License-Identifier: GPL-2.0
/* What all links share: opening with back-off, waiting, and the books. */
#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "link/kind.h"
#include "link/net.h"

#define RETRY_DELAY_MIN		(100 * MSEC)
#define RETRY_DELAY_MAX		(5 * SEC)
#define CONNECT_TIMEOUT_MIN	SEC
#define REOPEN_SILENCES		3
/* With keep_open=no, a shorter break is still part of the same round of polls. */
#define IDLE_BEFORE_CLOSE	(20 * MSEC)

/* Never 0. Only 32 bits, because older ARM processors have no wider atomics. */
static u32 stamp_ms(void)
{
	return now() / MSEC | 1;
}

struct link *link_new(const struct link_settings *settings, struct error *error)
{
	struct link *link = xcalloc(1, sizeof(*link));

	link->settings = *settings;
	link->kind = link_kinds[settings->address.scheme];
	link->fd = -1;
	link->capture[0] = -1;
	link->capture[1] = -1;
	link->awake_since_ms = stamp_ms();
	link->wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);

	/* The context never opens anything, so its address and settings are of no account. */
	if (link->kind->transact == rtu_transact)
		link->context = modbus_new_rtu("-", settings->serial.baud, 'N', 8, 1);
	else
		link->context = modbus_new_tcp(NULL, 0);

	if (link->wake_fd < 0 || !link->context) {
		fail(error, "%s: %m", settings->address.url);
		modbus_free(link->context);
		close(link->wake_fd);
		free(link);
		return NULL;
	}
	if (link->kind->init)
		link->kind->init(link);
	return link;
}

static void link_close(struct link *link)
{
	if (link->fd < 0)
		return;
	if (link->kind->close)
		link->kind->close(link);
	else
		net_drop_unsent(link->fd);
	close(link->fd);
	link->fd = -1;
	link->input_size = 0;
}

void link_free(struct link *link)
{
	link_close(link);
	if (link->kind->destroy)
		link->kind->destroy(link);
	rtu_free(link->rtu);
	modbus_free(link->context);
	if (link->capture[0] >= 0) {
		close(link->capture[0]);
		close(link->capture[1]);
	}
	close(link->wake_fd);
	free(link);
}

void link_inherit(struct link *link, struct link *old)
{
	rtu_free(link->rtu);
	link->rtu = old->rtu;
	old->rtu = NULL;
	rtu_forget_echo(link);
}

void link_hold(struct link *link, bool held)
{
	link->held = held;
}

void link_wake(struct link *link)
{
	link->woken = true;
	eventfd_write(link->wake_fd, 1);
}

void link_stop(struct link *link)
{
	link->stopped = true;
	link_wake(link);
}

bool link_is_stopped(const struct link *link)
{
	return link->stopped && !link->held;
}

bool link_is_stuck(const struct link *link, u64 patience)
{
	u32 since = link->awake_since_ms;

	return since && (stamp_ms() - since) * MSEC > patience;
}

u64 link_retry_time(const struct link *link)
{
	return link->fd >= 0 || link->has_caller ? 0 : link->retry_time;
}

static void link_back_off(struct link *link)
{
	link->retry_delay = MIN(MAX(2 * link->retry_delay, RETRY_DELAY_MIN), RETRY_DELAY_MAX);
	link->retry_time = now() + link->retry_delay;
}

/* A peer that accepts us only to hang up is no better than one that refuses. */
void link_lose(struct link *link, const char *why)
{
	fail(&link->failure, "%s", why);
	link_close(link);
	link->was_lost = true;
	if (link->kind->is_line)
		rtu_forget_echo(link);
	if (!link->has_answered)
		link_back_off(link);
}

/* One ppoll(): 1 if @fd is ready, 0 at the deadline, and -1 if something else came first. */
static int link_poll(struct link *link, int fd, short events, u64 deadline)
{
	struct pollfd fds[] = { { fd, events, 0 }, { link->wake_fd, POLLIN, 0 } };
	u64 time = now(), left = deadline > time ? MIN(deadline - time, INT32_MAX * SEC) : 0;
	struct timespec timeout = { left / SEC, left % SEC };
	eventfd_t count;
	int ready;

	link->awake_since_ms = 0;
	ready = ppoll(fds, ARRAY_SIZE(fds), &timeout, NULL);
	link->awake_since_ms = stamp_ms();
	if (fds[1].revents)
		eventfd_read(link->wake_fd, &count);
	return fds[0].revents ? 1 : ready ? -1 : 0;
}

static bool link_is_interrupted(const struct link *link)
{
	return (link_is_stopped(link) && !link->must_finish) || (link->has_caller && link->fd >= 0);
}

enum link_event link_wait(struct link *link, int fd, short events, u64 deadline)
{
	while (!link_is_interrupted(link)) {
		int ready = link_poll(link, fd, events, deadline);

		if (ready >= 0)
			return ready ? LINK_READY : LINK_DEADLINE;
	}
	return LINK_LOST;
}

void link_trace(const struct link *link, const char *direction, const u8 *bytes, size_t size)
{
	char text[3 * LINK_FRAME_MAX + 1];

	for (size_t done = 0; link->trace && done < size; done += LINK_FRAME_MAX) {
		for (size_t i = 0; i < MIN(size - done, LINK_FRAME_MAX); i++)
			snprintf(text + 3 * i, 4, " %02X", bytes[done + i]);
		log_line("%s %s%s", link->settings.address.url, direction, text);
	}
}

void link_consume(struct link *link, size_t size)
{
	link->input_size -= size;
	memmove(link->input, link->input + size, link->input_size);
}

ssize_t link_read(struct link *link, u8 *bytes, size_t size)
{
	return read(link->fd, bytes, size);
}

/* Take what has come, without waiting. LINK_DEADLINE if that is nothing. */
static enum link_event link_take(struct link *link)
{
	ssize_t size;

	/* No frame is half as long as the buffer, so the older half can only be noise. */
	if (link->input_size > LINK_INPUT_SIZE / 2)
		link_consume(link, link->input_size - LINK_INPUT_SIZE / 4);

	size = link->kind->receive(link, link->input + link->input_size,
				   LINK_INPUT_SIZE - link->input_size);
	if (size < 0 && (errno == EAGAIN || errno == EINTR))
		return LINK_DEADLINE;
	if (size <= 0) {
		link_lose(link, size ? strerror(errno) : "closed by the other end");
		return LINK_LOST;
	}

	link_trace(link, "<", link->input + link->input_size, size);
	link->input_size += size;
	link->silences = 0;
	link->last_heard = now();
	link->busy_until = link->last_heard;
	return LINK_READY;
}

enum link_event link_receive(struct link *link, u64 deadline)
{
	enum link_event event;

	do {
		event = link_wait(link, link->fd, POLLIN, deadline);
		if (event == LINK_LOST)
			link_lose(link,
				  link->stopped ? "shut down" : "replaced by a new connection");
		if (event != LINK_READY)
			return event;
		event = link_take(link);
	} while (event == LINK_DEADLINE && now() < deadline);
	return event;
}

void link_pause(struct link *link, u64 until)
{
	while (link->fd >= 0 && now() < until)
		link_receive(link, until);
	if (link->fd < 0)
		link_wait(link, -1, 0, until);
}

void link_settle(struct link *link)
{
	if (link->kind->is_line && link->fd >= 0)
		link_pause(link, link->busy_until + serial_frame_gap(&link->settings.serial));
}

static bool link_open(struct link *link, u64 timeout)
{
	link->retry_time = 0;
	link->fd = link->kind->open(link, MAX(timeout, CONNECT_TIMEOUT_MIN), &link->failure);
	if (link->fd < 0) {
		/* A kind that will hear of a change says so with a time of its own. */
		if (!link->retry_time)
			link_back_off(link);
		return false;
	}

	link->last_heard = now();
	link->first_opened = link->first_opened ?: link->last_heard;
	link->has_answered = false;
	link->silences = 0;
	link_pause(link, link->last_heard + link->settings.connect_pause);
	return link->fd >= 0;
}

void link_idle(struct link *link, u64 until)
{
	u64 retry_time = link_retry_time(link);

	if (!link->settings.keep_open && !link->kind->listens && until > now() + IDLE_BEFORE_CLOSE)
		link_close(link);

	while (!atomic_exchange(&link->woken, false) && !link->stopped && now() < until) {
		/* A caller wants its pings taken even when there is nothing to ask of it. */
		bool answers = link->kind->listens && link->fd < 0;

		if (link->has_caller && link->fd >= 0)
			link_lose(link, "replaced by a new connection");
		else if (answers && link_retry_time(link) <= now())
			link_open(link, 0);
		else if (link_poll(link, link->fd, POLLIN,
				   answers ? MIN(until, link->retry_time) : until) > 0)
			link_take(link);

		if (link_retry_time(link) != retry_time)
			break;
	}
}

bool link_send_direct(struct link *link, const u8 *raw, size_t size)
{
	modbus_set_socket(link->context, link->fd);
	return modbus_send_raw_request(link->context, raw, size) > 0;
}

/*
 * The frame that libmodbus makes of @raw. It can only write a frame to a
 * descriptor, so a link that must stamp or wrap the frame gives it one that leads
 * back to us.
 */
ssize_t link_capture(struct link *link, const u8 *raw, size_t size, u8 frame[LINK_FRAME_MAX])
{
	if (link->capture[0] < 0 &&
	    socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, link->capture))
		return -1;
	modbus_set_socket(link->context, link->capture[1]);
	if (modbus_send_raw_request(link->context, raw, size) < 0)
		return -1;
	return read(link->capture[0], frame, LINK_FRAME_MAX);
}

/* A peer whose socket has no room for one small frame has long stopped reading. */
bool link_write(struct link *link, const u8 *bytes, size_t size)
{
	errno = ENOBUFS;
	return send(link->fd, bytes, size, MSG_NOSIGNAL) == (ssize_t)size;
}

enum modbus_status link_send(struct link *link, struct transaction *transaction)
{
	const struct pdu *request = &transaction->request;
	u8 raw[1 + MODBUS_PDU_MAX];

	raw[0] = transaction->broadcast ? MODBUS_BROADCAST_ADDRESS : transaction->peer->unit_id;
	memcpy(raw + 1, request->bytes, request->size);

	if (transaction->claim && !transaction->claim(transaction->claim_arg))
		return MODBUS_STATUS_BUSY;
	transaction->peer->stat[MODBUS_STAT_REQUESTS]++;
	link->must_finish = !pdu_is_read_only(request);
	transaction->sent = now();
	link->busy_until = transaction->sent;
	if (link->kind->send(link, raw, 1 + request->size))
		return MODBUS_STATUS_OK;

	link_lose(link, modbus_strerror(errno));
	return transaction_lost(link, transaction);
}

enum modbus_status transaction_fail(struct transaction *transaction, enum modbus_status status,
				    const char *format, ...)
{
	struct peer *peer = transaction->peer;
	char text[2 * sizeof(peer->error)];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	copy_string(peer->error, text, sizeof(peer->error));
	peer->has_new_error = true;
	if (status == MODBUS_STATUS_TIMEOUT)
		peer->stat[MODBUS_STAT_TIMEOUTS]++;
	return status;
}

enum modbus_status transaction_lost(struct link *link, struct transaction *transaction)
{
	return transaction_fail(transaction,
				transaction->sent ? MODBUS_STATUS_ABORTED : MODBUS_STATUS_NO_LINK,
				"%s: %s", link->settings.address.url, link->failure.text);
}

static enum modbus_status transaction_refused(struct transaction *transaction, u8 code)
{
	enum modbus_status status = MODBUS_STATUS_EXCEPTION;

	/* These two come from a gateway, and say that the device itself did not answer. */
	if (code == EX_GATEWAY_TARGET)
		status = MODBUS_STATUS_TIMEOUT;
	if (code == EX_GATEWAY_PATH)
		status = MODBUS_STATUS_NO_LINK;

	transaction->exception = code;
	transaction->peer->stat[MODBUS_STAT_EXCEPTIONS]++;
	return transaction_fail(transaction, status, "exception %u (%s) to function %u", code,
				exception_name(code), transaction->request.bytes[0]);
}

enum modbus_status transaction_answer(struct link *link, struct transaction *transaction,
				      const u8 *reply, size_t size)
{
	u32 *mean = &transaction->peer->stat[MODBUS_STAT_LATENCY_US];
	u64 latency = (link->last_heard - MIN(transaction->sent, link->last_heard)) / USEC;

	*mean = *mean ? (7 * (u64)*mean + latency) / 8 : latency;
	link->has_answered = true;
	link->retry_delay = 0;
	transaction->reply.size = size;
	memcpy(transaction->reply.bytes, reply, size);
	return reply[0] & FC_EXCEPTION ? transaction_refused(transaction, reply[1]) :
					 MODBUS_STATUS_OK;
}

/*
 * Some adapters and devices stall until they are opened anew. And TCP resends for
 * minutes, but a write that was given up must not arrive when the network returns.
 */
static void link_note_silence(struct link *link, bool after_write)
{
	u64 limit = link->settings.reopen_after;

	if (limit == NEVER)
		limit = link->kind->reopen_after;
	if ((++link->silences >= REOPEN_SILENCES && limit && now() - link->last_heard >= limit) ||
	    (after_write && link->fd >= 0 && net_drop_unsent(link->fd))) {
		link_close(link);
		link->was_lost = true;
	}
}

static enum modbus_status link_attempt(struct link *link, struct transaction *transaction)
{
	enum modbus_status status;

	transaction->sent = 0;
	transaction->exception = 0;
	transaction->reply.size = 0;
	if (link->fd < 0 && !link_open(link, transaction->peer->timeout))
		return transaction_lost(link, transaction);
	if (link->was_lost)
		transaction->peer->stat[MODBUS_STAT_RECONNECTS]++;
	link->was_lost = false;

	status = link->kind->transact(link, transaction);
	if (status == MODBUS_STATUS_TIMEOUT && !transaction->exception)
		link_note_silence(link, link->must_finish);
	link->must_finish = false;
	return status;
}

enum modbus_status link_transact(struct link *link, struct transaction *transaction)
{
	bool was_open = link->fd >= 0, had_new_error = transaction->peer->has_new_error;
	enum modbus_status status;

	link->trace = transaction->peer->trace;
	status = link_attempt(link, transaction);

	/* Devices close connections that idle. That is no fault, if a new one works. */
	if (was_open && link->fd < 0 && !link_is_stopped(link) &&
	    (status == MODBUS_STATUS_NO_LINK ||
	     (status == MODBUS_STATUS_ABORTED && transaction->repeatable))) {
		transaction->peer->has_new_error = had_new_error;
		status = link_attempt(link, transaction);
	}
	return status;
}
