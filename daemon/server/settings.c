// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>

#include "server/settings.h"

#define LOOPBACK	"127.0.0.1"
#define TCP_SCHEME	"tcp://"
#define MAPPED_BITS	96
#define DAY		(86400 * SEC)

#define TCP_FRAME_TIMEOUT	(2 * SEC)
/* USB adapters hold bytes back for 16 ms, and a busy machine adds to that. */
#define RTU_FRAME_TIMEOUT	(50 * MSEC)

static bool port_is_wrong(const char *endpoint)
{
	const char *colon = strchr(strchr(endpoint, ']') ?: endpoint, ':');
	u64 port;

	return colon && (!parse_u64(colon + 1, &port) || !port || port > UINT16_MAX);
}

static bool key_listen(const struct key *key, const char *value, void *field, struct error *error)
{
	struct server_settings *settings = field;
	char url[2 * MODBUS_TEXT_SIZE];

	copy_string(url, value, sizeof(url));
	if (!strncasecmp(value, TCP_SCHEME, strlen(TCP_SCHEME))) {
		const char *endpoint = value + strlen(TCP_SCHEME);

		settings->port_is_wrong = port_is_wrong(endpoint);
		if (settings->port_is_wrong)
			return fail(error, "use a port from 1 to 65535, and [ ] around IPv6");
		if (!*endpoint || *endpoint == ':')
			snprintf(url, sizeof(url), TCP_SCHEME LOOPBACK "%s", endpoint);
	}
	if (key_link_address(key, url, &settings->listen, error) &&
	    (settings->listen.scheme == LINK_TCP || settings->listen.scheme == LINK_RTU))
		return true;
	return fail(error, "write it as tcp://[ADDRESS][:PORT] or rtu:///dev/TTY");
}

static void map_ipv4(u8 address[16], const void *ipv4)
{
	memset(address, 0, 10);
	memset(address + 10, 0xff, 2);
	memcpy(address + 12, ipv4, 4);
}

static bool network_parse(struct network *network, char *text)
{
	const char *host = trim(strsep(&text, "/"));
	u64 bits, skipped = 0;
	struct in_addr ipv4;

	if (inet_pton(AF_INET, host, &ipv4) == 1) {
		map_ipv4(network->address, &ipv4);
		skipped = MAPPED_BITS;
	} else if (inet_pton(AF_INET6, host, network->address) != 1) {
		return false;
	}
	bits = 128 - skipped;
	if (text && (!parse_u64(trim(text), &bits) || bits > 128 - skipped))
		return false;
	network->bits = skipped + bits;
	return true;
}

static bool key_networks(const struct key *key, const char *value, void *field, struct error *error)
{
	char *copy = xstrdup(value), *rest = copy;
	struct network_list *list = field;
	bool good = true;

	for (list->count = 0; rest && good;) {
		if (list->count == NETWORKS_MAX)
			good = fail(error, "more than %d networks; join some", NETWORKS_MAX);
		else if (!network_parse(&list->networks[list->count++], strsep(&rest, "|")))
			good = fail(error, "write addresses and networks as in 10.1.0.0/16|::1");
	}
	free(copy);
	return good;
}

static bool network_holds(const struct network *network, const u8 address[16])
{
	u32 bytes = network->bits / 8, bits = network->bits % 8;

	return !memcmp(network->address, address, bytes) &&
	       (!bits || !((network->address[bytes] ^ address[bytes]) >> (8 - bits)));
}

bool network_list_allows(const struct network_list *list, const struct sockaddr *peer)
{
	u8 address[16];

	if (peer->sa_family == AF_INET)
		map_ipv4(address, &((const struct sockaddr_in *)peer)->sin_addr);
	else
		memcpy(address, &((const struct sockaddr_in6 *)peer)->sin6_addr, sizeof(address));
	for (u32 i = 0; i < list->count; i++)
		if (network_holds(&list->networks[i], address))
			return true;
	return !list->count;
}

static bool offer_parse(struct offer *offer, char *text, struct error *error)
{
	const char *name = trim(strsep(&text, "@"));
	u64 unit_id = UNIT_DEFAULT;

	if (!name_check(name, error))
		return fail_at(error, "write DEVICE[@UNIT], with colons between them");
	if (text && (!parse_u64(trim(text), &unit_id) || unit_id >= UNITS))
		return fail(error, "%s: use a unit from 0 to 255 after the @", name);
	copy_string(offer->device, name, sizeof(offer->device));
	offer->unit_id = unit_id;
	return true;
}

static bool key_offers(const struct key *key, const char *value, void *field, struct error *error)
{
	char *copy = xstrdup(value), *rest = copy;
	struct offer_list *list = field;
	bool good = true;

	for (list->count = 0; rest && good;) {
		if (list->count == UNITS)
			good = fail(error, "more than %d devices; add a second server", UNITS);
		else
			good = offer_parse(&list->offers[list->count++], strsep(&rest, ":"), error);
	}
	free(copy);
	return good;
}

static const char *const access_words[] = { "ro", "rw", NULL };

#define SETTINGS struct server_settings

const struct key server_keys[] = {
	{ "listen", key_listen, 0, 0, 0, NULL },
	SERIAL_KEYS(SETTINGS, serial),
	KEY_BOOL("enabled", SETTINGS, enabled),
	KEY_WORD("access", SETTINGS, access, access_words),
	KEY_FUNC("allow", SETTINGS, allow, key_networks),
	KEY_UINT("max_connections", SETTINGS, max_connections, 1, 4096),
	KEY_DURATION("idle_timeout", SETTINGS, idle_timeout, 0, DAY),
	KEY_DURATION("frame_timeout", SETTINGS, frame_timeout, MSEC, 60 * SEC),
	KEY_DURATION("timeout", SETTINGS, timeout, MSEC, 600 * SEC),

	KEY_TEXT("layout", SETTINGS, layout),
	KEY_TEXT("source", SETTINGS, source),
	KEY_UINT("unit_id", SETTINGS, unit_id, 0, UINT8_MAX),
	KEY_TEXT("vendor", SETTINGS, identity.vendor),
	KEY_TEXT("product", SETTINGS, identity.product),
	KEY_TEXT("revision", SETTINGS, identity.revision),

	KEY_FUNC("gateway", SETTINGS, gateway, key_offers),
	KEY_DURATION("max_age", SETTINGS, max_age, 0, DAY),
	{}
};

void server_settings_init(struct server_settings *settings, const char *name)
{
	struct error error;

	*settings = (struct server_settings) {
		.enabled = true,
		.max_connections = 8,
		.idle_timeout = 10 * SEC,
		.unit_id = UNIT_DEFAULT,
		.identity = { .vendor = "kmodbus", .revision = VERSION },
		.max_age = NEVER,
	};
	copy_string(settings->identity.product, name, sizeof(settings->identity.product));
	serial_settings_init(&settings->serial);
	key_listen(NULL, TCP_SCHEME ":502", settings, &error);
}

bool server_settings_finish(struct server_settings *settings, struct error *error)
{
	bool is_line = settings->listen.scheme == LINK_RTU;

	if (is_line && settings->allow.count)
		return fail(error, "a serial line has no addresses to allow; remove allow=");
	if (!settings->frame_timeout)
		settings->frame_timeout = is_line ? RTU_FRAME_TIMEOUT : TCP_FRAME_TIMEOUT;
	if (is_line)
		settings->frame_timeout = MAX(settings->frame_timeout,
					      serial_frame_gap(&settings->serial));
	return serial_settings_check(&settings->serial, error);
}
