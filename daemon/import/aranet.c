// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#include "import/aranet.h"
#include "import/builder.h"
#include "import/jsonfile.h"
#include "map/type.h"

enum level { TABLE, SENSOR, MEASUREMENT, LEVELS };

struct reader {
	struct aranet_layout *layout;
	const char *path;
	enum level level;		/* of the object that is being read */
	const char *keys[LEVELS];
	s64 offsets[LEVELS];
	bool has_offset;
	u32 table;
};

static bool read_object(struct reader *reader, const struct json_member *member,
			struct error *error);

static bool refuse(const struct reader *reader, const struct json_member *member, const char *mend,
		   struct error *error)
{
	bool nested = json_object_is_type(member->value, json_type_object) ||
		      json_object_is_type(member->value, json_type_array);

	return fail(error, "%s:%u: \"%.64s\"%s%.64s: %s", reader->path, member->line, member->key,
		    nested ? "" : ": ", nested ? "" : json_object_to_json_string(member->value),
		    mend);
}

static bool is_offset(const struct json_member *member)
{
	return !strcasecmp(member->key, "offset");
}

static bool read_offset(void *context, const struct json_member *member, struct error *error)
{
	struct reader *reader = context;
	double offset = json_object_get_double(member->value);
	bool is_number = json_object_is_type(member->value, json_type_int) ||
			 json_object_is_type(member->value, json_type_double);

	if (!is_offset(member))
		return true;
	if (reader->has_offset)
		return refuse(reader, member, "given twice; keep one", error);
	if (!is_number || !isfinite(offset) || offset != floor(offset)) {
		reader->layout->offset_missing = true;
		return refuse(reader, member, "use a whole number, without quotes", error);
	}
	/* Still far out of range, and three of them cannot overflow. */
	reader->offsets[reader->level] = MAX(MIN(offset, INT32_MAX), INT32_MIN);
	reader->has_offset = true;
	return true;
}

static bool read_type(struct reader *reader, struct aranet_entry *entry,
		      const struct json_member *member, struct error *error)
{
	char text[64];
	const char *name;

	copy_string(text, json_object_get_string(member->value) ?: "", sizeof(text));
	name = trim(text);
	if (entry->table == MODBUS_TABLE_DISCRETE) {
		entry->type = MODBUS_TYPE_BOOL;
		return !strcasecmp(name, "bit") ||
		       refuse(reader, member, "a discrete input is a \"bit\"", error);
	}
	for (u32 type = MODBUS_TYPE_UINT16; type <= MODBUS_TYPE_INT64; type++) {
		if (!strcasecmp(name, type_get(type)->name)) {
			entry->type = type;
			return true;
		}
	}
	return refuse(reader, member, "use int16, uint16, int32, uint32, int64 or uint64", error);
}

static bool read_field(void *context, const struct json_member *member, struct error *error)
{
	struct reader *reader = context;
	struct aranet_entry *entry = &reader->layout->entries[reader->layout->count - 1];
	const char *text = json_object_get_string(member->value);
	bool is_type = !strcasecmp(member->key, "dataType");
	struct decimal number;

	if (is_offset(member))
		return true;
	if (!is_type && strcasecmp(member->key, "multiplier"))
		return refuse(reader, member, "unknown key; use offset, dataType or multiplier",
			      error);
	if (is_type ? entry->type : entry->has_multiplier)
		return refuse(reader, member, "given twice; keep one", error);
	if (is_type)
		return read_type(reader, entry, member, error);
	entry->has_multiplier = true;
	return (text && decimal_parse(&number, text, strlen(text)) &&
		scaling_factor(&number, &entry->multiplier)) ||
	       refuse(reader, member, "use a number other than 0, such as 10", error);
}

static void settle_entry(const struct reader *reader, struct aranet_entry *entry)
{
	entry->type_assumed = !entry->type && entry->table == MODBUS_TABLE_INPUT;
	if (!entry->type)
		entry->type = entry->type_assumed ? MODBUS_TYPE_INT16 : MODBUS_TYPE_BOOL;
	entry->size = type_get(entry->type)->width / 16;
	for (enum level level = 0; level < LEVELS; level++) {
		entry->address += reader->offsets[level];
		entry->out_of_range |= reader->offsets[level] < 0;
	}
	entry->out_of_range |= entry->address + entry->size > 0x10000;
}

static bool read_measurement(struct reader *reader, const struct json_member *member,
			     struct error *error)
{
	struct aranet_layout *layout = reader->layout;

	if (layout->count == MODBUS_VALUES_MAX)
		return fail(error, "%s:%u: past the limit of %d values; split the layout",
			    reader->path, member->line, MODBUS_VALUES_MAX);
	layout->entries = xgrow(layout->entries, layout->count, sizeof(*layout->entries));
	layout->entries[layout->count++] = (struct aranet_entry){
		.sensor = xasprintf("%.200s", reader->keys[SENSOR]),
		.measurement = xstrdup(member->key),
		.line = member->line,
		.table = reader->table,
		.multiplier.digits = 1,
	};
	if (!jsonfile_walk(member->value, read_field, reader, error))
		return false;
	settle_entry(reader, &layout->entries[layout->count - 1]);
	return true;
}

static bool read_child(void *context, const struct json_member *member, struct error *error)
{
	struct reader *reader = context;
	bool ok;

	if (is_offset(member))
		return true;
	reader->level++;
	ok = read_object(reader, member, error);
	reader->level--;
	return ok;
}

static bool read_object(struct reader *reader, const struct json_member *member,
			struct error *error)
{
	if (!json_object_is_type(member->value, json_type_object))
		return refuse(reader, member,
			      "use an object: tables hold sensors, and sensors hold measurements",
			      error);
	reader->keys[reader->level] = member->key;
	reader->has_offset = false;
	if (!jsonfile_walk(member->value, read_offset, reader, error))
		return false;
	if (!reader->has_offset) {
		reader->layout->offset_missing = true;
		return refuse(reader, member, "it has no \"offset\"; add one", error);
	}
	if (reader->level == MEASUREMENT)
		return read_measurement(reader, member, error);
	return jsonfile_walk(member->value, read_child, reader, error);
}

static bool read_table(void *context, const struct json_member *member, struct error *error)
{
	/* The vendor's manual has both spellings of the second. */
	static const struct {
		const char *key;
		u32 table;
	} tables[] = {
		{ "inputRegisters", MODBUS_TABLE_INPUT },
		{ "discreteInputs", MODBUS_TABLE_DISCRETE },
		{ "discretInputs", MODBUS_TABLE_DISCRETE },
		{ "coils", 0 },
		{ "holdingRegisters", 0 },
	};
	struct reader *reader = context;

	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		if (strcasecmp(member->key, tables[i].key))
			continue;
		reader->table = tables[i].table;
		if (!reader->table)
			reader->layout->ignored_line = member->line;
		return !reader->table || read_object(reader, member, error);
	}
	return refuse(reader, member, isdigit((u8)member->key[0]) ?
		      "a sensor outside any table; wrap it in inputRegisters with an offset" :
		      "unknown table; use \"inputRegisters\" or \"discreteInputs\"", error);
}

static void find_collisions(struct aranet_layout *layout, u32 table)
{
	u16 *owners = xcalloc(0x10000, sizeof(*owners));

	for (size_t i = 0; i < layout->count; i++) {
		struct aranet_entry *entry = &layout->entries[i];

		if (entry->table != table || entry->out_of_range)
			continue;
		for (u32 at = entry->address; at < entry->address + entry->size; at++) {
			if (owners[at]) {
				entry->collides = &layout->entries[owners[at] - 1];
				layout->entries[owners[at] - 1].collides = entry;
			}
			owners[at] = i + 1;
		}
	}
	free(owners);
}

bool aranet_parse(struct aranet_layout *layout, const char *path, const char *text,
		  struct error *error)
{
	struct json_object *root = jsonfile_parse(path, text, error);
	struct reader reader = { .layout = layout, .path = path };
	bool ok;

	*layout = (struct aranet_layout){};
	ok = root && jsonfile_walk(root, read_table, &reader, error);
	json_object_put(root);
	if (ok) {
		find_collisions(layout, MODBUS_TABLE_DISCRETE);
		find_collisions(layout, MODBUS_TABLE_INPUT);
	}
	return ok;
}

void aranet_clear(struct aranet_layout *layout)
{
	for (size_t i = 0; i < layout->count; i++) {
		free(layout->entries[i].sensor);
		free(layout->entries[i].measurement);
	}
	free(layout->entries);
	*layout = (struct aranet_layout){};
}
