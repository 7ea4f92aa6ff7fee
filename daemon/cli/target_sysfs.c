// SPDX-License-Identifier: GPL-2.0
/* The target for those who cannot open /dev/modbusN. It can only read. */
#include "cli/command.h"
#include "cli/sysfs.h"
#include "cli/target.h"

struct sysfs_target {
	struct target target;
	int node_error;
};

static void sysfs_get(struct target *target, struct modbus_value *values, size_t count)
{
	for (struct modbus_value *value = values; value < values + count; value++) {
		char *file = xasprintf("registers/%s", target->infos[value->id - 1].name);

		value->error = sysfs_read(target->info.number, file, value->text);
		value->forms = value->error ? 0 : MODBUS_FORM_TEXT;
		free(file);
	}
}

static _Noreturn void sysfs_refuse(struct target *target)
{
	node_refuse(target->info.number,
		    container_of(target, struct sysfs_target, target)->node_error);
}

static int sysfs_set(struct target *target, struct modbus_value *value)
{
	sysfs_refuse(target);
}

static int sysfs_transact(struct target *target, struct modbus_pdu *pdu)
{
	sysfs_refuse(target);
}

static int sysfs_remove(struct target *target)
{
	sysfs_refuse(target);
}

static int sysfs_watch(struct target *target, const struct modbus_value *values, size_t count)
{
	return -1;
}

/* Sysfs has no generation, so one is counted here whenever the files are others. */
static void sysfs_refresh(struct target *target)
{
	struct modbus_value_info *infos;
	struct modbus_device_info info;

	if (!sysfs_describe(target->info.number, &info) ||
	    (target->infos && !streq(info.name, target->info.name)))
		die(EXIT_NOT_FOUND, "%s: the device was removed", target->info.name);
	infos = sysfs_values(info.number, &info.num_values);

	info.generation = target->info.generation;
	info.generation += !target->infos || info.num_values != target->info.num_values ||
			   memcmp(infos, target->infos, info.num_values * sizeof(*infos));
	free(target->infos);
	target->infos = infos;
	target->info = info;
}

void sysfs_last_error(struct target *target, char text[MODBUS_TEXT_SIZE])
{
	sysfs_read(target->info.number, "statistics/last_error", text);
}

static void sysfs_close(struct target *target)
{
	free(target->infos);
	free(container_of(target, struct sysfs_target, target));
}

static const struct target_ops sysfs_ops = {
	.get		= sysfs_get,
	.set		= sysfs_set,
	.transact	= sysfs_transact,
	.remove		= sysfs_remove,
	.watch		= sysfs_watch,
	.refresh	= sysfs_refresh,
	.last_error	= sysfs_last_error,
	.close		= sysfs_close,
};

struct target *sysfs_open(u32 number, int node_error)
{
	struct sysfs_target *sysfs = xcalloc(1, sizeof(*sysfs));

	sysfs->node_error = node_error;
	sysfs->target.ops = &sysfs_ops;
	sysfs->target.info.number = number;
	sysfs->target.is_sysfs = true;
	sysfs_refresh(&sysfs->target);
	return &sysfs->target;
}
