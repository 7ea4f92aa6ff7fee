// SPDX-License-Identifier: GPL-2.0
/*
 * Transactions in Modbus TCP frames. The transaction id tells a late or doubled
 * reply from the one that we wait for, so neither costs the connection.
 */
#include "link/kind.h"

#define HEADER_SIZE	7
/* How far back an id can be and still count as one of ours. */
#define RECENT_IDS	256

enum verdict { INCOMPLETE, NOISE, LATE, OURS };

/* libmodbus gives every raw request the id 0, up to version 3.1.10. */
bool mbap_send(struct link *link, const u8 *raw, size_t size)
{
	u8 frame[LINK_FRAME_MAX];
	ssize_t frame_size = link_capture(link, raw, size, frame);

	if (frame_size < 0)
		return false;
	put_be16(frame, ++link->transaction_id);
	link_trace(link, ">", frame, frame_size);
	return link_write(link, frame, frame_size);
}

/*
 * What the input begins with, and the size of its PDU. Devices state a length that
 * is off by one often enough, so the PDU's own account wins if it is that near.
 */
static enum verdict judge(const struct link *link, const struct pdu *request, size_t *size)
{
	const u8 *frame = link->input;
	ssize_t stated, own;
	u16 age;

	if (link->input_size <= HEADER_SIZE)
		return INCOMPLETE;
	age = link->transaction_id - get_be16(frame);
	stated = get_be16(frame + 4) - 1;
	if (age >= RECENT_IDS || get_be16(frame + 2) || stated < 1 || stated > MODBUS_PDU_MAX + 1)
		return NOISE;

	own = pdu_reply_size(age ? NULL : request, frame + HEADER_SIZE,
			     link->input_size - HEADER_SIZE);
	if (!own && link->input_size <= HEADER_SIZE + (size_t)stated)
		return INCOMPLETE;
	*size = own > 0 && own >= stated - 1 && own <= stated + 1 ? own : stated;
	if (link->input_size < HEADER_SIZE + *size)
		return INCOMPLETE;
	return age || !request ? LATE : OURS;
}

/* Drop all that comes before the reply to @request, which may be NULL. True if it is there. */
static bool find_reply(struct link *link, struct peer *peer, const struct pdu *request,
		       size_t *size, size_t *noise)
{
	for (;;) {
		switch (judge(link, request, size)) {
		case INCOMPLETE:
			return false;
		case OURS:
			return true;
		case LATE:
			peer->stat[MODBUS_STAT_LATE_REPLIES]++;
			link->has_answered = true;
			link_consume(link, HEADER_SIZE + *size);
			break;
		case NOISE:
			++*noise;
			link_consume(link, 1);
			break;
		}
	}
}

static enum modbus_status take_reply(struct link *link, struct transaction *transaction,
				     size_t size)
{
	const u8 *reply = link->input + HEADER_SIZE;
	struct peer *peer = transaction->peer;
	u8 unit_id = link->input[HEADER_SIZE - 1];
	enum modbus_status status;

	if (unit_id != peer->unit_id && !peer->any_unit)
		status = transaction_fail(transaction, MODBUS_STATUS_CORRUPT, WRONG_UNIT,
					  unit_id, peer->unit_id);
	else if (!pdu_answers(&transaction->request, reply, size))
		status = transaction_fail(transaction, MODBUS_STATUS_CORRUPT, WRONG_SHAPE,
					  reply[0], size);
	else
		status = transaction_answer(link, transaction, reply, size);

	if (status == MODBUS_STATUS_CORRUPT)
		peer->stat[MODBUS_STAT_BAD_REPLIES]++;
	link_consume(link, HEADER_SIZE + size);
	return status;
}

static enum modbus_status give_up(struct link *link, struct transaction *transaction, bool garbled)
{
	if (!garbled)
		return transaction_fail(transaction, MODBUS_STATUS_TIMEOUT,
					"no reply from unit %u; check unit_id and timeout",
					transaction->peer->unit_id);

	/* Where the next frame begins is anybody's guess. */
	link_lose(link, "out of step");
	transaction->peer->stat[MODBUS_STAT_BAD_REPLIES]++;
	return transaction_fail(transaction, MODBUS_STATUS_CORRUPT,
				"a reply is cut short or not Modbus TCP; is it rtu+tcp://?");
}

/* Keep the unit's pause, and learn of a closed connection while nothing is sent yet. */
static bool prepare(struct link *link, struct peer *peer)
{
	u64 deadline = link->busy_until + peer->pause;
	u64 limit = now() + peer->pause + peer->timeout;
	enum link_event event;
	size_t size, noise = 0;

	do {
		event = link_receive(link, deadline);
		find_reply(link, peer, NULL, &size, &noise);
	} while (event == LINK_READY && link->last_heard < limit);
	return event != LINK_LOST;
}

enum modbus_status mbap_transact(struct link *link, struct transaction *transaction)
{
	struct peer *peer = transaction->peer;
	size_t size, left_over, noise = 0;
	enum modbus_status status;
	enum link_event event;
	u64 deadline;

	/* A poll need not look first: if the connection proves closed, it is sent again. */
	if ((peer->pause || !transaction->repeatable) && !prepare(link, peer))
		return transaction_lost(link, transaction);
	left_over = link->input_size;
	status = link_send(link, transaction);
	if (status || transaction->broadcast)
		return status;

	deadline = transaction->sent + peer->timeout;
	do {
		event = link_receive(link, deadline);
		if (event == LINK_LOST)
			return transaction_lost(link, transaction);
		if (find_reply(link, peer, &transaction->request, &size, &noise))
			return take_reply(link, transaction, size);
	} while (event == LINK_READY && link->last_heard < deadline);

	return give_up(link, transaction, noise + link->input_size > left_over);
}
