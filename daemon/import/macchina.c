// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "import/builder.h"
#include "import/macchina.h"
#include "map/type.h"

/* Three polls at the default interval. */
#define SHORT_TTL_MS	3000

static bool key_type(const struct key *key, const char *value, void *field, struct error *error)
{
	static const char *const names[] = {
		"int16", "int32", "int64", "float", "double", "string", "bitfield", NULL
	};
	static const u32 types[] = {
		MODBUS_TYPE_INT16, MODBUS_TYPE_INT32, MODBUS_TYPE_INT64, MODBUS_TYPE_FLOAT32,
		MODBUS_TYPE_FLOAT64, MODBUS_TYPE_STRING, MODBUS_TYPE_BITFIELD,
	};
	static const struct key choice = { .words = names };
	u32 *type = field;

	if (!key_word(&choice, value, type, error))
		return false;
	*type = types[*type];
	return true;
}

static bool key_access(const struct key *key, const char *value, void *field, struct error *error)
{
	static const char *const words[] = { "r", "ro", "w", "wo", "rw", NULL };
	static const struct key choice = { .words = words };
	struct macchina_mapping *mapping = field;
	u32 index;

	if (!key_word(&choice, value, &index, error))
		return false;
	mapping->readable = strchr(words[index], 'r');
	mapping->writable = strchr(words[index], 'w');
	return true;
}

static bool key_number(const struct key *key, const char *value, void *field, struct error *error)
{
	struct decimal number;

	if (!decimal_parse(&number, value, strlen(value)) ||
	    (number.length && !scaling_factor(&number, field)))
		return fail(error, "use a number of at most 18 digits, such as 10 or 0.5");
	return decimal_store(&number, field);
}

static const struct key keys[] = {
	KEY_UINT("register", struct macchina_mapping, holding, 0, 0xffff),
	KEY_UINT("input", struct macchina_mapping, discrete, 0, 0xffff),
	KEY_FUNC("type", struct macchina_mapping, type, key_type),
	{ "access", key_access, 0, 0, 0, NULL },
	KEY_FUNC("scale", struct macchina_mapping, scale, key_number),
	KEY_FUNC("offset", struct macchina_mapping, offset, key_number),
	KEY_UINT("ttl", struct macchina_mapping, ttl_ms, 0, INT32_MAX),
	KEY_UINT("size", struct macchina_mapping, size, 1, MODBUS_WORDS_MAX),
	{}
};

static bool settle(struct macchina_mapping *mapping, struct error *error)
{
	bool flags = mapping->discrete != MACCHINA_NO_ADDRESS;
	bool registers = mapping->holding != MACCHINA_NO_ADDRESS;
	const struct type *type;

	if (!flags && !registers)
		return fail(error, "no address; add register= or input=");
	if (!mapping->scale.digits)
		return fail(error, "scale=0: use a number other than 0");
	if (!mapping->type)
		mapping->type = flags ? MODBUS_TYPE_BITFIELD : MODBUS_TYPE_INT16;
	type = type_get(mapping->type);
	if (flags && mapping->type != MODBUS_TYPE_BITFIELD)
		return fail(error,
			    "input=%u: only flags are inputs; use type=bitfield, or register=",
			    mapping->discrete);
	if (!mapping->size)
		mapping->size = type->width / 16;
	if (!mapping->size && registers)
		return fail(error, "type=%s: add size=, its length in registers", type->name);
	if (type->width && mapping->size != type->width / 16)
		return fail(error, "size=%u: the size of this type is %u; remove size=",
			    mapping->size, type->width / 16);
	return true;
}

bool macchina_parse(struct macchina_mapping *mapping, const char *text, struct error *error)
{
	char *copy = xstrdup(text), *pairs = trim(copy);
	size_t length = strlen(pairs);
	bool ok;

	*mapping = (struct macchina_mapping){
		.holding = MACCHINA_NO_ADDRESS, .discrete = MACCHINA_NO_ADDRESS,
		.readable = true, .scale.digits = 1,
	};
	/* They are copied out of JavaScript, often with the quotes. */
	if (length > 1 && pairs[0] == '\'' && pairs[length - 1] == '\'') {
		pairs[length - 1] = '\0';
		pairs++;
	}
	ok = keys_parse(keys, mapping, pairs, error) && settle(mapping, error);
	free(copy);
	return ok;
}

static void add_timing(char **spec, const struct macchina_mapping *mapping)
{
	if (!mapping->ttl_ms)
		return;
	spec_add(spec, "ttl=%ums", mapping->ttl_ms);
	/* Or else the value would run out between two polls. */
	if (mapping->ttl_ms < SHORT_TTL_MS && mapping->readable)
		spec_add(spec, "interval=%ums", MAX(mapping->ttl_ms / 3, 1));
}

static bool add_registers(struct map *map, const struct macchina_mapping *mapping,
			  const struct ini_entry *entry, struct error *error)
{
	const struct type *type = type_get(mapping->type);
	struct scaling scaling;
	struct decimal offset;
	char *spec = NULL;
	bool ok;

	spec_add(&spec, "type=%s", type->name);
	if (!type->width)
		spec_add(&spec, "size=%u", mapping->size);
	if (type->kind == KIND_STRING)
		spec_add(&spec, "order=badc");
	scaling_init(&scaling);
	decimal_load(&offset, &mapping->offset);
	decimal_subtract(&scaling.offset, &offset);
	scaling.divisor = mapping->scale;
	spec_add_scaling(&spec, &scaling);
	if (mapping->writable)
		spec_add(&spec, "access=%s", mapping->readable ? "rw" : "wo");
	add_timing(&spec, mapping);
	ok = add_titled(map, entry->key, MODBUS_TABLE_HOLDING, mapping->holding, spec, entry->place,
			error);
	free(spec);
	return ok;
}

/* Flags that are in no register become a value each. */
static bool add_flags(struct map *map, const struct macchina_mapping *mapping,
		      const struct ini_entry *entry, struct error *error)
{
	u32 count = MAX(16 * mapping->size, 1);
	char *spec = NULL;
	bool ok = true;

	if (!mapping->readable)
		return fail(error, "%s: %s: inputs cannot be written; use access=ro, or register=",
			    entry->place, entry->key);
	if (mapping->discrete + count > 0x10000)
		return fail(error,
			    "%s: %s: input=%u: its %u flags run past 65535; lower the address",
			    entry->place, entry->key, mapping->discrete, count);
	add_timing(&spec, mapping);
	for (u32 i = 0; ok && i < count; i++) {
		char *title = count > 1 ? xasprintf("%s_%u", entry->key, i) : xstrdup(entry->key);

		ok = add_titled(map, title, MODBUS_TABLE_DISCRETE, mapping->discrete + i, spec,
				entry->place, error);
		free(title);
	}
	free(spec);
	return ok;
}

static bool add_mapping(struct map *map, const struct ini_entry *entry, struct error *error)
{
	struct macchina_mapping mapping;

	if (!macchina_parse(&mapping, entry->value, error))
		return fail_at(error, "%s: %s", entry->place, entry->key);
	if (mapping.holding != MACCHINA_NO_ADDRESS)
		return add_registers(map, &mapping, entry, error);
	return add_flags(map, &mapping, entry, error);
}

static bool visit(void *context, const struct ini_entry *entry, struct error *error)
{
	struct builder *builder = context;

	if (strcasecmp(entry->section, MACCHINA_SECTION))
		return map_add_entry(builder->map, entry, error);
	return add_mapping(builder->map, entry, error) || builder_bad_row(builder, error);
}

static bool macchina_import(struct builder *builder, const char *text, struct error *error)
{
	if (!inifile_walk(builder->map->path, text, visit, builder, error))
		return false;
	/* The connector refuses a read that touches an unmapped register. */
	builder_default(builder, "merge", "adjacent", 1);
	return true;
}

static bool macchina_recognize(const char *text)
{
	return inifile_has_section(text, MACCHINA_SECTION);
}

const struct format macchina_format = { macchina_recognize, macchina_import };
