// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/scan_probe.h"
#include "cli/table.h"
#include "link/link.h"

/* A line at the wrong speed garbles every reply, and need not be said to each time. */
#define GARBLED_TOLD_MAX	3
/* Signals do not cut a link's waits short. */
#define INTERRUPT_LATENCY	(100 * MSEC)

/* The units of a link, in one setting. */
struct pass {
	const struct device_settings *settings;
	const struct sweep *sweep;
	struct survey *survey;
	struct link_settings line;
	struct link *link;
	size_t later;		/* how many probes the passes after it have */
	unsigned int garbled;
	bool has_late_replies;
};

static atomic_bool interrupted;

static void interrupt(int number)
{
	interrupted = true;
}

static bool is_over(const struct pass *pass)
{
	return interrupted || (pass->sweep->first && pass->survey->count);
}

static void show_progress(const struct pass *pass, size_t done)
{
	u64 left = (pass->sweep->units.count - done + pass->later) * pass->settings->timeout;
	char text[DURATION_SIZE];

	if (isatty(STDERR_FILENO))
		fprintf(stderr, "\runit %u, %zu found, about %s left\033[K",
			pass->sweep->units.items[done], pass->survey->count,
			duration_text(left / SEC * SEC + SEC, text));
}

static void hide_progress(void)
{
	if (isatty(STDERR_FILENO))
		fputs("\r\033[K", stderr);
}

bool survey_has(const struct survey *survey, u32 unit_id)
{
	for (size_t i = 0; i < survey->count; i++)
		if (survey->units[i].unit_id == unit_id)
			return true;
	return false;
}

/* An exception shows that a unit is there just as well as data does. */
static void note_unit(struct pass *pass, const struct transaction *transaction)
{
	const struct serial_settings *serial = &pass->line.serial;
	const struct peer *peer = transaction->peer;

	pass->survey->units[pass->survey->count++] = (struct found_unit) {
		peer->unit_id, serial->baud, serial->parity, transaction->exception
	};
	log_line("unit %u answers%s%s", peer->unit_id, transaction->exception ? ", with " : "",
		 transaction->exception ? peer->error : "");
}

/*
 * After a transaction has found no link. A tracker calls in its own time, and the link
 * names no time to retry while it listens for that. True once it has called.
 */
static bool await_tracker(const struct pass *pass)
{
	if (pass->line.address.scheme != LINK_CODEC12)
		return false;
	if (link_retry_time(pass->link) == NEVER)
		log_line("waiting for the tracker to connect");
	while (link_retry_time(pass->link) == NEVER && !interrupted)
		link_idle(pass->link, now() + INTERRUPT_LATENCY);
	return !link_retry_time(pass->link) && !interrupted;
}

/* False if the link is not to be had. */
static bool probe_unit(struct pass *pass, u32 unit_id)
{
	struct peer peer = {
		.unit_id = unit_id,
		.any_unit = pass->settings->any_unit,
		.trace = pass->settings->trace,
		.timeout = pass->settings->timeout,
		.pause = pass->settings->pause,
		.late_limit = pass->settings->late_limit,
	};
	struct transaction transaction = { .peer = &peer, .repeatable = true };
	enum modbus_status status;
	bool is_down;

	pdu_read(&transaction.request, pass->survey->probe);
	do {
		status = link_transact(pass->link, &transaction);
		hide_progress();
		is_down = status == MODBUS_STATUS_NO_LINK && !transaction.exception;
	} while (is_down && await_tracker(pass));
	pass->has_late_replies |= peer.stat[MODBUS_STAT_LATE_REPLIES];

	if (is_down) {
		log_line("%s", peer.error);
		return false;
	}
	if (status == MODBUS_STATUS_OK || status == MODBUS_STATUS_EXCEPTION)
		note_unit(pass, &transaction);
	else if (status == MODBUS_STATUS_CORRUPT && pass->garbled++ < GARBLED_TOLD_MAX)
		log_line("unit %u: %s", unit_id, peer.error);
	return true;
}

static bool run_pass(struct pass *pass)
{
	const struct choices *units = &pass->sweep->units;
	const struct serial_settings *serial = &pass->line.serial;
	char line[64] = "";
	struct error error;
	bool is_up = true;

	pass->link = link_new(&pass->line, &error);
	if (!pass->link)
		die(EXIT_FAILURE, "%s", error.text);
	if (pass->line.address.scheme == LINK_RTU)
		snprintf(line, sizeof(line), " at %u baud, parity %s", serial->baud,
			 parity_words[serial->parity]);
	log_line("scanning %s%s", pass->line.address.url, line);

	pass->garbled = 0;
	for (size_t i = 0; i < units->count && is_up && !is_over(pass); i++) {
		if (survey_has(pass->survey, units->items[i]))
			continue;
		show_progress(pass, i);
		is_up = probe_unit(pass, units->items[i]);
	}
	link_free(pass->link);
	return is_up;
}

bool probe_link(const struct device_settings *settings, const struct sweep *sweep,
		struct survey *survey)
{
	const struct sigaction action = { .sa_handler = interrupt, .sa_flags = SA_RESETHAND };
	struct pass pass = { settings, sweep, survey, .line = settings->link };
	size_t count = sweep->bauds.count * sweep->parities.count;
	bool was_up = false;

	sigaction(SIGINT, &action, NULL);
	for (size_t i = 0; i < count && !is_over(&pass); i++) {
		pass.line.serial.baud = sweep->bauds.items[i / sweep->parities.count];
		pass.line.serial.parity = sweep->parities.items[i % sweep->parities.count];
		pass.later = (count - i - 1) * sweep->units.count;
		was_up |= run_pass(&pass);
	}
	signal(SIGINT, SIG_DFL);
	if (pass.has_late_replies)
		log_line("some replies came late, so units may be missing; raise --timeout");
	return was_up;
}
