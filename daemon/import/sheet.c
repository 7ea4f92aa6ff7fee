// SPDX-License-Identifier: GPL-2.0
/* A map from a register table in CSV or TSV. */
#include <stdlib.h>

#include "import/sheet.h"

/* Leaves room for headings and reserved addresses among the values. */
#define ROWS_MAX	(8 * MODBUS_VALUES_MAX)

/* A row may name a scale factor further down, so all go into a draft first. */
struct draft {
	struct builder builder;
	struct item *items;		/* one for each value of builder.map */
	bool *repeated;			/* likewise: a later row wanted its name */
	bool *twinned;			/* likewise: another row claims its bit or byte */
	u16 *at;			/* by table and address: 1 + the index of a value */
	u16 *part_at;			/* likewise, for those with place_assumed */
	const char *unit_id;
};

static void find_decimal_mark(struct sheet *sheet)
{
	bool point = false, comma = false;

	for (const struct row *row = sheet->header + 1; row < sheet_end(sheet); row++) {
		for (enum column column = COLUMN_SCALE; column < COLUMNS; column++) {
			char mark = cell_decimal_mark(sheet_cell(sheet, row, column));

			point |= mark == '.';
			comma |= mark == ',';
		}
	}
	/* Where the comma is the decimal mark, spreadsheets part cells otherwise. */
	if (point != comma || (!comma && sheet->delimiter == ','))
		sheet->decimal_mark = comma ? ',' : '.';
}

static bool study(struct sheet *sheet, struct error *error)
{
	header_find(sheet);
	find_decimal_mark(sheet);
	sheet->hex_addresses = header_mentions(sheet, COLUMN_ADDRESS, "hex base16") &&
			       !cell_has_word(sheet_cell(sheet, sheet->header, COLUMN_ADDRESS),
					      "dec decimal dez dezimal");
	sheet->size_in_bytes = header_mentions(sheet, COLUMN_SIZE, "byte");
	for (const struct row *row = sheet->header + 1; row < sheet_end(sheet); row++)
		sheet->has_exact_rows |= row->count == sheet->header->count;
	if (!doubts_settle(sheet, error))
		return false;
	header_note_unused(sheet);
	return numbering_settle(sheet, error);
}

static bool check_unit_id(const struct sheet *sheet, struct draft *draft, const struct row *row,
			  struct error *error)
{
	const char *cell = sheet_cell(sheet, row, COLUMN_UNIT_ID);
	u64 number;

	if (!cell[0])
		return true;
	if (!parse_u64(cell, &number) || number > 255)
		return fail(error, "the unit id \"%.32s\" is not one; use 0 to 255", cell);
	if (draft->unit_id && !streq(cell, draft->unit_id))
		return fail(error, "this row is for unit %s, those above for unit %s; %s", cell,
			    draft->unit_id, "give each unit a file of its own");
	draft->unit_id = cell;
	builder_default(sheet->builder, "unit_id", cell, row->line);
	return true;
}

static u16 *slot_at(u16 *slots, u32 table, u32 address)
{
	return &slots[(table - 1) << 16 | address];
}

static const struct reg *find_titled(const struct map *map, const char *title)
{
	char name[MODBUS_NAME_SIZE];

	name_from_title(name, title);
	return map_find(map, name);
}

/* Two bits or bytes of one register, which only their names tell apart. */
static void find_twin(struct draft *draft, size_t index)
{
	const struct reg *regs = draft->builder.map->regs, *reg = &regs[index];
	u16 *slot = slot_at(draft->part_at, reg->table, reg->address);

	if (!*slot) {
		*slot = index + 1;
	} else if (regs[*slot - 1].order == reg->order) {
		draft->twinned[*slot - 1] = true;
		draft->twinned[index] = true;
	}
}

static void remember(struct draft *draft, const struct item *item)
{
	const struct map *map = draft->builder.map;
	const struct reg *namesake = find_titled(map, item->title);
	u16 *slot = slot_at(draft->at, item->table, item->address);
	size_t index = map->num_regs - 1;

	draft->items = xgrow(draft->items, index, sizeof(*item));
	draft->items[index] = *item;
	if (namesake && namesake != &map->regs[index])
		draft->repeated[namesake - map->regs] = true;
	if (!*slot)
		*slot = index + 1;
	if (item->place_assumed)
		find_twin(draft, index);
}

/* A value that runs into the next one suggests that all sizes are bytes. */
static bool check_size(const struct draft *draft, size_t index, struct error *error)
{
	const struct reg *regs = draft->builder.map->regs, *reg = &regs[index];

	/* Published tables have such strings, and a read of one ends at its NUL. */
	if (!draft->items[index].size_assumed ||
	    (reg->type == MODBUS_TYPE_STRING && !reg->writable))
		return true;
	for (u32 i = 1; i < reg->size; i++) {
		u16 slot = *slot_at(draft->at, reg->table, reg->address + i);

		if (slot)
			return fail(error, "%s: %s: its %u registers run into %s; %s", reg->place,
				    reg->name, reg->size, regs[slot - 1].name,
				    "put (bytes) or (registers) in the title of the size column");
	}
	return true;
}

static bool draft_row(const struct sheet *sheet, struct draft *draft, const struct row *row,
		      struct error *error)
{
	char *place = xasprintf("%s:%u", sheet->builder->map->path, row->line);
	struct item item;
	bool ok;

	if (row_read(sheet, row, &item, error) && check_unit_id(sheet, draft, row, error))
		ok = add_titled(draft->builder.map, item.title, item.table, item.address, item.keys,
				place, error);
	else
		ok = fail_at(error, "%s", place);
	if (ok)
		remember(draft, &item);
	free(item.keys);
	free(place);
	return ok;
}

static bool add_exponent(const struct draft *draft, size_t index, char **spec, struct error *error)
{
	const struct item *item = &draft->items[index];
	const struct map *map = draft->builder.map;
	u16 slot = *slot_at(draft->at, item->table, item->exponent_address);
	const struct reg *source = slot ? &map->regs[slot - 1] : NULL;

	if (item->exponent_title) {
		source = find_titled(map, item->exponent_title);
		if (!source || draft->repeated[source - map->regs])
			return fail(error,
				    "the scale \"%.64s\": use a number, or the name of one row",
				    item->exponent_title);
	}
	if (!source)
		return fail(error, "its scale factor, at wire address %u, has no good row; add one",
			    item->exponent_address);
	if (item_wants_exponent(&draft->items[source - map->regs]))
		return fail(error, "its scale factor, %s, has one itself; remove that",
			    source->name);
	spec_add(spec, "scale_from=%s", source->name);
	return reg_check_scale_from(&map->regs[index], source, error) ||
	       fail_at(error, "its scale factor, %s", source->name);
}

static bool add_value(struct map *map, const struct draft *draft, size_t index, struct error *error)
{
	const struct reg *reg = &draft->builder.map->regs[index];
	char *spec = xstrdup(reg->spec);
	bool ok;

	if (draft->twinned[index])
		ok = fail(error, "%s: %s: another row is a part of this register too; %s",
			  reg->place, reg->name, "say which in a bit column, as 3 or 8-15");
	else if (!item_wants_exponent(&draft->items[index]) ||
		 add_exponent(draft, index, &spec, error))
		ok = map_add(map, reg->name, spec, reg->place, error);
	else
		ok = fail_at(error, "%s: %s", reg->place, reg->name);
	free(spec);
	return ok;
}

static bool build(const struct sheet *sheet, struct error *error)
{
	struct builder *builder = sheet->builder;
	struct draft draft = {
		.builder = { .map = map_new(), .options = builder->options },
		.repeated = xcalloc(MODBUS_VALUES_MAX, sizeof(*draft.repeated)),
		.twinned = xcalloc(MODBUS_VALUES_MAX, sizeof(*draft.twinned)),
		.at = xcalloc(MODBUS_TABLE_INPUT << 16, sizeof(*draft.at)),
		.part_at = xcalloc(MODBUS_TABLE_INPUT << 16, sizeof(*draft.part_at)),
	};
	bool ok = true;

	for (const struct row *row = sheet->header + 1; ok && row < sheet_end(sheet); row++) {
		if (row_is_value(sheet, row))
			ok = draft_row(sheet, &draft, row, error) ||
			     builder_bad_row(&draft.builder, error);
		else if (row->filled == 1)
			builder_note(builder, "%s:%u: taken as a heading", builder->map->path,
				     row->line);
	}
	builder->bad_rows = draft.builder.bad_rows;
	for (size_t i = 0; ok && i < draft.builder.map->num_regs; i++)
		ok = check_size(&draft, i, error) &&
		     (add_value(builder->map, &draft, i, error) || builder_bad_row(builder, error));
	map_put(draft.builder.map);
	free(draft.items);
	free(draft.repeated);
	free(draft.twinned);
	free(draft.at);
	free(draft.part_at);
	return ok;
}

static bool sheet_import(struct builder *builder, const char *text, struct error *error)
{
	struct sheet sheet = { .builder = builder, .delimiter = header_delimiter(text) };
	const char *path = builder->map->path;
	struct error cause;
	bool ok;

	if (!grid_parse(&sheet.grid, text, sheet.delimiter, ROWS_MAX, &cause))
		ok = fail(error, "%s:%s", path, cause.text);
	else if (sheet.grid.count == ROWS_MAX)
		ok = fail(error, "%s: far past the limit of %d values; split the table", path,
			  MODBUS_VALUES_MAX);
	else
		ok = study(&sheet, error) && build(&sheet, error);
	grid_clear(&sheet.grid);
	return ok;
}

static bool sheet_recognize(const char *text)
{
	return header_delimiter(text);
}

const struct format sheet_format = { sheet_recognize, sheet_import };
