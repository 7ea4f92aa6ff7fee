/* SPDX-License-Identifier: GPL-2.0 */
/* What the tests for the debug kernel share, beside the kselftests' support. */
#ifndef CHAOS_H
#define CHAOS_H

#include <sys/wait.h>

#include "../kselftest/support.h"

/* Few, so that callers and the daemon keep meeting. */
#define DEVICES		2
#define NAMES		8

/* random.c: each thread has a sequence of its own. */

void random_seed(unsigned int seed);
__u32 random_below(__u32 limit);
bool one_in(__u32 chances);
void random_spoil(void *bytes, size_t size);

/* What has happened so far, counted in memory that all the test's processes share. */
enum deed {
	DID_SHOW, DID_STORE, DID_SENSOR, DID_EVENT, DID_GET, DID_SET, DID_RAW,
	DID_ADD, DID_REMOVE, DID_STEP, DID_KILL, DID_SCRIBBLE,
	DEEDS
};

extern unsigned long *deeds;

static inline void did(enum deed deed)
{
	__atomic_fetch_add(&deeds[deed], 1, __ATOMIC_RELAXED);
}

/* fake.c: the process runs until it is killed. */

pid_t fake_daemon(unsigned int seed, bool scribble);

/* callers.c */

enum callers_mode {
	CALLERS_STRICT,		/* abort at a result that an honest daemon cannot cause */
	CALLERS_LENIENT,
};

struct callers {
	enum callers_mode mode;
	bool brief;		/* hold a node open only for a moment, so that the module can go */
	bool stop;		/* exit with status 0 */
};

pid_t callers_start(unsigned int seed, const struct callers *orders);

/* process.c */

void *shared(size_t size);
pid_t child_start(unsigned int seed);
bool child_runs(pid_t child);
int child_end(pid_t child, int signal);

#endif
