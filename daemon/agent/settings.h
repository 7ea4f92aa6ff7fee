/* SPDX-License-Identifier: GPL-2.0 */
/* The keys of MODBUS_AGENT_name. */
#ifndef AGENT_SETTINGS_H
#define AGENT_SETTINGS_H

#include "link/settings.h"

#define AGENTS_MAX	16
#define PERIOD_MIN	(100 * MSEC)
#define PERIOD_MAX	(365 * 86400 * SEC)

enum agent_format { AGENT_SENML, AGENT_WISE };
enum agent_report { REPORT_CHANGE, REPORT_PERIOD, REPORT_OFF };
enum agent_access { AGENT_RO, AGENT_RW };

struct broker {
	struct link_address address;
	bool tls;
};

struct credentials {
	char username[MODBUS_TEXT_SIZE];
	char password[4096];		/* some brokers take a token here */
};

/* Holds no pointers, and settings that are the same have the same bytes. */
struct agent_settings {
	char name[MODBUS_NAME_SIZE];
	struct broker broker;
	char topic[MODBUS_TEXT_SIZE];
	char client_id[MODBUS_TEXT_SIZE];
	char devices[4096];		/* names between bars; empty for all */
	char ca[MODBUS_TEXT_SIZE];
	char cert[MODBUS_TEXT_SIZE];
	char key[MODBUS_TEXT_SIZE];
	char credentials_file[MODBUS_TEXT_SIZE];
	struct credentials credentials;
	u64 interval;
	u64 keepalive;
	u32 format;			/* enum agent_format */
	u32 report;			/* enum agent_report */
	u32 access;			/* enum agent_access */
	u32 queue;
};

/* @host goes into the default topic and client id. */
bool agent_settings_parse(struct agent_settings *settings, const char *name, const char *host,
			  const char *text, struct error *error);
bool agent_serves(const struct agent_settings *settings, const char *device);

/* credentials.c: read the credentials, and see that the other files can be read. */
bool agent_settings_load(struct agent_settings *settings, struct error *error);

#endif
