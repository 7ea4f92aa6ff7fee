/* SPDX-License-Identifier: GPL-2.0 */
/* The errors of <linux/modbus.h> in words, and as exit statuses. */
#ifndef CLI_FAILURE_H
#define CLI_FAILURE_H

#include "cli/target.h"

#define FAILURE_SIZE	64

/* A few words for a table. Returns @text. */
const char *failure_text(int cause, u32 exception, char text[FAILURE_SIZE]);
/* Such as "ETIMEDOUT". */
const char *failure_name(int cause);
int failure_status(int cause, bool is_write);
/* What a device means by an exception, and what to try. */
const char *exception_advice(u32 code);

/* Tell of a failed read or write of @name, which may be NULL, and return the exit status. */
int failure_report(struct target *target, const char *name, int cause, u32 exception,
		   bool is_write);

#endif
