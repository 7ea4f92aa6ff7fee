// SPDX-License-Identifier: GPL-2.0
/*
 * The only user of libmosquitto. Each connection has a new client and a clean
 * session, so neither the library nor the broker keeps anything for later: no queue
 * without a bound, and no old command. The loop is ours, since the library's uses
 * select(). We hang up without a DISCONNECT, so that the will says "offline" however
 * the agent ends.
 */
#include <errno.h>
#include <inttypes.h>
#include <netdb.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "agent/command.h"
#include "agent/library.h"
#include "agent/mqtt.h"
#include "link/net.h"
#include "senml/dialect.h"

#define RETRY_MIN	(250 * MSEC)
#define RETRY_MAX	(30 * SEC)
#define WINDOW		20		/* messages in flight; the library's own limit */
#define LATE		SEC
#define QOS_REFUSED	0x80
#define SYSTEM_CA_DIR	"/etc/ssl/certs"

/* STOPPED while DIALLING means that nobody will join the thread. */
enum { DIALLING = 1, STOPPED = 2 };

struct mqtt {
	struct agent_settings settings;
	struct mailbox *mailbox;
	struct wakeup *wakeup;
	pthread_t thread;
	atomic_uint state;

	/* The thread's. */
	struct error told;		/* the last failure that was logged */
	u64 retry;
	bool told_of_drops;
};

struct connection {
	struct mqtt *mqtt;
	const struct agent_settings *settings;
	struct mailbox *mailbox;
	struct mosquitto *client;
	u64 began;
	bool accepted;
	struct error error;		/* the first cause given, which is the best */
	struct message *in_flight;	/* oldest first */
	unsigned int num_in_flight;
	u64 dropped, counted_at;	/* as last published */
};

static bool note_failure(struct connection *connection, const char *cause, const char *mend)
{
	int length = strlen(cause);

	if (!*connection->error.text)
		fail(&connection->error, "%.*s%s%s", length - (length && cause[length - 1] == '.'),
		     cause, mend ? "; " : "", mend ?: "");
	return false;
}

static bool succeeded(struct connection *connection, int result)
{
	if (result == MOSQ_ERR_EAI)
		return note_failure(connection, gai_strerror(errno), "check the name in broker=");
	return !result || note_failure(connection, mosquitto.strerror(result), NULL);
}

static char *full_topic(const struct connection *connection, const char *topic)
{
	return xasprintf("%s/%s", connection->settings->topic, topic);
}

/* The library tells what was wrong with TLS only here. */
static void on_log(struct mosquitto *client, void *context, int level, const char *text)
{
	struct connection *connection = context;

	if (level == MOSQ_LOG_ERR)
		note_failure(connection, text, connection->settings->broker.tls ?
			     "check ca=, cert=, key=, the name in broker= and the clock" : NULL);
}

static void publish_statistics(struct connection *connection)
{
	char text[80];

	connection->dropped = mailbox_dropped(connection->mailbox);
	connection->counted_at = now();
	snprintf(text, sizeof(text), "{\"dropped\":%" PRIu64 ",\"reconnects\":%u}",
		 connection->dropped, mailbox_connection(connection->mailbox) - 1);
	mailbox_retain(connection->mailbox, NULL, "statistics", text);
}

/* At QoS 0, which a broker never sends twice. */
static void subscribe(struct connection *connection, const char *pattern)
{
	char *topic = full_topic(connection, pattern);

	succeeded(connection, mosquitto.subscribe(connection->client, NULL, topic, 0));
	free(topic);
}

static void on_connect(struct mosquitto *client, void *context, int result)
{
	struct connection *connection = context;

	if (result) {
		note_failure(connection, mosquitto.connack_string(result),
			     "check credentials= and client_id=");
		return;
	}
	connection->accepted = true;
	log_line("agent %s: connected to %s, as %s", connection->settings->name,
		 connection->settings->broker.address.url, connection->settings->topic);
	*connection->mqtt->told.text = '\0';

	/* First, so that whoever sees "online" can be heard. */
	subscribe(connection, "+/command");
	subscribe(connection, "+/state");
	subscribe(connection, "status");
	mailbox_connected(connection->mailbox);
	mailbox_retain(connection->mailbox, NULL, "status", "online");
	publish_statistics(connection);
}

static void on_subscribe(struct mosquitto *client, void *context, int id, int count,
			 const int *granted)
{
	const struct agent_settings *settings = ((struct connection *)context)->settings;

	if (count && *granted == QOS_REFUSED)
		log_line("agent %s: the broker refuses a subscription; let it read %s/#",
			 settings->name, settings->topic);
}

static void on_publish(struct mosquitto *client, void *context, int id)
{
	struct connection *connection = context;
	struct message **at = &connection->in_flight, *message;

	while (*at && (*at)->id != id)
		at = &(*at)->next;
	message = *at;
	if (!message)
		return;
	*at = message->next;
	connection->num_in_flight--;
	message_free(message);
}

static void on_message(struct mosquitto *client, void *context,
		       const struct mosquitto_message *received)
{
	struct connection *connection = context;
	size_t length = strlen(connection->settings->topic), size = received->payloadlen;
	char *payload = NULL;

	if (strncmp(received->topic, connection->settings->topic, length) ||
	    received->topic[length] != '/')
		return;
	if (size <= COMMAND_SIZE_MAX) {
		payload = xcalloc(size + 1, 1);
		memcpy(payload, received->payload ?: "", size);
	}
	mailbox_deliver(connection->mailbox, message_new(xstrdup(received->topic + length + 1),
							 payload, size, received->retain));
}

/* Without this, OpenSSL would ask on the terminal. */
static int no_passphrase(char *buffer, int size, int writing, void *context)
{
	return 0;
}

static bool set_up_tls(struct connection *connection)
{
	const struct agent_settings *settings = connection->settings;
	const char *file = NULL, *folder = *settings->ca ? settings->ca : SYSTEM_CA_DIR;
	struct stat status;

	if (*settings->ca && (stat(settings->ca, &status) || !S_ISDIR(status.st_mode))) {
		file = settings->ca;
		folder = NULL;
	}
	if (mosquitto.tls_set(connection->client, file, folder,
			      *settings->cert ? settings->cert : NULL,
			      *settings->key ? settings->key : NULL, no_passphrase))
		return note_failure(connection, "a file for TLS cannot be read",
				    "check ca=, cert= and key=");
	if (!*settings->ca)
		mosquitto.int_option(connection->client, MOSQ_OPT_TLS_USE_OS_CERTS, 1);
	return true;
}

static bool set_up(struct connection *connection)
{
	const struct credentials *credentials = &connection->settings->credentials;
	const char *password = *credentials->password ? credentials->password : NULL;
	struct mosquitto *client = connection->client;
	char *status = full_topic(connection, "status");
	int result = mosquitto.will_set(client, status, strlen("offline"), "offline", 1, true);

	free(status);
	mosquitto.log_callback_set(client, on_log);
	mosquitto.connect_callback_set(client, on_connect);
	mosquitto.subscribe_callback_set(client, on_subscribe);
	mosquitto.publish_callback_set(client, on_publish);
	mosquitto.message_callback_set(client, on_message);
	if (!result && *credentials->username)
		result = mosquitto.username_pw_set(client, credentials->username, password);
	return succeeded(connection, result) &&
	       (!connection->settings->broker.tls || set_up_tls(connection));
}

/* The call that does not block still does so for the name, and tries only one address. */
static bool dial(struct connection *connection)
{
	const struct link_address *broker = &connection->settings->broker.address;
	atomic_uint *state = &connection->mqtt->state;
	unsigned int idle = 0, dialling = DIALLING;
	bool ok;

	if (!atomic_compare_exchange_strong(state, &idle, DIALLING))
		return false;
	ok = succeeded(connection, mosquitto.connect(connection->client, broker->host, broker->port,
						     connection->settings->keepalive / SEC));
	if (ok)
		net_tune(mosquitto.socket(connection->client));
	connection->began = now();
	return atomic_compare_exchange_strong(state, &dialling, 0) && ok;
}

static int publish(struct connection *connection, struct message *message)
{
	char *topic = full_topic(connection, message->topic), *dated = NULL;
	struct moment moment = moment_now();
	u64 age = moment.boot - message->made;
	int result;

	if (!message->retained && age > LATE)
		dated = *message->payload == '[' ?
			senml_backdate(message->payload, moment.wall, age) :
			wise_backdate(message->payload, moment.wall, age);
	result = mosquitto.publish(connection->client, &message->id, topic,
				   dated ? strlen(dated) : message->size, dated ?: message->payload,
				   1, message->retained);
	free(dated);
	free(topic);
	return result;
}

static bool send_messages(struct connection *connection)
{
	struct message **end = &connection->in_flight;

	if (mailbox_is_overrun(connection->mailbox))
		return note_failure(connection, "the broker does not keep up", NULL);
	if (mailbox_dropped(connection->mailbox) != connection->dropped &&
	    now() >= connection->counted_at + SEC)
		publish_statistics(connection);

	while (*end)
		end = &(*end)->next;
	for (; connection->num_in_flight < WINDOW; end = &(*end)->next) {
		*end = mailbox_collect(connection->mailbox);
		if (!*end)
			break;
		connection->num_in_flight++;
		if (!succeeded(connection, publish(connection, *end)))
			return false;
	}
	return true;
}

/* The library misses a hang-up during the TLS handshake, and a handshake that never ends. */
static bool await_acceptance(struct connection *connection, short events)
{
	if (events & (POLLRDHUP | POLLHUP | POLLERR))
		return note_failure(connection, "the broker hung up",
				    "check the port, and whether it is for mqtt:// or mqtts://");
	if (now() > connection->began + connection->settings->keepalive)
		return note_failure(connection, "the broker does not answer", NULL);
	return true;
}

static void tell_of_drops(struct mqtt *mqtt)
{
	if (mqtt->told_of_drops || !mailbox_dropped(mqtt->mailbox))
		return;
	mqtt->told_of_drops = true;
	log_line("agent %s: the broker is away or slow, so messages are dropped; %s/statistics %s",
		 mqtt->settings.name, mqtt->settings.topic,
		 "counts them, and queue= keeps more");
}

static bool exchange(struct connection *connection)
{
	struct mosquitto *client = connection->client;
	short events = (mailbox_has_room(connection->mailbox) ? POLLIN | POLLRDHUP : 0) |
		       (mosquitto.want_write(client) ? POLLOUT : 0);

	events = wakeup_wait(connection->mqtt->wakeup, now() + SEC, mosquitto.socket(client),
			     events);
	if (events & ~POLLOUT && !succeeded(connection, mosquitto.loop_read(client, 1)))
		return false;
	if (events & POLLOUT && !succeeded(connection, mosquitto.loop_write(client, 1)))
		return false;
	if (mosquitto.loop_misc(client) || mosquitto.socket(client) < 0)
		return note_failure(connection, "the broker does not answer", NULL);
	tell_of_drops(connection->mqtt);
	if (!connection->accepted)
		return await_acceptance(connection, events);
	return send_messages(connection);
}

static void connect_once(struct mqtt *mqtt)
{
	const struct agent_settings *settings = &mqtt->settings;
	struct connection connection = { mqtt, settings, .mailbox = mqtt->mailbox };

	connection.client = mosquitto.new(settings->client_id, true, &connection);
	if (!connection.client)
		succeeded(&connection, MOSQ_ERR_ERRNO);
	else if (set_up(&connection) && dial(&connection))
		while (!mqtt->wakeup->closed && exchange(&connection))
			;
	mailbox_disconnected(mqtt->mailbox, connection.in_flight);
	mosquitto.destroy(connection.client);

	/* Two agents with one client id throw each other out, and should not do it fast. */
	if (connection.accepted && now() > connection.began + RETRY_MAX)
		mqtt->retry = RETRY_MIN;
	if (mqtt->wakeup->closed || streq(connection.error.text, mqtt->told.text))
		return;
	mqtt->told = connection.error;
	log_line("agent %s: %s %s: %s (it keeps trying)", settings->name,
		 connection.accepted ? "lost" : "cannot connect to", settings->broker.address.url,
		 connection.error.text);
}

/* The clock's last digits spread a fleet, which loses its broker all at once. */
static void pause_before_retry(struct mqtt *mqtt)
{
	u64 time = now(), until = time + mqtt->retry / 2 * (1000 + time / USEC % 1000) / 1000;

	while (!mqtt->wakeup->closed && now() < until) {
		wakeup_wait(mqtt->wakeup, until, -1, 0);
		tell_of_drops(mqtt);
	}
	mqtt->retry = MIN(2 * mqtt->retry, RETRY_MAX);
}

static void mqtt_free(struct mqtt *mqtt)
{
	mailbox_put(mqtt->mailbox);
	wakeup_put(mqtt->wakeup);
	free(mqtt);
}

static void *mqtt_work(void *context)
{
	struct mqtt *mqtt = context;

	while (!mqtt->wakeup->closed) {
		connect_once(mqtt);
		pause_before_retry(mqtt);
	}
	if (mqtt->state & DIALLING)
		mqtt_free(mqtt);
	return NULL;
}

struct mqtt *mqtt_start(const struct agent_settings *settings, struct mailbox *mailbox,
			struct wakeup *wakeup, struct error *error)
{
	struct mqtt *mqtt;

	if (!library_load(error))
		return NULL;
	mqtt = xcalloc(1, sizeof(*mqtt));
	mqtt->settings = *settings;
	mqtt->mailbox = mailbox_get(mailbox);
	mqtt->wakeup = wakeup_get(wakeup);
	mqtt->retry = RETRY_MIN;
	errno = pthread_create(&mqtt->thread, NULL, mqtt_work, mqtt);
	if (!errno)
		return mqtt;
	fail(error, "cannot start a thread: %m");
	mqtt_free(mqtt);
	return NULL;
}

void mqtt_stop(struct mqtt *mqtt)
{
	pthread_t thread = mqtt->thread;

	wakeup_close(mqtt->wakeup);
	if (atomic_fetch_or(&mqtt->state, STOPPED) & DIALLING) {
		pthread_detach(thread);
		return;
	}
	pthread_join(thread, NULL);
	mqtt_free(mqtt);
}
