// SPDX-License-Identifier: GPL-2.0
/*
 * We set the port up ourselves, and lend it to libmodbus. Its own set-up takes no
 * lock, turns an unusual baud rate into 9600, and knows nothing of RTS levels.
 */
#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/gpio.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <time.h>
#include <unistd.h>

#include "link/kind.h"
#include "link/serial.h"

#define FRAMING_BITS	(CSIZE | CSTOPB | PARENB | PARODD)

static bool is_pty(int fd)
{
	struct stat status;

	return !fstat(fd, &status) && major(status.st_rdev) >= UNIX98_PTY_SLAVE_MAJOR &&
	       major(status.st_rdev) < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

/*
 * flock() binds root too, and TIOCEXCL binds programs that take no lock. On a pty
 * the latter would outlive a crash of ours, and lock the next daemon out.
 */
static bool port_lock(int fd, struct error *error)
{
	if (!isatty(fd))
		return fail(error, "not a serial port");
	if (flock(fd, LOCK_EX | LOCK_NB))
		return fail(error, "another program has locked the port");
	if (!is_pty(fd))
		ioctl(fd, TIOCEXCL);
	return true;
}

/* Tools that know nothing of BOTHER should still see the usual rates. */
static tcflag_t baud_flag(u32 baud)
{
	static const u32 flags[][2] = {
		{ 300, B300 }, { 600, B600 }, { 1200, B1200 }, { 2400, B2400 }, { 4800, B4800 },
		{ 9600, B9600 }, { 19200, B19200 }, { 38400, B38400 }, { 57600, B57600 },
		{ 115200, B115200 }, { 230400, B230400 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(flags); i++)
		if (flags[i][0] == baud)
			return flags[i][1];
	return BOTHER;
}

/* A driver does what it can and reports success, so read back what it did. */
static bool port_configure(int fd, const struct serial_settings *settings, struct error *error)
{
	struct termios2 wanted = {
		.c_cflag = baud_flag(settings->baud) | CS8 | CREAD | CLOCAL,
		.c_iflag = IGNBRK,
		.c_ispeed = settings->baud,
		.c_ospeed = settings->baud,
		.c_cc = { [VMIN] = 1 },
	}, got;

	if (settings->stop_bits == 2)
		wanted.c_cflag |= CSTOPB;
	if (settings->parity != PARITY_NONE)
		wanted.c_cflag |= settings->parity == PARITY_ODD ? PARENB | PARODD : PARENB;

	if (ioctl(fd, TCSETS2, &wanted) || ioctl(fd, TCGETS2, &got))
		return fail(error, "cannot set the port up: %m");
	/* A divider seldom hits a rate exactly; a UART tolerates about 2%. */
	if (llabs((s64)got.c_ospeed - settings->baud) > settings->baud / 50)
		return fail(error, "the port cannot do baud=%u, and offers %u", settings->baud,
			    got.c_ospeed);
	if ((got.c_cflag ^ wanted.c_cflag) & FRAMING_BITS)
		return fail(error, "the port cannot do parity=%s with stop_bits=%u",
			    parity_words[settings->parity], settings->stop_bits);
	return true;
}

static bool port_set_rs485(int fd, const struct serial_settings *settings, struct error *error)
{
	const u32 ours = SER_RS485_ENABLED | SER_RS485_RTS_ON_SEND | SER_RS485_RTS_AFTER_SEND;
	struct serial_rs485 wanted = {}, got;

	/* The board's other flags, such as its termination, stay. */
	ioctl(fd, TIOCGRS485, &wanted);
	wanted.flags &= ~ours;
	wanted.flags |= SER_RS485_ENABLED;
	wanted.flags |= settings->rts_on_send ? SER_RS485_RTS_ON_SEND : SER_RS485_RTS_AFTER_SEND;
	wanted.delay_rts_before_send = (settings->rts_delay_before + MSEC - 1) / MSEC;
	wanted.delay_rts_after_send = (settings->rts_delay_after + MSEC - 1) / MSEC;

	got = wanted;
	if (ioctl(fd, TIOCSRS485, &got))
		return fail(error, "the port has no RS-485 mode (%m); most USB adapters need none");
	if ((got.flags ^ wanted.flags) & ours ||
	    got.delay_rts_before_send != wanted.delay_rts_before_send ||
	    got.delay_rts_after_send != wanted.delay_rts_after_send)
		return fail(error, "the port cannot do these RTS levels and delays");
	return true;
}

/* The line starts inactive, that is, receiving. */
static bool port_request_gpio(struct serial_port *port, const struct serial_settings *settings,
			      struct error *error)
{
	const struct gpio_line *line = &settings->rts_gpio;
	struct gpio_v2_line_request request = {
		.offsets = { line->offset },
		.num_lines = 1,
		.consumer = "modbus",
		.config.flags = GPIO_V2_LINE_FLAG_OUTPUT |
				(settings->rts_on_send ? 0 : GPIO_V2_LINE_FLAG_ACTIVE_LOW),
	};
	int chip = open(line->chip, O_RDWR | O_CLOEXEC);

	if (chip >= 0 && !ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &request))
		port->gpio_fd = request.fd;
	else
		fail(error, "cannot use line %u of %s: %m", line->offset, line->chip);
	if (chip >= 0)
		close(chip);
	return port->gpio_fd >= 0;
}

static bool port_set_direction(struct serial_port *port, const struct serial_settings *settings,
			       struct error *error)
{
	if (*settings->rts_gpio.chip)
		return port_request_gpio(port, settings, error);
	return !settings->rs485 || port_set_rs485(port->fd, settings, error);
}

bool serial_open(struct serial_port *port, const char *path,
		 const struct serial_settings *settings, struct error *error)
{
	port->gpio_fd = -1;
	port->fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (port->fd < 0)
		return fail(error, "%m%s",
			    errno == EACCES ? "; is this user in the port's group?" : "");

	if (port_lock(port->fd, error)) {
		if (port_configure(port->fd, settings, error) &&
		    port_set_direction(port, settings, error))
			return true;
		serial_release(port);
	}
	close(port->fd);
	return false;
}

void serial_release(struct serial_port *port)
{
	/* Or close() could wait half a minute for a port that does not drain. */
	if (!is_pty(port->fd))
		ioctl(port->fd, TCFLSH, TCOFLUSH);
	ioctl(port->fd, TIOCNXCL);
	if (port->gpio_fd >= 0)
		close(port->gpio_fd);
}

static bool gpio_drive(struct serial_port *port, bool sending)
{
	struct gpio_v2_line_values values = { .bits = sending, .mask = 1 };

	return !ioctl(port->gpio_fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values);
}

static void delay(u64 duration)
{
	struct timespec time = { 0, duration };

	if (duration)
		nanosleep(&time, NULL);
}

bool serial_begin_frame(struct serial_port *port, const struct serial_settings *settings)
{
	if (port->gpio_fd < 0)
		return true;
	if (!gpio_drive(port, true))
		return false;
	delay(settings->rts_delay_before);
	return true;
}

bool serial_end_frame(struct serial_port *port, const struct serial_settings *settings)
{
	if (port->gpio_fd < 0)
		return true;
	ioctl(port->fd, TCSBRK, 1);	/* tcdrain(), whose header clashes with termios2's */
	delay(settings->rts_delay_after);
	return gpio_drive(port, false);
}

/* Two names for one port must be known as such, as far as that is possible now. */
static bool serial_parse(struct link_address *address, const char *text)
{
	char real[PATH_MAX];

	if (text[0] != '/' || !text[1])
		return false;
	if (!realpath(text, real) || !copy_string(address->host, real, sizeof(address->host)))
		copy_string(address->host, text, sizeof(address->host));
	return true;
}

static void serial_link_init(struct link *link)
{
	link->private = xcalloc(1, sizeof(struct serial_port));
}

static void serial_link_destroy(struct link *link)
{
	free(link->private);
}

/* By the name as given: after a re-plug, a link such as /dev/serial/by-id/ leads elsewhere. */
static int serial_link_open(struct link *link, u64 timeout, struct error *error)
{
	const char *path = link->settings.address.url + strlen(link->kind->scheme);
	struct serial_port *port = link->private;

	return serial_open(port, path, &link->settings.serial, error) ? port->fd : -1;
}

static void serial_link_close(struct link *link)
{
	serial_release(link->private);
}

static bool serial_link_send(struct link *link, const u8 *raw, size_t size)
{
	const struct serial_settings *settings = &link->settings.serial;
	bool sent = serial_begin_frame(link->private, settings) &&
		    link_send_direct(link, raw, size);

	return serial_end_frame(link->private, settings) && sent;
}

const struct link_kind serial_link = {
	.scheme		= "rtu://",
	.form		= "/dev/TTY",
	.timeout	= SEC,
	.reopen_after	= 10 * SEC,
	.is_line	= true,
	.parse		= serial_parse,
	.transact	= rtu_transact,
	.init		= serial_link_init,
	.destroy	= serial_link_destroy,
	.open		= serial_link_open,
	.close		= serial_link_close,
	.send		= serial_link_send,
	.receive	= link_read,
};
