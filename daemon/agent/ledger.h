/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The latest sets and how they ended, so that one that comes again is answered and
 * not obeyed. It outlives connections, agents and the daemon; with $STATE_DIRECTORY,
 * the machine too.
 */
#ifndef AGENT_LEDGER_H
#define AGENT_LEDGER_H

#include "senml/catalog.h"

#define LEDGER_SIZE	4096

enum ledger_verdict {
	LEDGER_NEW,		/* now it is noted: carry it out, then close it */
	LEDGER_RUNNING,
	LEDGER_DONE,		/* the samples have been given its outcomes */
	LEDGER_OTHER,		/* another command had that key */
};

/* For an agent's thread, as it waits for the disk. @count is at most COMMAND_ITEMS_MAX. */
enum ledger_verdict ledger_open(const char *key, u64 digest, struct sample *samples, size_t count);

/* For any thread. The outcomes reach the file when an agent's thread next opens or saves. */
void ledger_close(const char *key, const struct sample *samples, size_t count);
void ledger_save(void);

#endif
