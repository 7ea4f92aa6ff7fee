// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "store/device.h"

/* Two polls may fail, each taking its timeout, and the third may take as long to succeed. */
static u64 default_ttl(u64 interval, u64 timeout)
{
	return interval + 2 * MAX(interval, timeout) + timeout;
}

/* Nothing says how often a local value is set, so by default it lasts. */
static u64 local_ttl(const struct reg *reg, const struct device_settings *settings)
{
	u64 ttl = reg->ttl != NEVER ? reg->ttl : settings->ttl;

	return ttl != NEVER ? ttl : 0;
}

static void value_init(struct value *value, const struct reg *reg,
		       const struct device_settings *settings)
{
	u32 start = reg->address, end = reg->address + reg->size;

	if (reg->scale_from) {
		start = MIN(start, reg->scale_from->address);
		end = MAX(end, reg->scale_from->address + 1);
	}
	value->reg = reg;
	value->range = (struct range) { reg->table, start, end - start };
	value->status = MODBUS_STATUS_PENDING;
	value->poll = MODBUS_STATUS_PENDING;
	if (settings->link.address.scheme == LINK_LOCAL)
		value->ttl = local_ttl(reg, settings);
	else if (reg->readable)
		value->interval = reg->interval != NEVER ? reg->interval : settings->interval;
	if (!value->interval)
		return;

	/* A device's ttl speaks of its own interval: a slower value would always be stale. */
	value->ttl = reg->ttl;
	if (value->ttl == NEVER && (!settings->ttl || reg->interval == NEVER ||
				    settings->ttl > value->interval))
		value->ttl = settings->ttl;
	if (value->ttl == NEVER)
		value->ttl = default_ttl(value->interval, settings->timeout);
}

static int compare_values(const void *a, const void *b)
{
	const struct value *x = a, *y = b;

	/* Less one, so that 0 comes last. */
	if (x->interval != y->interval)
		return x->interval - 1 < y->interval - 1 ? -1 : 1;
	if (x->range.table != y->range.table)
		return x->range.table < y->range.table ? -1 : 1;
	if (x->range.address != y->range.address)
		return x->range.address < y->range.address ? -1 : 1;
	if (x->range.count != y->range.count)
		return x->range.count > y->range.count ? -1 : 1;
	return x->reg < y->reg ? -1 : 1;
}

static void device_make_values(struct device *device)
{
	const struct map *map = device->map;
	size_t num_words = 0;

	device->num_values = map->num_regs;
	device->values = xcalloc(map->num_regs, sizeof(*device->values));
	for (size_t i = 0; i < map->num_regs; i++) {
		value_init(&device->values[i], &map->regs[i], &device->settings);
		num_words += map->regs[i].size;
	}
	qsort(device->values, map->num_regs, sizeof(*device->values), compare_values);

	device->words = xcalloc(num_words, sizeof(*device->words));
	device->value_of_reg = xcalloc(map->num_regs, sizeof(*device->value_of_reg));
	num_words = 0;
	for (u32 i = 0; i < device->num_values; i++) {
		struct value *value = &device->values[i];

		value->words = device->words + num_words;
		num_words += value->reg->size;
		device->value_of_reg[value->reg - map->regs] = i;
		device->num_polled += !!value->interval;
	}
}

static int match_start(const void *key, const void *value)
{
	const struct range *x = key, *y = &((const struct value *)value)->range;

	return (int)(x->table - y->table) ?: (int)(x->address - y->address);
}

/* Those that are not polled are sorted by address, and none is longer than a request. */
static u32 first_unpolled_near(const struct device *device, struct range range)
{
	range.address -= MIN(range.address, READ_WORDS_MAX - 1);
	return device->num_polled + lower_bound(&range, device->values + device->num_polled,
						device->num_values - device->num_polled,
						sizeof(*device->values), match_start);
}

struct value *device_next_unpolled(const struct device *device, struct range range,
				   const struct value *after)
{
	u32 i = after ? (u32)(after - device->values) + 1 : first_unpolled_near(device, range);

	for (; i < device->num_values; i++) {
		struct value *value = &device->values[i];

		if (value->range.table != range.table || value->range.address >= range_end(range))
			break;
		if (range_overlaps(reg_range(value->reg), range))
			return value;
	}
	return NULL;
}

bool device_has_unpolled(const struct device *device, struct range range)
{
	return device_next_unpolled(device, range, NULL);
}

static bool within_spans(const struct range_list *spans, struct range range)
{
	bool table_has_spans = false;

	for (u32 i = 0; i < spans->count; i++) {
		if (range_holds(spans->ranges[i], range))
			return true;
		table_has_spans |= spans->ranges[i].table == range.table;
	}
	return !table_has_spans;
}

/* The registers between a value and its scale factor. */
static struct range value_between(const struct value *value)
{
	struct range range = value->range;
	bool factor_first = value->reg->address > range.address;

	range.address += factor_first ? 1 : value->reg->size;
	range.count -= MIN(range.count, value->reg->size + 1);
	return range;
}

bool reg_is_partial(const struct reg *reg)
{
	for (u32 i = 0; i < reg->size && !table_has_bits(reg->table); i++)
		if (codec_mask(reg, i) != UINT16_MAX)
			return true;
	return false;
}

static bool value_check(const struct device *device, const struct value *value, struct error *error)
{
	const struct reg *reg = value->reg;
	struct range between = value_between(value);

	if (device_is_local(device))
		return !reg->scale_from ||
		       fail(error, "a local value cannot have scale_from; use scale=, or a float");
	if (value->ttl && value->ttl <= value->interval)
		return fail(error, "its ttl is no longer than its interval; raise the ttl");
	if (reg->readable && !within_spans(&device->settings.spans, value->range))
		return fail(error, "it is not inside one of the spans; mend its address or spans=");
	if (value->interval && between.count && device_has_unpolled(device, between))
		return fail(error,
			    "reading it with %s would read a register that is not polled; %s",
			    reg->scale_from->name, "give it interval=0");
	if (!reg->readable && reg_is_partial(reg) &&
	    (!device->settings.mask_write || reg->size > 1))
		return fail(error, "the other bits of its register cannot be read to keep them; %s",
			    "use access=rw, or mask_write=yes for the device");
	return true;
}

struct device *device_new(const char *name, const char *origin,
			  const struct device_settings *settings, struct map *map,
			  struct error *error)
{
	struct device *device = xcalloc(1, sizeof(*device));

	device->refs = 1;
	device->saved_fd = -1;
	copy_string(device->name, name, sizeof(device->name));
	copy_string(device->origin, origin, sizeof(device->origin));
	memcpy(&device->settings, settings, sizeof(*settings));
	device->map = map_get(map);
	pthread_mutex_init(&device->lock, NULL);
	device_make_values(device);

	for (u32 i = 0; i < device->num_values; i++) {
		const struct value *value = &device->values[i];

		if (!value_check(device, value, error)) {
			fail_at(error, "%s: %s", value->reg->place, value->reg->name);
			device_put(device);
			return NULL;
		}
	}
	return device;
}

struct device *device_get(struct device *device)
{
	device->refs++;
	return device;
}

void device_put(struct device *device)
{
	if (!device || --device->refs)
		return;
	cache_free(&device->cache);
	pthread_mutex_destroy(&device->lock);
	map_put(device->map);
	free(device->value_of_reg);
	free(device->words);
	free(device->values);
	free(device);
}

bool device_equal(const struct device *a, const struct device *b)
{
	return a == b || (streq(a->name, b->name) && streq(a->origin, b->origin) &&
			  device_settings_equal(&a->settings, &b->settings) &&
			  map_equal(a->map, b->map));
}

struct value *device_find(const struct device *device, const char *name)
{
	const struct reg *reg = map_find(device->map, name);

	return reg ? &device->values[device->value_of_reg[reg - device->map->regs]] : NULL;
}

/* Opening the link, the transaction in flight and a fence may all come first. */
u64 device_patience(const struct device *device)
{
	const struct device_settings *settings = &device->settings;
	struct link_cost cost = link_cost(&settings->link);
	u64 longest = settings->timeout + settings->pause + cost.request +
		      MODBUS_PDU_MAX * cost.byte;

	return MIN(4 * longest + settings->link.connect_pause + SEC, MODBUS_WAIT_MAX_MS * MSEC);
}

void value_unpack(const struct value *value, struct range range, const u8 *content, u16 *words,
		  u16 *exponent)
{
	range_unpack(range, content, reg_range(value->reg), words);
	*exponent = 0;
	if (value->reg->scale_from)
		range_unpack(range, content, reg_range(value->reg->scale_from), exponent);
}

/* The same judgement as the module's, for front ends that do not go through it. */
enum modbus_status value_status(const struct value *value, u64 time)
{
	bool fresh = value->time && (!value->ttl || time < value->time + value->ttl);

	if (value->poll == MODBUS_STATUS_PENDING || (!fresh && value->poll))
		return value->poll;
	if (value->status)
		return value->status;
	return fresh ? MODBUS_STATUS_OK : MODBUS_STATUS_TIMEOUT;
}

enum modbus_status value_read(const struct value *value, u64 time, struct reading *reading)
{
	return value_status(value, time) ?:
	       codec_decode(value->reg, value->words, value->exponent, reading);
}
