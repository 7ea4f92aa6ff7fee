// SPDX-License-Identifier: GPL-2.0
/*
 * What a udev rule cannot do for a Modbus device: give its sysfs value files
 * to the group, and keep the link /run/modbus/DEVICE. With the argument "runtime"
 * it makes the daemon's folder instead. 60-modbus.rules runs it.
 */
#include <dirent.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <limits.h>
#include <pwd.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define GROUP		"modbus"
#define USER		"modbusd"
#define RUNTIME		"/run/modbusd"
#define LINKS		"/run/modbus"
#define LOCK		"/run/modbus.lock"
#define NEW_LINK	".new"	/* no device can have this name */

static const char *property(const char *key)
{
	const char *value = getenv(key);

	if (!value || !*value)
		errx(2, "%s is not set: this program is for udev to run", key);
	return value;
}

/* Events queue up, so the device of this one may be gone or replaced. */
static bool device_is(int device, const char *name)
{
	int fd = openat(device, "name", O_RDONLY);
	char text[NAME_MAX];
	ssize_t len;

	if (fd < 0)
		return false;
	len = read(fd, text, sizeof(text));
	close(fd);
	return len == (ssize_t)strlen(name) + 1 && !memcmp(text, name, len - 1);
}

static DIR *open_registers(const char *devpath, const char *name)
{
	char path[PATH_MAX];
	int device, fd = -1;

	snprintf(path, sizeof(path), "/sys%s", devpath);
	device = open(path, O_RDONLY | O_DIRECTORY);
	if (device < 0)
		return NULL;
	if (device_is(device, name))
		fd = openat(device, "registers", O_RDONLY | O_DIRECTORY);
	close(device);
	return fd < 0 ? NULL : fdopendir(fd);
}

static void give_to_group(DIR *registers)
{
	const struct group *group = getgrnam(GROUP);
	const struct dirent *file;

	if (!group) {
		warnx("no group '" GROUP "', so only root can write values: create it");
		return;
	}
	while ((file = readdir(registers))) {
		if (file->d_type == DT_REG &&
		    fchownat(dirfd(registers), file->d_name, -1, group->gr_gid, 0) &&
		    errno != ENOENT)
			warn("%s: cannot change its group", file->d_name);
	}
}

/*
 * A name can move between two devices, whose events udev handles in parallel.
 * The lock is held until exit.
 */
static void lock_links(void)
{
	int lock = open(LOCK, O_WRONLY | O_CREAT, 0600);

	if (lock < 0 || flock(lock, LOCK_EX))
		err(1, LOCK);
	umask(022);
	if ((mkdir(LINKS, 0755) && errno != EEXIST) || chdir(LINKS))
		err(1, LINKS);
}

static bool link_leads_to(const char *name, const char *target)
{
	char text[PATH_MAX];
	ssize_t len = readlink(name, text, sizeof(text));

	return len == (ssize_t)strlen(target) && !memcmp(text, target, len);
}

/* The link comes last: whoever sees it may rely on the permissions. */
static void publish(const char *devpath, const char *name, const char *target)
{
	DIR *registers = open_registers(devpath, name);

	if (!registers)
		return;
	give_to_group(registers);
	closedir(registers);

	unlink(NEW_LINK);
	if (symlink(target, NEW_LINK) || rename(NEW_LINK, name))
		err(1, LINKS "/%s", name);
}

static void withdraw(const char *name, const char *target)
{
	if (link_leads_to(name, target) && unlink(name))
		err(1, LINKS "/%s", name);
}

static void make_runtime_folder(void)
{
	const struct passwd *user = getpwnam(USER);

	if (!user)
		errx(1, "no user '" USER "' to own " RUNTIME ": create it");
	umask(022);
	if ((mkdir(RUNTIME, 0755) && errno != EEXIST) ||
	    lchown(RUNTIME, user->pw_uid, user->pw_gid))
		err(1, RUNTIME);
}

static void handle_device(void)
{
	const char *action = property("ACTION");
	const char *devpath = property("DEVPATH");
	const char *name = property("ID_MODBUS_NAME");
	char target[PATH_MAX];

	if (name[0] == '.' || strchr(name, '/'))
		errx(2, "'%s' is not a device name", name);
	snprintf(target, sizeof(target), "/sys%s/registers", devpath);

	lock_links();
	if (!strcmp(action, "remove"))
		withdraw(name, target);
	else
		publish(devpath, name, target);
}

int main(int argc, char **argv)
{
	if (argc == 2 && !strcmp(argv[1], "runtime"))
		make_runtime_folder();
	else
		handle_device();
	return 0;
}
