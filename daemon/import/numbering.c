// SPDX-License-Identifier: GPL-2.0
/* How a register table writes and counts its addresses. */
#include "import/sheet.h"

/* Skipping only the rows with letters in them would leave the others misread. */
static bool check_base(const struct sheet *sheet, const struct row *row, struct error *error)
{
	const char *cell = sheet_cell(sheet, row, COLUMN_ADDRESS);
	size_t length = strspn(cell, DIGITS "abcdefABCDEF");

	if (sheet->hex_addresses || cell[length] || length > 4 || !strpbrk(cell, DIGITS) ||
	    strspn(cell, DIGITS) == length || !row_is_value(sheet, row))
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
	bool zero = false, like_modicon = false, all_long = true, agree = true, any = false;
	u64 number;
	u32 count;

	for (const struct row *row = sheet->header + 1; row < sheet_end(sheet); row++) {
		const char *cell = sheet_cell(sheet, row, COLUMN_ADDRESS);

		if (!check_base(sheet, row, error))
			return false;
		if (!row_address(sheet, cell, &number, &count)) {
			sheet->has_fractions |= strchr(cell, '.') && row_is_value(sheet, row) &&
						!cell[strspn(cell, DIGITS ".")];
			continue;
		}
		any = true;
		zero |= !number;
		/* Some vendors count references from 00000 and 40000. */
		like_modicon |= !sheet->hex_addresses && strspn(cell, DIGITS) >= 5 &&
				strchr("034", cell[0]);
		all_long &= number > 100000;
		agree &= columns_agree(sheet, row, number);
		sheet->has_references |= number > 10000 || strspn(cell, DIGITS) >= 5;
	}
	if (sheet_has(sheet, COLUMN_REGISTER) &&
	    ((any && agree) ||
	     (sheet->addresses == IMPORT_ADDRESSES_MODICON && !sheet->has_references)))
		use_references(sheet);
	else if (!sheet->addresses && zero && !like_modicon)
		sheet->addresses = IMPORT_ADDRESSES_WIRE;
	else if (!sheet->addresses && all_long)
		sheet->addresses = IMPORT_ADDRESSES_MODICON;
	return true;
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

bool numbering_settle(struct sheet *sheet, struct error *error)
{
	u32 given = sheet->builder->options->addresses;

	sheet->addresses = given ? given : addresses_by_title(sheet);
	return study_addresses(sheet, error) && check_settled(sheet, error);
}

const char *numbering_locate(const struct sheet *sheet, const char *text, u64 number, u32 *table,
			     u32 *address)
{
	u32 known = *table;
	char reference[32];

	if (sheet->addresses != IMPORT_ADDRESSES_MODICON) {
		number -= sheet->addresses == IMPORT_ADDRESSES_ONE_BASED;
		*address = number;
		return number > 0xffff ? "out of range; is --addresses right?" : NULL;
	}
	/* A spreadsheet drops the leading zeros of a coil. */
	snprintf(reference, sizeof(reference), "%0*llu", strspn(text, DIGITS) == 6 ? 6 : 5,
		 (unsigned long long)number);
	if (!reference_parse(reference, table, address) || (!known && !sheet->has_references))
		return "not a Modicon reference such as 40001; is --addresses right?";
	return known && known != *table ? "a reference to another table; is --table right?" : NULL;
}
