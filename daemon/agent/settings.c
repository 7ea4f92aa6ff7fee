// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

#include "agent/settings.h"
#include "link/net.h"

static const struct {
	const char *prefix;
	u32 port;
	bool tls;
} schemes[] = {
	{ "mqtt://", 1883, false },
	{ "mqtts://", 8883, true },
};

static const char *const format_words[] = { "senml", "wise", NULL };
static const char *const report_words[] = { "change", "period", "off", NULL };
static const char *const access_words[] = { "ro", "rw", NULL };

static bool key_broker(const struct key *key, const char *value, void *field, struct error *error)
{
	struct broker *broker = field;

	if (strchr(value, '@'))
		return fail(error, "everyone can read this; put the user and the password %s",
			    "in a file, and name it with credentials=");
	for (size_t i = 0; i < ARRAY_SIZE(schemes); i++) {
		size_t length = strlen(schemes[i].prefix);
		const char *rest;

		if (strncasecmp(value, schemes[i].prefix, length) || strchr(value, ' '))
			continue;
		broker->tls = schemes[i].tls;
		broker->address.port = schemes[i].port;
		copy_string(broker->address.url, value, sizeof(broker->address.url));
		rest = net_parse_endpoint(&broker->address, value + length);
		if (rest && (!*rest || streq(rest, "/")))
			return true;
	}
	return fail(error, "write it as mqtt://HOST[:PORT], or mqtts://HOST[:PORT] for TLS");
}

static bool key_topic(const struct key *key, const char *value, void *field, struct error *error)
{
	if (!*value || *value == '$' || strpbrk(value, "+#") || value[strlen(value) - 1] == '/')
		return fail(error, "use a topic such as plant/hall1: %s",
			    "no + or #, no $ at its start and no / at its end");
	return key_text(key, value, field, error);
}

static bool key_devices(const struct key *key, const char *value, void *field, struct error *error)
{
	char *copy = xstrdup(value), *rest = copy;
	bool ok = true;

	while (ok && rest)
		ok = name_check(strsep(&rest, "|"), error);
	free(copy);
	return ok ? key_text(key, value, field, error) : fail_at(error, "write NAME|NAME");
}

#define KEY_CHECKED_TEXT(name, type, field, function) \
	{ name, function, offsetof(type, field), 0, sizeof(((type *)0)->field), NULL }

static const struct key agent_keys[] = {
	KEY_FUNC("broker", struct agent_settings, broker, key_broker),
	KEY_CHECKED_TEXT("topic", struct agent_settings, topic, key_topic),
	KEY_CHECKED_TEXT("devices", struct agent_settings, devices, key_devices),
	KEY_WORD("format", struct agent_settings, format, format_words),
	KEY_WORD("report", struct agent_settings, report, report_words),
	KEY_DURATION("interval", struct agent_settings, interval, PERIOD_MIN, PERIOD_MAX),
	KEY_WORD("access", struct agent_settings, access, access_words),
	KEY_UINT("queue", struct agent_settings, queue, 1, 1000000),
	KEY_TEXT("credentials", struct agent_settings, credentials_file),
	KEY_TEXT("ca", struct agent_settings, ca),
	KEY_TEXT("cert", struct agent_settings, cert),
	KEY_TEXT("key", struct agent_settings, key),
	KEY_TEXT("client_id", struct agent_settings, client_id),
	KEY_DURATION("keepalive", struct agent_settings, keepalive, 5 * SEC, 3600 * SEC),
	{}
};

static void name_after_host(struct agent_settings *settings, const char *host)
{
	char plain[MODBUS_NAME_SIZE + 1];

	copy_string(plain, host, sizeof(plain));
	for (char *c = plain; *c; c++)
		if (!isascii(*c) || !(isalnum(*c) || strchr(".-", *c)))
			*c = '_';
	if (!*settings->topic)
		snprintf(settings->topic, sizeof(settings->topic), "modbus/%s/%s", plain,
			 settings->name);
	if (!*settings->client_id)
		snprintf(settings->client_id, sizeof(settings->client_id), "modbusd-%s-%s", plain,
			 settings->name);
}

bool agent_settings_parse(struct agent_settings *settings, const char *name, const char *host,
			  const char *text, struct error *error)
{
	memset(settings, 0, sizeof(*settings));
	copy_string(settings->name, name, sizeof(settings->name));
	settings->interval = 60 * SEC;
	settings->keepalive = 30 * SEC;
	settings->queue = 10000;
	if (!keys_parse(agent_keys, settings, text, error))
		return false;
	name_after_host(settings, host);

	if (!*settings->broker.address.host)
		return fail(error, "it has no broker; add broker=mqtt://HOST or mqtts://HOST");
	if (!settings->broker.tls && (*settings->ca || *settings->cert || *settings->key))
		return fail(error, "ca, cert and key are for TLS; begin the broker with mqtts://");
	if (!*settings->cert != !*settings->key)
		return fail(error, "cert and key go together; add %s=",
			    *settings->cert ? "key" : "cert");
	return true;
}

bool agent_serves(const struct agent_settings *settings, const char *device)
{
	const char *at = settings->devices;

	while (*at) {
		size_t length = strcspn(at, "|");

		if (length == strlen(device) && !memcmp(at, device, length))
			return true;
		at += length + !!at[length];
	}
	return !*settings->devices;
}
