// SPDX-License-Identifier: GPL-2.0
#include "chaos.h"

static __thread unsigned int state;

void random_seed(unsigned int seed)
{
	state = seed;
}

__u32 random_below(__u32 limit)
{
	return rand_r(&state) % limit;
}

bool one_in(__u32 chances)
{
	return !random_below(chances);
}

/* Change one field. Noise throughout would never get past the first check. */
void random_spoil(void *bytes, size_t size)
{
	static const __u32 edges[] = {
		0, 1, 2, 7, 8, 121, 123, 124, 125, 126, 253, 254, 255, 256, 1968, 1969, 2000, 2001,
		2048, 2049, 4095, 4096, 16384, 16385, 0xffff, 0x10000, 0x7fffffff, 0x80000000, ~0U,
	};
	__u32 word = one_in(4) ? random_below(RAND_MAX) : edges[random_below(COUNT(edges))];
	size_t width = 1 << random_below(3);

	if (size >= width)
		memcpy(bytes + random_below(size / width) * width, &word, width);
}
