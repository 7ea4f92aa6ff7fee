// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdlib.h>

#include "import/cell.h"
#include "map/type.h"

#define MINUS_SIGN	"−"

const char *cell_fold(char folded[FOLDED_SIZE], const char *cell, bool brackets)
{
	char name[MODBUS_NAME_SIZE], start[2 * FOLDED_SIZE];
	size_t length = 0;

	copy_string(start, cell, sizeof(start));
	if (!brackets)
		start[strcspn(start, "([")] = '\0';
	name_from_title(name, start);
	for (const char *c = name; *c; c++) {
		if (isalnum((u8)*c))
			folded[length++] = tolower((u8)*c);
	}
	folded[length] = '\0';
	return folded;
}

unsigned int word_rank(const char *words, const char *word)
{
	size_t wanted = strlen(word);

	for (unsigned int rank = 1; *words; rank++) {
		size_t length = strcspn(words, " ");

		if (length == wanted && !strncasecmp(words, word, length))
			return rank;
		words += length + !!words[length];
	}
	return 0;
}

static bool splits_number(const char *text, const char *at)
{
	return at > text && isdigit((u8)at[-1]) && isdigit((u8)at[0]);
}

bool cell_mentions(const char *cell, const char *words)
{
	char folded[FOLDED_SIZE];

	cell_fold(folded, cell, true);
	while (*words) {
		size_t length = strcspn(words, " ");
		const char *at = memmem(folded, strlen(folded), words, length);

		if (at && !splits_number(folded, at) && !splits_number(folded, at + length))
			return true;
		words += length + !!words[length];
	}
	return false;
}

bool cell_has_word(const char *cell, const char *words)
{
	char name[MODBUS_NAME_SIZE], *rest = name;

	name_from_title(name, cell);
	while (rest) {
		if (word_rank(words, strsep(&rest, "_-")))
			return true;
	}
	return false;
}

bool cell_is_blank(const char *cell)
{
	return !cell[strspn(cell, "-:")] || word_rank("– — / n/a n.a. none null", cell);
}

/* Whether @mark in @number could group thousands, as in 1,000 or 12.345.678. */
static bool groups_thousands(const char *number, char mark)
{
	size_t length;

	number += *number == '-' || *number == '+';
	length = strspn(number, DIGITS);
	if (!length || length > 3 || number[0] == '0' || number[length] != mark)
		return false;
	for (number += length; *number == mark; number += 4) {
		if (strspn(number + 1, DIGITS) != 3)
			return false;
	}
	return !*number || *number == '.' || *number == ',';
}

char cell_decimal_mark(const char *cell)
{
	const char *point = strrchr(cell, '.'), *comma = strrchr(cell, ',');
	const char *last = point && comma ? MAX(point, comma) : point ? point : comma;

	if (!last || cell[strspn(cell, DIGITS "+-.,eE")] || strchr(cell, *last) != last)
		return 0;
	return groups_thousands(cell, *last) ? 0 : *last;
}

bool cell_number(const char *cell, char mark, struct decimal *number, struct error *error)
{
	bool minus = !strncmp(cell, MINUS_SIGN, strlen(MINUS_SIGN));
	const char *from = cell + (minus ? strlen(MINUS_SIGN) : 0);
	char text[DECIMAL_TEXT_SIZE] = "-", own = cell_decimal_mark(from), group;
	size_t length = minus;

	if (!own && !mark && (groups_thousands(from, '.') || groups_thousands(from, ',')))
		return fail(error, "thousands or decimals? Write it with no separator, or add a 0");
	mark = own ? own : mark ? mark : '.';
	group = mark == ',' ? '.' : ',';
	if (!groups_thousands(from, group))
		group = groups_thousands(from, ' ') ? ' ' : '\0';
	for (; *from && length < sizeof(text); from++) {
		if (*from != group)
			text[length++] = *from == mark ? '.' : *from;
	}
	return (!*from && decimal_parse(number, text, length)) ||
	       fail(error, "use a number, such as 10 or 0.1");
}

static const char *skip_prefix(const char *text, const char *prefix)
{
	size_t length = strlen(prefix);

	return strncasecmp(text, prefix, length) ? NULL :
						   text + length + strspn(text + length, " ");
}

bool cell_scale(const char *cell, char mark, struct scaling *scaling, struct error *error)
{
	static const struct {
		const char *prefix;
		char operation;
	} forms[] = {
		{ "x", '*' }, { "*", '*' }, { "×", '*' }, { "/", '/' }, { "1/", '/' },
		{ "÷", '/' }, { "10^", '^' }, { "", '*' },
	};
	struct decimal number;
	size_t i = 0;
	s64 power;

	while (!skip_prefix(cell, forms[i].prefix))
		i++;
	if (!cell_number(skip_prefix(cell, forms[i].prefix), mark, &number, error))
		return false;
	if (forms[i].operation == '/')
		return scaling_factor(&number, &scaling->divisor) ||
		       fail(error, "use a divisor other than 0");
	if (forms[i].operation == '^') {
		if (!decimal_to_s64(&number, &power) || power < -24 || power > 18)
			return fail(error, "use a whole power from -24 to 18");
		decimal_set(&number, 1, power, false);
	}
	/* Tools write 0 where a value is not scaled. */
	if (number.length)
		scaling->scale = number;
	return true;
}

/* The index of the list that has @word, or @count. */
static size_t find_list(const char *const *lists, size_t count, const char *word)
{
	size_t i = 0;

	while (i < count && !(lists[i] && word_rank(lists[i], word)))
		i++;
	return i;
}

static u32 table_of_functions(const char *cell)
{
	static const u8 tables[24] = {
		[1] = MODBUS_TABLE_COIL, [5] = MODBUS_TABLE_COIL, [15] = MODBUS_TABLE_COIL,
		[2] = MODBUS_TABLE_DISCRETE, [4] = MODBUS_TABLE_INPUT,
		[3] = MODBUS_TABLE_HOLDING, [6] = MODBUS_TABLE_HOLDING,
		[16] = MODBUS_TABLE_HOLDING, [22] = MODBUS_TABLE_HOLDING,
		[23] = MODBUS_TABLE_HOLDING,
	};
	unsigned long code;
	bool hex;
	char *end;

	cell += strspn(cell, "FCfc ");
	hex = !strncasecmp(cell, "0x", 2);
	code = strtoul(cell, &end, hex ? 16 : 10);
	end += strspn(end, "hH");
	end += strspn(end, " ");
	/* Only more codes or the function's name may follow: "16 bit" is no function. */
	if (!strchr(DIGITS ",/;&+(", *end) && !cell_has_word(end, "read write or and"))
		return 0;
	return code < ARRAY_SIZE(tables) ? tables[code] : 0;
}

u32 cell_table(const char *cell)
{
	static const char *const lists[] = {
		[MODBUS_TABLE_COIL]	= "coil coils coilstatus 0x",
		[MODBUS_TABLE_DISCRETE]	= "discrete discreteinput discreteinputs inputstatus di 1x",
		[MODBUS_TABLE_HOLDING]	= "holding holdingregister holdingregisters hold hr 4x",
		[MODBUS_TABLE_INPUT]	= "input inputregister inputregisters ir 3x",
	};
	char folded[FOLDED_SIZE];
	size_t table = find_list(lists, ARRAY_SIZE(lists), cell_fold(folded, cell, false));

	return table < ARRAY_SIZE(lists) ? table : table_of_functions(cell);
}

const char *cell_access(const char *cell)
{
	static const char *const names[] = { "ro", "rw", "wo", NULL };
	static const char *const lists[] = {
		"r ro read readonly lesen",
		"rw wr readwrite readandwrite writeread lesenschreiben",
		"w wo write writeonly schreiben",
	};
	char folded[FOLDED_SIZE];

	return names[find_list(lists, ARRAY_SIZE(lists), cell_fold(folded, cell, false))];
}

/* Not "little endian": manuals say that of both cdab and dcba. */
const char *cell_order(const char *cell)
{
	static const char *const names[] = { "abcd", "badc", "cdab", "dcba", NULL };
	static const char *const lists[] = {
		"abcd ab be big bigendian highwordfirst msw mswfirst",
		"badc ba sb byteswap byteswapped",
		"cdab sw wordswap wordswapped lowwordfirst lsw lswfirst",
		"dcba",
	};
	char folded[FOLDED_SIZE];

	return names[find_list(lists, ARRAY_SIZE(lists), cell_fold(folded, cell, true))];
}

/* A type may have several rows. */
static const struct {
	u32 type;
	const char *words;
} type_words[] = {
	{ MODBUS_TYPE_BOOL,	"bool boolean bit coil" },
	{ MODBUS_TYPE_UINT8,	"uint8 uint8t u8 byte usint" },
	{ MODBUS_TYPE_INT8,	"int8 int8t i8 s8 sint8" },
	{ MODBUS_TYPE_UINT16,	"uint16 uint16t u16 int16u word ushort unsignedshort unsigned16" },
	{ MODBUS_TYPE_UINT16,	"unsignedint16 16bitunsigned 16bituint unsigned16bit 16uint" },
	{ MODBUS_TYPE_UINT16,	"enum16 enum acc16 bitfield16 bitmap16" },
	{ MODBUS_TYPE_INT16,	"int16 int16t i16 s16 sint16 int16s short signedshort signed16" },
	{ MODBUS_TYPE_INT16,	"signedint16 16bitsigned 16bitint signed16bit 16int sunssf" },
	{ MODBUS_TYPE_UINT32,	"uint32 uint32t u32 int32u dword udint ulong unsignedlong" },
	{ MODBUS_TYPE_UINT32,	"unsigned32 unsignedint32 32bitunsigned 32bituint unsigned32bit" },
	{ MODBUS_TYPE_UINT32,	"32uint enum32 acc32 bitfield32 bitmap32" },
	{ MODBUS_TYPE_INT32,	"int32 int32t i32 s32 sint32 int32s dint long signedlong" },
	{ MODBUS_TYPE_INT32,	"signed32 signedint32 32bitsigned 32bitint signed32bit 32int" },
	{ MODBUS_TYPE_UINT64,	"uint64 uint64t u64 int64u qword lword ulint unsigned64" },
	{ MODBUS_TYPE_UINT64,	"64bitunsigned 64uint acc64" },
	{ MODBUS_TYPE_INT64,	"int64 int64t i64 s64 sint64 int64s lint signed64 64bitsigned" },
	{ MODBUS_TYPE_INT64,	"64int" },
	{ MODBUS_TYPE_FLOAT16,	"float16 f16 half" },
	{ MODBUS_TYPE_FLOAT32,	"float32 f32 float real real32 single fp32 ieee754 ieee754float" },
	{ MODBUS_TYPE_FLOAT32,	"floatieee754 floatingpoint 32bitfloat 32float" },
	{ MODBUS_TYPE_FLOAT64,	"float64 f64 double lreal real64 fp64 64bitfloat 64float" },
	{ MODBUS_TYPE_BCD16,	"bcd16 bcd" },
	{ MODBUS_TYPE_BCD32,	"bcd32" },
	{ MODBUS_TYPE_BCD64,	"bcd64" },
	{ MODBUS_TYPE_STRING,	"string str ascii char text utf8" },
	{ MODBUS_TYPE_WSTRING,	"wstring utf16" },
	{ MODBUS_TYPE_BITFIELD,	"bitfield bitmap bitmask bits flags" },
};

static bool plain_type(const char *word, struct cell_type *type)
{
	bool is_unsigned = word_rank("uint unsigned unsignedint unsignedinteger", word);

	type->any_width =
		is_unsigned || word_rank("int signed signedint integer signedinteger", word);
	if (type->any_width)
		type->type = is_unsigned ? MODBUS_TYPE_UINT16 : MODBUS_TYPE_INT16;
	for (size_t i = 0; !type->type && i < ARRAY_SIZE(type_words); i++) {
		if (word_rank(type_words[i].words, word))
			type->type = type_words[i].type;
	}
	if (!type->type)
		return false;
	type->size = howmany(type_get(type->type)->width, 16);
	return true;
}

/* A type with its order at its end, as in uint32sw, floatle or "float (CDAB)". */
static bool ordered_type(char *word, struct cell_type *type)
{
	for (char *suffix = word + 1; word[0] && *suffix; suffix++) {
		bool little = streq(suffix, "le"), found;
		const char *order = little ? "dcba" : cell_order(suffix);
		char first = *suffix;

		*suffix = '\0';
		found = order && plain_type(word, type);
		*suffix = first;
		if (!found)
			continue;
		if (little && type->size < 2 && !type->any_width)
			order = "badc";
		type->order = streq(order, "abcd") ? NULL : order;
		return true;
	}
	return false;
}

bool cell_type(const char *cell, struct cell_type *type)
{
	char word[FOLDED_SIZE];

	*type = (struct cell_type){};
	cell_fold(word, cell, true);
	return plain_type(word, type) || ordered_type(word, type);
}
