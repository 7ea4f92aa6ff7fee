// SPDX-License-Identifier: GPL-2.0
#include <pthread.h>
#include <stdlib.h>

#include "agent/ledger.h"

struct outcome {
	u8 error;
	u8 exception;
};

struct entry {
	char *key;
	u64 digest;
	size_t count;
	struct outcome *outcomes;	/* NULL while it runs */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct entry entries[LEDGER_SIZE];
static size_t oldest;

static struct entry *find(const char *key)
{
	for (size_t i = 0; i < LEDGER_SIZE && entries[i].key; i++)
		if (streq(entries[i].key, key))
			return &entries[i];
	return NULL;
}

static enum ledger_verdict note(const char *key, u64 digest, size_t count)
{
	struct entry *entry = &entries[oldest];

	oldest = (oldest + 1) % LEDGER_SIZE;
	free(entry->key);
	free(entry->outcomes);
	*entry = (struct entry) { .key = xstrdup(key), .digest = digest, .count = count };
	return LEDGER_NEW;
}

static enum ledger_verdict recall(const struct entry *entry, u64 digest, struct sample *samples,
				  size_t count)
{
	if (entry->digest != digest || entry->count != count)
		return LEDGER_OTHER;
	if (!entry->outcomes)
		return LEDGER_RUNNING;
	for (size_t i = 0; i < count; i++) {
		samples[i].error = entry->outcomes[i].error;
		samples[i].exception = entry->outcomes[i].exception;
	}
	return LEDGER_DONE;
}

enum ledger_verdict ledger_open(const char *key, u64 digest, struct sample *samples, size_t count)
{
	enum ledger_verdict verdict;
	struct entry *entry;

	pthread_mutex_lock(&lock);
	entry = find(key);
	verdict = entry ? recall(entry, digest, samples, count) : note(key, digest, count);
	pthread_mutex_unlock(&lock);
	return verdict;
}

void ledger_close(const char *key, const struct sample *samples, size_t count)
{
	struct entry *entry;

	pthread_mutex_lock(&lock);
	entry = find(key);
	if (entry && !entry->outcomes && entry->count == count) {
		entry->outcomes = xcalloc(count, sizeof(*entry->outcomes));
		for (size_t i = 0; i < count; i++) {
			entry->outcomes[i].error = samples[i].error;
			entry->outcomes[i].exception = samples[i].exception;
		}
	}
	pthread_mutex_unlock(&lock);
}
