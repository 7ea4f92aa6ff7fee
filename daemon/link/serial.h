/* SPDX-License-Identifier: GPL-2.0 */
/* A serial port, set up exactly as asked or not at all. */
#ifndef LINK_SERIAL_H
#define LINK_SERIAL_H

#include "link/settings.h"

struct serial_port {
	int fd;			/* does not block */
	int gpio_fd;		/* -1 unless a GPIO line sets the direction */
};

bool serial_open(struct serial_port *port, const char *path,
		 const struct serial_settings *settings, struct error *error);
/* Undo all but the opening of port->fd, which is the caller's to close. */
void serial_release(struct serial_port *port);

/* Around each frame that is sent. False, with errno, if the direction cannot be set. */
bool serial_begin_frame(struct serial_port *port, const struct serial_settings *settings);
bool serial_end_frame(struct serial_port *port, const struct serial_settings *settings);

#endif
