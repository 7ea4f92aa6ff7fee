// SPDX-License-Identifier: GPL-2.0
/*
 * fleet COUNT: that many Modbus TCP devices on loopback. Register N holds N plus the
 * second of the monotonic clock, modulo 1000. Prints their ports, and then, for each
 * line of input, how many registers each has served.
 */
#include <err.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

#include "base/util.h"

#define LISTENER	(UINT64_C(1) << 63)

static unsigned long *served;
static int epoll_fd;

static void watch(int fd, u64 tag)
{
	struct epoll_event event = { .events = EPOLLIN, .data.u64 = tag | fd };

	if (fd < 0 || epoll_ctl(epoll_fd, EPOLL_CTL_ADD, fd, &event))
		err(1, "watch");
}

static int start_device(u64 device)
{
	struct sockaddr_in address = { AF_INET, 0, { htonl(INADDR_LOOPBACK) }, {} };
	int fd = socket(AF_INET, SOCK_STREAM, 0), on = 1;
	socklen_t size = sizeof(address);

	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	if (bind(fd, (struct sockaddr *)&address, size) || listen(fd, 8) ||
	    getsockname(fd, (struct sockaddr *)&address, &size))
		err(1, "listen");
	watch(fd, LISTENER | device << 32);
	return ntohs(address.sin_port);
}

static void serve(int fd, u32 device)
{
	struct timespec time;
	u32 first, count;
	u8 frame[260];

	if (recv(fd, frame, 12, MSG_WAITALL) != 12 || get_be16(frame + 10) > 125) {
		close(fd);
		return;
	}
	first = get_be16(frame + 8);
	count = get_be16(frame + 10);
	clock_gettime(CLOCK_MONOTONIC, &time);
	put_be16(frame + 4, 3 + 2 * count);
	frame[8] = 2 * count;
	for (u32 i = 0; i < count; i++)
		put_be16(frame + 9 + 2 * i, (first + i + time.tv_sec) % 1000);
	send(fd, frame, 9 + 2 * count, MSG_NOSIGNAL);
	served[device] += count;
}

static void report(int count)
{
	char line[16];

	if (read(STDIN_FILENO, line, sizeof(line)) <= 0)
		exit(0);
	for (int i = 0; i < count; i++)
		printf("%lu%c", served[i], i + 1 < count ? ' ' : '\n');
}

int main(int argc, char **argv)
{
	int count = argc == 2 ? atoi(argv[1]) : 0;
	struct epoll_event event;

	if (count < 1)
		errx(2, "usage: fleet COUNT");
	setlinebuf(stdout);
	served = xcalloc(count, sizeof(*served));
	epoll_fd = epoll_create1(0);
	watch(STDIN_FILENO, 0);
	for (int i = 0; i < count; i++)
		printf("%d%c", start_device(i), i + 1 < count ? ' ' : '\n');

	while (epoll_wait(epoll_fd, &event, 1, -1) == 1) {
		u64 device = (event.data.u64 & ~LISTENER) >> 32;
		int fd = (u32)event.data.u64;

		if (fd == STDIN_FILENO)
			report(count);
		else if (event.data.u64 & LISTENER)
			watch(accept(fd, NULL, NULL), device << 32);
		else
			serve(fd, device);
	}
	err(1, "epoll_wait");
}
