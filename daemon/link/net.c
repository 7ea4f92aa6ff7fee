// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <linux/sockios.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "link/net.h"

const char *net_parse_endpoint(struct link_address *address, const char *text)
{
	bool bracketed = *text == '[';
	const char *host = text + bracketed;
	size_t length = strcspn(host, bracketed ? "]/" : ":/[]@");
	char *rest = (char *)host + length;
	unsigned long port;

	if (!length || length >= sizeof(address->host) || (bracketed && *rest++ != ']'))
		return NULL;
	/* Names know no case, and two spellings must not make two connections. */
	for (size_t i = 0; i < length; i++)
		address->host[i] = bracketed ? host[i] : tolower((u8)host[i]);

	if (*rest == ':') {
		if (!isdigit((u8)rest[1]))
			return NULL;
		port = strtoul(rest + 1, &rest, 10);
		address->port = port <= UINT16_MAX ? port : 0;
	}
	return address->port ? rest : NULL;
}

static void set_option(int fd, int level, int name, int value)
{
	setsockopt(fd, level, name, &value, sizeof(value));
}

void net_tune(int fd)
{
	set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
	set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, 90);
	set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, 10);
	set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, 3);
}

bool net_drop_unsent(int fd)
{
	const struct linger reset = { .l_onoff = 1 };
	int unsent = 0;

	if (ioctl(fd, SIOCOUTQ, &unsent) || !unsent)
		return false;
	setsockopt(fd, SOL_SOCKET, SO_LINGER, &reset, sizeof(reset));
	return true;
}

static int listen_on(const struct addrinfo *address)
{
	int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int cause;

	if (fd < 0)
		return -1;
	set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
	if (!bind(fd, address->ai_addr, address->ai_addrlen) && !listen(fd, SOMAXCONN))
		return fd;

	cause = errno;
	close(fd);
	errno = cause;
	return -1;
}

int net_listen(const char *host, u32 port, struct error *error)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM, .ai_flags = AI_PASSIVE };
	struct addrinfo *addresses;
	char service[12];
	int fd = -1, result;

	snprintf(service, sizeof(service), "%u", port);
	result = getaddrinfo(host, service, &hints, &addresses);
	if (result) {
		fail(error, "cannot look up %s: %s", host, gai_strerror(result));
		return -1;
	}
	for (const struct addrinfo *at = addresses; at && fd < 0; at = at->ai_next)
		fd = listen_on(at);
	if (fd < 0)
		fail(error, "cannot listen on %s port %u: %m", host, port);
	freeaddrinfo(addresses);
	return fd;
}
