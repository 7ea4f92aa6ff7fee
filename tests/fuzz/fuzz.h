/* SPDX-License-Identifier: GPL-2.0 */
/* What the harnesses share. None of them opens a socket or a port, or starts a thread. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include <stdlib.h>

#include "import/import.h"
#include "link/pdu.h"

/* What is left of the fuzzer's bytes. */
struct input {
	const u8 *bytes;
	size_t size;
};

/* Each harness defines this. */
void fuzz(struct input in);

#define CHECK(condition) ((condition) ? (void)0 : broken(__FILE__, __LINE__, #condition))
_Noreturn void broken(const char *file, int line, const char *condition);

/* These take from the front of @in, and give less, or 0, once it has run out. */
struct input take(struct input *in, size_t size);
u8 take_byte(struct input *in);
/* Up to the next @end, which is dropped. */
struct input take_until(struct input *in, char end);
/* A length, then that many bytes: from 1 to MODBUS_PDU_MAX. */
void take_pdu(struct input *in, struct pdu *pdu);

/* A copy with a NUL after it; free() it. */
char *as_text(struct input in);
/* The path of a file that holds @in until the next call. */
const char *as_file(struct input in);

/* Printing @map and reading that back changes nothing. */
void check_map_prints(const struct map *map);

#endif
