// SPDX-License-Identifier: GPL-2.0
/* The links that connect: Modbus TCP, and RTU through a serial server. */
#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "link/kind.h"
#include "link/net.h"

/*
 * getaddrinfo() cannot be interrupted, and a link must stop at once when its
 * configuration changes. So a thread looks names up, and may be left behind: the
 * last of the two to let go frees this.
 */
struct lookup {
	atomic_int users;
	int done_fd;
	char host[MODBUS_TEXT_SIZE];
	char service[12];
	atomic_int result;
	struct addrinfo *addresses;
};

static void lookup_put(struct lookup *lookup)
{
	if (--lookup->users)
		return;
	if (lookup->addresses)
		freeaddrinfo(lookup->addresses);
	if (lookup->done_fd >= 0)
		close(lookup->done_fd);
	free(lookup);
}

static int lookup_run(struct lookup *lookup, int flags)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM, .ai_flags = flags };

	lookup->result = getaddrinfo(lookup->host, lookup->service, &hints, &lookup->addresses);
	return lookup->result;
}

static void *lookup_thread(void *arg)
{
	struct lookup *lookup = arg;

	lookup_run(lookup, 0);
	eventfd_write(lookup->done_fd, 1);
	lookup_put(lookup);
	return NULL;
}

static bool lookup_wait(struct link *link, struct lookup *lookup, struct error *error)
{
	pthread_t thread;

	if (!lookup_run(lookup, AI_NUMERICHOST))
		return true;

	lookup->done_fd = eventfd(0, EFD_CLOEXEC);
	if (lookup->done_fd < 0)
		return fail(error, "%m");
	lookup->users++;
	errno = pthread_create(&thread, NULL, lookup_thread, lookup);
	if (errno) {
		lookup->users--;
		return fail(error, "%m");
	}
	pthread_detach(thread);

	/* The resolver has time limits of its own. */
	if (link_wait(link, lookup->done_fd, POLLIN, NEVER) != LINK_READY)
		return fail(error, "shut down");
	return !lookup->result ||
	       fail(error, "cannot look up the name: %s", gai_strerror(lookup->result));
}

/* Dialling a free port of this machine often enough ends in a socket that is its own peer. */
static bool talks_to_itself(int fd)
{
	struct sockaddr_in6 ours = {}, theirs = {};
	socklen_t our_size = sizeof(ours), their_size = sizeof(theirs);

	return !getsockname(fd, (struct sockaddr *)&ours, &our_size) &&
	       !getpeername(fd, (struct sockaddr *)&theirs, &their_size) &&
	       !memcmp(&ours, &theirs, sizeof(ours));
}

/* False, with errno. */
static bool connect_wait(struct link *link, int fd, const struct addrinfo *address, u64 deadline)
{
	socklen_t size = sizeof(int);
	int result = ETIMEDOUT;

	if (connect(fd, address->ai_addr, address->ai_addrlen) && errno != EINPROGRESS)
		return false;
	if (link_wait(link, fd, POLLOUT, deadline) == LINK_READY)
		getsockopt(fd, SOL_SOCKET, SO_ERROR, &result, &size);
	if (!result && talks_to_itself(fd))
		result = ECONNREFUSED;
	errno = result;
	return !result;
}

static int connect_to(struct link *link, const struct addrinfo *address, u64 deadline,
		      struct error *error)
{
	int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd >= 0 && connect_wait(link, fd, address, deadline)) {
		net_tune(fd);
		return fd;
	}
	fail(error, "%m%s",
	     errno == ECONNREFUSED ? "; is the port right, and no other client connected?" : "");
	if (fd >= 0)
		close(fd);
	return -1;
}

static int tcp_open(struct link *link, u64 timeout, struct error *error)
{
	struct lookup *lookup = xcalloc(1, sizeof(*lookup));
	int fd = -1;

	lookup->users = 1;
	lookup->done_fd = -1;
	copy_string(lookup->host, link->settings.address.host, sizeof(lookup->host));
	snprintf(lookup->service, sizeof(lookup->service), "%u", link->settings.address.port);

	if (lookup_wait(link, lookup, error))
		for (const struct addrinfo *at = lookup->addresses; at && fd < 0; at = at->ai_next)
			fd = connect_to(link, at, now() + timeout, error);
	lookup_put(lookup);
	return fd;
}

static bool rtu_tcp_parse(struct link_address *address, const char *text)
{
	const char *rest = net_parse_endpoint(address, text);

	return rest && (!*rest || streq(rest, "/"));
}

static bool tcp_parse(struct link_address *address, const char *text)
{
	address->port = MODBUS_TCP_DEFAULT_PORT;
	return rtu_tcp_parse(address, text);
}

const struct link_kind tcp_link = {
	.scheme		= "tcp://",
	.form		= "HOST[:PORT]",
	.timeout	= SEC,
	.reopen_after	= 10 * SEC,
	.round_trip	= 2 * MSEC,
	.parse		= tcp_parse,
	.transact	= mbap_transact,
	.open		= tcp_open,
	.send		= mbap_send,
	.receive	= link_read,
};

const struct link_kind rtu_tcp_link = {
	.scheme		= "rtu+tcp://",
	.form		= "HOST:PORT",
	.timeout	= SEC,
	.reopen_after	= 10 * SEC,
	.round_trip	= 2 * MSEC,
	.parse		= rtu_tcp_parse,
	.transact	= rtu_transact,
	.open		= tcp_open,
	.send		= link_send_direct,
	.receive	= link_read,
};
