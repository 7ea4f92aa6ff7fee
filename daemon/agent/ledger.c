// SPDX-License-Identifier: GPL-2.0
/*
 * A ring of records, in memory and in a file of the runtime folder. A set is in the
 * file before any of it is sent, as one whose outcome is unknown; so that is what
 * the next daemon says of it, if this one dies too soon to learn better.
 */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "agent/command.h"
#include "agent/ledger.h"
#include "base/runtime.h"

#define MAGIC	0x73657431

/*
 * A kill can cut a write short at the end of a page. The outcomes come first and the
 * rest never crosses one, so no set is given the outcomes of the one that it replaced.
 */
struct record {
	struct {
		u8 error;
		u8 exception;
	} outcomes[COMMAND_ITEMS_MAX];
	u64 serial;			/* its slot is this modulo LEDGER_SIZE */
	u64 key;			/* a hash */
	u64 digest;
	u32 count;
	u32 magic;
};

_Static_assert(sizeof(struct record) % 32 == 0 &&
	       sizeof(struct record) - offsetof(struct record, serial) == 32,
	       "what follows the outcomes must not cross a page");

struct entry {
	struct record record;
	bool running;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;	/* guards the rest */
static struct entry *entries[LEDGER_SIZE];
static u64 next_serial;
static char *path;			/* NULL until the first set, or with no runtime folder */
static int fd = -1;

static void complain(void)
{
	static bool told;

	if (!told)
		log_line("%s: %m, so a set that comes again after a restart is written again; %s",
			 path, "let the daemon write there, or set RUNTIME_DIRECTORY");
	told = true;
}

static struct entry *put(const struct record *record)
{
	struct entry **at = &entries[record->serial % LEDGER_SIZE];

	if (!*at)
		*at = xcalloc(1, sizeof(**at));
	**at = (struct entry) { .record = *record };
	next_serial = MAX(next_serial, record->serial + 1);
	return *at;
}

static void load(void)
{
	struct record record;

	for (u32 i = 0; i < LEDGER_SIZE && read(fd, &record, sizeof(record)) == sizeof(record); i++)
		if (record.magic == MAGIC && record.serial % LEDGER_SIZE == i)
			put(&record);
}

static void open_file(void)
{
	path = runtime_path("sets", ".ledger");
	if (!path)
		return;
	fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd >= 0) {
		load();
		return;
	}
	fd = runtime_create(path);
	if (fd < 0 || !runtime_publish(path))
		complain();
}

static void save(const struct record *record)
{
	off_t offset = record->serial % LEDGER_SIZE * sizeof(*record);

	if (fd >= 0 && pwrite(fd, record, sizeof(*record), offset) != sizeof(*record))
		complain();
}

static struct entry *find(u64 key)
{
	for (size_t i = 0; i < LEDGER_SIZE; i++)
		if (entries[i] && entries[i]->record.key == key)
			return entries[i];
	return NULL;
}

static enum ledger_verdict note(u64 key, u64 digest, size_t count)
{
	struct record record = {
		.serial = next_serial, .key = key, .digest = digest, .count = count, .magic = MAGIC,
	};

	for (size_t i = 0; i < COMMAND_ITEMS_MAX; i++)
		record.outcomes[i].error = ECONNABORTED;
	put(&record)->running = true;
	save(&record);
	return LEDGER_NEW;
}

static enum ledger_verdict recall(const struct entry *entry, u64 digest, struct sample *samples,
				  size_t count)
{
	if (entry->record.digest != digest || entry->record.count != count)
		return LEDGER_OTHER;
	if (entry->running)
		return LEDGER_RUNNING;
	for (size_t i = 0; i < count; i++) {
		samples[i].error = entry->record.outcomes[i].error;
		samples[i].exception = entry->record.outcomes[i].exception;
	}
	return LEDGER_DONE;
}

enum ledger_verdict ledger_open(const char *key, u64 digest, struct sample *samples, size_t count)
{
	u64 hash = hash_text(key);
	enum ledger_verdict verdict;
	struct entry *entry;

	pthread_mutex_lock(&lock);
	if (!path)
		open_file();
	entry = find(hash);
	verdict = entry ? recall(entry, digest, samples, count) : note(hash, digest, count);
	pthread_mutex_unlock(&lock);
	return verdict;
}

void ledger_close(const char *key, const struct sample *samples, size_t count)
{
	struct entry *entry;

	pthread_mutex_lock(&lock);
	entry = find(hash_text(key));
	if (entry && entry->running && entry->record.count == count) {
		for (size_t i = 0; i < count; i++) {
			entry->record.outcomes[i].error = samples[i].error;
			entry->record.outcomes[i].exception = samples[i].exception;
		}
		entry->running = false;
		save(&entry->record);
	}
	pthread_mutex_unlock(&lock);
}
