// SPDX-License-Identifier: GPL-2.0
/* Finding a register table's header row, and what its columns are. */
#include <ctype.h>

#include "import/sheet.h"

/* How far down a header is looked for. */
#define HEADER_ROWS	64

/* Where two titles claim one column, the one that comes first here has it. */
static const struct {
	enum column column;
	const char *words;
} titles[] = {
	{ COLUMN_ADDRESS,	"wireaddress pduaddress protocoladdress address addressdec addr" },
	{ COLUMN_ADDRESS,	"adr adresse modbusaddress registeraddress regaddress regaddr" },
	{ COLUMN_ADDRESS,	"registeradresse startaddress startingaddress dataaddress" },
	{ COLUMN_ADDRESS,	"decimaladdress decaddress start dec addresshex hexaddress hex" },
	{ COLUMN_ADDRESS,	"modiconaddress plcaddress" },
	{ COLUMN_REGISTER,	"register reg registernumber registerno regno modbusregister" },
	{ COLUMN_REGISTER,	"startregister reference ref modicon" },
	{ COLUMN_TABLE,		"table registertype regtype objecttype inputtype area" },
	{ COLUMN_TABLE,		"functioncode functioncodes fc modbusfunction" },
	{ COLUMN_NAME,		"name tag tagname registername parametername signalname" },
	{ COLUMN_NAME,		"pointname variablename fieldname parameter variable signal" },
	{ COLUMN_NAME,		"point label bezeichnung measurement item" },
	{ COLUMN_DESCRIPTION,	"description desc beschreibung meaning content comment" },
	{ COLUMN_TYPE,		"datatype datentyp valuetype dataformat type typ format" },
	{ COLUMN_SIZE,		"size length len laenge words registers count quantity qty" },
	{ COLUMN_SIZE,		"numberofregisters noofregisters ofregisters registercount" },
	{ COLUMN_SIZE,		"wordcount datalength anzahl bytes sizebytes lengthbytes" },
	{ COLUMN_BIT,		"bit bitnumber bitno bitposition bitoffset" },
	{ COLUMN_ORDER,		"order byteorder wordorder endianness endian" },
	{ COLUMN_ACCESS,	"access rw readwrite accesstype accessmode attribute zugriff" },
	{ COLUMN_UNIT,		"unit units uom einheit engineeringunit engineeringunits" },
	{ COLUMN_UNIT,		"unitofmeasurement unitofmeasure" },
	{ COLUMN_FORMULA,	"formula formel" },
	{ COLUMN_UNIT_ID,	"deviceid slaveid unitid slave slaveaddress" },
	{ COLUMN_GROUP,		"group" },
	{ COLUMN_DECIMALS,	"decimals decimalplaces" },
	{ COLUMN_SCALE,		"scale factor multiplier scaling scalingfactor resolution faktor" },
	{ COLUMN_SCALE,		"skalierung multiplikator coefficient" },
	{ COLUMN_SCALE_FACTOR,	"scalefactor sf" },
	{ COLUMN_GAIN,		"gain" },
	{ COLUMN_DIVISOR,	"divisor divider" },
	{ COLUMN_OFFSET,	"offset" },
	{ COLUMN_MIN,		"min minimum minvalue" },
	{ COLUMN_MAX,		"max maximum maxvalue" },
};

static void move_column(unsigned int *columns, enum column from, enum column to)
{
	columns[to] = columns[from];
	columns[from] = NO_COLUMN;
}

/* How many columns @row names, or 0 if it is no header. */
static unsigned int match_header(const struct row *row, unsigned int *columns)
{
	unsigned int ranks[COLUMNS] = {}, known = 0;
	const char *cell = row->cells;
	char word[FOLDED_SIZE];

	memset(columns, 0xff, COLUMNS * sizeof(*columns));
	for (unsigned int at = 0; at < MIN(row->count, HEADER_COLUMNS); at++) {
		cell_fold(word, cell, false);
		cell = next_cell(cell);
		for (size_t i = 0; i < ARRAY_SIZE(titles); i++) {
			unsigned int rank = word_rank(titles[i].words, word);
			enum column column = titles[i].column;

			if (!rank || (ranks[column] && ranks[column] <= 16 * i + rank))
				continue;
			known += !ranks[column];
			ranks[column] = 16 * i + rank;
			columns[column] = at;
		}
	}
	if (columns[COLUMN_ADDRESS] == NO_COLUMN)
		move_column(columns, ranks[COLUMN_REGISTER] ? COLUMN_REGISTER : COLUMN_OFFSET,
			    COLUMN_ADDRESS);
	return known > 1 && columns[COLUMN_ADDRESS] != NO_COLUMN ? known : 0;
}

static const struct row *first_header(const struct grid *grid, unsigned int *columns,
				      unsigned int *known)
{
	for (size_t i = 0; i < MIN(grid->count, HEADER_ROWS); i++) {
		*known = match_header(&grid->rows[i], columns);
		if (*known)
			return &grid->rows[i];
	}
	return NULL;
}

char header_delimiter(const char *text)
{
	unsigned int columns[COLUMNS], known, most = 0;
	struct error told_later;
	struct grid grid;
	char best = 0;

	for (const char *delimiter = "\t;,|"; *delimiter; delimiter++) {
		grid_parse(&grid, text, *delimiter, HEADER_ROWS, &told_later);
		if (first_header(&grid, columns, &known) && known > most) {
			most = known;
			best = *delimiter;
		}
		grid_clear(&grid);
	}
	return best;
}

bool header_uses(const struct sheet *sheet, unsigned int at)
{
	for (enum column column = 0; column < COLUMNS; column++) {
		if (sheet->columns[column] == at)
			return true;
	}
	return false;
}

bool header_is_another(const struct sheet *sheet, const struct row *row)
{
	const char *address = sheet_cell(sheet, sheet->header, COLUMN_ADDRESS);
	const char *name = sheet_cell(sheet, sheet->header, COLUMN_NAME), *cell = row->cells;
	bool alike = false, differs = false;
	unsigned int columns[COLUMNS];

	if (isdigit((u8)sheet_cell(sheet, row, COLUMN_ADDRESS)[0]))
		return false;
	/* Matching a header is slow, so only a row that shares a title is tried. */
	for (unsigned int at = 0; at < row->count; at++, cell = next_cell(cell))
		alike |= cell[0] && (!strcasecmp(cell, address) || !strcasecmp(cell, name));
	for (enum column column = 0; alike && column < COLUMNS; column++)
		differs |= !!strcasecmp(sheet_cell(sheet, row, column),
					sheet_cell(sheet, sheet->header, column));
	return differs && match_header(row, columns);
}

/* Beside an address, "Register" may hold the name or the table. */
static void look_at_register(struct sheet *sheet, const struct row *row)
{
	const char *cell = sheet_cell(sheet, row, COLUMN_REGISTER);
	enum column column = cell_table(cell) ? COLUMN_TABLE : COLUMN_NAME;

	if (!cell[0] || isdigit((u8)cell[0]))
		return;
	if (!sheet_has(sheet, column))
		sheet->columns[column] = sheet->columns[COLUMN_REGISTER];
	sheet->columns[COLUMN_REGISTER] = NO_COLUMN;
}

/* "Type" may hold the table or the access, and "Function" the table or prose. */
static void look_at_types(struct sheet *sheet, const struct row *row)
{
	char title[FOLDED_SIZE];
	struct cell_type type;

	for (unsigned int at = 0; at < MIN(row->count, HEADER_COLUMNS); at++) {
		const char *cell = row_cell(row, at);
		enum column column = cell_access(cell) ? COLUMN_ACCESS : COLUMN_TABLE;
		bool is_type = sheet->columns[COLUMN_TYPE] == at;

		cell_fold(title, row_cell(sheet->header, at), false);
		if (!word_rank("type typ function", title) || sheet_has(sheet, column))
			continue;
		if (column == COLUMN_TABLE && !cell_table(cell))
			continue;
		if (is_type && (isdigit((u8)cell[0]) || cell_type(cell, &type)))
			continue;
		if (is_type)
			sheet->columns[COLUMN_TYPE] = NO_COLUMN;
		sheet->columns[column] = at;
	}
}

/* A column that was not understood may be the one that held the scale. */
void header_note_unused(const struct sheet *sheet)
{
	const struct row *header = sheet->header;
	char list[512] = "";

	for (unsigned int at = 0; at < MIN(header->count, HEADER_COLUMNS); at++) {
		const char *title = row_cell(header, at);
		size_t length = strlen(list);

		if (title[0] && !header_uses(sheet, at))
			snprintf(list + length, sizeof(list) - length, "%s\"%.40s\"",
				 length ? ", " : "", title);
	}
	if (list[0])
		builder_note(sheet->builder, "%s:%u: columns not used: %s",
			     sheet->builder->map->path, header->line, list);
}

void header_find(struct sheet *sheet)
{
	unsigned int known;

	sheet->header = first_header(&sheet->grid, sheet->columns, &known);
	for (const struct row *row = sheet->header + 1; row < sheet_end(sheet); row++) {
		if (row_is_value(sheet, row)) {
			look_at_register(sheet, row);
			look_at_types(sheet, row);
			break;
		}
	}
}
