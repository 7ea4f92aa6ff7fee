/* SPDX-License-Identifier: GPL-2.0 */
/* How each server fares, in a file that anybody may read. For any thread. */
#ifndef SERVER_REPORT_H
#define SERVER_REPORT_H

#include <linux/modbus.h>

#include "server/findings.h"

/* A server may be running while its newest declaration is refused. */
enum report_part { REPORT_RUNNING, REPORT_REFUSED, REPORT_PARTS };

/* @findings of NULL withdraws the part. True if that has changed anything. */
bool report_set(const char *name, enum report_part part, const char *listen,
		const struct findings *findings);
/* Withdraw the refusals of the servers that @is_declared does not know. */
void report_sweep(bool (*is_declared)(void *context, const char *name), void *context);

/* A report, as it is read back. */
struct server_status {
	char name[MODBUS_NAME_SIZE];
	const char *word, *listen, *details;	/* in @text; details are lines, or empty */
	char *text;
};

/* The servers of every daemon that is running, by name. */
size_t server_statuses(struct server_status **statuses);
void server_statuses_free(struct server_status *statuses, size_t count);
bool server_status_is_good(const struct server_status *status);

#endif
