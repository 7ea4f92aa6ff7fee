// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "sched/agenda.h"

void agenda_reset(struct agenda *agenda, u32 count)
{
	agenda->leaves = 1;
	while (agenda->leaves < count)
		agenda->leaves *= 2;
	agenda->times = xreallocarray(agenda->times, 2 * agenda->leaves, sizeof(*agenda->times));
	for (u32 node = 1; node < 2 * agenda->leaves; node++)
		agenda->times[node] = NEVER;
}

void agenda_free(struct agenda *agenda)
{
	free(agenda->times);
}

void agenda_set(struct agenda *agenda, u32 slot, u64 time)
{
	u64 *times = agenda->times;

	for (u32 node = agenda->leaves + slot; node && times[node] != time; node /= 2) {
		times[node] = time;
		if (node > 1)
			time = MIN(time, times[node ^ 1]);
	}
}

u64 agenda_first(const struct agenda *agenda, u64 floor, u32 *slot)
{
	u64 first = MAX(agenda->times[1], floor);
	u32 node = 1;

	while (node < agenda->leaves)
		node = 2 * node + (agenda->times[2 * node] > first);
	*slot = node - agenda->leaves;
	return first;
}
