// SPDX-License-Identifier: GPL-2.0
/* Each of the three formats gives its entries the coding of a native line. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/file.h"
#include "import/aranet.h"
#include "import/builder.h"
#include "import/macchina.h"
#include "map/codec.h"
#include "map/type.h"
#include "server/layout.h"
#include "server/query.h"
#include "store/device.h"

#define ARANET_FUNCTIONS	(FUNCTION(FC_READ_DISCRETE) | FUNCTION(FC_READ_INPUT))
#define MACCHINA_FUNCTIONS	(FUNCTION(FC_READ_DISCRETE) | FUNCTION(FC_READ_HOLDING) | \
				 FUNCTION(FC_WRITE_REGISTER) | FUNCTION(FC_WRITE_REGISTERS) | \
				 FUNCTION(FC_MASK_WRITE))
#define NATIVE_FUNCTIONS	(DATA_FUNCTIONS | FUNCTION(FC_ENCAPSULATED))
#define ADDRESSES		0x10000

struct loader {
	struct layout *layout;
	const char *device;
};

/* It lasts until the next one is added. */
static struct entry *add_entry(struct layout *layout, const char *spec, const char *place,
			       struct error *error)
{
	struct entry *entry;
	struct reg reg;

	if (layout->count == MODBUS_VALUES_MAX) {
		fail(error, "past the limit of %d values; split the layout", MODBUS_VALUES_MAX);
		return NULL;
	}
	if (!reg_parse(&reg, spec, error))
		return NULL;
	reg.place = xstrdup(place);

	layout->entries = xgrow(layout->entries, layout->count, sizeof(*entry));
	entry = &layout->entries[layout->count++];
	*entry = (struct entry) {
		.range = reg_range(&reg),
		.readable = reg.readable,
		.writable = reg.writable,
		.ttl = reg.ttl == NEVER ? 0 : reg.ttl,
		.reg = reg,
	};
	return entry;
}

static bool set_fact(struct entry *entry, const char *word, struct error *error)
{
	static const char *const words[] = { "lost", "time", NULL };
	static const struct key choice = { .words = words };
	u32 index;

	if (!key_word(&choice, word, &index, error))
		return fail_at(error, "after the colon");
	entry->fact = FACT_LOST + index;
	return !entry->writable || fail(error, ":%s cannot be written; use access=ro", word);
}

/* DEVICE.VALUE, DEVICE:FACT, or either without DEVICE. */
static bool set_source(struct entry *entry, const char *source, const char *device,
		       struct error *error)
{
	size_t length = strcspn(source, ".:");
	const char *rest = source[length] ? source + length + 1 : source;
	char given[2 * MODBUS_NAME_SIZE];

	if (source[length] && length) {
		copy_string(given, source, MIN(sizeof(given), length + 1));
		device = given;
	}
	if (!*device)
		return fail(error, "no device is named; write %sDEVICE.VALUE, or %s",
			    entry->is_macchina ? "the name as " : "source=",
			    "give the server source=DEVICE");
	if (!name_check(device, error))
		return false;
	copy_string(entry->device, device, sizeof(entry->device));
	if (source[length] == ':')
		return set_fact(entry, rest, error);
	copy_string(entry->value, rest, sizeof(entry->value));
	return name_check(rest, error);
}

static bool add_native(struct loader *loader, const struct ini_entry *line, const char *place,
		       struct error *error)
{
	struct entry *entry = add_entry(loader->layout, line->value, place, error);

	loader->layout->functions |= NATIVE_FUNCTIONS;
	if (!entry)
		return false;
	if (entry->reg.scale_from_name)
		return fail(error, "a layout cannot have scale_from; use scale=, or a float");
	return set_source(entry, entry->reg.source ?: line->key, loader->device, error);
}

/* Its scaling runs the other way: raw = value * scale + offset. */
static struct entry *add_coding(struct layout *layout, const struct macchina_mapping *mapping,
				u32 address, const char *place, struct error *error)
{
	char *spec = xasprintf("holding=%u,type=%s,size=%u,order=%s", address,
			       type_get(mapping->type)->name, MAX(mapping->size, 1),
			       mapping->type == MODBUS_TYPE_STRING ? "badc" : "abcd");
	struct entry *entry = add_entry(layout, spec, place, error);

	free(spec);
	if (!entry)
		return NULL;
	entry->reg.divisor = mapping->scale;
	entry->reg.offset = mapping->offset;
	entry->reg.offset.negative = mapping->offset.digits && !mapping->offset.negative;
	entry->readable = mapping->readable;
	entry->writable = mapping->writable;
	entry->ttl = mapping->ttl_ms * MSEC;
	entry->is_macchina = true;
	return entry;
}

static bool add_macchina(struct loader *loader, const struct ini_entry *line, const char *place,
			 struct error *error)
{
	struct macchina_mapping mapping;
	struct entry *entry;

	loader->layout->functions |= MACCHINA_FUNCTIONS;
	if (!macchina_parse(&mapping, line->value, error))
		return false;
	if (mapping.holding != MACCHINA_NO_ADDRESS) {
		entry = add_coding(loader->layout, &mapping, mapping.holding, place, error);
		if (!entry || !set_source(entry, line->key, loader->device, error))
			return false;
	}
	if (mapping.discrete == MACCHINA_NO_ADDRESS)
		return true;

	entry = add_coding(loader->layout, &mapping, 0, place, error);
	if (!entry)
		return false;
	entry->range = (struct range) {
		MODBUS_TABLE_DISCRETE, mapping.discrete, MAX(16 * mapping.size, 1)
	};
	entry->is_flags = true;
	entry->writable = false;
	if (range_end(entry->range) > ADDRESSES)
		return fail(error, "input=%u: its %u flags run past 65535; lower the address",
			    mapping.discrete, entry->range.count);
	return set_source(entry, line->key, loader->device, error);
}

/* [device] is for clients, which may use the same file as their map. */
static bool add_line(void *loader, const struct ini_entry *line, struct error *error)
{
	char *place = xasprintf("%s: %s", line->place, line->key);
	bool good = true;

	if (!strcasecmp(line->section, "registers"))
		good = add_native(loader, line, place, error);
	else if (!strcasecmp(line->section, MACCHINA_SECTION))
		good = add_macchina(loader, line, place, error);
	else if (strcasecmp(line->section, "device"))
		good = fail(error, "put it under [registers] or [" MACCHINA_SECTION "]");
	if (!good)
		fail_at(error, "%s", place);
	free(place);
	return good;
}

static bool add_measurement(struct layout *layout, const struct aranet_entry *from,
			    const char *place, struct error *error)
{
	char *spec = xasprintf("%s=%" PRId64 ",type=%s", table_name(from->table), from->address,
			       type_get(from->type)->name);
	struct entry *entry = add_entry(layout, spec, place, error);

	free(spec);
	if (!entry)
		return false;
	if (from->table == MODBUS_TABLE_INPUT)
		entry->reg.divisor = from->multiplier;
	name_from_title(entry->device, from->sensor);
	name_from_title(entry->value, from->measurement);
	if (streq(entry->value, "rssiAlarm"))
		entry->fact = FACT_LOST;
	else if (streq(entry->value, "time"))
		entry->fact = FACT_TIME;
	return true;
}

static bool load_aranet(struct layout *layout, const char *path, struct error *error)
{
	struct aranet_layout parsed;
	bool good = aranet_parse(&parsed, path, layout->text, error);

	layout->is_aranet = true;
	layout->functions = ARANET_FUNCTIONS;
	if (parsed.offset_missing)
		layout->findings.worst = ERR_OFFSET_MISSING;
	for (size_t i = 0; good && i < parsed.count; i++) {
		const struct aranet_entry *from = &parsed.entries[i];
		char *place = xasprintf("%s:%u: %.64s.%.64s", path, from->line, from->sensor,
					from->measurement);

		if (from->out_of_range)
			findings_add(&layout->findings, WARN_OFFSET_OR_ADDRESS_OUT_OF_RANGE,
				     "%s: its offsets add up to %" PRId64 "; %s", place,
				     from->address,
				     "keep each, and the whole value, within 0 to 65535");
		else
			good = add_measurement(layout, from, place, error) ||
			       fail_at(error, "%s", place);
		free(place);
	}
	aranet_clear(&parsed);
	return good;
}

static int compare_entries(const void *a, const void *b)
{
	const struct entry *x = a, *y = b;

	return (int)(x->range.table - y->range.table) ?:
	       (int)(x->range.address - y->range.address) ?: strverscmp(x->reg.place, y->reg.place);
}

static void sort_entries(struct layout *layout)
{
	struct entry *entries = layout->entries;

	qsort(entries, layout->count, sizeof(*entries), compare_entries);
	for (size_t i = 0; i < layout->count; i++) {
		entries[i].reach = range_end(entries[i].range);
		if (i && entries[i - 1].range.table == entries[i].range.table)
			entries[i].reach = MAX(entries[i].reach, entries[i - 1].reach);
	}
}

static u16 entry_mask(const struct entry *entry, u32 i)
{
	return entry->is_flags ? 1 : codec_mask(&entry->reg, i);
}

/* Entries may share a register, but not a bit. */
static void find_collisions(struct layout *layout)
{
	struct { u16 used, twice; } (*bits)[ADDRESSES] = xcalloc(MODBUS_TABLE_INPUT, sizeof(*bits));
	struct entry *end = layout->entries + layout->count;

	for (const struct entry *entry = layout->entries; entry < end; entry++) {
		for (u32 i = 0, at = entry->range.address; i < entry->range.count; i++, at++) {
			u32 table = entry->range.table - 1;

			bits[table][at].twice |= bits[table][at].used & entry_mask(entry, i);
			bits[table][at].used |= entry_mask(entry, i);
		}
	}
	for (struct entry *entry = layout->entries; entry < end; entry++) {
		for (u32 i = 0; i < entry->range.count && !entry->collides; i++) {
			u32 table = entry->range.table, at = entry->range.address + i;

			entry->collides = bits[table - 1][at].twice & entry_mask(entry, i);
			if (entry->collides)
				findings_add(&layout->findings, WARN_ADDR_COLLISION,
					     "%s: another value is at %s=%u too; move one",
					     entry->reg.place, table_name(table), at);
		}
	}
	free(bits);
}

static bool load_text(struct layout *layout, const char *path, const char *device,
		      struct error *error)
{
	struct loader loader = { layout, device };

	layout->text = file_read_text(path, error);
	if (!layout->text)
		return false;
	if (aranet_format.recognize(layout->text) ? !load_aranet(layout, path, error) :
	    !inifile_walk(path, layout->text, add_line, &loader, error))
		return false;
	return layout->count || layout->findings.count ||
	       fail(error, "%s: holds no values; list them under [registers], %s", path,
		    "or begin an Aranet layout with {");
}

bool layout_load(struct layout *layout, const char *path, const char *device, struct error *error)
{
	*layout = (struct layout) {};
	if (!load_text(layout, path, device, error)) {
		layout->findings.worst = MAX(layout->findings.worst, ERR_CONFIG_JSON_FAILED);
		return false;
	}
	if (layout->count) {
		sort_entries(layout);
		find_collisions(layout);
	}
	return true;
}

void layout_clear(struct layout *layout)
{
	for (size_t i = 0; i < layout->count; i++)
		reg_clear(&layout->entries[i].reg);
	findings_clear(&layout->findings);
	free(layout->entries);
	free(layout->text);
	*layout = (struct layout) {};
}

static int compare_to_reach(const void *key, const void *element)
{
	const struct entry *entry = element;
	const struct range *range = key;

	return (int)(range->table - entry->range.table) ?: (int)(range->address + 1 - entry->reach);
}

size_t layout_find(const struct layout *layout, struct range range)
{
	return lower_bound(&range, layout->entries, layout->count, sizeof(*layout->entries),
			   compare_to_reach);
}
