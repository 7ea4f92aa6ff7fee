// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>

#include "link/settings.h"
#include "map/ieee754.h"
#include "senml/catalog.h"

static const char *const platform_labels[PLATFORM_ITEMS] = {
	"Name", "SlaveIP", "SlavePort", "Connection"
};

static const char *const table_groups[] = {
	[MODBUS_TABLE_COIL]	= "Digital Output",
	[MODBUS_TABLE_DISCRETE]	= "Digital Input",
	[MODBUS_TABLE_HOLDING]	= "Analog Output",
	[MODBUS_TABLE_INPUT]	= "Analog Input",
};

static struct item *add_item(struct catalog *catalog, const char *group, const char *label,
			     u32 type, u32 flags)
{
	catalog->items = xgrow(catalog->items, catalog->count, sizeof(*catalog->items));
	catalog->items[catalog->count] = (struct item) {
		.group = xstrdup(group),
		.path = xasprintf("%s/%s", group, label),
		.type = type,
		.flags = flags,
	};
	return &catalog->items[catalog->count++];
}

/* A serial device has no address, and its tty for a port. */
static void describe_link(struct catalog *catalog, const char *link)
{
	struct link_address address;
	struct error error;

	if (!key_link_address(NULL, link, &address, &error))
		return;
	copy_string(catalog->platform[address.port ? ITEM_SLAVE_IP : ITEM_SLAVE_PORT],
		    address.host, MODBUS_TEXT_SIZE);
	if (address.port)
		snprintf(catalog->platform[ITEM_SLAVE_PORT], MODBUS_TEXT_SIZE, "%u", address.port);
}

void catalog_init(struct catalog *catalog, const char *device, const char *description,
		  const char *link)
{
	memset(catalog, 0, sizeof(*catalog));
	copy_string(catalog->device, device, sizeof(catalog->device));
	copy_string(catalog->platform[ITEM_NAME], *description ? description : device,
		    MODBUS_TEXT_SIZE);
	describe_link(catalog, link);
	for (u32 i = 0; i < PLATFORM_ITEMS; i++)
		add_item(catalog, "Platform", platform_labels[i],
			 i == ITEM_CONNECTION ? MODBUS_TYPE_BOOL : MODBUS_TYPE_STRING,
			 MODBUS_VALUE_READ);
}

static void set_limit(char **limit, const struct decimal *number)
{
	char text[DECIMAL_TEXT_SIZE];

	decimal_format(number, 0, true, text);
	free(*limit);
	*limit = xstrdup(text);
}

struct item *catalog_add(struct catalog *catalog, const struct modbus_value_info *info,
			 const char *group, const char *label)
{
	struct item *item = add_item(catalog, group && *group ? group : table_groups[info->table],
				     label && *label ? label : info->name, info->type, info->flags);
	struct decimal number;

	item->name = xstrdup(info->name);
	copy_string(item->unit, info->unit, sizeof(item->unit));
	if (info->flags & MODBUS_VALUE_HAS_MIN && ieee754_decode(info->min.bits, 64, &number))
		set_limit(&item->min, &number);
	if (info->flags & MODBUS_VALUE_HAS_MAX && ieee754_decode(info->max.bits, 64, &number))
		set_limit(&item->max, &number);
	return item;
}

void catalog_add_reg(struct catalog *catalog, const struct modbus_value_info *info,
		     const struct reg *reg)
{
	struct item *item = catalog_add(catalog, info, reg->group, reg->label);
	struct decimal min, max;

	decimal_load(&min, &reg->min);
	decimal_load(&max, &reg->max);
	if (reg->has_min)
		set_limit(&item->min, &min);
	if (reg->has_max)
		set_limit(&item->max, &max);
}

static int compare_paths(const void *a, const void *b)
{
	return strcmp((*(struct item *const *)a)->path, (*(struct item *const *)b)->path);
}

static void drop_label(struct item *item)
{
	if (!item->name)
		return;
	free(item->path);
	item->path = xasprintf("%s/%s", item->group, item->name);
}

/* Vendors repeat labels, but a path must mean one item: twins go by their names. */
void catalog_finish(struct catalog *catalog)
{
	struct item **sorted = xcalloc(catalog->count, sizeof(*sorted));

	for (u32 i = 0; i < catalog->count; i++)
		sorted[i] = &catalog->items[i];
	qsort(sorted, catalog->count, sizeof(*sorted), compare_paths);
	for (u32 first = 0, end; first < catalog->count; first = end) {
		end = first + 1;
		while (end < catalog->count && !compare_paths(sorted + first, sorted + end))
			end++;
		for (u32 i = first; end - first > 1 && i < end; i++)
			drop_label(sorted[i]);
	}
	free(sorted);
}

void catalog_clear(struct catalog *catalog)
{
	for (struct item *item = catalog->items; catalog->count; catalog->count--, item++) {
		free(item->name);
		free(item->group);
		free(item->path);
		free(item->min);
		free(item->max);
	}
	free(catalog->items);
	catalog->items = NULL;
}

/* What follows @step and its slash in @path, or NULL if it does not begin so. */
static const char *past(const char *path, const char *step)
{
	size_t length = strlen(step);

	if (strncmp(path, step, length) || (path[length] && path[length] != '/'))
		return NULL;
	return path + length + !!path[length];
}

static const char *past_handler(const char *name)
{
	return past(name + (*name == '/'), HANDLER);
}

const struct item *catalog_find(const struct catalog *catalog, const char *name)
{
	const char *path = past_handler(name);
	const struct item *found = NULL;

	for (u32 i = 0; i < catalog->count; i++) {
		const struct item *item = &catalog->items[i];

		if (path ? !streq(item->path, path) : !item->name || !streq(item->name, name))
			continue;
		if (found)
			return NULL;
		found = item;
	}
	return found;
}

bool item_is_under(const struct item *item, const char *name)
{
	const char *rest = past_handler(name);

	if (rest && *rest)
		rest = past(rest, item->group);
	return rest && !*rest;
}

/* The text of a bool may be the name of a state. */
void sample_set(struct sample *sample, const char *text, s64 integer)
{
	if (sample->item->type == MODBUS_TYPE_BOOL)
		text = integer ? "1" : "0";
	copy_string(sample->text, text, sizeof(sample->text));
	sample->has_value = true;
	sample->error = 0;
}

void sample_platform(struct sample *sample, const struct catalog *catalog, enum modbus_state state)
{
	u32 index = sample->item - catalog->items;

	sample_set(sample, index == ITEM_CONNECTION ? "" : catalog->platform[index],
		   state == MODBUS_STATE_ONLINE);
}
