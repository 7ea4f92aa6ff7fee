// SPDX-License-Identifier: GPL-2.0
/*
 * clients PORT COUNT: for one second, each of COUNT clients reads 100 registers from a
 * server on loopback, again and again. Prints the replies per second. In a right reply
 * each register is one more than the last, modulo 1000.
 */
#include <err.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>

#include "base/util.h"

#define REGISTERS	100
#define REPLY_SIZE	(9 + 2 * REGISTERS)

static void ask(int fd)
{
	static const u8 request[] = { 0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, REGISTERS };

	if (send(fd, request, sizeof(request), MSG_NOSIGNAL) != sizeof(request))
		err(1, "send");
}

static void check(int fd)
{
	u8 reply[REPLY_SIZE];

	if (recv(fd, reply, sizeof(reply), 0) != sizeof(reply) || reply[7] != 3)
		errx(1, "a reply is short, or an exception");
	for (int i = 1; i < REGISTERS; i++)
		if (get_be16(reply + 9 + 2 * i) != (get_be16(reply + 9) + i) % 1000)
			errx(1, "a reply is wrong");
}

static int dial(int port)
{
	struct sockaddr_in address = { AF_INET, htons(port), { htonl(INADDR_LOOPBACK) }, {} };
	int fd = socket(AF_INET, SOCK_STREAM, 0), on = 1;

	if (connect(fd, (struct sockaddr *)&address, sizeof(address)))
		err(1, "connect");
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	ask(fd);
	check(fd);
	return fd;
}

int main(int argc, char **argv)
{
	int epoll_fd = epoll_create1(0), count = argc == 3 ? atoi(argv[2]) : 0;
	struct epoll_event *events = xcalloc(count, sizeof(*events));
	u64 start, replies = 0;

	if (count < 1)
		errx(2, "usage: clients PORT COUNT");
	for (int i = 0; i < count; i++) {
		events[i] = (struct epoll_event) { EPOLLIN, .data.fd = dial(atoi(argv[1])) };
		epoll_ctl(epoll_fd, EPOLL_CTL_ADD, events[i].data.fd, &events[i]);
	}

	start = now();
	for (int i = 0; i < count; i++)
		ask(events[i].data.fd);
	while (now() < start + SEC) {
		int ready = epoll_wait(epoll_fd, events, count, 10000);

		if (ready <= 0)
			errx(1, "no reply");
		for (int i = 0; i < ready; i++) {
			check(events[i].data.fd);
			ask(events[i].data.fd);
		}
		replies += ready;
	}
	printf("%.0f\n", (double)replies * SEC / (now() - start));
	return 0;
}
