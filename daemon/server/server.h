/* SPDX-License-Identifier: GPL-2.0 */
/* A port with a thread of its own, which hands what clients ask to responders. */
#ifndef SERVER_SERVER_H
#define SERVER_SERVER_H

#include "server/call.h"
#include "server/frame.h"
#include "server/settings.h"

struct server {
	/* The owner sets these. While the server runs, only its thread uses them. */
	const struct server_settings *settings;
	struct responder *units[UNITS];	/* NULL where nothing answers */
	struct responder *broadcast;	/* takes the writes to unit 0 of a line; or NULL */
	int pty;			/* a pty's master to serve on, and not to close; or 0 */
	/* Optional: before each request and after server_wake(), to update @units. */
	void (*refresh)(struct server *server);
	/* After each attempt to open the port, and when it is lost. NULL for success. */
	void (*listening)(struct server *server, const char *failure);

	const struct transport *transport;
	void *port;			/* the transport's; NULL while it is closed */
	u64 retry_time;
	struct calls *calls;
	int epoll_fd, wake_fd;
	pthread_t thread;
	atomic_bool stopping;
};

/* A port that cannot be had yet is no failure: the thread keeps trying. */
bool server_start(struct server *server, struct error *error);
void server_stop(struct server *server);
void server_wake(struct server *server);

/* The rest is for transports. */

struct transport {
	/* Set server->port. */
	bool (*open)(struct server *server, struct error *error);
	void (*close)(struct server *server);
	/* Events on a descriptor that it watches. */
	void (*ready)(struct server *server, u32 tag, u32 events);
	/* After each round of events. Returns when it is next due, or NEVER. */
	u64 (*tick)(struct server *server, u64 time);
	/* The reply that server_ask() did not have. */
	void (*answer)(struct server *server, void *client, const struct pdu *reply);
};

extern const struct transport socket_transport, line_transport;

/* @operation is an EPOLL_CTL_*. */
bool server_watch(struct server *server, int operation, int fd, u32 tag, u32 events);
/* Close the port, to open it again later. */
void server_lose_port(struct server *server, const char *why);
struct responder *server_unit(struct server *server, u8 unit_id);
/*
 * NULL if @reply is ready. Otherwise the call, until it is answered or abandoned.
 * @grace_end is as for call_hang_up(), or NEVER for a client that has not hung up.
 */
struct call *server_ask(struct server *server, struct responder *responder, void *client,
			u64 grace_end, const struct frame *frame, struct pdu *reply);

#endif
