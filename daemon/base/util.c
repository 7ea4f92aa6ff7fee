// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "base/log.h"
#include "base/util.h"

u64 now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_BOOTTIME, &time);
	return time.tv_sec * SEC + time.tv_nsec;
}

static void *checked(void *memory)
{
	if (!memory) {
		log_line("out of memory");
		_exit(EXIT_FAILURE);
	}
	return memory;
}

void *xcalloc(size_t count, size_t size)
{
	return checked(calloc(MAX(count, 1), size));
}

void *xreallocarray(void *array, size_t count, size_t size)
{
	return checked(reallocarray(array, MAX(count, 1), size));
}

char *xstrdup(const char *string)
{
	return checked(strdup(string));
}

char *xasprintf(const char *format, ...)
{
	char *string;
	va_list args;
	int length;

	va_start(args, format);
	length = vasprintf(&string, format, args);
	va_end(args);
	return checked(length < 0 ? NULL : string);
}

/* The capacity is implied: the least power of two that holds @count. */
void *xgrow(void *array, size_t count, size_t size)
{
	if (count & (count - 1))
		return array;
	return xreallocarray(array, 2 * count, size);
}

size_t lower_bound(const void *key, const void *array, size_t count, size_t size,
		   int (*compare)(const void *key, const void *element))
{
	size_t low = 0, high = count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (compare(key, (const u8 *)array + middle * size) > 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

bool copy_string(char *to, const char *from, size_t size)
{
	size_t length = strnlen(from, size - 1);

	while (length && (from[length] & 0xc0) == 0x80)
		length--;
	memcpy(to, from, length);
	to[length] = '\0';
	return !from[length];
}

/* FNV-1a. */
u64 hash_bytes(const void *bytes, size_t size)
{
	u64 hash = UINT64_C(14695981039346656037);

	for (size_t i = 0; i < size; i++)
		hash = (hash ^ ((const u8 *)bytes)[i]) * UINT64_C(1099511628211);
	return hash;
}

u64 hash_text(const char *text)
{
	return hash_bytes(text, strlen(text));
}

void raise_file_limit(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit))
		return;
	limit.rlim_cur = limit.rlim_max;
	setrlimit(RLIMIT_NOFILE, &limit);
}
