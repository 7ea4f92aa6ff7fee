/* SPDX-License-Identifier: GPL-2.0 */
/* What is wrong with a server: a status word, and details for people. */
#ifndef SERVER_FINDINGS_H
#define SERVER_FINDINGS_H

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

#endif
