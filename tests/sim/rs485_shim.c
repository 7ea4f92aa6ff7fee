// SPDX-License-Identifier: GPL-2.0
/* Preloaded, it plays a UART with an RS-485 mode and a GPIO chip, and logs what they are told. */
#include <asm/ioctls.h>
#include <linux/gpio.h>
#include <linux/serial.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int fd, unsigned long command, void *argument)
{
	struct gpio_v2_line_request *request = argument;
	struct gpio_v2_line_values *values = argument;
	struct serial_rs485 *rs485 = argument;

	switch (command) {
	case TIOCGRS485:
		*rs485 = (struct serial_rs485) {
			.flags = SER_RS485_TERMINATE_BUS | SER_RS485_RTS_ON_SEND
		};
		return 0;
	case TIOCSRS485:
		fprintf(stderr, "shim: rs485 flags %#x before %u after %u\n", rs485->flags,
			rs485->delay_rts_before_send, rs485->delay_rts_after_send);
		return 0;
	case GPIO_V2_GET_LINE_IOCTL:
		fprintf(stderr, "shim: line %u flags %#llx\n", request->offsets[0],
			request->config.flags);
		request->fd = dup(fd);
		return 0;
	case GPIO_V2_LINE_SET_VALUES_IOCTL:
		fprintf(stderr, "shim: drive %llu\n", values->bits & values->mask);
		return 0;
	case TCSBRK:
		fprintf(stderr, "shim: drain\n");
		return 0;
	default:
		return syscall(SYS_ioctl, fd, command, argument);
	}
}

ssize_t write(int fd, const void *bytes, size_t size)
{
	if (isatty(fd))
		fprintf(stderr, "shim: %s %zu\n", __func__, size);
	return syscall(SYS_write, fd, bytes, size);
}
