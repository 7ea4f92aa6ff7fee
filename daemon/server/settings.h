/* SPDX-License-Identifier: GPL-2.0 */
/* The keys of a server. */
#ifndef SERVER_SETTINGS_H
#define SERVER_SETTINGS_H

#include <sys/socket.h>

#include "link/settings.h"
#include "server/query.h"

#define NETWORKS_MAX	32
#define UNITS		256
#define UNIT_DEFAULT	UINT32_MAX

enum server_access { SERVER_READ_ONLY, SERVER_READ_WRITE };

/* An IPv4 network is kept as the IPv6 one that it maps to. */
struct network_list {
	u32 count;
	struct network {
		u8 address[16];
		u32 bits;
	} networks[NETWORKS_MAX];
};

struct offer_list {
	u32 count;
	struct offer {
		char device[MODBUS_NAME_SIZE];
		u32 unit_id;		/* UNIT_DEFAULT: the device's own */
	} offers[UNITS];
};

/* Holds no pointers, so it can be copied. */
struct server_settings {
	struct link_address listen;
	bool port_is_wrong;		/* why listen= was refused, where it was that */
	struct serial_settings serial;
	bool enabled;
	u32 access;			/* enum server_access */
	struct network_list allow;	/* empty for all */
	u32 max_connections;
	u64 idle_timeout;
	u64 frame_timeout;
	u64 timeout;			/* 0: as suits the device */

	char layout[MODBUS_TEXT_SIZE];
	char source[MODBUS_NAME_SIZE];
	u32 unit_id;			/* of the layout; 0 for any, or UNIT_DEFAULT */
	struct identity identity;

	struct offer_list gateway;
	u64 max_age;			/* NEVER: as the ttls allow */
};

extern const struct key server_keys[];

void server_settings_init(struct server_settings *settings, const char *name);
/* After the last key. It checks what concerns the port, and not what is served. */
bool server_settings_finish(struct server_settings *settings, struct error *error);

bool network_list_allows(const struct network_list *list, const struct sockaddr *peer);

#endif
