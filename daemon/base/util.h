/* SPDX-License-Identifier: GPL-2.0 */
/* Small things that every layer needs. */
#ifndef BASE_UTIL_H
#define BASE_UTIL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/param.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int64_t s64;

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#endif
#ifndef __printf
#define __printf(a, b) __attribute__((format(printf, a, b)))
#endif
#define container_of(ptr, type, member) ((type *)((char *)(ptr) - offsetof(type, member)))

/* Times and durations are nanoseconds, unless their name says otherwise. */
#define USEC	UINT64_C(1000)
#define MSEC	(1000 * USEC)
#define SEC	(1000 * MSEC)
#define NEVER	UINT64_MAX

/* CLOCK_BOOTTIME, so that values age while the machine sleeps. */
u64 now(void);

/*
 * These end the process when memory runs out. Devices outlive the daemon, so a
 * restart loses nothing, and a half-applied configuration would be worse.
 */
void *xcalloc(size_t count, size_t size);
void *xreallocarray(void *array, size_t count, size_t size);
char *xstrdup(const char *string);
char *xasprintf(const char *format, ...) __printf(1, 2);

/* Make room for one more element in an array of @count that only this grows. */
void *xgrow(void *array, size_t count, size_t size);

/* Like bsearch(), but gives the index of the first element that is not below @key, or @count. */
size_t lower_bound(const void *key, const void *array, size_t count, size_t size,
		   int (*compare)(const void *key, const void *element));

/* Copy as many whole UTF-8 characters as fit. False if some did not. */
bool copy_string(char *to, const char *from, size_t size);

/* The same in every run and release, so it may be kept in a file. */
u64 hash_bytes(const void *bytes, size_t size);
u64 hash_text(const char *text);

/* A link takes up to four descriptors, and the usual soft limit is 1,024. */
void raise_file_limit(void);

static inline bool streq(const char *a, const char *b)
{
	return !strcmp(a, b);
}

static inline u16 get_be16(const u8 *bytes)
{
	return bytes[0] << 8 | bytes[1];
}

static inline u32 get_be32(const u8 *bytes)
{
	return (u32)get_be16(bytes) << 16 | get_be16(bytes + 2);
}

static inline void put_be16(u8 *bytes, u16 value)
{
	bytes[0] = value >> 8;
	bytes[1] = value & 0xff;
}

static inline void put_be32(u8 *bytes, u32 value)
{
	put_be16(bytes, value >> 16);
	put_be16(bytes + 2, value & 0xffff);
}

#endif
