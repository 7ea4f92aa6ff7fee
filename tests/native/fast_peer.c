// SPDX-License-Identifier: GPL-2.0
/*
 * fast_peer COUNT: a libmodbus server on COUNT ports of loopback, which it prints on one
 * line. It is for tests that need more speed, or more links, than pymodbus gives.
 *
 * Holding register N starts as N. Input registers 0 and 1 count the requests served.
 * Setting coil 0 makes it hang up, once it has replied.
 */
#include <arpa/inet.h>
#include <err.h>
#include <modbus.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <unistd.h>

#define HEADER_SIZE	6
#define REGISTERS	65536

static modbus_t *context;
static modbus_mapping_t *tables;
static int epoll, last_listener;

static void watch(int fd)
{
	struct epoll_event event = { .events = EPOLLIN, .data.fd = fd };

	if (epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event))
		err(EXIT_FAILURE, "epoll_ctl");
}

static unsigned int listen_anywhere(void)
{
	struct sockaddr_in address = { .sin_family = AF_INET };
	socklen_t size = sizeof(address);
	int fd = socket(AF_INET, SOCK_STREAM, 0);

	address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
	if (fd < 0 || bind(fd, (struct sockaddr *)&address, size) || listen(fd, 16) ||
	    getsockname(fd, (struct sockaddr *)&address, &size))
		err(EXIT_FAILURE, "cannot listen");
	watch(fd);
	last_listener = fd;
	return ntohs(address.sin_port);
}

/* Not modbus_receive(), whose select() cannot take a descriptor past 1023. */
static bool serve(int fd)
{
	static uint32_t served;
	uint8_t frame[MODBUS_TCP_MAX_ADU_LENGTH];
	int size;

	if (recv(fd, frame, HEADER_SIZE, MSG_WAITALL) != HEADER_SIZE)
		return false;
	size = frame[5];
	if (size > (int)sizeof(frame) - HEADER_SIZE ||
	    recv(fd, frame + HEADER_SIZE, size, MSG_WAITALL) != size)
		return false;

	served++;
	tables->tab_input_registers[0] = served >> 16;
	tables->tab_input_registers[1] = served;
	tables->tab_bits[0] = 0;
	modbus_set_socket(context, fd);
	return modbus_reply(context, frame, HEADER_SIZE + size, tables) > 0 && !tables->tab_bits[0];
}

static void raise_file_limit(void)
{
	struct rlimit limit;

	getrlimit(RLIMIT_NOFILE, &limit);
	limit.rlim_cur = limit.rlim_max;
	setrlimit(RLIMIT_NOFILE, &limit);
}

int main(int argc, char **argv)
{
	struct epoll_event event;

	if (argc != 2)
		errx(EXIT_FAILURE, "give the number of ports");
	signal(SIGPIPE, SIG_IGN);
	raise_file_limit();
	epoll = epoll_create1(0);
	context = modbus_new_tcp(NULL, 0);
	tables = modbus_mapping_new(1, 0, REGISTERS, 2);
	if (!context || !tables)
		err(EXIT_FAILURE, "libmodbus");
	for (int i = 0; i < REGISTERS; i++)
		tables->tab_registers[i] = i;

	for (int left = atoi(argv[1]); left > 0; left--)
		printf("%u%c", listen_anywhere(), left > 1 ? ' ' : '\n');
	fflush(stdout);

	for (;;) {
		if (epoll_wait(epoll, &event, 1, -1) < 1)
			continue;
		if (event.data.fd <= last_listener)
			watch(accept(event.data.fd, NULL, NULL));
		else if (!serve(event.data.fd))
			close(event.data.fd);
	}
}
