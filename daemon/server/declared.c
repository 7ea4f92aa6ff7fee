// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "server/declared.h"
#include "server/gateway.h"
#include "server/report.h"
#include "server/server.h"
#include "server/view.h"
#include "store/store.h"

#define SERVERS_MAX	64

struct declared {
	char name[MODBUS_NAME_SIZE];
	char *declaration;		/* all but the layout that it was made from */
	struct server_settings settings;
	struct layout layout;
	struct declared *next;		/* among the running */

	/* While it runs, these belong to its thread. */
	struct server server;
	struct view view;
	struct gateway gateway;
	bool is_bound;
	unsigned int generation;	/* of the store, when it was */
	struct findings of_sources, of_port;
	bool has_tried_port;
};

static struct declared *running;

static void publish(struct declared *declared)
{
	const char *listen = declared->settings.listen.url;
	char prefix[2 * MODBUS_NAME_SIZE];
	struct findings all = {};

	if (!declared->has_tried_port)
		return;
	findings_merge(&all, &declared->of_port);
	findings_merge(&all, &declared->layout.findings);
	findings_merge(&all, &declared->of_sources);
	if (report_set(declared->name, REPORT_RUNNING, listen, &all)) {
		snprintf(prefix, sizeof(prefix), "server %s: ", declared->name);
		findings_log(&all, prefix);
		if (!declared->of_port.count)
			log_line("%slistening on %s", prefix, listen);
	}
	findings_clear(&all);
}

static void listening(struct server *server, const char *failure)
{
	struct declared *declared = container_of(server, struct declared, server);

	findings_clear(&declared->of_port);
	if (failure)
		findings_add(&declared->of_port, ERR_LISTEN_FAILED, "%s; trying again", failure);
	declared->has_tried_port = true;
	publish(declared);
}

static void refresh(struct server *server)
{
	struct declared *declared = container_of(server, struct declared, server);
	unsigned int generation = store_generation();
	u32 unit_id = declared->settings.unit_id;

	if (declared->is_bound && declared->generation == generation)
		return;
	declared->is_bound = true;
	declared->generation = generation;

	server->broadcast = *declared->settings.layout ? &declared->view.responder : NULL;
	for (u32 unit = 0; unit < UNITS; unit++)
		server->units[unit] = !unit_id || unit == unit_id ? server->broadcast : NULL;
	findings_clear(&declared->of_sources);
	view_bind(&declared->view, &declared->of_sources);
	gateway_bind(&declared->gateway, server->units, &declared->of_sources);
	publish(declared);
}

static void report_one(const char *name, enum report_part part, const char *listen,
		       enum condition condition, const char *detail)
{
	struct findings findings = {};

	findings_add(&findings, condition, "%s", detail);
	report_set(name, part, listen, &findings);
	findings_clear(&findings);
}

static void release(struct declared *declared)
{
	gateway_clear(&declared->gateway);
	view_clear(&declared->view);
	findings_clear(&declared->of_sources);
	findings_clear(&declared->of_port);
}

static bool declared_start(void *object, struct error *error)
{
	struct declared *declared = object;
	const struct server_settings *settings = &declared->settings;

	if (!settings->enabled) {
		report_one(declared->name, REPORT_RUNNING, settings->listen.url,
			   MODBUS_DISABLED_BY_USER, "it has enabled=no");
		return true;
	}

	declared->server = (struct server) {
		.settings = settings, .refresh = refresh, .listening = listening,
	};
	declared->is_bound = false;
	declared->has_tried_port = false;
	view_init(&declared->view, settings, &declared->layout);
	gateway_init(&declared->gateway, settings);
	if (!server_start(&declared->server, error)) {
		report_one(declared->name, REPORT_REFUSED, NULL, ERR_CONTEXT_FAILED, error->text);
		release(declared);
		return false;
	}
	declared->next = running;
	running = declared;
	return true;
}

static void declared_stop(void *object)
{
	struct declared *declared = object, **at = &running;

	if (declared->settings.enabled) {
		while (*at != declared)
			at = &(*at)->next;
		*at = declared->next;
		server_stop(&declared->server);
		release(declared);
	}
	report_set(declared->name, REPORT_RUNNING, NULL, NULL);
}

static bool declared_equal(const void *a, const void *b)
{
	const struct declared *x = a, *y = b;

	return streq(x->declaration, y->declaration) &&
	       streq(x->layout.text ?: "", y->layout.text ?: "");
}

static void declared_put(void *object)
{
	struct declared *declared = object;

	layout_clear(&declared->layout);
	free(declared->declaration);
	free(declared);
}

const struct findings *declared_findings(const void *object)
{
	return &((const struct declared *)object)->layout.findings;
}

/* A tty implies the port, and MODBUS_LINK gives the defaults of its serial keys. */
static bool read_keys(struct declared *declared, const struct wish *wish, struct error *error)
{
	const struct property *link = source_use(wish->source, LINK_PROPERTY);
	struct server_settings *settings = &declared->settings;
	char *port = wish->source->tty ? xasprintf("rtu://%s", wish->source->tty) : NULL;
	bool good = !port || keys_set(server_keys, settings, "listen", port, error);
	struct device_settings defaults;

	declared->declaration = xasprintf("%s\n%s\n%s", port ?: "", link ? link->value : "",
					  wish->property->value);
	free(port);
	device_settings_init(&defaults);
	if (link && !keys_parse(device_keys, &defaults, link->value, error))
		return fail_at(error, LINK_PROPERTY);
	settings->serial = defaults.link.serial;
	return good && keys_parse(server_keys, settings, wish->property->value, error) &&
	       server_settings_finish(settings, error);
}

static bool check_content(const struct server_settings *settings, struct error *error)
{
	if (!*settings->layout && !settings->gateway.count)
		return fail(error, "nothing to serve; add layout=FILE or gateway=DEVICE");
	if (!*settings->layout && (settings->unit_id != UNIT_DEFAULT || *settings->source))
		return fail(error, "unit_id= and source= are for a layout; %s",
			    "move a device with gateway=DEVICE@UNIT");
	if (*settings->layout && settings->gateway.count && settings->unit_id == UNIT_DEFAULT)
		return fail(error, "beside a gateway, a layout needs a unit; add unit_id=");
	return true;
}

static bool read_layout(struct declared *declared, struct error *error)
{
	struct server_settings *settings = &declared->settings;
	char *path = map_locate(settings->layout, error);
	bool good = path && layout_load(&declared->layout, path, settings->source, error);

	free(path);
	/* On a line, answering for any unit would talk over the others. */
	if (settings->unit_id == UNIT_DEFAULT)
		settings->unit_id = declared->layout.is_aranet ||
				    settings->listen.scheme == LINK_RTU;
	return good;
}

static enum condition read_declaration(struct declared *declared, const struct wish *wish,
				       struct error *error)
{
	struct server_settings *settings = &declared->settings;

	server_settings_init(settings, wish->name);
	if (!read_keys(declared, wish, error))
		return settings->port_is_wrong ? SERV_SETTINGS_ERR_WRONG_PORT :
						 SERV_SETTINGS_ERR_CONFIG_LOAD;
	if (!check_content(settings, error))
		return *wish->property->value ? SERV_SETTINGS_ERR_CONFIG_LOAD :
						SERV_SETTINGS_ERR_JSON_EMPTY;
	if (*settings->layout && !read_layout(declared, error))
		return MAX(declared->layout.findings.worst, ERR_CONFIG_JSON_FAILED);
	return SUCCESS_NO_ERR;
}

static void *declared_parse(const struct wish *wish, struct error *error)
{
	struct declared *declared = xcalloc(1, sizeof(*declared));
	enum condition condition = read_declaration(declared, wish, error);

	memcpy(declared->name, wish->name, sizeof(declared->name));
	if (condition == SUCCESS_NO_ERR) {
		report_set(wish->name, REPORT_REFUSED, NULL, NULL);
		return declared;
	}
	fail_at(error, "%s", wish->property->place);
	report_one(wish->name, REPORT_REFUSED, NULL, condition, error->text);
	declared_put(declared);
	return NULL;
}

struct wish_list {
	struct wish **wishes;
	size_t count;
};

static bool is_wished(void *context, const char *name)
{
	const struct wish_list *list = context;

	return wish_find(list->wishes, list->count, name);
}

/* Devices have just been applied, and a server with no clients is to notice that too. */
static void declared_apply(struct wish_kind *kind, struct wish **wishes, size_t count)
{
	struct wish_list list = { wishes, count };

	services_apply(kind, wishes, count);
	report_sweep(is_wished, &list);
	for (struct declared *declared = running; declared; declared = declared->next)
		server_wake(&declared->server);
}

static void declared_stop_all(struct wish_kind *kind)
{
	struct wish_list none = {};

	services_stop(kind);
	report_sweep(is_wished, &none);
}

struct service_kind server_kind = {
	.kind = {
		.prefix		= PROPERTY_PREFIX "SERVER_",
		.noun		= "server",
		.max		= SERVERS_MAX,
		.parse		= declared_parse,
		.put		= declared_put,
		.is_running	= services_is_running,
		.apply		= declared_apply,
		.stop		= declared_stop_all,
	},
	.equal	= declared_equal,
	.start	= declared_start,
	.stop	= declared_stop,
};
