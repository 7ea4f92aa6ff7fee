// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "link/codec12_port.h"
#include "link/net.h"

#define LOGIN_SIZE	(2 + IMEI_SIZE)
#define LOGIN_TIMEOUT	(10 * SEC)
#define LOGINS_MAX	64
#define REFUSAL_PAUSE	(10 * SEC)

/* A connection that has yet to say who it is. */
struct login {
	int fd;
	u64 deadline;
	size_t size;
	u8 bytes[LOGIN_SIZE];
};

struct port {
	struct port *next;		/* these two under ports_lock */
	struct codec12_seat *seats;
	struct link_address address;

	pthread_mutex_t start_lock;	/* guards the next three until the thread runs */
	int fd;				/* -1 until then */
	int stop_fd;
	pthread_t thread;

	struct login logins[LOGINS_MAX];	/* the thread's own; oldest first */
	size_t num_logins;
	u64 next_refusal_log;
};

struct codec12_seat {
	struct codec12_seat *next;	/* these two under ports_lock */
	int fd;
	struct port *port;
	struct link *link;
};

static pthread_mutex_t ports_lock = PTHREAD_MUTEX_INITIALIZER;
static struct port *ports;

static void answer(int fd, u8 welcome)
{
	send(fd, &welcome, 1, MSG_NOSIGNAL);
}

static bool port_hand_over(struct port *port, const char *imei, int fd)
{
	struct codec12_seat *seat;

	pthread_mutex_lock(&ports_lock);
	seat = port->seats;
	while (seat && !streq(seat->link->settings.address.imei, imei))
		seat = seat->next;
	if (seat) {
		answer(fd, 1);
		if (seat->fd >= 0)
			close(seat->fd);
		seat->fd = fd;
		seat->link->has_caller = true;
		link_wake(seat->link);
	}
	pthread_mutex_unlock(&ports_lock);
	return seat;
}

static void login_finish(struct port *port, const struct login *login)
{
	char imei[IMEI_SIZE + 1] = "";

	if (get_be16(login->bytes) == IMEI_SIZE)
		for (size_t i = 0; i < IMEI_SIZE; i++)
			imei[i] = isdigit(login->bytes[2 + i]) ? login->bytes[2 + i] : '?';
	if (port_hand_over(port, imei, login->fd))
		return;

	/* The IMEI is what its owner needs for a rule; but anybody can call, and often. */
	if (*imei && now() >= port->next_refusal_log) {
		log_line("port %u: refused the unknown tracker %s", port->address.port, imei);
		port->next_refusal_log = now() + REFUSAL_PAUSE;
	}
	answer(login->fd, 0);
	close(login->fd);
}

/* False when it is over. Never reads past the login: what follows is the link's. */
static bool login_continue(struct port *port, struct login *login, bool readable)
{
	ssize_t size = -1;

	errno = EAGAIN;
	if (readable)
		size = read(login->fd, login->bytes + login->size, LOGIN_SIZE - login->size);
	login->size += MAX(size, 0);

	if (login->size == LOGIN_SIZE ||
	    (login->size >= 2 && get_be16(login->bytes) != IMEI_SIZE)) {
		login_finish(port, login);
		return false;
	}
	if (!size || (size < 0 && errno != EAGAIN) || now() >= login->deadline) {
		close(login->fd);
		return false;
	}
	return true;
}

/* The oldest makes room, so that idle connections cannot keep a tracker out. */
static void port_accept(struct port *port)
{
	int fd = accept4(port->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd < 0) {
		/* Out of descriptors, the port stays readable; do not spin on it. */
		if (errno == EMFILE || errno == ENFILE)
			poll(NULL, 0, 100);
		return;
	}
	if (port->num_logins == LOGINS_MAX) {
		close(port->logins[0].fd);
		memmove(port->logins, port->logins + 1, --port->num_logins * sizeof(struct login));
	}
	net_tune(fd);
	port->logins[port->num_logins++] = (struct login) {
		.fd = fd,
		.deadline = now() + LOGIN_TIMEOUT,
	};
}

static bool port_step(struct port *port)
{
	struct pollfd fds[2 + LOGINS_MAX] = { { port->stop_fd, POLLIN, 0 },
					      { port->fd, POLLIN, 0 } };
	size_t count = port->num_logins;
	u64 time = now();
	int timeout = -1;

	for (size_t i = 0; i < count; i++)
		fds[2 + i] = (struct pollfd) { port->logins[i].fd, POLLIN, 0 };
	if (count)
		timeout = (MAX(port->logins[0].deadline, time) - time) / MSEC + 1;
	poll(fds, 2 + count, timeout);

	port->num_logins = 0;
	for (size_t i = 0; i < count; i++)
		if (login_continue(port, &port->logins[i], fds[2 + i].revents))
			port->logins[port->num_logins++] = port->logins[i];
	if (fds[1].revents)
		port_accept(port);
	return !fds[0].revents;
}

static void *port_thread(void *arg)
{
	struct port *port = arg;

	while (port_step(port))
		;
	for (size_t i = 0; i < port->num_logins; i++)
		close(port->logins[i].fd);
	return NULL;
}

static bool port_start(struct port *port, struct error *error)
{
	port->fd = net_listen(port->address.host, port->address.port, error);
	if (port->fd < 0)
		return false;

	port->stop_fd = eventfd(0, EFD_CLOEXEC);
	if (port->stop_fd >= 0) {
		errno = pthread_create(&port->thread, NULL, port_thread, port);
		if (!errno)
			return true;
	}
	fail(error, "cannot listen: %m");
	close(port->stop_fd);
	close(port->fd);
	port->fd = -1;
	return false;
}

static void port_free(struct port *port)
{
	if (port->fd >= 0) {
		eventfd_write(port->stop_fd, 1);
		pthread_join(port->thread, NULL);
		close(port->stop_fd);
		close(port->fd);
	}
	pthread_mutex_destroy(&port->start_lock);
	free(port);
}

static struct port **port_find(const struct link_address *address)
{
	struct port **at = &ports;

	while (*at && ((*at)->address.port != address->port ||
		       !streq((*at)->address.host, address->host)))
		at = &(*at)->next;
	return at;
}

struct codec12_seat *codec12_seat_new(struct link *link)
{
	struct codec12_seat *seat = xcalloc(1, sizeof(*seat));
	struct port **at;

	pthread_mutex_lock(&ports_lock);
	at = port_find(&link->settings.address);
	if (!*at) {
		*at = xcalloc(1, sizeof(**at));
		(*at)->address = link->settings.address;
		(*at)->fd = -1;
		pthread_mutex_init(&(*at)->start_lock, NULL);
	}
	*seat = (struct codec12_seat) { (*at)->seats, -1, *at, link };
	(*at)->seats = seat;
	pthread_mutex_unlock(&ports_lock);
	return seat;
}

void codec12_seat_free(struct codec12_seat *seat)
{
	struct port *port = seat->port;
	struct codec12_seat **at = &port->seats;
	bool last;

	pthread_mutex_lock(&ports_lock);
	while (*at != seat)
		at = &(*at)->next;
	*at = seat->next;
	last = !port->seats;
	if (last)
		*port_find(&port->address) = port->next;
	pthread_mutex_unlock(&ports_lock);

	if (last)
		port_free(port);
	if (seat->fd >= 0)
		close(seat->fd);
	free(seat);
}

bool codec12_seat_listen(struct codec12_seat *seat, struct error *error)
{
	struct port *port = seat->port;
	bool listens;

	pthread_mutex_lock(&port->start_lock);
	listens = port->fd >= 0 || port_start(port, error);
	pthread_mutex_unlock(&port->start_lock);
	return listens;
}

int codec12_seat_take(struct codec12_seat *seat)
{
	int fd;

	pthread_mutex_lock(&ports_lock);
	fd = seat->fd;
	seat->fd = -1;
	seat->link->has_caller = false;
	pthread_mutex_unlock(&ports_lock);
	return fd;
}
