// SPDX-License-Identifier: GPL-2.0
/*
 * The script of a port that trackers call: who connects, what each sends, and how time
 * passes. The port's thread is stepped from here, over descriptors that are only numbers.
 */
#include "fuzz.h"
#include "link/codec12_port.c"

#define LISTENER	(1 << 20)
#define FIRST_CALLER	(LISTENER + 1)
#define CALLERS_MAX	256
#define SEATS		2

enum action { CALL, CALL_MANY, SEND, SEND_IMEI, HANG_UP, WAIT, TAKE, ACTIONS };

struct caller {
	u8 sent[2 * LOGIN_SIZE];
	size_t num_sent, num_read;
	u64 accepted;
	bool hung_up, welcomed, refused, closed;
};

static const char *const imeis[SEATS] = { "350000000000001", "350000000000002" };

static struct {
	u64 clock;
	struct caller callers[CALLERS_MAX];
	size_t num_callers, num_accepted;
	struct caller *newest[SEATS];	/* welcomed, and not yet taken */
	int timeout;			/* of the last poll() */
	bool was_idle;
} world;

/* The fuzzer's own calls come this way too. */
typeof(read) __real_read;
typeof(close) __real_close;

u64 __wrap_now(void)
{
	return world.clock;
}

static struct caller *open_caller(int fd)
{
	CHECK(fd >= FIRST_CALLER && fd - FIRST_CALLER < (int)world.num_accepted);
	CHECK(!world.callers[fd - FIRST_CALLER].closed);
	return &world.callers[fd - FIRST_CALLER];
}

/* The seat that its first bytes name, or -1. */
static int seat_of(const struct caller *caller)
{
	for (int i = 0; i < SEATS; i++)
		if (caller->num_sent >= LOGIN_SIZE && get_be16(caller->sent) == IMEI_SIZE &&
		    !memcmp(caller->sent + 2, imeis[i], IMEI_SIZE))
			return i;
	return -1;
}

int __wrap_poll(struct pollfd *fds, nfds_t count, int timeout)
{
	int ready = 0;

	CHECK(count <= 2 + LOGINS_MAX);
	for (nfds_t i = 0; i < count; i++) {
		const struct caller *caller = fds[i].fd > LISTENER ? open_caller(fds[i].fd) : NULL;

		if (caller ? caller->num_read < caller->num_sent || caller->hung_up :
			     fds[i].fd == LISTENER && world.num_accepted < world.num_callers)
			fds[i].revents = POLLIN;
		ready += !!fds[i].revents;
	}
	world.timeout = timeout;
	world.was_idle = !ready;
	return ready;
}

int __wrap_accept4(int fd, struct sockaddr *address, socklen_t *size, int flags)
{
	CHECK(fd == LISTENER && flags & SOCK_NONBLOCK && world.num_accepted < world.num_callers);
	world.callers[world.num_accepted].accepted = world.clock;
	return FIRST_CALLER + world.num_accepted++;
}

void __wrap_net_tune(int fd)
{
	open_caller(fd);
}

ssize_t __wrap_read(int fd, void *bytes, size_t room)
{
	struct caller *caller;
	size_t size;

	if (fd < LISTENER)
		return __real_read(fd, bytes, room);
	caller = open_caller(fd);
	size = MIN(room, caller->num_sent - caller->num_read);
	memcpy(bytes, caller->sent + caller->num_read, size);
	caller->num_read += size;
	/* What follows the login is the link's. */
	CHECK(caller->num_read <= LOGIN_SIZE && !caller->welcomed);
	return size;
}

ssize_t __wrap_send(int fd, const void *bytes, size_t size, int flags)
{
	struct caller *caller = open_caller(fd);
	int seat = seat_of(caller);

	CHECK(size == 1 && flags & MSG_NOSIGNAL && !caller->welcomed && !caller->refused);
	CHECK(*(const u8 *)bytes == (seat >= 0));
	caller->welcomed = seat >= 0;
	caller->refused = seat < 0;
	if (caller->welcomed)
		world.newest[seat] = caller;
	return size;
}

int __wrap_close(int fd)
{
	if (fd < LISTENER)
		return __real_close(fd);
	open_caller(fd)->closed = true;
	return 0;
}

void __wrap_link_wake(struct link *link)
{
	link->woken = true;
}

static void caller_send(struct caller *caller, struct input bytes)
{
	size_t size = MIN(bytes.size, sizeof(caller->sent) - caller->num_sent);

	if (caller->hung_up)
		return;
	memcpy(caller->sent + caller->num_sent, bytes.bytes, size);
	caller->num_sent += size;
}

/* The next @size bytes of a true login. */
static void caller_send_imei(struct caller *caller, int seat, size_t size)
{
	u8 login[LOGIN_SIZE];
	struct input rest = { login, sizeof(login) };

	put_be16(login, IMEI_SIZE);
	memcpy(login + 2, imeis[seat], IMEI_SIZE);
	take(&rest, caller->num_sent);
	caller_send(caller, take(&rest, size));
}

static void take_seat(struct codec12_seat *seat, struct caller **newest)
{
	int fd;

	CHECK(seat->link->has_caller == !!*newest && seat->link->woken == !!*newest);
	fd = codec12_seat_take(seat);
	CHECK((fd < 0 ? NULL : open_caller(fd)) == *newest && !seat->link->has_caller);
	if (fd >= 0)
		close(fd);
	seat->link->woken = false;
	*newest = NULL;
}

static void act(struct input *in, struct codec12_seat **seats)
{
	u8 choice = take_byte(in), detail = take_byte(in);
	size_t age = choice / ACTIONS % MAX(world.num_callers, 1);
	struct caller *caller = &world.callers[MAX(world.num_callers, 1) - 1 - age];

	switch (choice % ACTIONS) {
	case CALL:
		world.num_callers = MIN(world.num_callers + 1, CALLERS_MAX);
		break;
	case CALL_MANY:
		world.num_callers = MIN(world.num_callers + detail % 80, CALLERS_MAX);
		break;
	case SEND:
		caller_send(caller, take(in, detail % 32));
		break;
	case SEND_IMEI:
		caller_send_imei(caller, detail % SEATS, detail / SEATS);
		break;
	case HANG_UP:
		caller->hung_up = true;
		break;
	case WAIT:
		world.clock += detail * 50 * MSEC;
		break;
	default:
		take_seat(seats[detail % SEATS], &world.newest[detail % SEATS]);
	}
}

/* Once the port has nothing more to do. */
static void check_callers(void)
{
	size_t waiting = 0;

	for (size_t i = 0; i < world.num_accepted; i++) {
		const struct caller *caller = &world.callers[i];
		u64 deadline = caller->accepted + LOGIN_TIMEOUT;

		if (caller->welcomed) {
			CHECK(caller->closed == (caller != world.newest[seat_of(caller)]));
		} else if (!caller->closed) {
			waiting++;
			CHECK(!caller->refused && !caller->hung_up);
			CHECK(caller->num_sent < LOGIN_SIZE && world.clock < deadline);
			CHECK(world.timeout >= 0 &&
			      world.clock + world.timeout * MSEC <= deadline + MSEC);
		} else if (!caller->refused && !caller->hung_up && world.clock < deadline) {
			/* Only a crowd after it may push it out. */
			CHECK(world.num_accepted - i > LOGINS_MAX);
		}
	}
	CHECK(waiting <= LOGINS_MAX);
}

/* No connection may be left open. Without its listener, the port has no thread to join. */
static void finish(struct port *port, struct codec12_seat **seats)
{
	world.clock += LOGIN_TIMEOUT;
	port_step(port);
	port->fd = -1;
	for (int i = 0; i < SEATS; i++)
		codec12_seat_free(seats[i]);
	CHECK(!ports);
	for (size_t i = 0; i < world.num_accepted; i++)
		CHECK(world.callers[i].closed);
}

void fuzz(struct input in)
{
	struct codec12_seat *seats[SEATS];
	struct link links[SEATS] = {};

	memset(&world, 0, sizeof(world));
	world.clock = 1000 * SEC;
	for (int i = 0; i < SEATS; i++) {
		strcpy(links[i].settings.address.imei, imeis[i]);
		seats[i] = codec12_seat_new(&links[i]);
	}
	CHECK(seats[0]->port == seats[1]->port);
	ports->fd = LISTENER;
	ports->stop_fd = -1;

	for (in = take(&in, 256); in.size;) {
		act(&in, seats);
		/* It may be several callers behind. */
		if (take_byte(&in) & 1 && in.size)
			continue;
		do {
			CHECK(port_step(ports));
		} while (!world.was_idle);
		check_callers();
	}
	finish(ports, seats);
}
