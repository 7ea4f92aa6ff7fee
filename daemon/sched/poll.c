// SPDX-License-Identifier: GPL-2.0
/*
 * Polling one unit: which block is due, and what follows from how it went.
 *
 * Some devices refuse a read by saying nothing. To tell that from an outage we
 * knock: we read one small value. Silence counts against a block only when the
 * knock after it is answered, and it must do so several times over.
 */
#include <stdlib.h>

#include "sched/bus.h"

#define KNOCK_SILENCES		2
#define STRIKES			2
#define STRIKES_IF_ANSWERED	5	/* the block has worked before */
#define KNOCKS			3	/* a refusal leaves some devices deaf for a while */
#define REFUSED_RETRY_MAX	(60 * SEC)
#define REFUSALS_TOLD_MAX	8

static struct value *block_value(const struct unit *unit, const struct plan_block *block, u32 i)
{
	return &unit->device->values[unit->plan.members[block->first + i]];
}

/* Times on a fixed grid, so that delays never add up. */
static u64 next_on_grid(const struct unit *unit, u64 interval, u64 after)
{
	u64 origin = unit->start + (interval >> 16) * unit->phase;

	return after < origin ? origin : origin + ((after - origin) / interval + 1) * interval;
}

/* After any change to a poll. poll_run() sees to the block whose turn it was. */
static void file_block(struct unit *unit, u32 b)
{
	const struct poll *poll = &unit->polls[b];
	bool waits = poll->awaits_search && unit->search.phase;

	agenda_set(&unit->agendas[false], b, waits ? NEVER : poll->due);
	agenda_set(&unit->agendas[true], b, waits ? NEVER : poll->urgent ? 0 : poll->due);
}

static void file_blocks(struct unit *unit)
{
	for (u32 b = 0; b < unit->plan.num_blocks; b++)
		file_block(unit, b);
}

static void hasten_block(struct unit *unit, u32 b, u64 time)
{
	unit->polls[b].due = MIN(unit->polls[b].due, time);
	file_block(unit, b);
}

/* A block of the new plan is due when the first of its values was under the old one. */
void poll_replan(struct unit *unit)
{
	struct device *device = unit->device;
	struct poll *of_value = xcalloc(device->num_polled, sizeof(*of_value));
	struct plan *plan = &unit->plan;

	for (u32 b = 0; b < plan->num_blocks; b++)
		for (u32 i = 0; i < plan->blocks[b].count; i++)
			of_value[plan->members[plan->blocks[b].first + i]] = unit->polls[b];

	plan_free(plan);
	plan_make(plan, device, &unit->lessons);
	free(unit->polls);
	unit->polls = xcalloc(plan->num_blocks, sizeof(*unit->polls));
	for (u32 b = 0; b < plan->num_blocks; b++) {
		struct poll *poll = &unit->polls[b];

		*poll = (struct poll) { .due = NEVER, .refusals = UINT8_MAX };
		for (u32 i = 0; i < plan->blocks[b].count; i++) {
			const struct poll *old =
				&of_value[plan->members[plan->blocks[b].first + i]];

			poll->due = MIN(poll->due, old->due ?: unit->start);
			poll->refusals = MIN(poll->refusals, old->refusals);
			poll->urgent |= old->urgent;
		}
	}
	free(of_value);

	search_end(&unit->search);
	unit->must_knock = false;
	agenda_reset(&unit->agendas[false], plan->num_blocks);
	agenda_reset(&unit->agendas[true], plan->num_blocks);
	file_blocks(unit);

	pthread_mutex_lock(&device->lock);
	cache_reset(&device->cache, plan->num_blocks);
	pthread_mutex_unlock(&device->lock);
}

u64 poll_next(const struct unit *unit, bool urgent_first, u32 *block)
{
	u64 first = agenda_first(&unit->agendas[urgent_first], 0, block);

	return MAX(unit->must_knock ? 0 : first, unit->held_until);
}

void poll_hasten(struct unit *unit)
{
	for (u32 b = 0; b < unit->plan.num_blocks; b++) {
		unit->polls[b].on_grid = false;
		hasten_block(unit, b, now());
	}
}

void poll_outdate(struct unit *unit, const struct range *range)
{
	struct device *device = unit->device;

	store_lock(device);
	cache_forget(&device->cache);
	for (u32 b = 0; b < unit->plan.num_blocks; b++) {
		const struct plan_block *block = &unit->plan.blocks[b];

		if (range && !range_overlaps(*range, block->range))
			continue;
		for (u32 i = 0; i < block->count; i++) {
			struct value *value = block_value(unit, block, i);
			enum modbus_status before = value->poll;

			if (range && !range_overlaps(*range, value->range))
				continue;
			store_failure(device, value, MODBUS_STATUS_PENDING);
			/* Nobody should wait for a unit that is left alone for now. */
			if (device->state == MODBUS_STATE_OFFLINE && before)
				store_failure(device, value, before);
			unit->polls[b].urgent = true;
			hasten_block(unit, b, now());
		}
	}
	unit_commit(unit);
}

/* Tell the store how the read of @range went, for the values of @block that it holds. */
static void publish(struct unit *unit, u32 b, struct range range,
		    const struct transaction *transaction, enum modbus_status status)
{
	const struct plan_block *block = &unit->plan.blocks[b];
	const u8 *content = transaction->reply.bytes + 2;
	struct device *device = unit->device;
	const struct value *first = NULL;

	store_lock(device);
	for (u32 i = 0; i < block->count; i++) {
		struct value *value = block_value(unit, block, i);

		if (!range_holds(range, value->range))
			continue;
		first = first ?: value;
		if (status == MODBUS_STATUS_OK)
			store_content(device, value, range, content, transaction->sent);
		else if (status == MODBUS_STATUS_EXCEPTION)
			store_exception(device, value, transaction->exception, transaction->sent);
		else
			store_failure(device, value, status_for_values(status));
	}
	if (status != MODBUS_STATUS_OK)
		device->cache.slots[b].time = 0;
	else if (range_equal(range, block->range) && transaction->repeatable)
		cache_put_planned(&device->cache, b, range, content, transaction->sent);
	unit_commit(unit);

	if (status == MODBUS_STATUS_OK)
		unit_note_answered(unit, first - device->values, range);
}

/* Once the whole plan works, and not at each step on the way there. */
static void tell_lessons(struct unit *unit)
{
	char keys[1536];

	for (u32 b = 0; b < unit->plan.num_blocks; b++)
		if (!unit->polls[b].has_answered && !unit->polls[b].refusals)
			return;
	unit->lessons_untold = false;
	lessons_describe(&unit->lessons, &unit->device->settings, keys, sizeof(keys));
	if (*keys)
		log_line("%s: learnt what it refuses; its map or rule can state that as %s",
			 unit->device->name, keys);
}

static void block_answered(struct unit *unit, u32 b, u64 start)
{
	const struct plan_block *block = &unit->plan.blocks[b];
	struct poll *poll = &unit->polls[b];
	bool was_refused = poll->refusals;

	*poll = (struct poll) {
		.due = next_on_grid(unit, block->interval, start),
		.on_grid = true,
		.has_answered = true,
	};
	/* Values that went missing together tend to come back together. */
	for (u32 i = 0; was_refused && i < unit->plan.num_blocks; i++)
		if (unit->polls[i].refusals)
			hasten_block(unit, i, start);

	if (unit->lessons.count && lessons_revise(&unit->lessons, block->range))
		poll_replan(unit);
	else if (unit->lessons_untold)
		tell_lessons(unit);
}

/* It cannot be split, so it is tried ever less often; but "no value" is no fault. */
static void block_refused(struct unit *unit, u32 b, u8 exception)
{
	const struct plan_block *block = &unit->plan.blocks[b];
	bool no_value = exception && exception == unit->device->settings.no_value_exception;
	struct poll *poll = &unit->polls[b];
	u64 delay = block->interval << MIN(poll->refusals, 12);

	if (!poll->refusals && !no_value && unit->refusals_told++ < REFUSALS_TOLD_MAX)
		log_news("%s: %s (%s=%u)%s: %s", unit->device->name,
			 block_value(unit, block, 0)->reg->name, table_name(block->range.table),
			 block->range.address, block->count > 1 ? " and others" : "",
			 unit->peer.error);

	poll->refusals = MIN(poll->refusals + 1, UINT8_MAX);
	poll->on_grid = false;
	poll->due = now() + (no_value ? block->interval :
			     MAX(block->interval, MIN(delay, REFUSED_RETRY_MAX)));
	if (unit->lessons_untold)
		tell_lessons(unit);
}

/* False if searching is of no use. One search runs at a time, so a second block waits. */
static bool block_search(struct unit *unit, u32 b)
{
	const struct plan_block *block = &unit->plan.blocks[b];

	if (!search_can_split(unit->device, &unit->plan, block))
		return false;
	unit->polls[b].awaits_search = unit->search.phase;
	if (!unit->search.phase) {
		search_start(&unit->search, unit->device, &unit->plan, block);
		unit->searched = b;
	}
	unit->polls[b].due = now();
	unit->polls[b].on_grid = false;
	return true;
}

/* False if the exception is to stand. Odd ones now and then must not wear the plan down. */
static bool block_doubt(struct unit *unit, u32 b, u8 exception)
{
	struct poll *poll = &unit->polls[b];

	if (exception == EX_BUSY || exception == EX_ACKNOWLEDGE ||
	    !search_can_split(unit->device, &unit->plan, &unit->plan.blocks[b]))
		return false;
	if (poll->has_answered && poll->strikes < STRIKES_IF_ANSWERED) {
		poll->strikes++;
		return true;
	}
	return block_search(unit, b);
}

static void block_silent(struct unit *unit, u32 b, u64 start, bool was_sent)
{
	const struct plan_block *block = &unit->plan.blocks[b];
	struct poll *poll = &unit->polls[b];

	/* A long interval is no reason to leave a value in error for all of it. */
	poll->due = MIN(next_on_grid(unit, block->interval, start), now() + unit->peer.timeout);
	poll->on_grid = false;
	poll->silences = MIN(poll->silences + 1, UINT8_MAX);
	unit->must_knock = was_sent && MAX(poll->silences, unit->silences) >= KNOCK_SILENCES;
	unit->suspect = b;
}

static void count_overruns(struct unit *unit, u32 b, u64 start)
{
	const struct poll *poll = &unit->polls[b];
	u64 missed = (start - MIN(poll->due, start)) / unit->plan.blocks[b].interval;

	if (!poll->on_grid || !missed)
		return;
	unit->peer.stat[MODBUS_STAT_OVERRUNS] += missed;
	unit->bus->window_overran = true;
}

static void poll_block(struct unit *unit, u32 b)
{
	struct range range = unit->plan.blocks[b].range;
	struct transaction transaction = { .usual = unit->device->cache.slots[b].content };
	enum modbus_status status;
	u64 start = now();

	count_overruns(unit, b, start);
	status = unit_read(unit, &transaction, range);
	unit->polls[b].urgent = false;

	if (status == MODBUS_STATUS_EXCEPTION && block_doubt(unit, b, transaction.exception)) {
		unit_commit_statistics(unit);
		return;
	}
	publish(unit, b, range, &transaction, status);
	if (status == MODBUS_STATUS_OK)
		block_answered(unit, b, start);
	else if (status == MODBUS_STATUS_EXCEPTION)
		block_refused(unit, b, transaction.exception);
	else if (unit->silences)
		block_silent(unit, b, start, transaction.sent);
}

static void search_step(struct unit *unit, bool refused)
{
	struct poll *poll = &unit->polls[unit->searched];
	u64 interval = unit->plan.blocks[unit->searched].interval;
	bool by_silence = unit->must_knock;

	if (search_advance(&unit->search, refused, &unit->lessons)) {
		unit->lessons_untold = true;
		unit->refuses_silently |= by_silence;
		poll_replan(unit);
	} else if (!unit->search.phase) {
		/* It found nothing wrong. Were we to try again at once, that could go on. */
		poll->strikes = 0;
		poll->due = now() + MIN(interval, unit->peer.timeout);
	}
}

static void poll_search(struct unit *unit)
{
	struct range range = unit->search.range;
	struct transaction transaction = {};
	enum modbus_status status = unit_read(unit, &transaction, range);
	struct poll *poll = &unit->polls[unit->searched];

	poll->urgent = false;
	poll->due = now();
	if (status == MODBUS_STATUS_OK)
		publish(unit, unit->searched, range, &transaction, status);
	else
		unit_commit_statistics(unit);

	if (status_is_answer(status)) {
		search_step(unit, status == MODBUS_STATUS_EXCEPTION);
	} else if (transaction.sent && unit->silences) {
		unit->must_knock = true;
		unit->suspect = unit->searched;
	}
}

static void block_struck(struct unit *unit, u32 b)
{
	struct poll *poll = &unit->polls[b];
	u8 needed = poll->has_answered ? STRIKES_IF_ANSWERED : unit->refuses_silently ? 1 : STRIKES;

	poll->strikes = MIN(poll->strikes + 1, UINT8_MAX);
	if (poll->strikes < needed)
		poll->due = MIN(poll->due, now());
	else if (!block_search(unit, b))
		block_refused(unit, b, 0);
}

/* A knock's reply is not used: the value may be right only when read as the map says. */
static void poll_knock(struct unit *unit)
{
	struct range range = unit->device->values[unit->knock].range;
	struct transaction transaction = {};
	bool answered = status_is_answer(unit_read(unit, &transaction, range));

	unit_commit_statistics(unit);

	if (!answered && ++unit->knocks < KNOCKS)
		return;
	unit->knocks = 0;
	if (!answered) {
		search_end(&unit->search);
		unit->polls[unit->suspect].strikes = 0;
		/* The value itself may be what it is silent about. */
		unit_move_knock(unit);
	} else if (unit->search.phase && unit->suspect == unit->searched) {
		search_step(unit, true);
	} else {
		block_struck(unit, unit->suspect);
	}
	unit->must_knock = false;
}

void poll_run(struct unit *unit, u32 block)
{
	bool was_searching = unit->search.phase;
	u32 changed = unit->must_knock ? unit->suspect : block;

	if (unit->must_knock)
		poll_knock(unit);
	else if (unit->search.phase && block == unit->searched)
		poll_search(unit);
	else
		poll_block(unit, block);

	/* Others may wait for a search. And a new plan may have fewer blocks. */
	if (was_searching != !!unit->search.phase)
		file_blocks(unit);
	else if (changed < unit->plan.num_blocks)
		file_block(unit, changed);
}
