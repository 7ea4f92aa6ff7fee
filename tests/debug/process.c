// SPDX-License-Identifier: GPL-2.0
#include <sys/prctl.h>

#include "chaos.h"

unsigned long *deeds;

void *shared(size_t size)
{
	void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	require(start != MAP_FAILED);
	return start;
}

/* Like fork(). A child that outlived a failed test would spoil the next one. */
pid_t child_start(unsigned int seed)
{
	pid_t child = fork();

	require(child >= 0);
	if (!child) {
		require(!prctl(PR_SET_PDEATHSIG, SIGKILL));
		random_seed(seed);
	}
	return child;
}

bool child_runs(pid_t child)
{
	return !waitpid(child, NULL, WNOHANG);
}

/* Returns its wait status. */
int child_end(pid_t child, int signal)
{
	int status;

	require(!kill(child, signal) && waitpid(child, &status, 0) == child);
	return status;
}
