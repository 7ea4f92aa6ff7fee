// SPDX-License-Identifier: GPL-2.0
/*
 * Transactions in RTU frames, on a serial line or through a tunnel to one.
 *
 * A request is never sent while its reply could be mistaken for one that is still
 * owed. A fence goes first: a harmless request of another shape, whose reply shows
 * that the unit has put the old one behind it. Documentation/links.md has the
 * argument, and the case that it leaves open.
 */
#include <stdlib.h>

#include "link/kind.h"
#include "link/rtu_frame.h"

/* USB adapters hold bytes back for up to 16 ms, so a shorter silence ends nothing. */
#define QUIET			(40 * MSEC)
#define BROADCAST_PAUSE		(100 * MSEC)
#define FENCES_IN_A_ROW		3
#define ECHO_PROBES		2

struct rtu {
	struct owed owed;
	struct rtu_frame last;		/* the last frame that answered anything */
	struct owed_reply last_owed;	/* and what that was */
	u64 last_time;
	u64 doubt_until;		/* if it was a double, the true reply comes by then */
	bool echoes;
	bool echo_known;
	unsigned int replies_without_echo;
	bool has_listened;
};

/* One request, from its sending to its end. */
struct exchange {
	struct link *link;
	struct rtu *rtu;
	struct transaction *transaction;
	const struct pdu *fenced;	/* for a fence: the request that waits behind it */
	struct rtu_frame sent;
	bool awaits_echo;
	u64 deadline;

	struct rtu_frame reply;		/* so far; a second one may yet replace it */
	bool done;
	bool heard;			/* the unit answered something */
	bool damaged;
	size_t noise;
	struct rtu_frame stranger;	/* sound, but the reply to nothing */
};

void rtu_free(struct rtu *rtu)
{
	if (rtu)
		owed_free(&rtu->owed);
	free(rtu);
}

void rtu_forget_echo(struct link *link)
{
	if (!link->rtu)
		return;
	link->rtu->echoes = link->settings.serial.echo;
	link->rtu->echo_known = link->settings.serial.echo;
	link->rtu->replies_without_echo = 0;
}

static u64 wire_time(const struct link *link, size_t size)
{
	return size * serial_char_time(&link->settings.serial);
}

static u64 quiet_time(const struct link *link)
{
	return link->last_heard + QUIET + wire_time(link, 4) + link->kind->round_trip;
}

static bool frame_equal(const struct rtu_frame *a, const struct rtu_frame *b)
{
	return a->size == b->size && !memcmp(a->bytes, b->bytes, a->size);
}

static void note_double(struct exchange *exchange)
{
	struct rtu *rtu = exchange->rtu;

	exchange->transaction->peer->stat[MODBUS_STAT_LATE_REPLIES]++;
	if (rtu->owed.doubles)
		return;
	log_line("%s: a reply came twice; requests of like shape are now kept apart",
		 exchange->link->settings.address.url);
	owed_expect_doubles(&rtu->owed, &rtu->last_owed);
}

/*
 * A frame that repeats the last one to the byte is either its double, or shows that
 * two ranges hold the same. It is the latter if this range held that before.
 */
static bool may_be_double(const struct exchange *exchange, const struct rtu_frame *frame)
{
	const struct transaction *transaction = exchange->transaction;
	const struct rtu *rtu = exchange->rtu;

	if (rtu->owed.doubles || !frame_equal(frame, &rtu->last) ||
	    pdu_equal(&rtu->last_owed.request, &transaction->request))
		return false;
	return !transaction->usual || frame->bytes[1] & FC_EXCEPTION ||
	       memcmp(transaction->usual, frame->bytes + 3, frame->bytes[2]);
}

static void settle(struct rtu *rtu, struct owed_reply *match, const struct rtu_frame *frame)
{
	rtu->last = *frame;
	rtu->last_owed = *match;
	rtu->last_owed.answered_with = frame->bytes[1];
	rtu->last_time = now();
	owed_settle(&rtu->owed, match, frame->bytes[1]);
}

static struct owed_reply *find_match(struct rtu *rtu, const struct rtu_frame *frame)
{
	return owed_match(&rtu->owed, frame->bytes[0], frame->bytes + 1,
			  frame->size - RTU_OVERHEAD);
}

static void take_reply(struct exchange *exchange, struct owed_reply *match,
		       const struct rtu_frame *frame)
{
	const struct transaction *transaction = exchange->transaction;
	u64 grace = 2 * transaction->peer->stat[MODBUS_STAT_LATENCY_US] * USEC + QUIET;
	struct rtu *rtu = exchange->rtu;
	bool is_second = exchange->reply.size;

	exchange->reply = *frame;
	if (!is_second && may_be_double(exchange, frame)) {
		/* If it is a double, the true reply is on its way. */
		exchange->deadline = MIN(exchange->deadline, now() + grace);
		return;
	}
	/* A double serves as well for the same request again, but the next must not be misled. */
	if (pdu_equal(&rtu->last_owed.request, &transaction->request) &&
	    frame_equal(frame, &rtu->last) && transaction->sent < rtu->last_time + QUIET)
		rtu->doubt_until = now() + grace;
	exchange->done = true;
	settle(rtu, match, frame);
	if (is_second)
		note_double(exchange);
}

static void take_frame(struct exchange *exchange, const struct rtu_frame *frame)
{
	struct peer *peer = exchange->transaction->peer;
	struct rtu *rtu = exchange->rtu;
	struct owed_reply *match = find_match(rtu, frame);

	if (!match && frame_equal(frame, &rtu->last)) {
		note_double(exchange);
	} else if (!match) {
		peer->stat[MODBUS_STAT_BAD_REPLIES]++;
		exchange->stranger = *frame;
	} else if (exchange->sent.size && match == owed_newest(&rtu->owed)) {
		exchange->heard = true;
		take_reply(exchange, match, frame);
	} else {
		peer->stat[MODBUS_STAT_LATE_REPLIES]++;
		if (exchange->sent.size &&
		    frame->bytes[1] == (exchange->sent.bytes[1] | FC_EXCEPTION))
			owed_newest(&rtu->owed)->may_be_refused = true;
		exchange->heard |= match->unit_id == peer->unit_id;
		settle(rtu, match, frame);
	}
}

/* False while the input may be the first part of our own frame. */
static bool remove_echo(struct exchange *exchange, bool quiet)
{
	const struct rtu_frame *sent = &exchange->sent;
	struct link *link = exchange->link;
	u8 *echo = memmem(link->input, link->input_size, sent->bytes, sent->size);

	if (!echo)
		return quiet || link->input_size > sent->size ||
		       memcmp(link->input, sent->bytes, link->input_size);

	link->input_size -= sent->size;
	memmove(echo, echo + sent->size, link->input + link->input_size - echo);
	if (!exchange->rtu->echoes)
		log_line("%s: the line echoes what is sent; add echo=yes",
			 link->settings.address.url);
	exchange->rtu->echoes = true;
	exchange->awaits_echo = false;
	return true;
}

static void take_input(struct exchange *exchange, bool quiet)
{
	struct link *link = exchange->link;
	struct rtu *rtu = exchange->rtu;
	struct rtu_frame frame;
	struct rtu_scan scan;

	if (exchange->awaits_echo && !remove_echo(exchange, quiet))
		return;
	do {
		scan = rtu_frame_find(&rtu->owed, &rtu->last, link->input, link->input_size, quiet);
		/* Noise stays until a frame or a silence follows: it may be half an echo. */
		if (!scan.size && !quiet)
			break;
		exchange->noise += scan.start;
		exchange->damaged |= scan.damaged && !scan.size;
		frame.size = scan.size;
		memcpy(frame.bytes, link->input + scan.start, scan.size);
		link_consume(link, scan.start + scan.size);
		if (scan.size)
			take_frame(exchange, &frame);
	} while (scan.size && !exchange->done);
}

/* The earliest time for a request, as far as the line has shown. */
static u64 clear_time(const struct link *link, const struct transaction *transaction)
{
	const struct pdu *last = &link->rtu->last_owed.request;
	const struct peer *peer = transaction->peer;
	u64 gap = link->kind->is_line ? serial_frame_gap(&link->settings.serial) : 0;
	u64 time = link->busy_until + MAX(gap, peer->pause);

	/* The master before us, a daemon that was just killed say, may be owed a reply. */
	if (!link->rtu->has_listened && !link->kind->listens)
		time = MAX(time, link->first_opened + peer->timeout);
	if (link->rtu->doubt_until > time && pdu_confusable(last, &transaction->request) &&
	    !pdu_equal(last, &transaction->request))
		time = link->rtu->doubt_until;
	return link->input_size ? MAX(time, quiet_time(link)) : time;
}

/* Wait for the line to be clear, and account for all that it has brought. */
static enum modbus_status clear_line(struct link *link, struct transaction *transaction)
{
	struct exchange idle = { .link = link, .rtu = link->rtu, .transaction = transaction };
	struct peer *peer = transaction->peer;
	u64 start = now(), limit = MAX(clear_time(link, transaction), start) + peer->timeout;
	enum link_event event;

	do {
		take_input(&idle, false);
		event = link_receive(link, clear_time(link, transaction));
	} while (event == LINK_READY && link->last_heard < limit);

	if (event == LINK_LOST)
		return transaction_lost(link, transaction);
	take_input(&idle, true);
	link->input_size = 0;
	link->rtu->has_listened = true;
	if (event == LINK_DEADLINE) {
		/* Only now, or a reply that came in time would settle a later request. */
		owed_expire(&link->rtu->owed, start);
		return MODBUS_STATUS_OK;
	}
	peer->stat[MODBUS_STAT_CRC_ERRORS]++;
	return transaction_fail(transaction, MODBUS_STATUS_CORRUPT,
				"the line is never quiet; is there another master, or no bias?");
}

/* A driver that turns around leaves a byte or two on many lines. */
static bool heard_garbage(const struct exchange *exchange)
{
	return exchange->noise + exchange->link->input_size > 2;
}

static enum modbus_status give_up(const struct exchange *exchange)
{
	struct transaction *transaction = exchange->transaction;
	const struct rtu_frame *stranger = &exchange->stranger;
	struct peer *peer = transaction->peer;

	if (stranger->size && stranger->bytes[0] != peer->unit_id && !peer->any_unit)
		return transaction_fail(transaction, MODBUS_STATUS_CORRUPT, WRONG_UNIT,
					stranger->bytes[0], peer->unit_id);
	if (stranger->size)
		return transaction_fail(transaction, MODBUS_STATUS_CORRUPT, WRONG_SHAPE,
					stranger->bytes[1], stranger->size - RTU_OVERHEAD);
	if (heard_garbage(exchange)) {
		peer->stat[MODBUS_STAT_CRC_ERRORS]++;
		return transaction_fail(transaction, MODBUS_STATUS_CORRUPT,
					"corrupt reply; check baud, parity and wiring");
	}
	return transaction_fail(transaction, MODBUS_STATUS_TIMEOUT,
				"no reply from unit %u; check unit_id, baud, parity and wiring%s",
				peer->unit_id,
				exchange->rtu->echoes ? " (only our echo came)" : "");
}

static bool has_served(const struct exchange *exchange)
{
	return exchange->fenced && exchange->heard &&
	       !owed_blocks(&exchange->rtu->owed, exchange->transaction->peer, exchange->fenced);
}

/* False if the link was lost. */
static bool await_reply(struct exchange *exchange)
{
	struct link *link = exchange->link;
	bool scanned = true, late = false;

	while (!exchange->done && !exchange->damaged && !late) {
		u64 until = scanned ? exchange->deadline :
				      MIN(exchange->deadline, quiet_time(link));
		enum link_event event = link_receive(link, until);

		if (event == LINK_LOST)
			return false;
		scanned = event == LINK_DEADLINE;
		late = (scanned ? until : link->last_heard) >= exchange->deadline;
		take_input(exchange, scanned || late);

		/* The fence's own reply may still come: give it a moment, and not a timeout. */
		if (has_served(exchange))
			exchange->deadline = MIN(exchange->deadline, quiet_time(link));
	}
	return true;
}

/*
 * Only a reply shows that there is no echo: a serial server may have dropped the
 * request. And garbage may be a damaged echo, unless that happens time and again.
 */
static void note_echo(const struct exchange *exchange)
{
	struct rtu *rtu = exchange->rtu;
	bool answered = exchange->reply.size;

	rtu->replies_without_echo += answered;
	if (rtu->echoes || rtu->replies_without_echo > 1 ||
	    (answered && exchange->awaits_echo && !heard_garbage(exchange)))
		rtu->echo_known = true;
}

static enum modbus_status exchange_end(struct exchange *exchange)
{
	struct rtu_frame *reply = &exchange->reply;
	struct rtu *rtu = exchange->rtu;

	note_echo(exchange);
	/* What came after a possible double may have been the true reply. */
	if (!exchange->done && heard_garbage(exchange))
		reply->size = 0;
	if (!reply->size)
		return has_served(exchange) ? MODBUS_STATUS_OK : give_up(exchange);
	if (!exchange->done)
		settle(rtu, owed_newest(&rtu->owed), reply);
	return transaction_answer(exchange->link, exchange->transaction, reply->bytes + 1,
				  reply->size - RTU_OVERHEAD);
}

/* The line is clear. */
static enum modbus_status exchange_run(struct exchange *exchange)
{
	struct transaction *transaction = exchange->transaction;
	const struct pdu *request = &transaction->request;
	struct peer *peer = transaction->peer;
	struct link *link = exchange->link;
	enum modbus_status status;
	u64 sending;

	rtu_frame_make(&exchange->sent, transaction->broadcast ? 0 : peer->unit_id, request);
	status = link_send(link, transaction);
	if (!transaction->sent)
		return status;
	link_trace(link, ">", exchange->sent.bytes, exchange->sent.size);
	sending = wire_time(link, exchange->sent.size);
	link->busy_until = transaction->sent + sending;

	if (transaction->broadcast) {
		link_pause(link, link->busy_until + BROADCAST_PAUSE);
		return status;
	}
	owed_add(&exchange->rtu->owed, peer, request, transaction->sent);
	if (status)
		return status;

	exchange->awaits_echo = exchange->rtu->echoes || !pdu_answers_itself(request);
	exchange->deadline = transaction->sent + sending + peer->timeout +
			     wire_time(link, pdu_expected_size(request) + RTU_OVERHEAD);
	return await_reply(exchange) ? exchange_end(exchange) : transaction_lost(link, transaction);
}

/* The next in turn that is of use, and of those one that nothing blocks, if there is one. */
static bool choose_fence(const struct rtu *rtu, struct peer *peer, const struct pdu *fenced,
			 struct pdu *chosen)
{
	bool found = false;

	for (size_t i = 0; i < peer->num_fences; i++) {
		const struct fence *fence =
			&peer->fences[(peer->fence_turn + i) % peer->num_fences];
		struct pdu pdu;
		bool blocked;

		pdu_simple(&pdu, fence->function, fence->first, fence->second);
		if (pdu_confusable(&pdu, fenced) ||
		    (!rtu->echo_known && pdu_answers_itself(&pdu)) ||
		    owed_blocks_function(&rtu->owed, peer, fence->function))
			continue;
		blocked = owed_blocks(&rtu->owed, peer, &pdu);
		if (!found || (!blocked && peer->fence_turn))
			*chosen = pdu;
		found = true;
		if (!blocked || !peer->fence_turn)
			break;
	}
	return found;
}

/* MODBUS_STATUS_OK if the unit showed any sign of life. */
static enum modbus_status send_fence(struct link *link, struct transaction *transaction)
{
	struct transaction fence = { .peer = transaction->peer,
				     .request = { 1, { FC_SERVER_ID } } };
	struct exchange exchange = {
		.link = link,
		.rtu = link->rtu,
		.transaction = &fence,
		.fenced = &transaction->request,
	};
	enum modbus_status status;

	choose_fence(link->rtu, fence.peer, &transaction->request, &fence.request);
	status = exchange_run(&exchange);
	if (link->fd < 0)
		return transaction_lost(link, transaction);
	fence.peer->fence_turn = has_served(&exchange) ? 0 : fence.peer->fence_turn + 1;
	return exchange.heard ? MODBUS_STATUS_OK : status;
}

static enum modbus_status get_in_step(struct link *link, struct transaction *transaction)
{
	const struct pdu *request = &transaction->request;
	enum modbus_status status = clear_line(link, transaction);
	struct rtu *rtu = link->rtu;

	if (transaction->broadcast)
		return status;

	/* An echo would pass for the acknowledgement, so first see whether there is one. */
	for (int i = 0; !status && !rtu->echo_known && pdu_answers_itself(request) &&
	     i < ECHO_PROBES; i++) {
		status = send_fence(link, transaction);
		if (link->fd >= 0 && (status != MODBUS_STATUS_CORRUPT || rtu->echo_known))
			status = clear_line(link, transaction);
	}

	for (int i = 0; !status && owed_blocks(&rtu->owed, transaction->peer, request); i++) {
		if (i == FENCES_IN_A_ROW)
			return transaction_fail(transaction, MODBUS_STATUS_TIMEOUT,
						"replies come too late; raise timeout");
		status = send_fence(link, transaction) ?: clear_line(link, transaction);
	}
	return status;
}

enum modbus_status rtu_transact(struct link *link, struct transaction *transaction)
{
	struct exchange exchange = { .link = link, .transaction = transaction };

	if (!link->rtu) {
		link->rtu = xcalloc(1, sizeof(*link->rtu));
		rtu_forget_echo(link);
	}
	exchange.rtu = link->rtu;
	return get_in_step(link, transaction) ?: exchange_run(&exchange);
}
