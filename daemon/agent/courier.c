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
#include "agent/courier.h"
#include "agent/library.h"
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

struct courier {
	struct agent_settings settings;
	struct post *post;
	struct bell *bell;
	pthread_t thread;
	atomic_uint state;

	/* The thread's. */
	struct error told;		/* the last failure that was logged */
	u64 retry;
	bool told_of_drops;
};

struct connection {
	struct courier *courier;
	const struct agent_settings *settings;
	struct post *post;
	struct mosquitto *client;
	u64 began;
	bool accepted;
	struct error error;		/* the first cause given, which is the best */
	struct letter *in_flight;	/* oldest first */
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

	connection->dropped = post_dropped(connection->post);
	connection->counted_at = now();
	snprintf(text, sizeof(text), "{\"dropped\":%" PRIu64 ",\"reconnects\":%u}",
		 connection->dropped, post_connection(connection->post) - 1);
	post_retain(connection->post, NULL, "statistics", text);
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
	*connection->courier->told.text = '\0';

	/* First, so that whoever sees "online" can be heard. */
	subscribe(connection, "+/command");
	subscribe(connection, "+/state");
	subscribe(connection, "status");
	post_connected(connection->post);
	post_retain(connection->post, NULL, "status", "online");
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
	struct letter **at = &connection->in_flight, *letter;

	while (*at && (*at)->id != id)
		at = &(*at)->next;
	letter = *at;
	if (!letter)
		return;
	*at = letter->next;
	connection->num_in_flight--;
	letter_free(letter);
}

static void on_message(struct mosquitto *client, void *context,
		       const struct mosquitto_message *message)
{
	struct connection *connection = context;
	size_t length = strlen(connection->settings->topic), size = message->payloadlen;
	char *payload = NULL;

	if (strncmp(message->topic, connection->settings->topic, length) ||
	    message->topic[length] != '/')
		return;
	if (size <= COMMAND_SIZE_MAX) {
		payload = xcalloc(size + 1, 1);
		memcpy(payload, message->payload ?: "", size);
	}
	post_deliver(connection->post, letter_new(xstrdup(message->topic + length + 1), payload,
						  size, message->retain));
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
	atomic_uint *state = &connection->courier->state;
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

/* SenML is an array, and has its times. The rest would pass for news. */
static int publish(struct connection *connection, struct letter *letter)
{
	char *topic = full_topic(connection, letter->topic), *dated = NULL;
	struct moment moment = moment_now();
	u64 age = moment.boot - letter->made;
	int result;

	if (!letter->retained && age > LATE && *letter->payload == '{')
		dated = wise_backdate(letter->payload, moment.wall - MIN(age, moment.wall));
	result = mosquitto.publish(connection->client, &letter->id, topic,
				   dated ? strlen(dated) : letter->size, dated ?: letter->payload,
				   1, letter->retained);
	free(dated);
	free(topic);
	return result;
}

static bool send_letters(struct connection *connection)
{
	struct letter **end = &connection->in_flight;

	if (post_is_overrun(connection->post))
		return note_failure(connection, "the broker does not keep up", NULL);
	if (post_dropped(connection->post) != connection->dropped &&
	    now() >= connection->counted_at + SEC)
		publish_statistics(connection);

	while (*end)
		end = &(*end)->next;
	for (; connection->num_in_flight < WINDOW; end = &(*end)->next) {
		*end = post_collect(connection->post);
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

static void tell_of_drops(struct courier *courier)
{
	if (courier->told_of_drops || !post_dropped(courier->post))
		return;
	courier->told_of_drops = true;
	log_line("agent %s: the broker is away or slow, so messages are dropped; %s/statistics %s",
		 courier->settings.name, courier->settings.topic,
		 "counts them, and queue= keeps more");
}

static bool converse(struct connection *connection)
{
	struct mosquitto *client = connection->client;
	short events = (post_has_room(connection->post) ? POLLIN | POLLRDHUP : 0) |
		       (mosquitto.want_write(client) ? POLLOUT : 0);

	events = bell_wait(connection->courier->bell, now() + SEC, mosquitto.socket(client),
			   events);
	if (events & ~POLLOUT && !succeeded(connection, mosquitto.loop_read(client, 1)))
		return false;
	if (events & POLLOUT && !succeeded(connection, mosquitto.loop_write(client, 1)))
		return false;
	if (mosquitto.loop_misc(client) || mosquitto.socket(client) < 0)
		return note_failure(connection, "the broker does not answer", NULL);
	tell_of_drops(connection->courier);
	if (!connection->accepted)
		return await_acceptance(connection, events);
	return send_letters(connection);
}

static void connect_once(struct courier *courier)
{
	const struct agent_settings *settings = &courier->settings;
	struct connection connection = { courier, settings, .post = courier->post };

	connection.client = mosquitto.new(settings->client_id, true, &connection);
	if (!connection.client)
		succeeded(&connection, MOSQ_ERR_ERRNO);
	else if (set_up(&connection) && dial(&connection))
		while (!courier->bell->closed && converse(&connection))
			;
	post_disconnected(courier->post, connection.in_flight);
	mosquitto.destroy(connection.client);

	/* Two agents with one client id throw each other out, and should not do it fast. */
	if (connection.accepted && now() > connection.began + RETRY_MAX)
		courier->retry = RETRY_MIN;
	if (courier->bell->closed || streq(connection.error.text, courier->told.text))
		return;
	courier->told = connection.error;
	log_line("agent %s: %s %s: %s (it keeps trying)", settings->name,
		 connection.accepted ? "lost" : "cannot connect to", settings->broker.address.url,
		 connection.error.text);
}

/* The clock's last digits spread a fleet, which loses its broker all at once. */
static void pause_before_retry(struct courier *courier)
{
	u64 time = now(), until = time + courier->retry / 2 * (1000 + time / USEC % 1000) / 1000;

	while (!courier->bell->closed && now() < until) {
		bell_wait(courier->bell, until, -1, 0);
		tell_of_drops(courier);
	}
	courier->retry = MIN(2 * courier->retry, RETRY_MAX);
}

static void courier_free(struct courier *courier)
{
	post_put(courier->post);
	bell_put(courier->bell);
	free(courier);
}

static void *courier_work(void *context)
{
	struct courier *courier = context;

	while (!courier->bell->closed) {
		connect_once(courier);
		pause_before_retry(courier);
	}
	if (courier->state & DIALLING)
		courier_free(courier);
	return NULL;
}

struct courier *courier_start(const struct agent_settings *settings, struct post *post,
			      struct bell *bell, struct error *error)
{
	struct courier *courier;

	if (!library_load(error))
		return NULL;
	courier = xcalloc(1, sizeof(*courier));
	courier->settings = *settings;
	courier->post = post_get(post);
	courier->bell = bell_get(bell);
	courier->retry = RETRY_MIN;
	errno = pthread_create(&courier->thread, NULL, courier_work, courier);
	if (!errno)
		return courier;
	fail(error, "cannot start a thread: %m");
	courier_free(courier);
	return NULL;
}

void courier_stop(struct courier *courier)
{
	pthread_t thread = courier->thread;

	bell_close(courier->bell);
	if (atomic_fetch_or(&courier->state, STOPPED) & DIALLING) {
		pthread_detach(thread);
		return;
	}
	pthread_join(thread, NULL);
	courier_free(courier);
}
