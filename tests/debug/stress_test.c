// SPDX-License-Identifier: GPL-2.0
/*
 * Callers race against reconfiguration, removal, dying daemons and unloading. The
 * kernel's checkers are the main judge; we see to it that the races do take place.
 */
#include <kselftest_harness.h>
#include <sys/syscall.h>

#include "chaos.h"

#define TEST_MS 30000

FIXTURE(stress) {
	struct callers *orders;
	pid_t callers;
	__u64 start;
};

FIXTURE_SETUP(stress)
{
	daemon_start_afresh();
	daemon_stop();
	random_seed(1);
	self->start = now_ns();
	deeds = shared(DEEDS * sizeof(*deeds));
	self->orders = shared(sizeof(*self->orders));
}

FIXTURE_TEARDOWN(stress)
{
}

static unsigned long count_of(enum deed deed)
{
	return __atomic_load_n(&deeds[deed], __ATOMIC_RELAXED);
}

/* A test goes on for its time, and on a slow machine until every kind of call has succeeded. */
static bool goes_on(__u64 start, bool scribble)
{
	for (int deed = 0; deed < (scribble ? DEEDS : DID_SCRIBBLE); deed++)
		if (!count_of(deed))
			return true;
	return now_ns() - start < TEST_MS * MS;
}

/* A daemon lives for some steps, and is killed in mid-stride. */
static void one_life(pid_t callers, unsigned int seed, bool scribble)
{
	unsigned long end = count_of(DID_STEP) + 1 + random_below(60);
	pid_t daemon = fake_daemon(seed, scribble);

	do {
		usleep(random_below(100000));
		require(child_runs(daemon) && child_runs(callers));
	} while (count_of(DID_STEP) < end);

	if (one_in(4)) {
		require(!kill(daemon, SIGSTOP));
		usleep(random_below(1000000));
	}
	require(child_end(daemon, SIGKILL) == SIGKILL);
	did(DID_KILL);
}

/* If a caller hangs, so does this, and the harness fails the test. */
static int callers_finish(pid_t callers, struct callers *orders)
{
	unsigned long calls = 0;

	__atomic_store_n(&orders->stop, true, __ATOMIC_RELAXED);
	for (int deed = 0; deed < DID_ADD; deed++)
		calls += deeds[deed];
	printf("# %lu calls succeeded among %lu configurations, %lu removals and %lu kills\n",
	       calls, deeds[DID_ADD], deeds[DID_REMOVE], deeds[DID_KILL]);
	fflush(stdout);
	return child_end(callers, 0);
}

TEST_F_TIMEOUT(stress, daemons_and_callers_are_killed, 500)
{
	self->callers = callers_start(0, self->orders);
	for (unsigned int life = 1; goes_on(self->start, false); life++) {
		pid_t doomed = callers_start(life, self->orders);

		one_life(self->callers, life, false);
		ASSERT_EQ(SIGKILL, child_end(doomed, SIGKILL));
	}
	EXPECT_EQ(0, callers_finish(self->callers, self->orders));
}

TEST_F_TIMEOUT(stress, daemon_scribbles_over_the_rings, 500)
{
	self->orders->mode = CALLERS_LENIENT;
	self->callers = callers_start(0, self->orders);
	for (unsigned int life = 1; goes_on(self->start, true); life++)
		one_life(self->callers, life, true);
	EXPECT_EQ(0, callers_finish(self->callers, self->orders));
}

/* Open sysfs files do not hold the module, so their callers are inside it as it goes. */
TEST_F_TIMEOUT(stress, module_is_unloaded, 500)
{
	int module = open(getenv("KMODBUS_MODULE") ?: "", O_RDONLY);

	ASSERT_LE(0, module);
	self->callers = callers_start(0, self->orders);
	for (unsigned int life = 1; goes_on(self->start, false); life++) {
		one_life(self->callers, life, false);
		self->orders->brief = true;
		while (syscall(SYS_delete_module, "modbus", O_NONBLOCK)) {
			ASSERT_EQ(EWOULDBLOCK, errno);
			usleep(1000);
		}
		self->orders->brief = false;
		ASSERT_EQ(0, syscall(SYS_finit_module, module, "", 0));
	}
	EXPECT_EQ(0, callers_finish(self->callers, self->orders));
}

TEST_HARNESS_MAIN
