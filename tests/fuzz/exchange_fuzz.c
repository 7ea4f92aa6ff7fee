// SPDX-License-Identifier: GPL-2.0
/*
 * Flags, then the script of an RTU line: a byte or two choose each transaction, and a few
 * more how each request is met, a fence too. The link is the real one, in simulated time.
 *
 * The units keep to what Documentation/links.md asks of them, so no reply may be wrong.
 * Once the script has let one say anything it likes, only the other checks remain.
 */
#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>

#include "fuzz.h"
#include "link/kind.h"
#include "link/rtu_frame.h"

#define UNITS		2
#define TIMEOUT		(100 * MSEC)
#define LATE_LIMIT	(3 * SEC)
#define BURSTS_MAX	32

enum flag { ECHOES = 1, ECHO_STATED = 2, DOUBLES = 4, ANY_UNIT = 8, FEW_FENCES = 16 };
enum action { ANSWER, REFUSE, IGNORE, CORRUPT, NOISE, DOUBLE, HANG_UP, WILD };

/* Bytes on their way to us. Those after @cut come @gap later, and hold the line meanwhile. */
struct burst {
	u64 time, gap, limit;
	size_t size, cut;
	u8 bytes[2 * sizeof(struct rtu_frame)];
};

static struct {
	struct input script;
	u8 flags;
	u64 clock;
	struct burst bursts[BURSTS_MAX];	/* by time */
	size_t num_bursts;
	u64 busy_until[UNITS];
	u8 ready[LINK_INPUT_SIZE];
	size_t num_ready;
	bool hung_up;
	bool was_faulty, was_wild, has_doubled;

	/* Of the transaction under way. */
	bool claimed, allowed;
	unsigned int sendings;
	struct pdu answer;
	u8 heard[1 << 15];
	size_t num_heard;
} line;

u64 __wrap_now(void)
{
	return line.clock;
}

static void arrive(const u8 *bytes, size_t size)
{
	size = MIN(size, sizeof(line.ready) - line.num_ready);
	memcpy(line.ready + line.num_ready, bytes, size);
	line.num_ready += size;
}

static void deliver(void)
{
	struct burst *burst = line.bursts;

	line.clock = MAX(line.clock, burst->time);
	if (line.clock < burst->limit) {
		arrive(burst->bytes, burst->cut);
		burst->size -= burst->cut;
		memmove(burst->bytes, burst->bytes + burst->cut, burst->size);
		burst->cut = burst->size;
		burst->time = line.clock + burst->gap;
		if (burst->size)
			return;
	}
	memmove(burst, burst + 1, --line.num_bursts * sizeof(*burst));
}

int __wrap_ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
		 const sigset_t *mask)
{
	u64 deadline = line.clock + timeout->tv_sec * SEC + timeout->tv_nsec;

	while (!line.num_ready && line.num_bursts && line.bursts->time <= deadline)
		deliver();
	if (fds->fd < 0)
		line.num_ready = 0;
	fds->revents = line.num_ready || (line.hung_up && fds->fd >= 0) ? POLLIN : 0;
	if (!fds->revents)
		line.clock = deadline;
	return !!fds->revents;
}

static ssize_t line_receive(struct link *link, u8 *bytes, size_t room)
{
	size_t size = MIN(room, line.num_ready);

	CHECK(room && bytes + room <= link->input + LINK_INPUT_SIZE);
	memcpy(bytes, line.ready, size);
	line.num_ready -= size;
	memmove(line.ready, line.ready + size, line.num_ready);
	CHECK(line.num_heard + size <= sizeof(line.heard));
	memcpy(line.heard + line.num_heard, bytes, size);
	line.num_heard += size;
	return size;
}

/* Like a serial server, it keeps the replies that are under way. */
static int line_open(struct link *link, u64 timeout, struct error *error)
{
	line.hung_up = false;
	return eventfd(0, EFD_CLOEXEC);
}

/* A unit answers in order, and nothing overtakes a burst that may have begun. */
static void queue(u8 unit_id, struct burst *burst, u64 delay)
{
	u64 *busy_until = &line.busy_until[unit_id - 1];
	size_t place = line.num_bursts;

	if (line.num_bursts == BURSTS_MAX)
		return;
	*busy_until = MAX(*busy_until, line.clock) + delay;
	burst->time = *busy_until;
	burst->limit = line.clock + LATE_LIMIT;
	while (place && line.bursts[place - 1].time > burst->time &&
	       (place > 1 || line.bursts->cut != line.bursts->size || !line.bursts->gap))
		place--;
	memmove(line.bursts + place + 1, line.bursts + place,
		(line.num_bursts++ - place) * sizeof(*burst));
	line.bursts[place] = *burst;
}

static void append(struct burst *burst, const u8 *bytes, size_t size)
{
	memcpy(burst->bytes + burst->size, bytes, size);
	burst->size += size;
	burst->cut = burst->size;
}

/* The script chooses the content, so that two ranges may well hold the same. */
static void execute(const struct pdu *request, bool refuse, u8 content, struct pdu *reply)
{
	u8 function = request->bytes[0];

	*reply = *request;
	if (function == FC_WRITE_REGISTERS) {
		reply->size = 5;
	} else if (function >= FC_READ_COILS && function <= FC_READ_INPUT) {
		reply->size = pdu_expected_size(request);
		memset(reply->bytes + 1, content, reply->size - 1);
		reply->bytes[1] = reply->size - 2;
	}
	if (refuse || !pdu_answers(request, reply->bytes, reply->size))
		*reply = (struct pdu) { 2, { function | FC_EXCEPTION, EX_FUNCTION + content % 4 } };
}

/* The fuzzer seldom hits on a CRC, so the bytes come with one or without. */
static void say_anything(struct burst *burst, u8 how)
{
	struct rtu_frame frame;
	struct pdu pdu;

	line.was_wild = true;
	take_pdu(&line.script, &pdu);
	rtu_frame_make(&frame, how >> 1, &pdu);
	append(burst, how & 1 ? frame.bytes : pdu.bytes, how & 1 ? frame.size : pdu.size);
}

static void meet(u8 unit_id, const struct pdu *request, struct pdu *reply)
{
	u8 choice = take_byte(&line.script), lateness = take_byte(&line.script);
	u8 detail = take_byte(&line.script), noise = detail & 1 ? 0xff : 0;
	enum action action = choice % 8;
	struct burst burst = {};
	struct rtu_frame frame;

	/* Only a first double that comes at once is sure to be noticed. */
	if (line.flags & DOUBLES && !line.has_doubled)
		choice = lateness = action = ANSWER;
	line.was_faulty |= action > REFUSE || lateness > 4 || choice >> 3;
	line.hung_up = action == HANG_UP;
	if (action == IGNORE)
		return;

	execute(request, action == REFUSE, detail, reply);
	rtu_frame_make(&frame, unit_id, reply);
	if (action == CORRUPT)
		frame.bytes[detail / 8 % frame.size] ^= 1 << detail % 8;
	if (action == NOISE)
		append(&burst, &noise, 1);
	if (action == WILD)
		say_anything(&burst, detail);
	append(&burst, frame.bytes, frame.size);
	if (line.flags & DOUBLES && !line.has_doubled)
		append(&burst, frame.bytes, frame.size);
	if (choice >> 3) {
		burst.cut = 1 + (choice >> 3) % (burst.size - 1);
		burst.gap = MSEC + detail % 64 * MSEC;
	}
	queue(unit_id, &burst, MSEC + lateness * 4 * MSEC);
	if (action == DOUBLE && line.has_doubled)
		queue(unit_id, &burst, detail * MSEC);
	line.has_doubled = line.flags & DOUBLES;
}

static bool claim(void *arg)
{
	line.claimed = line.allowed;
	return line.allowed;
}

static bool line_send(struct link *link, const u8 *raw, size_t size)
{
	struct pdu request = { .size = size - 1 }, reply = {};
	bool is_fence = !line.claimed;
	struct rtu_frame echo;

	memcpy(request.bytes, raw + 1, request.size);
	CHECK(raw[0] <= UNITS);
	CHECK(!is_fence || (raw[0] && pdu_is_read_only(&request)));
	rtu_frame_make(&echo, raw[0], &request);
	if (line.flags & ECHOES)
		arrive(echo.bytes, echo.size);
	if (raw[0])
		meet(raw[0], &request, &reply);

	line.claimed = false;
	line.sendings += !is_fence;
	line.answer = is_fence ? (struct pdu) {} : reply;
	line.num_heard = 0;
	return true;
}

static void choose_transaction(struct transaction *transaction, u8 choice)
{
	static const u8 usual[MODBUS_PDU_MAX];
	struct range range = { MODBUS_TABLE_HOLDING, choice >> 3 & 1, 1 + (choice >> 4 & 1) };
	struct pdu *request = &transaction->request;
	const u16 words[] = { 1, 2 };

	switch (choice % 8) {
	case 0 ... 2:
		pdu_read(request, range);
		transaction->repeatable = choice % 8;
		transaction->usual = choice % 8 == 2 ? usual : NULL;
		break;
	case 3:
		/* Its reply can be a copy of it. */
		pdu_read(request, (struct range) { MODBUS_TABLE_COIL, 0x300 + range.address, 24 });
		break;
	case 4 ... 5:
		pdu_write_one(request, range.table, range.address, range.count);
		transaction->broadcast = choice % 8 == 5;
		break;
	case 6:
		pdu_write_many(request, range, words);
		break;
	default:
		take_pdu(&line.script, request);
		request->bytes[0] = MAX(request->bytes[0] & ~FC_EXCEPTION, 1);
		line.was_wild = true;
	}
}

static void check_reply(const struct transaction *transaction)
{
	const struct pdu *reply = &transaction->reply;

	CHECK(line.sendings && pdu_answers(&transaction->request, reply->bytes, reply->size));
	CHECK(line.was_wild || pdu_equal(reply, &line.answer));
	/* An echo may have come in the middle of it. */
	CHECK(line.flags & ECHOES || line.was_wild ||
	      memmem(line.heard, line.num_heard, reply->bytes, reply->size));
}

static void transact(struct link *link, struct peer *peers)
{
	u8 choice = take_byte(&line.script), idleness = take_byte(&line.script);
	struct transaction transaction = {
		.peer = &peers[line.flags & ANY_UNIT ? 0 : choice >> 5 & 1],
		.claim = claim,
	};
	enum modbus_status status;
	u64 start;

	choose_transaction(&transaction, choice);
	line.num_heard = 0;
	link_idle(link, line.clock + idleness * idleness * MSEC / 8);
	line.allowed = choice >> 6 != 3;
	line.sendings = 0;
	start = line.clock;
	transaction.peer->has_new_error = false;
	status = link_transact(link, &transaction);

	CHECK(line.clock - start < 100 * TIMEOUT);
	CHECK(line.sendings <= (line.allowed ? 1U + transaction.repeatable : 0));
	CHECK(transaction.repeatable || !transaction.sent == !line.sendings);
	if (status == MODBUS_STATUS_BUSY)
		CHECK(!line.allowed);
	else if (status)
		CHECK(transaction.peer->has_new_error);

	if (transaction.broadcast || status == MODBUS_STATUS_BUSY)
		return;
	if (status == MODBUS_STATUS_OK || status == MODBUS_STATUS_EXCEPTION)
		check_reply(&transaction);
	else	/* or refusing everything would pass */
		CHECK(line.was_faulty || line.was_wild || line.flags & DOUBLES);
}

void fuzz(struct input in)
{
	static const struct link_kind kind = {
		.reopen_after	= SEC,
		.is_line	= true,
		.transact	= rtu_transact,
		.open		= line_open,
		.send		= line_send,
		.receive	= line_receive,
	};
	struct link_settings settings;
	struct peer peers[UNITS];
	struct error error;
	struct link *link;

	memset(&line, 0, sizeof(line));
	line.flags = take_byte(&in);
	line.script = take(&in, 512);
	line.clock = 1000 * SEC;
	for (u8 i = 0; i < UNITS; i++)
		peers[i] = (struct peer) {
			.unit_id = i + 1,
			.any_unit = line.flags & ANY_UNIT,
			.timeout = TIMEOUT,
			.late_limit = LATE_LIMIT,
			.fences = { { FC_DIAGNOSTICS, 0, 0x4b4d }, { FC_READ_HOLDING, 0, 2 },
				    { FC_READ_HOLDING, 0, 1 }, { FC_READ_INPUT, 0, 1 } },
			.num_fences = line.flags & FEW_FENCES ? 1 : 4,
		};

	link_settings_init(&settings);
	settings.address.scheme = LINK_RTU_TCP;
	settings.serial.baud = 115200;
	settings.serial.echo = line.flags & ECHOES && line.flags & ECHO_STATED;
	link = link_new(&settings, &error);
	CHECK(link);
	link->kind = &kind;
	while (line.script.size)
		transact(link, peers);
	link_free(link);
}
