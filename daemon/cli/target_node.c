// SPDX-License-Identifier: GPL-2.0
/* The target behind /dev/modbusN, which shares the bus with everybody else. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/sysfs.h"
#include "cli/target.h"

struct node {
	struct target target;
	int fd;
};

static int node_fd(struct target *target)
{
	return container_of(target, struct node, target)->fd;
}

static int node_ioctl(struct target *target, unsigned long request, void *argument)
{
	return ioctl(node_fd(target), request, argument) ? errno : 0;
}

/* The events only wake us: a get gives all values as of one instant. */
static void node_get(struct target *target, struct modbus_value *values, size_t count)
{
	struct modbus_event events[64];

	while (read(node_fd(target), events, sizeof(events)) == sizeof(events))
		;
	for (size_t done = 0; done < count; done += MODBUS_GET_MAX) {
		struct modbus_values many = {
			.values = (uintptr_t)(values + done),
			.count = MIN(count - done, MODBUS_GET_MAX),
		};
		int cause = node_ioctl(target, MODBUS_IOC_GET_MANY, &many);

		for (u32 i = 0; cause && i < many.count; i++)
			values[done + i] = (struct modbus_value) {
				.id = values[done + i].id,
				.error = cause,
			};
	}
}

static int node_set(struct target *target, struct modbus_value *value)
{
	return node_ioctl(target, MODBUS_IOC_SET, value);
}

static int node_transact(struct target *target, struct modbus_pdu *pdu)
{
	return node_ioctl(target, MODBUS_IOC_TRANSACT, pdu);
}

static int node_remove(struct target *target)
{
	return node_ioctl(target, MODBUS_IOC_REMOVE, NULL);
}

/* If the filter is refused, the descriptor watches what it did before: at first, everything. */
static int node_watch(struct target *target, const struct modbus_value *values, size_t count)
{
	u32 *ids = xcalloc(count, sizeof(*ids));
	struct modbus_watch watch = {
		.ids = (uintptr_t)ids,
		.count = count,
		.flags = MODBUS_WATCH_VALUES | MODBUS_WATCH_STATE | MODBUS_WATCH_CONFIG,
	};

	for (size_t i = 0; i < count; i++)
		ids[i] = values[i].id;
	node_ioctl(target, MODBUS_IOC_WATCH, &watch);
	free(ids);
	return node_fd(target);
}

static void describe(struct target *target)
{
	int cause = node_ioctl(target, MODBUS_IOC_DEVICE_INFO, &target->info);

	if (cause)
		die(cause == ENODEV ? EXIT_NOT_FOUND : EXIT_FAILURE, "%s: %s", target->info.name,
		    cause == ENODEV ? "the device was removed" : strerror(cause));
}

static void list_values(struct target *target)
{
	free(target->infos);
	target->infos = xcalloc(target->info.num_values, sizeof(*target->infos));
	for (u32 i = 0; i < target->info.num_values; i++) {
		target->infos[i].index = i;
		node_ioctl(target, MODBUS_IOC_VALUE_INFO, &target->infos[i]);
	}
}

static void node_refresh(struct target *target)
{
	u32 listed = target->info.generation;

	for (describe(target); !target->infos || target->info.generation != listed;
	     describe(target)) {
		listed = target->info.generation;
		list_values(target);
	}
}

static void node_close(struct target *target)
{
	close(node_fd(target));
	free(target->infos);
	free(container_of(target, struct node, target));
}

static const struct target_ops node_ops = {
	.get		= node_get,
	.set		= node_set,
	.transact	= node_transact,
	.remove		= node_remove,
	.watch		= node_watch,
	.refresh	= node_refresh,
	.last_error	= sysfs_last_error,
	.close		= node_close,
};

_Noreturn void node_refuse(u32 number, int cause)
{
	die(EXIT_DENIED, "/dev/modbus%u: %s; %s", number, strerror(cause),
	    cause == EACCES ? GROUP_ADVICE : "this command needs that node");
}

struct target *node_open(u32 number)
{
	struct node *node;
	char path[32];
	int fd;

	snprintf(path, sizeof(path), "/dev/modbus%u", number);
	fd = open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return NULL;
	node = xcalloc(1, sizeof(*node));
	node->fd = fd;
	node->target.ops = &node_ops;
	/* For the message if it is gone before it has told its name. */
	copy_string(node->target.info.name, path, sizeof(node->target.info.name));
	node_refresh(&node->target);
	return &node->target;
}
