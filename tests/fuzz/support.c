// SPDX-License-Identifier: GPL-2.0
#include <sanitizer/common_interface_defs.h>
#include <sys/mman.h>
#include <unistd.h>

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const u8 *bytes, size_t size)
{
	fuzz((struct input) { bytes, size });
	return 0;
}

/* Standard error is closed, as the parsers complain of nearly every input. */
void broken(const char *file, int line, const char *condition)
{
	__sanitizer_report_error_summary(xasprintf("ERROR: %s:%d: not so: %s", file, line,
						   condition));
	abort();
}

struct input take(struct input *in, size_t size)
{
	struct input part = { in->bytes, MIN(size, in->size) };

	in->bytes += part.size;
	in->size -= part.size;
	return part;
}

u8 take_byte(struct input *in)
{
	return in->size ? *take(in, 1).bytes : 0;
}

struct input take_until(struct input *in, char end)
{
	const u8 *found = memchr(in->bytes, end, in->size);
	struct input part = take(in, found ? (size_t)(found - in->bytes) : in->size);

	take(in, 1);
	return part;
}

void take_pdu(struct input *in, struct pdu *pdu)
{
	size_t size = take_byte(in);
	struct input part = take(in, MIN(size, MODBUS_PDU_MAX));

	*pdu = (struct pdu) { .size = MAX(part.size, 1) };
	memcpy(pdu->bytes, part.bytes, part.size);
}

char *as_text(struct input in)
{
	return memcpy(xcalloc(in.size + 1, 1), in.bytes, in.size);
}

const char *as_file(struct input in)
{
	static char path[32];
	static int fd;

	if (!*path) {
		fd = memfd_create("input", MFD_CLOEXEC);
		snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	}
	CHECK(pwrite(fd, in.bytes, in.size, 0) == (ssize_t)in.size && !ftruncate(fd, in.size));
	return path;
}

static char *print(const struct map *map)
{
	size_t size;
	char *text;
	FILE *out = open_memstream(&text, &size);

	map_print(map, out);
	fclose(out);
	return text;
}

void check_map_prints(const struct map *map)
{
	char *text = print(map), *text_again;
	struct error error;
	struct map *again;

	again = import_map(as_file((struct input) { (u8 *)text, strlen(text) }), NULL, &error);
	CHECK(again);
	CHECK(map_equal(map, again));
	text_again = print(again);
	CHECK(streq(text, text_again));
	free(text_again);
	map_put(again);
	free(text);
}
