/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One request of a client, from its arrival to its reply. A responder works on it in
 * steps that never wait, so that one thread can serve every client. All of it belongs
 * to the server's thread.
 */
#ifndef SERVER_CALL_H
#define SERVER_CALL_H

#include "sched/request.h"
#include "server/query.h"

struct call;
struct calls;

enum step {
	STEP_DONE,		/* call->reply is ready */
	STEP_SUBMIT,		/* call->request is; the next step has its result */
	STEP_PARK,		/* step again in a moment */
};

/* What answers for a unit. It outlives its calls. */
struct responder {
	u64 functions;		/* FUNCTION() of those that it takes; 0 for any */
	enum step (*step)(struct responder *responder, struct call *call);
};

enum caller { CALLER_WAITS, CALLER_HUNG_UP, CALLER_GONE };

struct call {
	struct responder *responder;
	void *client;			/* the transport's; NULL once nobody wants the reply */
	struct query query;
	struct pdu reply;

	/* The responder's. All but the last two start as 0. */
	u32 phase, cursor, generation;
	bool has_result;		/* of the request that the last step made */
	bool has_written;		/* so the rest is written too, whoever has gone */
	struct call *next_write;
	u16 words[READ_BITS_MAX];

	struct device *device;		/* of @request: a reference, or NULL */
	struct request request;

	struct calls *calls;
	struct call *next;		/* among the spare, parked, finished or following */
	struct call *next_out;
	struct call *followers;		/* they take the result of this one's read */
	struct call *leader;		/* whose follower this one is; or NULL */
	u64 since;			/* its arrival, or its last result */
	u64 grace_end;			/* constant once @caller says CALLER_HUNG_UP */
	atomic_int caller;		/* enum caller; the link's worker reads it */
	atomic_bool finished;		/* and sets this */
};

typedef void call_answer_fn(void *context, struct call *call);

/*
 * @wake_fd, an eventfd, is written when calls_resume() has something to do. That
 * hands @answer the calls that end there and still have a client. @timeout is how
 * long a call may wait for its turn; 0 for as long as suits the device.
 */
struct calls *calls_new(int wake_fd, u64 timeout, call_answer_fn *answer, void *context);
/* It does not wait: requests that are still out are called off, and free themselves. */
void calls_free(struct calls *calls);
void calls_resume(struct calls *calls, bool woken, u64 time);
/* When to resume without being woken, or NEVER. */
u64 calls_due(const struct calls *calls);

/* Spare calls are kept, so that a steady load allocates nothing. */
struct call *call_get(struct calls *calls);
void call_put(struct call *call);
/* True if the reply is ready, and the call is the caller's to put. */
bool call_run(struct call *call);
/*
 * Its client has closed its sending side: it may still listen, or have given up. A write
 * that has not begun by @grace_end is called off.
 */
void call_hang_up(struct call *call, u64 grace_end);
/* Nobody wants the reply. The call may be gone on return. */
void call_abandon(struct call *call);

/* For responders. */
struct request *call_prepare(struct call *call, struct device *device, enum modbus_op op);
enum step call_answer(struct call *call, const u16 *words);
enum step call_refuse(struct call *call, u8 exception);
/* Wait for something that @device is about to do; refuse once that has taken too long. */
enum step call_park(struct call *call, const struct device *device, u8 exception);
/* The request that has a device do what the query says. */
struct request *call_forward(struct call *call, struct device *device);

#endif
