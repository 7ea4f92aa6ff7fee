// SPDX-License-Identifier: GPL-2.0
/*
 * The file holds a word, where the server listens, and details, each on a line. The
 * daemon keeps it locked, so a file that a dead one left is known for what it is.
 */
#include <fcntl.h>
#include <glob.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/runtime.h"
#include "server/report.h"

#define SUFFIX		".server"
#define REPORT_MAX	(1 << 20)

static const char *const words[] = {
	[SUCCESS_NO_ERR] = "SUCCESS_NO_ERR",
	[WARN_SOURCE_UNUSABLE] = "WARN_SOURCE_UNUSABLE",
	[WARN_OFFSET_OR_ADDRESS_OUT_OF_RANGE] = "WARN_OFFSET_OR_ADDRESS_OUT_OF_RANGE",
	[WARN_ADDR_COLLISION] = "WARN_ADDR_COLLISION",
	[MODBUS_DISABLED_BY_USER] = "MODBUS_DISABLED_BY_USER",
	[ERR_LISTEN_FAILED] = "ERR_LISTEN_FAILED",
	[ERR_CONTEXT_FAILED] = "ERR_CONTEXT_FAILED",
	[ERR_CONFIG_JSON_FAILED] = "ERR_CONFIG_JSON_FAILED",
	[ERR_OFFSET_MISSING] = "ERR_OFFSET_MISSING",
	[SERV_SETTINGS_ERR_CONFIG_LOAD] = "SERV_SETTINGS_ERR_CONFIG_LOAD",
	[SERV_SETTINGS_ERR_JSON_EMPTY] = "SERV_SETTINGS_ERR_JSON_EMPTY",
	[SERV_SETTINGS_ERR_WRONG_PORT] = "SERV_SETTINGS_ERR_WRONG_PORT",
};

struct report {
	struct report *next;
	char name[MODBUS_NAME_SIZE];
	char listen[MODBUS_TEXT_SIZE];
	bool has[REPORT_PARTS];
	struct findings parts[REPORT_PARTS];
	int fd;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct report *reports;

static bool report_fill(const struct report *report, int fd)
{
	const struct findings *running = &report->parts[REPORT_RUNNING];
	const struct findings *refused = &report->parts[REPORT_REFUSED];
	struct flock held = { .l_type = F_WRLCK };

	return !fcntl(fd, F_OFD_SETLK, &held) && !fchmod(fd, 0644) &&
	       dprintf(fd, "%s\n%s\n%s%s", words[MAX(running->worst, refused->worst)],
		       report->has[REPORT_RUNNING] ? report->listen : "-", refused->details ?: "",
		       running->details ?: "") > 0;
}

/* The old file stays locked until the new one has its name. */
static void report_write(struct report *report, bool exists)
{
	char *path = runtime_path(report->name, SUFFIX);
	int fd = path && exists ? runtime_create(path) : -1;

	if (path && (fd < 0 || !report_fill(report, fd) || !runtime_publish(path)))
		unlink(path);
	if (report->fd >= 0)
		close(report->fd);
	report->fd = fd;
	free(path);
}

/* It may free the report. */
static bool report_update(struct report **at, enum report_part part, const struct findings *found)
{
	struct report *report = *at;
	struct findings *held = &report->parts[part];
	bool changed = report->has[part] != !!found ||
		       (found && (found->worst != held->worst ||
				  !streq(found->details ?: "", held->details ?: "")));
	bool exists;

	findings_clear(held);
	if (found)
		findings_merge(held, found);
	report->has[part] = found;
	exists = report->has[REPORT_RUNNING] || report->has[REPORT_REFUSED];
	if (changed)
		report_write(report, exists);
	if (!exists) {
		*at = report->next;
		free(report);
	}
	return changed;
}

bool report_set(const char *name, enum report_part part, const char *listen,
		const struct findings *findings)
{
	struct report **at = &reports;
	bool changed;

	pthread_mutex_lock(&lock);
	while (*at && !streq((*at)->name, name))
		at = &(*at)->next;
	if (!*at) {
		*at = xcalloc(1, sizeof(**at));
		(*at)->fd = -1;
		copy_string((*at)->name, name, sizeof((*at)->name));
	}
	if (listen)
		copy_string((*at)->listen, listen, sizeof((*at)->listen));
	changed = report_update(at, part, findings);
	pthread_mutex_unlock(&lock);
	return changed;
}

void report_sweep(bool (*is_declared)(void *context, const char *name), void *context)
{
	pthread_mutex_lock(&lock);
	for (struct report **at = &reports; *at;) {
		struct report *next = (*at)->next;

		if (!is_declared(context, (*at)->name))
			report_update(at, REPORT_REFUSED, NULL);
		if (*at != next)
			at = &(*at)->next;
	}
	pthread_mutex_unlock(&lock);
}

/* NULL if no daemon holds it. *@replaced tells that one has just put another in its place. */
static char *read_if_held(const char *path, bool *replaced)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	struct flock held = { .l_type = F_RDLCK };
	struct stat status;
	char *text = NULL;

	*replaced = false;
	if (fd < 0)
		return NULL;
	if (!fcntl(fd, F_OFD_GETLK, &held) && !fstat(fd, &status)) {
		size_t size = MIN(status.st_size, REPORT_MAX);

		*replaced = !status.st_nlink;
		text = xcalloc(size + 1, 1);
		if (held.l_type == F_UNLCK || read(fd, text, size) <= 0) {
			free(text);
			text = NULL;
		}
	}
	close(fd);
	return text;
}

static bool status_read(struct server_status *status, const char *path)
{
	const char *file = strrchr(path, '/') + 1;
	bool replaced;
	char *rest;

	do {
		rest = read_if_held(path, &replaced);
	} while (!rest && replaced);
	if (!rest)
		return false;

	snprintf(status->name, sizeof(status->name), "%.*s", (int)strcspn(file, "."), file);
	status->text = rest;
	status->word = strsep(&rest, "\n");
	status->listen = strsep(&rest, "\n") ?: "-";
	status->details = rest ?: "";
	return true;
}

static int compare_statuses(const void *a, const void *b)
{
	const struct server_status *x = a, *y = b;

	return strcmp(x->name, y->name);
}

size_t server_statuses(struct server_status **statuses)
{
	char *root = runtime_root(), *pattern = xasprintf("%s/*/*" SUFFIX, root);
	glob_t paths = {};
	size_t count = 0;

	glob(pattern, 0, NULL, &paths);
	*statuses = xcalloc(paths.gl_pathc, sizeof(**statuses));
	for (size_t i = 0; i < paths.gl_pathc; i++)
		count += status_read(&(*statuses)[count], paths.gl_pathv[i]);
	qsort(*statuses, count, sizeof(**statuses), compare_statuses);
	globfree(&paths);
	free(pattern);
	free(root);
	return count;
}

void server_statuses_free(struct server_status *statuses, size_t count)
{
	for (size_t i = 0; i < count; i++)
		free(statuses[i].text);
	free(statuses);
}

bool server_status_is_good(const struct server_status *status)
{
	return streq(status->word, words[SUCCESS_NO_ERR]) ||
	       streq(status->word, words[MODBUS_DISABLED_BY_USER]);
}
