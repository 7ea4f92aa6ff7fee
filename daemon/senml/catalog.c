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

/* An item, under the path that its label gives it. */
struct claim {
	struct item *item;
	char *by_name;			/* the path that it is to have instead, or NULL */
};

static int match_claim(const void *path, const void *claim)
{
	return strcmp(path, ((const struct claim *)claim)->item->path);
}

static int compare_claims(const void *a, const void *b)
{
	return match_claim(((const struct claim *)a)->item->path, b);
}

/* Its name may be the label of another, which then has to give way too. */
static void drop_label(struct claim *claims, u32 count, struct claim *claim)
{
	while (claim && claim->item->name && !claim->by_name) {
		claim->by_name = xasprintf("%s/%s", claim->item->group, claim->item->name);
		claim = bsearch(claim->by_name, claims, count, sizeof(*claims), match_claim);
	}
}

/* Vendors repeat labels, but a path must mean one item: twins go by their names. */
void catalog_finish(struct catalog *catalog)
{
	struct claim *claims = xcalloc(catalog->count, sizeof(*claims));

	for (u32 i = 0; i < catalog->count; i++)
		claims[i].item = &catalog->items[i];
	qsort(claims, catalog->count, sizeof(*claims), compare_claims);
	for (u32 i = 1; i < catalog->count; i++) {
		if (compare_claims(&claims[i - 1], &claims[i]))
			continue;
		drop_label(claims, catalog->count, &claims[i - 1]);
		drop_label(claims, catalog->count, &claims[i]);
	}
	for (u32 i = 0; i < catalog->count; i++) {
		if (!claims[i].by_name)
			continue;
		free(claims[i].item->path);
		claims[i].item->path = claims[i].by_name;
	}
	free(claims);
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
