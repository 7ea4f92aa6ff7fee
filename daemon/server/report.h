/* SPDX-License-Identifier: GPL-2.0 */
/* How each server fares, in a file that anybody may read. For any thread. */
#ifndef SERVER_REPORT_H
#define SERVER_REPORT_H

#include <linux/modbus.h>

#include "base/log.h"

/* Mildest first. All but WARN_SOURCE_UNUSABLE are the words of an Aranet base station. */
enum condition {
	SUCCESS_NO_ERR,
	WARN_SOURCE_UNUSABLE,
	WARN_OFFSET_OR_ADDRESS_OUT_OF_RANGE,
	WARN_ADDR_COLLISION,
	MODBUS_DISABLED_BY_USER,
	ERR_LISTEN_FAILED,
	ERR_CONTEXT_FAILED,
	ERR_CONFIG_JSON_FAILED,
	ERR_OFFSET_MISSING,
	SERV_SETTINGS_ERR_CONFIG_LOAD,
	SERV_SETTINGS_ERR_JSON_EMPTY,
	SERV_SETTINGS_ERR_WRONG_PORT,
};

/* It starts as all zero. */
struct findings {
	enum condition worst;
	size_t count;
	char *details;			/* a line for each of the first few; or NULL */
};

void findings_add(struct findings *findings, enum condition condition, const char *format, ...)
	__printf(3, 4);
void findings_merge(struct findings *findings, const struct findings *more);
/* A line for each detail, after @prefix. */
void findings_log(const struct findings *findings, const char *prefix);
void findings_clear(struct findings *findings);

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
