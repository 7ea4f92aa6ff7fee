// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <sys/eventfd.h>

#include "sched/sched.h"
#include "server/call.h"

/* A call is parked for about one transaction, so asking again beats being told. */
#define PARK_TIME	(2 * MSEC)

struct calls {
	call_answer_fn *answer;
	void *context;
	u64 timeout;
	struct call *spare, *parked;
	struct call *out;		/* with the scheduler, or among the finished */
	u64 parked_until;

	/* Guards the rest, which the links' workers use too. */
	pthread_mutex_t lock;
	int wake_fd;			/* -1 once the server has gone */
	struct call *finished;
	size_t orphans;			/* from then on; the last one frees all this */
};

/* The call that this thread is passing to the scheduler, until that has a result. */
static __thread struct call *submitting;

static void push(struct call **list, struct call *call)
{
	call->next = *list;
	*list = call;
}

static struct call *pop(struct call **list)
{
	struct call *call = *list;

	if (call)
		*list = call->next;
	return call;
}

static void free_all(struct call *list)
{
	struct call *call;

	while ((call = pop(&list))) {
		device_put(call->device);
		free(call);
	}
}

struct calls *calls_new(int wake_fd, u64 timeout, call_answer_fn *answer, void *context)
{
	struct calls *calls = xcalloc(1, sizeof(*calls));

	calls->answer = answer;
	calls->context = context;
	calls->timeout = timeout;
	calls->wake_fd = wake_fd;
	pthread_mutex_init(&calls->lock, NULL);
	return calls;
}

static void unlock_and_maybe_free(struct calls *calls)
{
	bool unused = calls->wake_fd < 0 && !calls->orphans;

	pthread_mutex_unlock(&calls->lock);
	if (!unused)
		return;
	pthread_mutex_destroy(&calls->lock);
	free(calls);
}

void calls_free(struct calls *calls)
{
	free_all(calls->spare);
	free_all(calls->parked);

	pthread_mutex_lock(&calls->lock);
	calls->wake_fd = -1;
	for (struct call *call = calls->out; call; call = call->next_out) {
		call->caller = CALLER_GONE;
		free_all(call->followers);
		calls->orphans += !call->finished;
	}
	free_all(calls->finished);
	unlock_and_maybe_free(calls);
}

struct call *call_get(struct calls *calls)
{
	struct call *call = pop(&calls->spare) ?: xcalloc(1, sizeof(*call));

	call->calls = calls;
	call->phase = 0;
	call->cursor = 0;
	call->generation = 0;
	call->has_result = false;
	call->has_written = false;
	call->since = now();
	atomic_store_explicit(&call->caller, CALLER_WAITS, memory_order_relaxed);
	return call;
}

void call_put(struct call *call)
{
	device_put(call->device);
	call->device = NULL;
	push(&call->calls->spare, call);
}

void call_hang_up(struct call *call, u64 grace_end)
{
	if (call->caller != CALLER_WAITS || pdu_is_read_only(&call->query.pdu))
		return;
	call->grace_end = grace_end;
	call->caller = CALLER_HUNG_UP;
}

/* Nothing else limits followers, so one that is not wanted goes at once. */
static void stop_following(struct call *call)
{
	struct call **at = &call->leader->followers;

	while (*at != call)
		at = &(*at)->next;
	pop(at);
	call->leader = NULL;
	call_put(call);
}

void call_abandon(struct call *call)
{
	call->client = NULL;
	if (call->leader)
		stop_following(call);
	else if (!call->followers)
		call->caller = CALLER_GONE;
}

/* On the link's worker. */
static bool claim(struct request *request)
{
	struct call *call = container_of(request, struct call, request);
	enum caller caller = call->caller;

	return caller == CALLER_WAITS || call->has_written ||
	       (caller == CALLER_HUNG_UP && now() < call->grace_end);
}

/* On the link's worker, or on our own thread from inside sched_submit(). */
static void done(struct request *request)
{
	struct call *call = container_of(request, struct call, request);
	struct calls *calls = call->calls;

	if (submitting == call) {
		submitting = NULL;
		return;
	}

	pthread_mutex_lock(&calls->lock);
	call->finished = true;
	if (calls->wake_fd >= 0) {
		push(&calls->finished, call);
		eventfd_write(calls->wake_fd, 1);
	} else {
		call->next = NULL;
		free_all(call);
		calls->orphans--;
	}
	unlock_and_maybe_free(calls);
}

static u64 patience(const struct call *call, const struct device *device)
{
	return call->calls->timeout ?: device_patience(device);
}

struct request *call_prepare(struct call *call, struct device *device, enum modbus_op op)
{
	struct request *request = &call->request;

	device_get(device);
	device_put(call->device);
	call->device = device;

	/* The buffers are large, and whoever uses one fills it. */
	memset(request, 0, offsetof(struct request, words));
	request->op = op;
	request->flags = MODBUS_REQUEST_MAY_WRITE;
	request->deadline = call->since + patience(call, device);
	request->claim = claim;
	request->done = done;
	return request;
}

static enum modbus_op query_op(const struct query *query)
{
	if (query_function(query) == FC_MASK_WRITE)
		return MODBUS_OP_MASK_WRITE;
	if (query->write.count)
		return query->read.count ? MODBUS_OP_WRITE_READ : MODBUS_OP_WRITE;
	return query->read.count ? MODBUS_OP_READ : MODBUS_OP_TRANSACT;
}

struct request *call_forward(struct call *call, struct device *device)
{
	const struct query *query = &call->query;
	struct request *request = call_prepare(call, device, query_op(query));

	request->range = query->write.count ? query->write : query->read;
	request->read_range = query->read;
	request->as_many = query_function(query) >= FC_WRITE_COILS;
	if (request->op == MODBUS_OP_TRANSACT) {
		request->size = query->pdu.size;
		memcpy(request->bytes, query->pdu.bytes, request->size);
	} else if (request->op == MODBUS_OP_MASK_WRITE) {
		request->words[0] = UINT16_MAX ^ query->mask;
		request->words[1] = get_be16(query->content);
	} else {
		range_unpack(query->write, query->content, query->write, request->words);
	}
	return request;
}

enum step call_answer(struct call *call, const u16 *words)
{
	query_answer(&call->query, words, &call->reply);
	return STEP_DONE;
}

enum step call_refuse(struct call *call, u8 exception)
{
	query_refuse(&call->query, exception, &call->reply);
	return STEP_DONE;
}

enum step call_park(struct call *call, const struct device *device, u8 exception)
{
	if (call->client && now() < call->since + patience(call, device))
		return STEP_PARK;
	return call_refuse(call, exception);
}

/*
 * Reading a register that is not polled may clear it, so each such read is sent. A read
 * that has finished may be older than a write that the newcomer knows of.
 */
static struct call *find_leader(const struct call *call)
{
	const struct request *request = &call->request;

	if (request->op != MODBUS_OP_READ)
		return NULL;
	for (struct call *out = call->calls->out; out; out = out->next_out)
		if (out->device == call->device && out->responder == call->responder &&
		    pdu_equal(&out->query.pdu, &call->query.pdu) &&
		    !out->finished && out->caller == CALLER_WAITS)
			return device_has_unpolled(call->device, request->range) ? NULL : out;
	return NULL;
}

/* True if the result is there already. */
static bool submit(struct call *call)
{
	struct call *leader = find_leader(call);

	if (leader) {
		call->request.status = MODBUS_STATUS_OK;
		if (request_try_cache(call->device, &call->request))
			return true;
		push(&leader->followers, call);
		call->leader = leader;
		return false;
	}

	atomic_store_explicit(&call->finished, false, memory_order_relaxed);
	submitting = call;
	sched_submit(call->device, &call->request);
	if (!submitting)
		return true;
	submitting = NULL;
	call->next_out = call->calls->out;
	call->calls->out = call;
	return false;
}

bool call_run(struct call *call)
{
	for (;;) {
		enum step step = call->responder->step(call->responder, call);

		call->has_result = step == STEP_SUBMIT;
		if (step == STEP_PARK) {
			if (!call->calls->parked)
				call->calls->parked_until = now() + PARK_TIME;
			push(&call->calls->parked, call);
		}
		if (step != STEP_SUBMIT || !submit(call))
			return step == STEP_DONE;
	}
}

static void resume(struct call *call)
{
	struct calls *calls = call->calls;

	if (!call_run(call))
		return;
	if (call->client)
		calls->answer(calls->context, call);
	call_put(call);
}

static void share_result(struct request *to, const struct request *from)
{
	to->status = from->status;
	to->exception = from->exception;
	memcpy(to->words, from->words, from->range.count * sizeof(u16));
}

static void take_result(struct call *call, u64 time)
{
	struct call **at = &call->calls->out, *follower;

	while (*at != call)
		at = &(*at)->next_out;
	*at = call->next_out;

	while ((follower = pop(&call->followers))) {
		follower->leader = NULL;
		share_result(&follower->request, &call->request);
		resume(follower);
	}
	call->since = time;
	resume(call);
}

/* Lists are stacks, and whoever came first is to go first. */
static struct call *take_in_order(struct call **list)
{
	struct call *ordered = NULL, *call;

	while ((call = pop(list)))
		push(&ordered, call);
	return ordered;
}

void calls_resume(struct calls *calls, bool woken, u64 time)
{
	struct call *list = NULL, *call;

	if (woken) {
		pthread_mutex_lock(&calls->lock);
		list = take_in_order(&calls->finished);
		pthread_mutex_unlock(&calls->lock);
	}
	while ((call = pop(&list)))
		take_result(call, time);

	if (calls->parked && (woken || time >= calls->parked_until))
		list = take_in_order(&calls->parked);
	while ((call = pop(&list)))
		resume(call);
}

u64 calls_due(const struct calls *calls)
{
	return calls->parked ? calls->parked_until : NEVER;
}
