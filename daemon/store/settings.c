// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>

#include "map/reg.h"
#include "store/settings.h"

#define DAY	(24 * 3600 * SEC)

static const char *const merge_words[] = { "holes", "adjacent", "none", NULL };
static const char *const write_function_words[] = { "auto", "single", "multiple", NULL };

static bool range_parse(char *text, struct range *range)
{
	char *table = trim(strsep(&text, ":")), *first = strsep(&text, "-");
	u64 from, to;

	range->table = MODBUS_TABLE_INPUT;
	while (range->table && strcasecmp(table, table_name(range->table)))
		range->table--;
	if (!range->table || !first || !parse_u64(trim(first), &from) ||
	    !parse_u64(trim(text ?: first), &to) || from > to || to > UINT16_MAX)
		return false;
	range->address = from;
	range->count = to - from + 1;
	return true;
}

static bool key_ranges(const struct key *key, const char *value, void *field, struct error *error)
{
	char *copy = xstrdup(value), *rest = copy;
	struct range_list *list = field;
	bool good = true;

	memset(list, 0, sizeof(*list));
	while (rest && good) {
		if (list->count == RANGES_MAX)
			good = fail(error, "more than %d ranges", RANGES_MAX);
		else if (!range_parse(strsep(&rest, "|"), &list->ranges[list->count++]))
			good = fail(error, "write wire addresses as in holding:0-9|input:7");
	}
	free(copy);
	return good;
}

void range_list_append(char *text, size_t size, struct range range)
{
	size_t used = strlen(text);
	char last[16] = "";

	if (range.count > 1)
		snprintf(last, sizeof(last), "-%u", range_end(range) - 1);
	snprintf(text + used, size - used, "%s%s:%u%s", used ? "|" : "", table_name(range.table),
		 range.address, last);
}

#define SETTINGS struct device_settings

const struct key device_keys[] = {
	KEY_FUNC("link", SETTINGS, link.address, key_link_address),
	SERIAL_KEYS(SETTINGS, link.serial),
	KEY_DURATION("connect_pause", SETTINGS, link.connect_pause, 0, 60 * SEC),
	KEY_DURATION("reopen_after", SETTINGS, link.reopen_after, 0, DAY),
	KEY_BOOL("keep_open", SETTINGS, link.keep_open),
	KEY_UINT("command_type", SETTINGS, link.command_type, 0, UINT8_MAX),

	KEY_TEXT("description", SETTINGS, description),
	KEY_TEXT("map", SETTINGS, map),
	KEY_UINT("unit_id", SETTINGS, unit_id, 0, UINT8_MAX),
	KEY_UINT("number", SETTINGS, number, 0, MODBUS_DEVICES_MAX - 1),
	KEY_DURATION("interval", SETTINGS, interval, 0, 7 * DAY),
	KEY_DURATION("ttl", SETTINGS, ttl, 0, 30 * DAY),
	KEY_DURATION("timeout", SETTINGS, timeout, MSEC, 60 * SEC),
	KEY_DURATION("pause", SETTINGS, pause, 0, 60 * SEC),
	KEY_DURATION("late_limit", SETTINGS, late_limit, MSEC, 3600 * SEC),
	KEY_BOOL("any_unit", SETTINGS, any_unit),
	KEY_BOOL("trace", SETTINGS, trace),

	KEY_UINT("max_registers", SETTINGS, max_registers, 1, READ_WORDS_MAX),
	KEY_UINT("max_bits", SETTINGS, max_bits, 1, READ_BITS_MAX),
	KEY_WORD("merge", SETTINGS, merge, merge_words),
	KEY_FUNC("spans", SETTINGS, spans, key_ranges),
	KEY_FUNC("holes", SETTINGS, holes, key_ranges),
	KEY_FUNC("breaks", SETTINGS, breaks, key_ranges),
	KEY_FUNC("blocks", SETTINGS, blocks, key_ranges),
	KEY_UINT("no_value_exception", SETTINGS, no_value_exception, 1, UINT8_MAX),

	KEY_WORD("write_function", SETTINGS, write_function, write_function_words),
	KEY_BOOL("mask_write", SETTINGS, mask_write),
	KEY_BOOL("raw_write", SETTINGS, raw_write),
	{}
};

void device_settings_init(struct device_settings *settings)
{
	memset(settings, 0, sizeof(*settings));
	link_settings_init(&settings->link);
	settings->interval = SEC;
	settings->ttl = NEVER;
	settings->unit_id = 1;
	settings->number = MODBUS_NUMBER_ANY;
	settings->max_registers = READ_WORDS_MAX;
	settings->max_bits = READ_BITS_MAX;
}

static bool blocks_check(const struct range_list *blocks, struct error *error)
{
	for (u32 i = 0; i < blocks->count; i++) {
		struct range block = blocks->ranges[i];
		u32 max = table_has_bits(block.table) ? READ_BITS_MAX : READ_WORDS_MAX;

		if (block.count > max)
			return fail(error,
				    "blocks: %s:%u-%u is more than the %u that one request reads",
				    table_name(block.table), block.address, range_end(block) - 1,
				    max);
	}
	return true;
}

bool device_settings_finish(struct device_settings *settings, struct error *error)
{
	const struct link_address *address = &settings->link.address;

	if (address->scheme == LINK_NONE)
		return fail(error, "no link; add one, such as link=tcp://HOST:502");
	if (!settings->unit_id && address->scheme != LINK_TCP && address->scheme != LINK_LOCAL)
		return fail(error, "unit_id=0 is the broadcast address on RTU; use 1 to 255");

	settings->timeout = settings->timeout ?: link_default_timeout(address);
	settings->late_limit = settings->late_limit ?: MAX(10 * settings->timeout, 5 * SEC);
	if (settings->late_limit <= 2 * settings->timeout)
		return fail(error, "late_limit must be more than twice the timeout");
	return serial_settings_check(&settings->link.serial, error) &&
	       blocks_check(&settings->blocks, error);
}

bool device_settings_equal(const struct device_settings *a, const struct device_settings *b)
{
	size_t start = offsetof(struct device_settings, description);

	return !link_address_compare(&a->link.address, &b->link.address) &&
	       streq(a->link.address.url, b->link.address.url) &&
	       !link_settings_differ(&a->link, &b->link) &&
	       !memcmp((const u8 *)a + start, (const u8 *)b + start, sizeof(*a) - start);
}

bool device_settings_agree(const struct device_settings *a, const char *name,
			   const struct device_settings *b, struct error *error)
{
	const char *key = link_settings_differ(&a->link, &b->link);

	if (key)
		return fail(error, "%s shares its link and has another %s; give both the same",
			    name, key);
	/* On RTU, the unit id is all that tells their replies apart. */
	if (a->link.address.scheme != LINK_TCP && a->unit_id != b->unit_id &&
	    (a->any_unit || b->any_unit))
		return fail(error,
			    "%s is another unit on its line; any_unit=yes needs a line alone",
			    name);
	return true;
}
