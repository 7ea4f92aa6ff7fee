// SPDX-License-Identifier: GPL-2.0
/* A map from a register table in CSV or TSV. */
#include <ctype.h>
#include <stdlib.h>

#include "import/sheet.h"

/* Leaves room for headings and reserved addresses among the values. */
#define ROWS_MAX	(8 * MODBUS_VALUES_MAX)

/* A row may name a scale factor further down, so all go into a draft first. */
struct draft {
	struct builder builder;
	struct item *items;		/* one for each value of builder.map */
	bool *repeated;			/* likewise: a later row wanted its name */
	u16 *at;			/* by table and address: 1 + the index of a value */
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

/* Skipping only the rows with letters in them would leave the others misread. */
static bool check_base(const struct sheet *sheet, const struct row *row, struct error *error)
{
	const char *cell = sheet_cell(sheet, row, COLUMN_ADDRESS);
	size_t length = strspn(cell, "0123456789abcdefABCDEF");

	if (sheet->hex_addresses || cell[length] || length > 4 || !isdigit((u8)cell[0]) ||
	    strspn(cell, "0123456789") == length)
		return true;
	return fail(error, "%s:%u: the address \"%s\" looks like hex; if all are, %s",
		    sheet->builder->map->path, row->line, cell, "put (hex) in the column's title");
}

/* Whether the second numbering is the Modicon reference of this wire address. */
static bool columns_agree(const struct sheet *sheet, const struct row *row, u64 number)
{
	u32 table, address;

	return reference_parse(sheet_cell(sheet, row, COLUMN_REGISTER), &table, &address) &&
	       address == number;
}

static void use_references(struct sheet *sheet)
{
	sheet->columns[COLUMN_ADDRESS] = sheet->columns[COLUMN_REGISTER];
	sheet->hex_addresses = false;
	sheet->has_references = true;
	sheet->addresses = IMPORT_ADDRESSES_MODICON;
}

/* Settle how the file counts, but only where it leaves no doubt. */
static bool study_addresses(struct sheet *sheet, struct error *error)
{
	bool zero = false, all_long = true, agree = true, any = false;
	u64 number;
	u32 count;

	for (const struct row *row = sheet->header + 1; row < sheet_end(sheet); row++) {
		const char *cell = sheet_cell(sheet, row, COLUMN_ADDRESS);

		if (!check_base(sheet, row, error))
			return false;
		if (!row_address(sheet, cell, &number, &count))
			continue;
		any = true;
		zero |= !number;
		all_long &= number > 100000;
		agree &= columns_agree(sheet, row, number);
		sheet->has_references |= number > 10000 || strspn(cell, "0123456789") >= 5;
	}
	if (sheet_has(sheet, COLUMN_REGISTER) &&
	    ((any && agree) ||
	     (sheet->addresses == IMPORT_ADDRESSES_MODICON && !sheet->has_references)))
		use_references(sheet);
	else if (!sheet->addresses && (zero || all_long))
		sheet->addresses = zero ? IMPORT_ADDRESSES_WIRE : IMPORT_ADDRESSES_MODICON;
	return true;
}

/* An "offset" that climbs in step with the address is a place in a block, not a term. */
static bool offset_is_position(const struct sheet *sheet)
{
	u64 address, offset, base = 0, first = 0;
	bool any = false, moves = false;
	u32 count;

	for (const struct row *row = sheet->header + 1; row < sheet_end(sheet); row++) {
		if (!row_address(sheet, sheet_cell(sheet, row, COLUMN_ADDRESS), &address, &count) ||
		    !parse_u64(sheet_cell(sheet, row, COLUMN_OFFSET), &offset))
			continue;
		if (any && address - offset != base)
			return false;
		if (!any)
			first = offset;
		base = address - offset;
		moves |= offset != first;
		any = true;
	}
	return moves;
}

static u32 addresses_by_title(const struct sheet *sheet)
{
	if (header_mentions(sheet, COLUMN_ADDRESS, "wire pdu 0based zerobased base0"))
		return IMPORT_ADDRESSES_WIRE;
	if (header_mentions(sheet, COLUMN_ADDRESS, "1based onebased base1"))
		return IMPORT_ADDRESSES_ONE_BASED;
	return header_mentions(sheet, COLUMN_ADDRESS, "modicon") ? IMPORT_ADDRESSES_MODICON : 0;
}

static bool check_settled(const struct sheet *sheet, struct error *error)
{
	bool table = sheet->builder->options->table || sheet_has(sheet, COLUMN_TABLE);
	const char *path = sheet->builder->map->path;

	if (!sheet->addresses)
		return fail(error, "%s:%u: the column \"%.40s\" does not show how it counts; %s%s",
			    path, sheet->header->line,
			    sheet_cell(sheet, sheet->header, COLUMN_ADDRESS),
			    "convert it with --addresses wire|one-based|modicon",
			    table ? "" :
				    " and, unless modicon, --table holding|input|coil|discrete");
	if (!table && sheet->addresses != IMPORT_ADDRESSES_MODICON)
		return fail(error, "%s:%u: no column says which table this is; %s", path,
			    sheet->header->line,
			    "convert it with --table holding|input|coil|discrete");
	return true;
}

static bool study(struct sheet *sheet, struct error *error)
{
	const struct import_options *options = sheet->builder->options;

	header_find(sheet);
	find_decimal_mark(sheet);
	sheet->hex_addresses = header_mentions(sheet, COLUMN_ADDRESS, "hex") &&
			       !header_mentions(sheet, COLUMN_ADDRESS, "dechex hexdec");
	sheet->size_in_bytes = header_mentions(sheet, COLUMN_SIZE, "byte");
	if (offset_is_position(sheet))
		sheet->columns[COLUMN_OFFSET] = NO_COLUMN;
	header_note_unused(sheet);
	sheet->addresses = options->addresses ? options->addresses : addresses_by_title(sheet);
	return study_addresses(sheet, error) && check_settled(sheet, error);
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

static u16 *slot_at(const struct draft *draft, u32 table, u32 address)
{
	return &draft->at[(table - 1) << 16 | address];
}

static const struct reg *find_titled(const struct map *map, const char *title)
{
	char name[MODBUS_NAME_SIZE];

	name_from_title(name, title);
	return map_find(map, name);
}

static void remember(struct draft *draft, const struct item *item)
{
	const struct map *map = draft->builder.map;
	const struct reg *namesake = find_titled(map, item->title);
	u16 *slot = slot_at(draft, item->table, item->address);
	size_t index = map->num_regs - 1;

	draft->items = xgrow(draft->items, index, sizeof(*item));
	draft->items[index] = *item;
	if (namesake && namesake != &map->regs[index])
		draft->repeated[namesake - map->regs] = true;
	if (!*slot)
		*slot = index + 1;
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

static bool wants_exponent(const struct item *item)
{
	return item->exponent_title || item->has_exponent_address;
}

static bool add_exponent(const struct draft *draft, size_t index, char **spec, struct error *error)
{
	const struct item *item = &draft->items[index];
	const struct map *map = draft->builder.map;
	u16 slot = *slot_at(draft, item->table, item->exponent_address);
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
	if (wants_exponent(&draft->items[source - map->regs]))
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

	if (!wants_exponent(&draft->items[index]) || add_exponent(draft, index, &spec, error))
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
		.at = xcalloc(MODBUS_TABLE_INPUT << 16, sizeof(*draft.at)),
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
		ok = add_value(builder->map, &draft, i, error) || builder_bad_row(builder, error);
	map_put(draft.builder.map);
	free(draft.items);
	free(draft.repeated);
	free(draft.at);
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
