// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <sys/mman.h>
#include <unistd.h>

#include "map_support.h"

u64 test_random(void)
{
	static u64 state = 0x9e3779b97f4a7c15;

	state ^= state << 13;
	state ^= state >> 7;
	state ^= state << 17;
	return state;
}

/* In memory, so that nothing is left behind however a test ends. */
const char *test_file(const void *bytes, size_t size)
{
	int fd = memfd_create("test", 0);

	if (fd < 0 || write(fd, bytes, size) != (ssize_t)size || dup2(fd, 99) < 0)
		err(EXIT_FAILURE, "test_file");
	close(fd);
	return TEST_FILE;
}

const struct reg *test_reg(const char *spec)
{
	static struct map *map;
	struct error error;

	map_put(map);
	map = map_new();
	if (!map_add(map, "value", spec, spec, &error) ||
	    !map_add(map, "sf", "holding=100,type=int16,invalid=0x8000", "sf", &error) ||
	    !map_finish(map, &error)) {
		warnx("%s", error.text);
		abort();
	}
	return &map->regs[0];
}

const char *test_read(const struct reg *reg, const u16 *words, u16 exponent)
{
	static struct reading reading;

	if (codec_decode(reg, words, exponent, &reading) == MODBUS_STATUS_NO_DATA)
		return "NO_DATA";
	if (reading.text_size != strlen(reading.text) || reading.text_size > codec_text_max(reg) ||
	    codec_text_max(reg) >= MODBUS_TEXT_SIZE)
		return "a text of the wrong size";
	return reading.text;
}

const char *test_write_form(const struct reg *reg, u32 form, const void *data, size_t size,
			    u16 exponent)
{
	static char text[5 * MODBUS_WORDS_MAX + 1];
	u16 words[MODBUS_WORDS_MAX];
	enum modbus_status status = codec_encode(reg, form, data, size, exponent, words);

	if (status == MODBUS_STATUS_INVALID)
		return "INVALID";
	if (status != MODBUS_STATUS_OK)
		return status == MODBUS_STATUS_RANGE ? "RANGE" : "NO_DATA";
	for (u32 i = 0; i < reg->size; i++)
		sprintf(text + 5 * i, " %04x", words[i]);
	return text + 1;
}

const char *test_write(const char *spec, const char *text)
{
	return test_write_form(test_reg(spec), MODBUS_FORM_TEXT, text, strlen(text), 0);
}

static void squeeze(char *text)
{
	char *to = text;

	for (; *text; text++) {
		if (text[0] != ' ' || text[1] != ' ')
			*to++ = *text;
	}
	*to = '\0';
}

const char *test_convert_file(const char *path, const struct import_options *options)
{
	static struct error error;
	static char *text;
	struct map *map = import_map(path, options, &error);
	size_t size;
	FILE *out;

	if (!map)
		return error.text;
	free(text);
	out = open_memstream(&text, &size);
	map_print(map, out);
	fclose(out);
	map_put(map);
	squeeze(text);
	return text;
}

const char *test_convert(const char *text, const struct import_options *options)
{
	return test_convert_file(test_file(text, strlen(text)), options);
}
