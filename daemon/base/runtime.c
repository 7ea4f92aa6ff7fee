// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/log.h"
#include "base/runtime.h"

#define DRAFT_SUFFIX	".new"

static char *root, *folder;

/* systemd may give a list. */
static char *folder_from(const char *variable)
{
	const char *list = getenv(variable);

	return list && *list ? xasprintf("%.*s", (int)strcspn(list, ":"), list) : NULL;
}

char *runtime_root(void)
{
	return folder_from("RUNTIME_DIRECTORY") ?: xstrdup("/run/modbusd");
}

/* Links are not resolved: moving one is a way to change a configuration. */
void runtime_open(const char *config)
{
	char *here = config && *config != '/' ? get_current_dir_name() : NULL;
	char *path = xasprintf("%s%s%s", here ?: "", here ? "/" : "", config ?: "");

	root = runtime_root();
	folder = config ? xasprintf("%s/config-%016" PRIx64, root, hash_text(path)) :
			  xasprintf("%s/udev", root);
	free(path);
	free(here);
}

/* The folder stays if it holds anything. */
void runtime_close(void)
{
	rmdir(folder);
	free(folder);
	free(root);
	folder = NULL;
}

char *runtime_path(const char *name, const char *suffix)
{
	return folder ? xasprintf("%s/%s%s", folder, name, suffix) : NULL;
}

char *runtime_lasting_path(const char *suffix)
{
	char *state = folder ? folder_from("STATE_DIRECTORY") : NULL;
	char *path = state ? xasprintf("%s%s%s", state, strrchr(folder, '/'), suffix) : NULL;

	free(state);
	return path;
}

static void complain(const char *path)
{
	static atomic_bool told;

	if (!atomic_exchange(&told, true))
		log_line("%s: %m, so local values and the servers' status are not kept; %s %s",
			 path, "set RUNTIME_DIRECTORY to a folder, or give this user", root);
}

/* Whatever the umask, everybody is to see the servers' status. */
static void make_folder(const char *path)
{
	if (!mkdir(path, 0755))
		chmod(path, 0755);
}

int runtime_create(const char *path)
{
	char *draft = xasprintf("%s" DRAFT_SUFFIX, path);
	int fd;

	make_folder(root);
	make_folder(folder);
	unlink(draft);
	fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	if (fd < 0)
		complain(folder);
	free(draft);
	return fd;
}

bool runtime_publish(const char *path)
{
	char *draft = xasprintf("%s" DRAFT_SUFFIX, path);
	bool done = !rename(draft, path);

	if (!done)
		complain(path);
	free(draft);
	return done;
}
