// SPDX-License-Identifier: GPL-2.0
#include <csv.h>
#include <stdlib.h>

#include "base/keys.h"
#include "import/grid.h"

struct reader {
	struct grid *grid;
	struct row row;
	size_t length, room;		/* of row.cells */
	bool ended;			/* the last line completed a row */
	char delimiter;
	bool ditto;			/* a cell is all that lay between two lone quotes */
};

/* A quote alone in its cell means "as above", but CSV pairs it with the next one. */
static bool is_between_dittos(const char *text, size_t size, char delimiter)
{
	char first = text[0], last = text[size - 1];

	return memchr(text, '\n', size) && (first == delimiter || last == delimiter) &&
	       (first == delimiter || first == '\n') && (last == delimiter || last == '\n');
}

static void end_cell(void *text, size_t size, void *context)
{
	struct reader *reader = context;
	const char *cell;

	reader->ditto |= size && is_between_dittos(text, size, reader->delimiter);
	cell = size ? trim(text) : "";
	size = strlen(cell) + 1;
	if (reader->length + size > reader->room) {
		reader->room = 2 * (reader->length + size);
		reader->row.cells = xreallocarray(reader->row.cells, reader->room, 1);
	}
	memcpy(reader->row.cells + reader->length, cell, size);
	reader->length += size;
	reader->row.count++;
	reader->row.filled += size > 1;
}

static void end_row(int terminator, void *context)
{
	struct reader *reader = context;
	struct grid *grid = reader->grid;

	if (reader->row.filled) {
		grid->rows = xgrow(grid->rows, grid->count, sizeof(*grid->rows));
		grid->rows[grid->count++] = reader->row;
	} else {
		free(reader->row.cells);
	}
	reader->row = (struct row){ .line = reader->row.line };
	reader->length = 0;
	reader->room = 0;
	reader->ended = true;
}

/* Not the tab, which may be the delimiter. */
static int is_space(unsigned char c)
{
	return c == ' ';
}

static bool read_lines(struct reader *reader, struct csv_parser *parser, const char *text,
		       size_t limit)
{
	for (unsigned int line = 1; *text && reader->grid->count < limit; line++) {
		size_t length = strcspn(text, "\n");

		length += !!text[length];
		if (reader->ended && *text == '\n') {
			text++;
			continue;
		}
		if (reader->ended)
			reader->row.line = line;
		/* A stray quote is harmless within a line, but across lines it swallows rows. */
		csv_set_opts(parser, CSV_APPEND_NULL | CSV_REPALL_NL |
				     (reader->ended ? 0 : CSV_STRICT));
		reader->ended = false;
		if (csv_parse(parser, text, length, end_cell, end_row, reader) != length ||
		    reader->ditto)
			return false;
		text += length;
	}
	csv_set_opts(parser, CSV_APPEND_NULL | CSV_STRICT | CSV_STRICT_FINI);
	return !csv_fini(parser, end_cell, end_row, reader);
}

bool grid_parse(struct grid *grid, const char *text, char delimiter, size_t limit,
		struct error *error)
{
	struct reader reader = { .grid = grid, .ended = true, .delimiter = delimiter };
	struct csv_parser parser;
	bool ok;

	*grid = (struct grid){};
	csv_init(&parser, 0);
	csv_set_delim(&parser, delimiter);
	csv_set_space_func(&parser, is_space);
	csv_set_blk_size(&parser, 1 << 16);
	ok = read_lines(&reader, &parser, text, limit) ||
	     fail(error, "%u: a quote is left open; close it, and double those inside a cell",
		  reader.row.line);
	csv_free(&parser);
	free(reader.row.cells);
	return ok;
}

void grid_clear(struct grid *grid)
{
	for (size_t i = 0; i < grid->count; i++)
		free(grid->rows[i].cells);
	free(grid->rows);
	*grid = (struct grid){};
}

const char *row_cell(const struct row *row, unsigned int column)
{
	const char *cell = row->cells;

	if (column >= row->count)
		return "";
	while (column--)
		cell = next_cell(cell);
	return cell;
}
