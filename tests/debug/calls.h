/* SPDX-License-Identifier: GPL-2.0 */
/* A valid argument for each ioctl of /dev/modbusN, and a daemon that grants every request. */
#ifndef CALLS_H
#define CALLS_H

#include "chaos.h"

union argument {
	struct modbus_device_info device;
	struct modbus_value_info info;
	struct modbus_value value;
	struct modbus_values many;
	struct modbus_watch watch;
	struct modbus_range range;
	struct modbus_mask mask;
	struct modbus_exchange exchange;
	struct modbus_pdu pdu;
};

#define CALLS 12

extern const unsigned long commands[CALLS];

/* For the device of boiler.h, whose ids these are. */
void argument_fill(union argument *arg, unsigned long command, const __u32 *id);

/* Complete a claimed request with success. The text is for an on-demand read. */
void grant(const union request *request, const char *text);

/* Until this thread is stopped, nothing else may use the rings. */
void granter_start(void);
void granter_stop(void);

#endif
