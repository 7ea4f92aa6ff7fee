// SPDX-License-Identifier: GPL-2.0
/* The map that reads an Aranet base station, from its layout. */
#include <inttypes.h>
#include <stdlib.h>

#include "import/aranet.h"
#include "import/builder.h"
#include "map/type.h"

static bool check_served(const struct aranet_entry *entry, struct error *error)
{
	const struct aranet_entry *other = entry->collides;

	if (entry->out_of_range)
		return fail(error, "its offsets add up to %" PRId64 "; %s", entry->address,
			    "keep each, and the whole value, within 0 to 65535");
	if (other)
		return fail(error, "address %" PRId64 " collides with %.64s at line %u; move one",
			    entry->address, other->measurement, other->line);
	return true;
}

static char *describe(const struct aranet_entry *entry)
{
	struct scaling scaling;
	char *spec = NULL;

	spec_add(&spec, "%s=%" PRId64, table_name(entry->table), entry->address);
	if (entry->type != MODBUS_TYPE_BOOL) {
		spec_add(&spec, "type=%s", type_get(entry->type)->name);
		scaling_init(&scaling);
		scaling.divisor = entry->multiplier;
		spec_add_scaling(&spec, &scaling);
	}
	spec_add_text(&spec, "group", entry->sensor);
	spec_add_text(&spec, "label", entry->measurement);
	return spec;
}

static bool add_entry(struct builder *builder, const struct aranet_entry *entry,
		      struct error *error)
{
	char *title = xasprintf("%s_%s", entry->sensor, entry->measurement);
	char *place = xasprintf("%s:%u", builder->map->path, entry->line);
	char name[MODBUS_NAME_SIZE], *spec = describe(entry);
	bool ok;

	name_unique(name, builder->map, title, entry->table, entry->address);
	if (entry->type_assumed)
		builder_note(builder, "%s: %s has no dataType, so it is read as int16", place,
			     name);
	/* The station multiplies by the measurement's precision, whatever its layout says. */
	if (!entry->has_multiplier && entry->table == MODBUS_TABLE_INPUT)
		builder_note(builder, "%s: %s has no multiplier, so it is read unscaled", place,
			     name);
	ok = check_served(entry, error) ? map_add(builder->map, name, spec, place, error) :
					  fail_at(error, "%s: %s", place, name);
	free(spec);
	free(place);
	free(title);
	return ok;
}

static bool aranet_import(struct builder *builder, const char *text, struct error *error)
{
	struct aranet_layout layout;
	bool ok = aranet_parse(&layout, builder->map->path, text, error);

	if (ok && layout.ignored_line)
		builder_note(builder,
			     "%s:%u: left out: a station serves no coils or holding registers",
			     builder->map->path, layout.ignored_line);
	for (size_t i = 0; ok && i < layout.count; i++)
		ok = add_entry(builder, &layout.entries[i], error) ||
		     builder_bad_row(builder, error);
	aranet_clear(&layout);
	builder_default(builder, "description", "Aranet PRO base station", 1);
	/* It refuses a read across a hole, and answers 3 until a sensor has reported. */
	builder_default(builder, "merge", "adjacent", 1);
	builder_default(builder, "no_value_exception", "3", 1);
	return ok;
}

static bool aranet_recognize(const char *text)
{
	text += strspn(text, " \t\n");
	return text[0] == '{' || (text[0] == '/' && strchr(text, '{'));
}

const struct format aranet_format = { aranet_recognize, aranet_import };
