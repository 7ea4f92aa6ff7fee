// SPDX-License-Identifier: GPL-2.0
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/sysfs.h"
#include "store/status.h"

#define CLASS		"/sys/class/modbus"
#define NODE_PREFIX	"modbus"
#define PATH_SIZE	192

static void sysfs_path(char path[PATH_SIZE], u32 number, const char *file)
{
	snprintf(path, PATH_SIZE, CLASS "/" NODE_PREFIX "%u/%s", number, file);
}

bool sysfs_has_module(void)
{
	return !access(CLASS, F_OK);
}

int sysfs_read(u32 number, const char *file, char text[MODBUS_TEXT_SIZE])
{
	char path[PATH_SIZE];
	ssize_t size;
	int fd, cause;

	*text = '\0';
	sysfs_path(path, number, file);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return errno;
	size = read(fd, text, MODBUS_TEXT_SIZE);
	cause = size < 0 ? errno : 0;
	close(fd);
	if (size > 0)
		text[size - 1] = '\0';
	return cause;
}

static int is_visible(const struct dirent *entry)
{
	return *entry->d_name != '.';
}

/* The modes of the files tell what kind of value each is. */
static u32 mode_flags(mode_t mode)
{
	return (mode & 0400 ? MODBUS_VALUE_READ : 0) | (mode & 0200 ? MODBUS_VALUE_WRITE : 0) |
	       ((mode & 0444) == 0440 ? MODBUS_VALUE_ON_DEMAND : 0);
}

static int scan_registers(u32 number, struct dirent ***entries)
{
	char path[PATH_SIZE];
	int count;

	*entries = NULL;
	sysfs_path(path, number, "registers");
	count = scandir(path, entries, is_visible, versionsort);
	return MAX(count, 0);
}

static void free_entries(struct dirent **entries, int count)
{
	while (count--)
		free(entries[count]);
	free(entries);
}

bool sysfs_describe(u32 number, struct modbus_device_info *info)
{
	char text[MODBUS_TEXT_SIZE];
	struct dirent **entries;

	*info = (struct modbus_device_info) { .number = number };
	sysfs_read(number, "description", info->description);
	sysfs_read(number, "link", info->link);
	sysfs_read(number, "unit_id", text);
	info->unit_id = strtoul(text, NULL, 10);
	sysfs_read(number, "state", text);
	while (info->state < MODBUS_STATE_NO_DAEMON && !streq(state_name(info->state), text))
		info->state++;
	info->num_values = scan_registers(number, &entries);
	free_entries(entries, info->num_values);

	/* Last, so that a device that went meanwhile is not half described. */
	return !sysfs_read(number, "name", text) &&
	       copy_string(info->name, text, sizeof(info->name));
}

static void describe_value(u32 number, const char *name, struct modbus_value_info *info)
{
	char *file = xasprintf("registers/%s", name), path[PATH_SIZE];
	struct stat status;

	sysfs_path(path, number, file);
	copy_string(info->name, name, sizeof(info->name));
	info->flags = stat(path, &status) ? 0 : mode_flags(status.st_mode);
	free(file);
}

struct modbus_value_info *sysfs_values(u32 number, u32 *count)
{
	struct modbus_value_info *infos;
	struct dirent **entries;

	*count = scan_registers(number, &entries);
	infos = xcalloc(*count, sizeof(*infos));
	for (u32 i = 0; i < *count; i++) {
		describe_value(number, entries[i]->d_name, &infos[i]);
		infos[i].index = i;
		infos[i].id = i + 1;
	}
	free_entries(entries, *count);
	return infos;
}

static bool node_number(const char *node, u32 *number)
{
	u64 parsed;

	if (strncmp(node, NODE_PREFIX, strlen(NODE_PREFIX)) ||
	    !parse_u64(node + strlen(NODE_PREFIX), &parsed) || parsed >= MODBUS_DEVICES_MAX)
		return false;
	*number = parsed;
	return true;
}

static u32 *list_numbers(size_t *count, int status)
{
	u32 *numbers = xcalloc(MODBUS_DEVICES_MAX, sizeof(*numbers));
	DIR *class = opendir(CLASS);
	struct dirent *entry;

	if (!class)
		die(status, CLASS ": %m; run 'sudo modprobe modbus', or give a device string %s",
		    "such as link=tcp://HOST,map=MAP; see 'modbusctl --help'");
	for (*count = 0; *count < MODBUS_DEVICES_MAX && (entry = readdir(class));)
		*count += node_number(entry->d_name, &numbers[*count]);
	closedir(class);
	return numbers;
}

static int compare_names(const void *a, const void *b)
{
	const struct modbus_device_info *x = a, *y = b;

	return strverscmp(x->name, y->name);
}

struct modbus_device_info *sysfs_list(size_t *count)
{
	size_t num_numbers;
	u32 *numbers = list_numbers(&num_numbers, EXIT_FAILURE);
	struct modbus_device_info *infos = xcalloc(num_numbers, sizeof(*infos));

	*count = 0;
	for (size_t i = 0; i < num_numbers; i++)
		*count += sysfs_describe(numbers[i], &infos[*count]);
	qsort(infos, *count, sizeof(*infos), compare_names);
	free(numbers);
	return infos;
}

static bool find_by_name(struct suggestion *name, u32 *number)
{
	size_t count;
	u32 *numbers = list_numbers(&count, EXIT_NOT_FOUND);
	char text[MODBUS_TEXT_SIZE];
	bool found = false;

	for (size_t i = 0; i < count && !found; i++) {
		*number = numbers[i];
		found = !sysfs_read(*number, "name", text) && streq(text, name->wrong);
		suggestion_offer(name, text);
	}
	free(numbers);
	return found;
}

static bool find_by_path(const char *path, u32 *number)
{
	char node[PATH_MAX];

	return realpath(path, node) && node_number(basename(node), number);
}

/* udev's link spares a search of all devices, but may lag behind the module. */
static bool find_by_link(const char *name, u32 *number)
{
	char path[PATH_SIZE], text[MODBUS_TEXT_SIZE];

	snprintf(path, sizeof(path), "/dev/modbus/by-name/%.*s", MODBUS_NAME_SIZE, name);
	return find_by_path(path, number) && !sysfs_read(*number, "name", text) &&
	       streq(text, name);
}

u32 sysfs_find(const char *name, char found[MODBUS_TEXT_SIZE])
{
	struct suggestion suggestion = { .wrong = name };
	u32 number;

	if (strstr(name, "://"))
		die(EXIT_USAGE, "%s: a link alone is no device; write link=LINK,map=MAP", name);
	copy_string(found, name, MODBUS_TEXT_SIZE);
	if (find_by_link(name, &number) || find_by_name(&suggestion, &number))
		return number;
	if ((*name == '/' ? find_by_path(name, &number) : node_number(name, &number)) &&
	    !sysfs_read(number, "name", found))
		return number;
	if (*name == '/')
		die(EXIT_NOT_FOUND, "%s: not a /dev/modbusN; for a port, write link=rtu://%s",
		    name, name);
	if (*suggestion.best)
		die(EXIT_NOT_FOUND, "%s: no such device; did you mean \"%s\"?", name,
		    suggestion.best);
	die(EXIT_NOT_FOUND, "%s: no such device; 'modbusctl list' shows those that exist", name);
}
