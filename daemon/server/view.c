// SPDX-License-Identifier: GPL-2.0
/*
 * A call goes through the phases below, of which most have nothing to do. Sources may
 * be bound anew while it waits, so each step looks at them afresh.
 */
#include <stdlib.h>

#include "server/translate.h"
#include "server/view.h"

enum phase {
	CHECK_ADDRESSES,
	AWAIT_TURN,
	READ_KEPT_BITS,
	CHECK_VALUES,
	WRITE_VALUES,
	READ_ON_DEMAND,
	READ_CACHED,
};

/* A phase gives one of enum step, or this. */
#define NEXT_PHASE	(-1)

/* The binding at @index, if a request for @range concerns it. */
static struct binding *binding_at(const struct view *view, struct range range, size_t index)
{
	const struct layout *layout = view->layout;

	return index < layout->count && range_overlaps(layout->entries[index].range, range) ?
	       &view->bindings[index] : NULL;
}

/* The binding that the call has come to in this phase. */
static struct binding *current(const struct view *view, const struct call *call, struct range range)
{
	return binding_at(view, range, layout_find(view->layout, range) + call->cursor);
}

/* A mask may pass over some of the values that share a register. */
static bool is_written(const struct entry *entry, const struct query *query)
{
	return !entry->reg.bits || entry->reg.size > 1 || codec_mask(&entry->reg, 0) & query->mask;
}

static bool may_write(const struct binding *binding, const struct query *query)
{
	return !is_written(binding->entry, query) ||
	       (binding->entry->writable && (!binding->value || binding->value->reg->writable));
}

/* Whether @range consists of whole values that may be read, or written as @write says. */
static bool is_served(const struct view *view, struct range range, const struct query *write)
{
	size_t index = layout_find(view->layout, range);
	const struct binding *binding;
	u32 reached = range.address;
	bool has_effect = !write;

	while ((binding = binding_at(view, range, index++))) {
		const struct entry *entry = binding->entry;

		if (entry->range.address > reached || entry->collides || binding->is_unfit ||
		    !(entry->is_flags || range_holds(range, entry->range)) ||
		    !(write ? may_write(binding, write) : entry->readable))
			return false;
		reached = MAX(reached, range_end(entry->range));
		has_effect = has_effect || is_written(entry, write);
	}
	return has_effect && reached >= range_end(range);
}

/* Put an entry's words among those of @range. */
static void place(const struct entry *entry, const u16 *served, struct range range, u16 *words)
{
	u32 start = MAX(range.address, entry->range.address);
	u32 end = MIN(range_end(range), range_end(entry->range));

	words += start - range.address;
	for (u32 i = start - entry->range.address; start++ < end; i++, words++) {
		if (entry->is_flags)
			*words = served[i / 16] >> (i % 16) & 1;
		else if (entry->reg.bits)
			*words = (*words & ~codec_mask(&entry->reg, i)) | served[i];
		else
			*words = served[i];
	}
}

static u8 read_exception(const struct view *view, enum modbus_status status)
{
	return status == MODBUS_STATUS_NO_DATA && view->layout->is_aranet ? EX_VALUE : EX_FAILURE;
}

/* The device's addresses are not the client's, so most of its exceptions would mislead. */
static u8 write_exception(const struct call *call)
{
	const struct request *request = &call->request;

	switch (request->status) {
	case MODBUS_STATUS_INVALID:
	case MODBUS_STATUS_RANGE:
		return EX_VALUE;
	case MODBUS_STATUS_BUSY:
		return EX_BUSY;
	case MODBUS_STATUS_EXCEPTION:
		/* It may have taken the value's first registers. */
		if (call->device->settings.write_function == WRITE_SINGLE &&
		    request->value->reg->size > 1)
			return EX_FAILURE;
		return request->exception == EX_VALUE || request->exception == EX_BUSY ?
		       request->exception : EX_FAILURE;
	default:
		return EX_FAILURE;
	}
}

static int check_addresses(struct view *view, struct call *call)
{
	const struct query *query = &call->query;

	if (query_function(query) == FC_ENCAPSULATED) {
		query_identify(query, &view->settings->identity, &call->reply);
		return STEP_DONE;
	}
	if (query->write.count && (view->settings->access != SERVER_READ_WRITE ||
				   !is_served(view, query->write, query)))
		return call_refuse(call, EX_ADDRESS);
	if (query->read.count && !is_served(view, query->read, NULL))
		return call_refuse(call, EX_ADDRESS);
	memset(call->words, 0, MAX(query->read.count, 1) * sizeof(u16));
	return NEXT_PHASE;
}

/* Where @call is among the writes, or else their end. */
static struct call **find_write(struct view *view, const struct call *call)
{
	struct call **at = &view->writes;

	while (*at && *at != call)
		at = &(*at)->next_write;
	return at;
}

/* Several devices may be views of one unit. */
static bool is_same_unit(const struct device *a, const struct device *b)
{
	return a == b ||
	       (!device_is_local(a) && a->settings.unit_id == b->settings.unit_id &&
		!link_address_compare(&a->settings.link.address, &b->settings.link.address));
}

static bool share_register(const struct binding *a, const struct binding *b)
{
	return a->value && b->value &&
	       range_overlaps(reg_range(a->value->reg), reg_range(b->value->reg)) &&
	       is_same_unit(a->device, b->device);
}

static bool share_source(const struct view *view, struct range a, struct range b)
{
	size_t first = layout_find(view->layout, b);
	const struct binding *x, *y;

	for (size_t i = layout_find(view->layout, a); (x = binding_at(view, a, i)); i++)
		for (size_t j = first; (y = binding_at(view, b, j)); j++)
			if (share_register(x, y))
				return true;
	return false;
}

/* A mask writes back what it has read, so it clashes at other addresses of its sources too. */
static bool clash(const struct view *view, const struct query *a, const struct query *b)
{
	bool has_mask = query_function(a) == FC_MASK_WRITE || query_function(b) == FC_MASK_WRITE;

	return range_overlaps(a->write, b->write) ||
	       (has_mask && share_source(view, a->write, b->write));
}

/*
 * A write may take several requests. One that came between them, and clashed with it,
 * would be undone by the older write, or by the bits that a mask has read to keep.
 */
static int await_turn(struct view *view, struct call *call)
{
	struct range range = call->query.write;
	const struct device *device = view->bindings[layout_find(view->layout, range)].device;

	/* It may be parked many times, and joins the writes only the first. */
	if (!call->cursor) {
		call->cursor = 1;
		call->next_write = NULL;
		*find_write(view, call) = call;
	}
	for (const struct call *older = view->writes; older != call; older = older->next_write)
		if (clash(view, &older->query, &call->query))
			return device ? call_park(call, device, EX_BUSY) :
					call_refuse(call, EX_FAILURE);
	return NEXT_PHASE;
}

static void end_turn(struct view *view, const struct call *call)
{
	struct call **at = find_write(view, call);

	if (*at)
		*at = call->next_write;
}

static enum step get(struct call *call, const struct binding *binding)
{
	call_prepare(call, binding->device, MODBUS_OP_GET)->value = binding->value;
	return STEP_SUBMIT;
}

/* Translate what get() brought. */
static enum modbus_status got(struct call *call, const struct entry *entry, u16 *served)
{
	const struct request *request = &call->request;

	call->has_result = false;
	if (request->status)
		return request->status;
	if (entry->ttl && call->since >= request->time + entry->ttl)
		return MODBUS_STATUS_TIMEOUT;
	return translate_out(entry, request->value->reg, request->words, request->exponent, served);
}

static bool is_usable(const struct binding *binding)
{
	return binding->value && !binding->is_unfit;
}

/* They come from the device: it may have changed them since the last poll. */
static int read_kept_bits(struct view *view, struct call *call)
{
	struct query *query = &call->query;
	const struct binding *binding;
	u16 served;

	if (query_function(query) != FC_MASK_WRITE)
		return NEXT_PHASE;
	for (; (binding = current(view, call, query->write)); call->cursor++) {
		const struct entry *entry = binding->entry;

		if (call->has_result) {
			if (got(call, entry, &served))
				return call_refuse(call, EX_FAILURE);
			place(entry, &served, query->write, call->words);
		} else if (is_written(entry, query) && codec_mask(&entry->reg, 0) & ~query->mask) {
			if (!is_usable(binding) || !binding->value->reg->readable)
				return call_refuse(call, binding->value ? EX_ADDRESS : EX_FAILURE);
			return get(call, binding);
		}
	}
	put_be16(query->content, get_be16(query->content) | (call->words[0] & ~query->mask));
	return NEXT_PHASE;
}

/* Make the request that writes one value. Returns an exception, or 0. */
static u8 prepare_set(struct call *call, const struct binding *binding)
{
	const struct query *query = &call->query;
	u16 served[MODBUS_WORDS_MAX];
	struct request *request;

	if (!is_usable(binding))
		return EX_FAILURE;
	request = call_prepare(call, binding->device, MODBUS_OP_SET);
	request->value = binding->value;
	range_unpack(query->write, query->content, binding->entry->range, served);
	if (!translate_in(binding->entry, served, request))
		return EX_VALUE;
	request->status = request_check(binding->device, request);
	return request->status ? write_exception(call) : 0;
}

static int check_values(struct view *view, struct call *call)
{
	const struct binding *binding;

	for (; (binding = current(view, call, call->query.write)); call->cursor++) {
		u8 exception = is_written(binding->entry, &call->query) ?
			       prepare_set(call, binding) : 0;

		if (exception)
			return call_refuse(call, exception);
	}
	return NEXT_PHASE;
}

/* Any other exception says that nothing was written, and so invites the client to repeat it. */
static enum step refuse_write(struct call *call, u8 exception)
{
	return call_refuse(call, call->has_written ? EX_FAILURE : exception);
}

static int write_values(struct view *view, struct call *call)
{
	const struct binding *binding;

	if (call->has_result) {
		if (call->request.status)
			return refuse_write(call, write_exception(call));
		call->has_result = false;
		call->has_written = true;
		call->cursor++;
	}
	for (; (binding = current(view, call, call->query.write)); call->cursor++) {
		u8 exception;

		if (!is_written(binding->entry, &call->query))
			continue;
		exception = prepare_set(call, binding);
		return exception ? refuse_write(call, exception) : STEP_SUBMIT;
	}
	return NEXT_PHASE;
}

static int read_on_demand(struct view *view, struct call *call)
{
	const struct binding *binding;
	u16 served[MODBUS_WORDS_MAX];

	if (!view->has_on_demand)
		return NEXT_PHASE;
	for (; (binding = current(view, call, call->query.read)); call->cursor++) {
		enum modbus_status status;

		if (!call->has_result && binding->is_on_demand)
			return get(call, binding);
		if (!call->has_result)
			continue;
		status = got(call, binding->entry, served);
		if (status && !translate_absence(binding->entry, served))
			return call_refuse(call, read_exception(view, status));
		place(binding->entry, served, call->query.read, call->words);
	}
	return NEXT_PHASE;
}

/* Neighbours from one device are read under one hold of its lock, and so go together. */
static void relock(struct device **locked, struct device *device)
{
	if (*locked == device)
		return;
	if (*locked)
		pthread_mutex_unlock(&(*locked)->lock);
	if (device)
		pthread_mutex_lock(&device->lock);
	*locked = device;
}

static enum modbus_status fetch(const struct view *view, struct binding *binding, u64 time)
{
	enum modbus_status status = binding_fetch(binding, time);

	if (!status)
		return status;
	/* A base station does not wait for a sensor's first report. */
	if (view->layout->is_aranet && binding->value &&
	    binding->value->status == MODBUS_STATUS_PENDING)
		return MODBUS_STATUS_NO_DATA;
	if (status == MODBUS_STATUS_PENDING || !translate_absence(binding->entry, binding->words))
		return status;
	binding->is_translated = false;
	return MODBUS_STATUS_OK;
}

static int read_cached(struct view *view, struct call *call)
{
	enum modbus_status status = MODBUS_STATUS_OK;
	struct range range = call->query.read;
	size_t index = layout_find(view->layout, range);
	struct device *locked = NULL;
	struct binding *binding;
	u64 time = now();

	while (!status && (binding = binding_at(view, range, index++))) {
		if (binding->is_on_demand)
			continue;
		relock(&locked, binding->device);
		status = fetch(view, binding, time);
		if (!status)
			place(binding->entry, binding->words, range, call->words);
	}
	relock(&locked, NULL);

	if (status == MODBUS_STATUS_PENDING)
		return call_park(call, binding->device, EX_FAILURE);
	if (status)
		return call_refuse(call, read_exception(view, status));
	return call_answer(call, call->words);
}

static int run_phases(struct view *view, struct call *call)
{
	static int (*const phases[])(struct view *view, struct call *call) = {
		[CHECK_ADDRESSES]	= check_addresses,
		[AWAIT_TURN]		= await_turn,
		[READ_KEPT_BITS]	= read_kept_bits,
		[CHECK_VALUES]		= check_values,
		[WRITE_VALUES]		= write_values,
		[READ_ON_DEMAND]	= read_on_demand,
		[READ_CACHED]		= read_cached,
	};
	int step;

	while ((step = phases[call->phase](view, call)) == NEXT_PHASE) {
		call->cursor = 0;
		call->phase++;
		if (call->phase == AWAIT_TURN && !call->query.write.count)
			call->phase = READ_ON_DEMAND;
		if (call->phase == READ_ON_DEMAND)
			call->generation = view->generation;
	}
	return step;
}

static enum step view_step(struct responder *responder, struct call *call)
{
	struct view *view = container_of(responder, struct view, responder);
	/* What it has read so far may not go with the new sources. */
	bool is_outdated = call->phase >= READ_ON_DEMAND && call->generation != view->generation;
	enum step step;

	if (is_outdated)
		step = call_refuse(call, EX_FAILURE);
	else
		step = run_phases(view, call);
	if (step == STEP_DONE && call->query.write.count)
		end_turn(view, call);
	return step;
}

void view_init(struct view *view, const struct server_settings *settings,
	       const struct layout *layout)
{
	*view = (struct view) {
		.responder = { layout->functions, view_step },
		.settings = settings,
		.layout = layout,
		.bindings = xcalloc(layout->count, sizeof(*view->bindings)),
	};
	for (size_t i = 0; i < layout->count; i++)
		binding_init(&view->bindings[i], &layout->entries[i]);
}

void view_clear(struct view *view)
{
	for (size_t i = 0; i < view->layout->count; i++)
		binding_clear(&view->bindings[i]);
	free(view->bindings);
}

void view_bind(struct view *view, struct findings *findings)
{
	view->has_on_demand = false;
	for (struct binding *at = view->bindings; at < view->bindings + view->layout->count; at++) {
		view->generation += binding_update(at, findings);
		view->has_on_demand |= at->is_on_demand;
	}
}
