/* SPDX-License-Identifier: GPL-2.0 */
/* The responder that plays a device: plain registers, which refuse what its map says. */
#ifndef SERVER_SIMULATOR_H
#define SERVER_SIMULATOR_H

#include "server/call.h"

#define SIMULATOR_ADDRESSES	0x10000

struct simulator {
	struct responder responder;
	struct device *device;		/* only its map and settings are used */
	/* On the server's thread, before the reply. @text is NULL for "no value". */
	void (*written)(const char *name, const char *text);
	bool readable[MODBUS_TABLE_INPUT][SIMULATOR_ADDRESSES];

	pthread_mutex_t lock;		/* guards @words */
	u16 words[MODBUS_TABLE_INPUT][SIMULATOR_ADDRESSES];
};

/* All registers start as 0. @device must outlive it; free() it. */
struct simulator *simulator_new(struct device *device,
				void (*written)(const char *name, const char *text));
/* For any thread. It is the device itself that changes, so access and limits do not apply. */
enum modbus_status simulator_set(struct simulator *simulator, const struct reg *reg,
				 const char *text);

#endif
