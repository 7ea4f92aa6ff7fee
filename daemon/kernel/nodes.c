// SPDX-License-Identifier: GPL-2.0
/* The module's devices, which outlive the store's. All for the main thread. */
#include <errno.h>
#include <stdlib.h>

#include "kernel/ring.h"
#include "store/describe.h"
#include "store/store.h"

struct node {
	char name[MODBUS_NAME_SIZE];
	char origin[MODBUS_TEXT_SIZE];
	u32 handle;
	struct device *device;		/* in the store; or NULL */
	enum fate fate;			/* without one: what the module was last told */
};

/* By number. */
static struct node *nodes[MODBUS_DEVICES_MAX];

static struct node *node_note(const struct modbus_ctl_device *ctl)
{
	struct node **at = &nodes[ctl->info.number];

	*at = *at ?: xcalloc(1, sizeof(**at));
	**at = (struct node) { .handle = ctl->handle, .fate = FATE_KEEP };
	memcpy((*at)->name, ctl->info.name, sizeof((*at)->name));
	memcpy((*at)->origin, ctl->origin, sizeof((*at)->origin));
	return *at;
}

/* Somebody may have removed an unplugged one already, and then the module refuses. */
static void node_remove(u32 number)
{
	ring_ioctl(MODBUS_CTL_REMOVE, &nodes[number]->handle);
	aliases_outdate(number, nodes[number]->name);
	free(nodes[number]);
	nodes[number] = NULL;
}

static struct node *node_of(u32 handle)
{
	struct node *node = nodes[MODBUS_HANDLE_NUMBER(handle)];

	return node && node->handle == handle ? node : NULL;
}

struct device *nodes_device(u32 handle)
{
	return node_of(handle) ? node_of(handle)->device : NULL;
}

static struct modbus_ctl_value *describe_values(const struct device *device)
{
	struct modbus_ctl_value *values = xcalloc(device->num_values, sizeof(*values));

	for (u32 i = 0; i < device->num_values; i++) {
		const struct value *value = &device->values[i];

		value_describe(device, value, &values[i].info);
		values[i].text_size = codec_text_max(value->reg);
		if (value_is_cached(device, value))
			values[i].hwmon = value->reg->hwmon;
	}
	return values;
}

static void describe_device(struct modbus_ctl_device *ctl, const struct device *device)
{
	*ctl = (struct modbus_ctl_device) { .wait_ms = milliseconds(device_patience(device)) };
	device_describe(device, &ctl->info);
	memcpy(ctl->origin, device->origin, sizeof(ctl->origin));
}

/* A node cannot change its number, so it makes way for a new one, if that number is free. */
static int renumber(struct modbus_ctl_device *ctl)
{
	struct modbus_ctl_device next = { .info.number = ctl->info.number };

	if (!ring_ioctl(MODBUS_CTL_NEXT, &next) && next.info.number == ctl->info.number)
		return -EADDRINUSE;
	for (u32 number = 0; number < MODBUS_DEVICES_MAX; number++)
		if (nodes[number] && streq(nodes[number]->name, ctl->info.name))
			node_remove(number);
	return ring_ioctl(MODBUS_CTL_ADD, ctl);
}

/*
 * Devices that take each other's numbers would wait for one another, so one node of
 * each such circle goes first.
 */
static void nodes_make_way(claim_fn claim_of)
{
	u32 next[MODBUS_DEVICES_MAX];

	for (u32 number = 0; number < MODBUS_DEVICES_MAX; number++)
		next[number] = nodes[number] ? claim_of(nodes[number]->name) : MODBUS_NUMBER_ANY;

	for (u32 number = 0; number < MODBUS_DEVICES_MAX; number++) {
		u32 at = next[number];

		/* Bounded, as a node that somebody has removed may linger beside its namesake. */
		for (u32 i = 0; i < ARRAY_SIZE(next) && at < ARRAY_SIZE(next) && at != number; i++)
			at = next[at];
		if (at == number && next[number] != number) {
			node_remove(number);
			next[number] = MODBUS_NUMBER_ANY;
		}
	}
}

static bool nodes_add(struct device *device, struct error *error)
{
	struct modbus_ctl_value *values = describe_values(device);
	u32 number = device->settings.number;
	struct modbus_ctl_device ctl;
	int result;

	describe_device(&ctl, device);
	ctl.values = (uintptr_t)values;
	aliases_await(number);
	result = ring_ioctl(MODBUS_CTL_ADD, &ctl);
	if (result == -EEXIST)
		result = renumber(&ctl);
	free(values);

	if (result == -EADDRINUSE && nodes[number])
		return fail(error,
			    "number=%u belongs to %s; choose another, or give that one a number",
			    number, nodes[number]->name);
	if (result == -ENOSPC)
		return fail(error, "the module has %d devices, which is the limit",
			    MODBUS_DEVICES_MAX);
	if (result)
		return fail(error, "the module cannot create it: %s", strerror(-result));

	node_note(&ctl)->device = device;
	device->handle = ctl.handle;
	return true;
}

static void nodes_remove(struct device *device)
{
	struct node *node = node_of(device->handle);

	if (node)
		node->device = NULL;
}

static void nodes_sweep(fate_fn fate_of)
{
	for (u32 number = 0; number < MODBUS_DEVICES_MAX; number++) {
		struct node *node = nodes[number];
		enum fate fate;

		if (!node || node->device)
			continue;
		fate = fate_of(node->name, node->origin);
		if (fate == FATE_KEEP || fate == node->fate)
			continue;
		node->fate = fate;
		if (fate == FATE_REMOVE)
			node_remove(number);
		else
			report_state(node->handle, fate == FATE_UNPLUGGED ? MODBUS_STATE_UNPLUGGED :
									    MODBUS_STATE_OFFLINE);
	}
}

static const struct front_end kernel_front_end = {
	.make_way	= nodes_make_way,
	.add		= nodes_add,
	.remove		= nodes_remove,
	.sweep		= nodes_sweep,
	.changed	= report_changes,
};

void nodes_open(void)
{
	struct modbus_ctl_device ctl = {};

	for (; !ring_ioctl(MODBUS_CTL_NEXT, &ctl); ctl.info.number++)
		node_note(&ctl);
	store_register(&kernel_front_end);
}
