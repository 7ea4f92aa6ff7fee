/* SPDX-License-Identifier: GPL-2.0 */
/* The front end that shows the store through modbus.ko. For the main thread. */
#ifndef KERNEL_KERNEL_H
#define KERNEL_KERNEL_H

#include "base/log.h"

/*
 * Become the module's daemon, and register with the store. Returns a descriptor to
 * watch, or a negative errno with a message.
 */
int kernel_open(struct error *error);
/* When the descriptor is readable: pass the callers' requests to the scheduler. */
void kernel_receive(void);
/* After the workers have ended. The devices stay, for the next daemon. */
void kernel_close(void);

#endif
