// SPDX-License-Identifier: GPL-2.0
/*
 * Clients over TCP. Each has two fixed buffers and at most one call, and gets one
 * read in a round. One that does not take its replies is not read from.
 */
#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "link/net.h"
#include "server/server.h"

#define LISTENER_TAG	(UINT32_MAX - 1)
#define INPUT_SIZE	1024
#define OUTPUT_SIZE	4096
#define SOCKET_BUFFER	(32 << 10)
#define ACCEPT_PAUSE	(100 * MSEC)	/* when there is no descriptor to be had */
/* A client that closes this soon after a write has not given up on it, as with nc -N. */
#define HANG_UP_GRACE	(250 * MSEC)

struct client {
	int fd;
	u32 slot;
	u32 events;			/* that are watched */
	bool has_asked;
	bool hung_up;			/* it will send no more */
	bool at_end;			/* and we have read all of it, or all that makes sense */
	u64 last_active;
	u64 last_read;			/* before it hung up; what is read later may be as old */
	u64 frame_deadline;		/* NEVER unless we wait for the rest of a frame */
	struct call *call;
	u8 header[MBAP_SIZE];		/* of the request that is being answered */
	size_t input_size, output_size;
	u8 input[INPUT_SIZE];
	u8 output[OUTPUT_SIZE];
};

struct listener {
	int fd;
	bool has_callers;
	u64 paused_until;		/* or NEVER */
	u64 first_deadline;		/* no client's is earlier */
	struct client *clients[];	/* max_connections of them; NULL for a free slot */
};

static void client_close(struct server *server, struct client *client)
{
	struct listener *listener = server->port;

	if (client->call)
		call_abandon(client->call);
	/* Or the kernel would keep its unread replies for minutes, outside our limit. */
	if (client->output_size)
		net_drop_unsent(client->fd);
	listener->clients[client->slot] = NULL;
	close(client->fd);
	free(client);
}

static void client_queue(struct client *client, const struct pdu *reply)
{
	client->output_size += frame_make_tcp(client->output + client->output_size, client->header,
					      reply);
}

static u64 client_grace_end(const struct client *client)
{
	return client->hung_up ? client->last_read + HANG_UP_GRACE : NEVER;
}

static void client_ask(struct server *server, struct client *client, const struct frame *frame)
{
	struct responder *responder = server_unit(server, frame->unit_id);
	struct pdu reply;

	client->has_asked = true;
	memcpy(client->header, frame->pdu - MBAP_SIZE, MBAP_SIZE);
	client->call = server_ask(server, responder, client, client_grace_end(client), frame,
				  &reply);
	if (!client->call)
		client_queue(client, &reply);
}

/* True if it stopped only for want of room for a reply. */
static bool client_take_frames(struct server *server, struct client *client)
{
	bool has_room = true;
	size_t used = 0;

	while (!client->call) {
		size_t left = client->input_size - used;
		struct frame frame = frame_find_tcp(client->input + used, left);

		if (frame.kind == FRAME_BROKEN) {
			client->at_end = true;
			used = client->input_size;
		}
		has_room = client->output_size + MBAP_FRAME_MAX <= OUTPUT_SIZE;
		if (!frame.size || !has_room)
			break;
		if (frame.kind == FRAME_REQUEST)
			client_ask(server, client, &frame);
		used += frame.size;
	}

	if (used) {
		client->input_size -= used;
		memmove(client->input, client->input + used, client->input_size);
		client->frame_deadline = NEVER;
		client->last_active = now();
	}
	return !has_room;
}

/* False if the connection is lost. */
static bool client_flush(struct client *client)
{
	ssize_t sent;

	if (!client->output_size)
		return true;
	sent = send(client->fd, client->output, client->output_size, MSG_NOSIGNAL);
	if (sent < 0)
		return errno == EAGAIN;
	client->output_size -= sent;
	memmove(client->output, client->output + sent, client->output_size);
	return true;
}

static u32 client_interest(const struct client *client)
{
	u32 events = client->hung_up ? 0 : EPOLLRDHUP;

	if (client->output_size)
		return events | EPOLLOUT;
	return client->call ? events : events | EPOLLIN;
}

/* False if there is nothing to wait for. */
static bool client_await(struct server *server, struct client *client)
{
	struct listener *listener = server->port;
	u32 events = client_interest(client), before = client->events;

	if (client->at_end && events & EPOLLIN)
		return false;
	if (client->call && client->hung_up)
		call_hang_up(client->call, client_grace_end(client));
	if (events & EPOLLIN && client->input_size && client->frame_deadline == NEVER) {
		client->frame_deadline = now() + server->settings->frame_timeout;
		listener->first_deadline = MIN(listener->first_deadline, client->frame_deadline);
	}
	client->events = events;
	return events == before ||
	       server_watch(server, EPOLL_CTL_MOD, client->fd, client->slot, events);
}

/* It may free the client. */
static void client_serve(struct server *server, struct client *client)
{
	bool has_more, is_open;

	do {
		has_more = client_take_frames(server, client);
		is_open = client_flush(client);
	} while (is_open && has_more && !client->output_size);

	if (!is_open || !client_await(server, client))
		client_close(server, client);
}

/* There is room: we wait for input only when it holds less than a frame. */
static void client_receive(struct client *client)
{
	ssize_t size = recv(client->fd, client->input + client->input_size,
			    INPUT_SIZE - client->input_size, 0);

	if (size > 0)
		client->input_size += size;
	else if (!size || errno != EAGAIN)
		client->at_end = true;
	if (!client->hung_up)
		client->last_read = now();
}

static void sockets_ready(struct server *server, u32 tag, u32 events)
{
	struct listener *listener = server->port;
	struct client *client;

	/* Not now: a newcomer may take a slot that has an event further on in this round. */
	if (tag == LISTENER_TAG) {
		listener->has_callers = true;
		return;
	}

	client = listener->clients[tag];
	if (events & (EPOLLERR | EPOLLHUP)) {
		client_close(server, client);
		return;
	}
	if (events & EPOLLIN)
		client_receive(client);
	if (events & EPOLLRDHUP)
		client->hung_up = true;
	client_serve(server, client);
}

static void sockets_answer(struct server *server, void *context, const struct pdu *reply)
{
	struct client *client = context;

	client->call = NULL;
	client->last_active = now();
	client_queue(client, reply);
	client_serve(server, client);
}

/* One that has never asked for anything goes before one that has. */
static bool is_idler(const struct client *a, const struct client *b)
{
	return a->has_asked != b->has_asked ? b->has_asked : a->last_active < b->last_active;
}

/* A free slot, if need be that of an idle client; or -1. */
static int find_slot(struct server *server, u64 time)
{
	struct listener *listener = server->port;
	struct client *idlest = NULL;
	int slot;

	for (u32 i = 0; i < server->settings->max_connections; i++) {
		struct client *client = listener->clients[i];

		if (!client)
			return i;
		if (!client->call && (!idlest || is_idler(client, idlest)))
			idlest = client;
	}
	if (!idlest ||
	    (idlest->has_asked && time < idlest->last_active + server->settings->idle_timeout))
		return -1;
	slot = idlest->slot;
	client_close(server, idlest);
	return slot;
}

static bool client_admit(struct server *server, int fd, const struct sockaddr *peer)
{
	struct listener *listener = server->port;
	const u32 events = EPOLLIN | EPOLLRDHUP;
	struct client *client;
	u64 time = now();
	int slot;

	if (!network_list_allows(&server->settings->allow, peer))
		return false;
	slot = find_slot(server, time);
	if (slot < 0 || !server_watch(server, EPOLL_CTL_ADD, fd, slot, events))
		return false;

	net_tune(fd);
	client = xcalloc(1, sizeof(*client));
	client->fd = fd;
	client->slot = slot;
	client->events = events;
	client->last_active = time;
	client->frame_deadline = NEVER;
	listener->clients[slot] = client;
	/* If its request is here already, the next newcomer must not take it for idle. */
	sockets_ready(server, slot, EPOLLIN);
	return true;
}

/* One in a round: only the next round shows which clients have left meanwhile. */
static void accept_caller(struct server *server, u64 time)
{
	struct listener *listener = server->port;
	struct sockaddr_storage peer;
	socklen_t size = sizeof(peer);
	int fd;

	listener->has_callers = false;
	fd = accept4(listener->fd, (struct sockaddr *)&peer, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
	if (fd < 0 && errno != EAGAIN && errno != ECONNABORTED) {
		server_watch(server, EPOLL_CTL_MOD, listener->fd, LISTENER_TAG, 0);
		listener->paused_until = time + ACCEPT_PAUSE;
	}
	if (fd >= 0 && !client_admit(server, fd, (struct sockaddr *)&peer))
		close(fd);
}

/* With part of a frame missing, nothing that follows can be trusted. */
static void expire_frames(struct server *server, u64 time)
{
	struct listener *listener = server->port;
	struct client **clients = listener->clients;

	listener->first_deadline = NEVER;
	for (u32 i = 0; i < server->settings->max_connections; i++) {
		/* The delay may have been ours. */
		if (clients[i] && clients[i]->frame_deadline <= time)
			sockets_ready(server, i, EPOLLIN);
		if (clients[i] && clients[i]->frame_deadline <= time)
			client_close(server, clients[i]);
		if (clients[i])
			listener->first_deadline = MIN(listener->first_deadline,
						       clients[i]->frame_deadline);
	}
}

static u64 sockets_tick(struct server *server, u64 time)
{
	struct listener *listener = server->port;

	if (time >= listener->first_deadline)
		expire_frames(server, time);
	if (time >= listener->paused_until) {
		server_watch(server, EPOLL_CTL_MOD, listener->fd, LISTENER_TAG, EPOLLIN);
		listener->paused_until = NEVER;
	}
	if (listener->has_callers)
		accept_caller(server, time);
	return MIN(listener->first_deadline, listener->paused_until);
}

static bool sockets_open(struct server *server, struct error *error)
{
	const struct server_settings *settings = server->settings;
	int fd = net_listen(settings->listen.host, settings->listen.port, error);
	const int buffer = SOCKET_BUFFER;
	struct listener *listener;

	if (fd < 0)
		return false;
	if (!server_watch(server, EPOLL_CTL_ADD, fd, LISTENER_TAG, EPOLLIN)) {
		fail(error, "cannot watch the socket: %m");
		close(fd);
		return false;
	}
	/* Connections inherit these. Left alone, they grow to megabytes. */
	setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &buffer, sizeof(buffer));
	setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof(buffer));

	listener = xcalloc(1, sizeof(*listener) + settings->max_connections * sizeof(void *));
	listener->fd = fd;
	listener->paused_until = NEVER;
	listener->first_deadline = NEVER;
	server->port = listener;
	return true;
}

static void sockets_close(struct server *server)
{
	struct listener *listener = server->port;

	for (u32 i = 0; i < server->settings->max_connections; i++)
		if (listener->clients[i])
			client_close(server, listener->clients[i]);
	close(listener->fd);
	free(listener);
}

const struct transport socket_transport = {
	.open	= sockets_open,
	.close	= sockets_close,
	.ready	= sockets_ready,
	.tick	= sockets_tick,
	.answer	= sockets_answer,
};
