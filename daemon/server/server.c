// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "server/server.h"

#define WAKE_TAG	UINT32_MAX
#define EVENTS_MAX	64
#define RETRY_DELAY	(500 * MSEC)

bool server_watch(struct server *server, int operation, int fd, u32 tag, u32 events)
{
	struct epoll_event event = { .events = events, .data.u32 = tag };

	return !epoll_ctl(server->epoll_fd, operation, fd, &event);
}

static void refresh(struct server *server)
{
	if (server->refresh)
		server->refresh(server);
}

struct responder *server_unit(struct server *server, u8 unit_id)
{
	refresh(server);
	return server->units[unit_id];
}

/* In the order of the specification: the unit, the function, and then its data. */
static u8 admit(const struct responder *responder, struct query *query)
{
	u8 function = query_function(query);

	if (!responder)
		return EX_GATEWAY_PATH;
	if (responder->functions &&
	    (function >= 64 || !(responder->functions & FUNCTION(function))))
		return EX_FUNCTION;
	return query_decode(query);
}

struct call *server_ask(struct server *server, struct responder *responder, void *client,
			u64 grace_end, const struct frame *frame, struct pdu *reply)
{
	struct call *call = call_get(server->calls);
	u8 exception;

	call->responder = responder;
	call->client = client;
	call->query.pdu.size = frame->pdu_size;
	memcpy(call->query.pdu.bytes, frame->pdu, frame->pdu_size);
	if (grace_end != NEVER)
		call_hang_up(call, grace_end);

	exception = admit(responder, &call->query);
	if (exception)
		call_refuse(call, exception);
	else if (!call_run(call))
		return call;
	*reply = call->reply;
	call_put(call);
	return NULL;
}

static void answer(void *context, struct call *call)
{
	struct server *server = context;

	server->transport->answer(server, call->client, &call->reply);
}

static void close_port(struct server *server)
{
	if (server->port)
		server->transport->close(server);
	server->port = NULL;
}

void server_lose_port(struct server *server, const char *why)
{
	close_port(server);
	server->retry_time = now() + RETRY_DELAY;
	server->listening(server, why);
}

static u64 tend_port(struct server *server, u64 time)
{
	struct error error;
	u64 due = NEVER;

	if (!server->port && time >= server->retry_time) {
		if (server->transport->open(server, &error))
			server->listening(server, NULL);
		else
			server_lose_port(server, error.text);
	}
	if (server->port)
		due = server->transport->tick(server, time);
	return server->port ? due : server->retry_time;
}

/* True if we were woken. */
static bool handle_events(struct server *server, u64 until)
{
	u64 time = until == NEVER ? 0 : now();
	int wait_ms = until == NEVER ? -1 : (int)howmany(until - MIN(time, until), MSEC);
	struct epoll_event events[EVENTS_MAX];
	int count = epoll_wait(server->epoll_fd, events, EVENTS_MAX, wait_ms);
	bool woken = false;
	eventfd_t wakes;

	for (int i = 0; i < count; i++) {
		if (events[i].data.u32 == WAKE_TAG)
			woken = !eventfd_read(server->wake_fd, &wakes);
		else if (server->port)
			server->transport->ready(server, events[i].data.u32, events[i].events);
	}
	return woken;
}

/* Returns when there is next something to do without an event. */
static u64 tend(struct server *server, bool woken)
{
	u64 time = now(), due;

	refresh(server);
	calls_resume(server->calls, woken, time);
	due = tend_port(server, time);
	return MIN(due, calls_due(server->calls));
}

static void *serve(void *arg)
{
	struct server *server = arg;
	bool woken = false;

	while (!server->stopping)
		woken = handle_events(server, tend(server, woken));
	close_port(server);
	return NULL;
}

static void release(struct server *server)
{
	calls_free(server->calls);
	if (server->wake_fd >= 0)
		close(server->wake_fd);
	if (server->epoll_fd >= 0)
		close(server->epoll_fd);
}

bool server_start(struct server *server, struct error *error)
{
	bool is_line = server->settings->listen.scheme == LINK_RTU;

	server->transport = is_line ? &line_transport : &socket_transport;
	server->retry_time = 0;
	server->stopping = false;
	server->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
	server->wake_fd = server->epoll_fd < 0 ? -1 : eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	server->calls = calls_new(server->wake_fd, server->settings->timeout, answer, server);

	if (server->wake_fd >= 0 &&
	    server_watch(server, EPOLL_CTL_ADD, server->wake_fd, WAKE_TAG, EPOLLIN)) {
		errno = pthread_create(&server->thread, NULL, serve, server);
		if (!errno)
			return true;
	}
	fail(error, "cannot start a server: %m; raise the limits on files and threads");
	release(server);
	return false;
}

void server_wake(struct server *server)
{
	eventfd_write(server->wake_fd, 1);
}

void server_stop(struct server *server)
{
	server->stopping = true;
	server_wake(server);
	pthread_join(server->thread, NULL);
	release(server);
}
