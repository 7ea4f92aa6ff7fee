// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "agent/agent.h"
#include "agent/feed.h"
#include "agent/labels.h"
#include "agent/service.h"

struct declared {
	struct agent_settings settings;
	struct agent *agent;
};

static void *parse(const struct wish *wish, struct error *error)
{
	struct declared *declared = xcalloc(1, sizeof(*declared));
	struct agent_settings *settings = &declared->settings;
	char host[HOST_NAME_MAX + 1] = "";

	gethostname(host, sizeof(host));
	if (!HAVE_MOSQUITTO)
		fail(error, "this modbusd was built without MQTT; %s",
		     "install libmosquitto-dev, 2.0 or later, and build it again");
	else if (agent_settings_parse(settings, wish->name, host, wish->property->value, error) &&
		 agent_settings_load(settings, error))
		return declared;
	fail_at(error, "%s", wish->property->place);
	free(declared);
	return NULL;
}

static bool equal(const void *a, const void *b)
{
	const struct declared *x = a, *y = b;

	return !memcmp(&x->settings, &y->settings, sizeof(x->settings));
}

/* Without the library nothing is parsed, and the compiler drops the calls that need it. */
static bool start(void *object, struct error *error)
{
	struct declared *declared = object;

	if (HAVE_MOSQUITTO)
		declared->agent = agent_start(&declared->settings, error);
	return declared->agent;
}

static void stop(void *object)
{
	if (HAVE_MOSQUITTO)
		agent_stop(((struct declared *)object)->agent);
}

struct service_kind agent_kind = {
	.kind = {
		.prefix = PROPERTY_PREFIX "AGENT_",
		.noun = "agent",
		.max = AGENTS_MAX,
		.parse = parse,
		.put = free,
		SERVICE_KIND_OPS,
	},
	.equal = equal,
	.start = start,
	.stop = stop,
};

void agents_register(bool with_module)
{
	if (with_module)
		store_register(&labels_front_end);
	store_register(&feed_front_end);
	config_register(&agent_kind.kind);
}
