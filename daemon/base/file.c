// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/utf8.h"

#define BYTE_ORDER_MARK	0xfeff
#define DOS_END_OF_FILE	0x1a
#define FULL_WIDTH	0xfee0		/* from ASCII to its East Asian forms */

/* Decoded here, as small systems often come without iconv's modules. */
struct decoder {
	const u8 *at, *end;
	unsigned int width;		/* bytes in a code unit */
	bool big_endian;
	unsigned int run;		/* differing characters in a row that are not ASCII */
};

/* Where Windows-1252 differs from Latin-1. 0x83 is left out: it betrays Shift JIS. */
static const u16 windows_1252[32] = {
	0x20ac, 0x0000, 0x201a, 0x0000, 0x201e, 0x2026, 0x2020, 0x2021,
	0x02c6, 0x2030, 0x0160, 0x2039, 0x0152, 0x0000, 0x017d, 0x0000,
	0x0000, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014,
	0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x0000, 0x017e, 0x0178,
};

static bool read_all(int fd, u8 **bytes, size_t *size, struct error *error)
{
	struct stat status;
	size_t room;
	ssize_t got;

	if (fstat(fd, &status))
		return fail(error, "%m");
	if (!S_ISREG(status.st_mode))
		return fail(error, "not a regular file");
	/* The size is only a hint: the file may be growing. */
	room = MIN(status.st_size, FILE_SIZE_MAX) + 1;
	while (status.st_size <= FILE_SIZE_MAX && *size <= FILE_SIZE_MAX) {
		if (*size == room)
			room *= 2;
		*bytes = xreallocarray(*bytes, room, 1);
		got = read(fd, *bytes + *size, room - *size);
		if (!got)
			return true;
		if (got < 0 && errno != EINTR)
			return fail(error, "%m");
		*size += MAX(got, 0);
	}
	return fail(error, "larger than the limit of %d MiB", FILE_SIZE_MAX >> 20);
}

/* Without a mark, UTF-16 shows in the zero half of its first, ASCII, character. */
static void detect_encoding(struct decoder *in)
{
	size_t size = in->end - in->at;
	const u8 *b = in->at;

	in->width = 1;
	if (size < 2 || size % 2)
		return;
	if (size % 4 == 0 && (get_be32(b) == 0xfffe0000 || get_be32(b) == BYTE_ORDER_MARK))
		in->width = 4;
	else if (get_be16(b) == 0xfffe || get_be16(b) == BYTE_ORDER_MARK || !b[0] != !b[1])
		in->width = 2;
	in->big_endian = !b[0] || b[0] == 0xfe;
}

static u32 peek_unit(const struct decoder *in)
{
	u32 unit = 0;

	for (unsigned int i = 0; i < in->width; i++)
		unit = unit << 8 | in->at[in->big_endian ? i : in->width - 1 - i];
	return unit;
}

/* 0 for what is not a character. */
static u32 next_wide(struct decoder *in)
{
	u32 c = peek_unit(in);

	in->at += in->width;
	if (!is_surrogate(c))
		return c > 0x10ffff ? 0 : c;
	if (in->at == in->end)
		return 0;
	c = utf16_pair(c, peek_unit(in));
	in->at += in->width;
	return c;
}

/* Byte by byte, because a file that two editors have touched may hold both. */
static u32 next_narrow(struct decoder *in)
{
	u32 c;
	size_t length = utf8_get((const char *)in->at, in->end - in->at, &c);

	if (in->at[0] < 0x80 || in->at[0] == 0xa0)
		in->run = 0;
	else if (!in->run || in->at[0] != in->at[-1])
		in->run++;
	if (length) {
		in->at += length;
		return c;
	}
	c = *in->at++;
	/* No Western word looks like that: it is some other code page. */
	if (in->run >= 4)
		return 0;
	return c < 0xa0 ? windows_1252[c - 0x80] : c;
}

static bool is_invisible(u32 c)
{
	return c == BYTE_ORDER_MARK || c == 0x200b || c == DOS_END_OF_FILE;
}

/* Text pasted from a manual brings spaces, digits and letters that only look like ASCII. */
static u32 plain_form(u32 c)
{
	if (c == 0xa0 || c == 0x2009 || c == 0x202f)
		return ' ';
	if (c > 0xff00 && c < 0xff5f && (isalnum(c - FULL_WIDTH) || c - FULL_WIDTH == '.'))
		return c - FULL_WIDTH;
	return c;
}

static char *decode(const char *path, const u8 *bytes, size_t size, bool plain, struct error *error)
{
	struct decoder in = { .at = bytes, .end = bytes + size };
	char *text = xcalloc(3 * size + 1, 1);
	unsigned int line = 1;
	size_t length = 0;

	detect_encoding(&in);
	for (u32 c, last = 0; in.at < in.end; last = c) {
		c = in.width == 1 ? next_narrow(&in) : next_wide(&in);
		if (!c) {
			fail(error, "%s:%u: not text in UTF-8, UTF-16 or Windows-1252; %s", path,
			     line, "save it as UTF-8, and a spreadsheet as CSV");
			free(text);
			return NULL;
		}
		if (is_invisible(c) || (c == '\n' && last == '\r'))
			continue;
		line += c == '\n' || c == '\r';
		length += utf8_put(text + length, c == '\r' ? '\n' : plain ? plain_form(c) : c);
	}
	text = xreallocarray(text, length + 2, 1);
	if (length && text[length - 1] != '\n')
		text[length++] = '\n';
	text[length] = '\0';
	return text;
}

static char *read_text(const char *path, bool plain, struct error *error)
{
	/* Opening a FIFO or a serial port by mistake must not block. */
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	char *text = NULL;
	u8 *bytes = NULL;
	size_t size = 0;

	if (fd < 0) {
		fail(error, "%s: %m", path);
		return NULL;
	}
	if (read_all(fd, &bytes, &size, error))
		text = decode(path, bytes, size, plain, error);
	else
		fail_at(error, "%s", path);
	free(bytes);
	close(fd);
	return text;
}

char *file_read_text(const char *path, struct error *error)
{
	return read_text(path, true, error);
}

char *file_read_secret(const char *path, struct error *error)
{
	return read_text(path, false, error);
}
