// SPDX-License-Identifier: GPL-2.0
/* bare_server PORT: libmodbus under select(), with 100 registers that hold their address. */
#include <err.h>
#include <modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/util.h"

static fd_set all;
static int last;

static void admit(int listener)
{
	int fd = accept(listener, NULL, NULL), on = 1;

	if (fd < 0 || fd >= FD_SETSIZE)
		err(1, "accept");
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	FD_SET(fd, &all);
	last = MAX(last, fd);
}

static void serve(modbus_t *context, modbus_mapping_t *mapping, int fd)
{
	u8 request[MODBUS_TCP_MAX_ADU_LENGTH];
	int size;

	modbus_set_socket(context, fd);
	size = modbus_receive(context, request);
	if (size > 0) {
		modbus_reply(context, request, size, mapping);
	} else {
		FD_CLR(fd, &all);
		close(fd);
	}
}

int main(int argc, char **argv)
{
	modbus_t *context = modbus_new_tcp("127.0.0.1", argc == 2 ? atoi(argv[1]) : 0);
	modbus_mapping_t *mapping = modbus_mapping_new(0, 0, 100, 0);
	int listener = modbus_tcp_listen(context, 512);

	if (listener < 0)
		err(1, "listen");
	for (int i = 0; i < 100; i++)
		mapping->tab_registers[i] = i;
	signal(SIGPIPE, SIG_IGN);
	FD_SET(listener, &all);
	last = listener;

	for (;;) {
		fd_set ready = all;

		if (select(last + 1, &ready, NULL, NULL, NULL) < 0)
			err(1, "select");
		for (int fd = 0; fd <= last; fd++)
			if (fd != listener && FD_ISSET(fd, &ready))
				serve(context, mapping, fd);
		if (FD_ISSET(listener, &ready))
			admit(listener);
	}
}
