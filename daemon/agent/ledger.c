// SPDX-License-Identifier: GPL-2.0
/*
 * A ring of records, in memory and in a file. A set is in the file before any of it
 * is sent, as one whose outcome is unknown; so that is what the next daemon says of
 * it, if this one dies too soon to learn better.
 */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "agent/command.h"
#include "agent/ledger.h"
#include "base/runtime.h"

#define MAGIC	0x7331

/*
 * A kill or a power cut can leave a record half written. What follows the outcomes
 * lies in one sector, and says whether they are the ones that belong to it.
 */
struct record {
	struct {
		u8 error;
		u8 exception;
	} outcomes[COMMAND_ITEMS_MAX];
	u64 serial;			/* its slot is this modulo LEDGER_SIZE */
	u64 key;			/* a hash */
	u64 digest;
	u32 check;			/* a hash of the outcomes */
	u16 count;
	u16 magic;
};

_Static_assert(sizeof(struct record) % 32 == 0 &&
	       sizeof(struct record) - offsetof(struct record, serial) == 32,
	       "what follows the outcomes must not cross a sector");

struct entry {
	struct record record;
	bool running;
	bool unsaved;
};

/* The outer lock, for agents' threads alone: a link's worker must not wait for a disk. */
static pthread_mutex_t file_lock = PTHREAD_MUTEX_INITIALIZER;
static char *path;			/* NULL until the first set, or with no folder */
static int fd = -1;
static bool lasting;			/* the file is to survive a power cut */

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct entry *entries[LEDGER_SIZE];
static u64 next_serial;

static void complain(void)
{
	static bool told;

	if (!told)
		log_line("%s: %m, so a set that comes again after a restart is written again; %s",
			 path, "let the daemon write there");
	told = true;
}

static u32 outcomes_check(const struct record *record)
{
	return hash_bytes(record->outcomes, sizeof(record->outcomes));
}

static void outcomes_forget(struct record *record)
{
	memset(record->outcomes, 0, sizeof(record->outcomes));
	for (size_t i = 0; i < COMMAND_ITEMS_MAX; i++)
		record->outcomes[i].error = ECONNABORTED;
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

static void load(int from)
{
	struct record record;

	for (u32 i = 0; i < LEDGER_SIZE; i++) {
		if (read(from, &record, sizeof(record)) != sizeof(record))
			break;
		if (record.magic != MAGIC || record.serial % LEDGER_SIZE != i)
			continue;
		if (record.check != outcomes_check(&record))
			outcomes_forget(&record);
		pthread_mutex_lock(&lock);
		put(&record);
		pthread_mutex_unlock(&lock);
	}
}

/* A new file is on the disk only when its name is. */
static void sync_folder(void)
{
	char *copy = xstrdup(path);
	int folder = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (folder < 0 || fsync(folder))
		complain();
	if (folder >= 0)
		close(folder);
	free(copy);
}

/* A power cut may have left the file system read-only, with the sets that matter most. */
static void load_read_only(void)
{
	int from = open(path, O_RDONLY | O_CLOEXEC);

	if (from < 0)
		return;
	load(from);
	close(from);
}

/* Many gateways have no disk that can be written. */
static bool open_lasting(void)
{
	path = runtime_lasting_path(".sets");
	if (!path)
		return false;
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (fd < 0) {
		log_line("%s: %m, so a set that comes again after a reboot is written again; %s",
			 path, "let the daemon write there");
		load_read_only();
		free(path);
		return false;
	}
	sync_folder();
	load(fd);
	return true;
}

static void open_runtime(void)
{
	path = runtime_path("sets", ".ledger");
	if (!path)
		return;
	fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd >= 0) {
		load(fd);
		return;
	}
	fd = runtime_create(path);
	if (fd < 0 || !runtime_publish(path))
		complain();
}

/* Copy out the next unsaved record from @slot on. */
static bool take_unsaved(size_t *slot, struct record *record)
{
	pthread_mutex_lock(&lock);
	while (*slot < LEDGER_SIZE && !(entries[*slot] && entries[*slot]->unsaved))
		++*slot;
	if (*slot < LEDGER_SIZE) {
		entries[*slot]->unsaved = false;
		*record = entries[*slot]->record;
	}
	pthread_mutex_unlock(&lock);
	return *slot < LEDGER_SIZE;
}

static void save(void)
{
	struct record record;

	for (size_t slot = 0; fd >= 0 && take_unsaved(&slot, &record); slot++) {
		record.check = outcomes_check(&record);
		if (pwrite(fd, &record, sizeof(record), slot * sizeof(record)) != sizeof(record))
			complain();
	}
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
	struct entry *entry;

	outcomes_forget(&record);
	entry = put(&record);
	entry->running = true;
	entry->unsaved = true;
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

	pthread_mutex_lock(&file_lock);
	if (!path) {
		lasting = open_lasting();
		if (!lasting)
			open_runtime();
	}

	pthread_mutex_lock(&lock);
	entry = find(hash);
	verdict = entry ? recall(entry, digest, samples, count) : note(hash, digest, count);
	pthread_mutex_unlock(&lock);

	save();
	if (verdict == LEDGER_NEW && lasting && fdatasync(fd))
		complain();
	pthread_mutex_unlock(&file_lock);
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
		entry->unsaved = true;
	}
	pthread_mutex_unlock(&lock);
}

void ledger_save(void)
{
	pthread_mutex_lock(&file_lock);
	save();
	pthread_mutex_unlock(&file_lock);
}
