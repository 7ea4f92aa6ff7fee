/* SPDX-License-Identifier: GPL-2.0 */
/* States and statuses as users of the module know them. */
#ifndef STORE_STATUS_H
#define STORE_STATUS_H

#include <linux/modbus_ring.h>

const char *state_name(enum modbus_state state);
/* A positive errno, or 0. MODBUS_STATUS_PENDING is EAGAIN. */
int status_errno(enum modbus_status status);

#endif
