/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A device as commands see it, however it is reached: through /dev/modbusN, through
 * sysfs for those who may not open that, or directly.
 */
#ifndef CLI_TARGET_H
#define CLI_TARGET_H

#include <linux/modbus.h>

#include "base/log.h"

struct target;

/* Those that return an int give 0 or a positive errno, as the ioctls of the same name do. */
struct target_ops {
	/* Each of @values has its id, and gets its own error. */
	void (*get)(struct target *target, struct modbus_value *values, size_t count);
	int (*set)(struct target *target, struct modbus_value *value);
	int (*transact)(struct target *target, struct modbus_pdu *pdu);
	int (*remove)(struct target *target);	/* NULL if it is direct */
	/* Keep these fresh. A descriptor that is readable from a change to the next get, or -1. */
	int (*watch)(struct target *target, const struct modbus_value *values, size_t count);
	/* Renew info. If info.generation is new, so are the infos. Dies if it is gone. */
	void (*refresh)(struct target *target);
	/* What last went wrong on its link, in words; may be empty. */
	void (*last_error)(struct target *target, char text[MODBUS_TEXT_SIZE]);
	void (*close)(struct target *target);
};

struct target {
	const struct target_ops *ops;
	struct modbus_device_info info;
	struct modbus_value_info *infos;	/* info.num_values of them */
	const struct map *map;	/* if it is direct */
	u64 sent;		/* when its last transact() reached the wire; 0 if unknown */
	bool is_direct;
	bool is_sysfs;		/* infos have a name, an id and flags; values only text */
};

static inline bool is_polled(const struct modbus_value_info *info)
{
	return (info->flags & (MODBUS_VALUE_READ | MODBUS_VALUE_ON_DEMAND)) == MODBUS_VALUE_READ;
}

/* By name, node or device string. Dies if there is none. Nothing is sent yet. */
struct target *target_open(const char *text);
/* Dies too, with a suggestion. */
const struct modbus_value_info *target_need(const struct target *target, const char *name);
const struct modbus_value_info *target_find(const struct target *target, const char *name);
/* The length of the DEVICE in @text, which is DEVICE or DEVICE/NAME. */
size_t target_name_length(const char *text);

/* For target_open(). node_open() gives NULL, with errno, if the node cannot be opened. */
struct target *node_open(u32 number);
struct target *sysfs_open(u32 number, int node_error);
struct target *direct_open(const char *text);
/* Shared by the ways that go through the module. */
_Noreturn void node_refuse(u32 number, int cause);
void sysfs_last_error(struct target *target, char text[MODBUS_TEXT_SIZE]);

#endif
