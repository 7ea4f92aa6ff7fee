// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "base/file.h"
#include "import/builder.h"

static bool native_recognize(const char *text)
{
	return inifile_has_section(text, "registers") || inifile_has_section(text, "device");
}

static bool native_import(struct builder *builder, const char *text, struct error *error)
{
	return map_parse(builder->map, text, error);
}

static const struct format native_format = { native_recognize, native_import };

/* The first that recognises a file reads it. A macchina file may have native sections. */
static const struct format *const formats[] = {
	&aranet_format, &macchina_format, &native_format, &advantech_format, &sheet_format,
};

static bool import_text(struct builder *builder, const char *text, struct error *error)
{
	const char *path = builder->map->path;

	if (!text[strspn(text, " \t\n")])
		return fail(error, "%s: the file is empty; list values under [registers]", path);
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		if (!formats[i]->recognize(text))
			continue;
		if (!formats[i]->import(builder, text, error))
			return false;
		if (builder->bad_rows && !builder->options->skip_bad_rows)
			return fail(error, "%s: %u bad row%s; mend that, or give --skip-bad-rows",
				    path, builder->bad_rows, builder->bad_rows == 1 ? "" : "s");
		if (!builder->map->num_regs && formats[i] != &native_format)
			return fail(error, "%s: holds no values; is it the whole file?", path);
		return true;
	}
	return fail(error, "%s: not a known format; a map needs a line [registers], and %s", path,
		    "a table a header row with columns such as address, name and type");
}

struct map *import_map(const char *path, const struct import_options *options,
		       struct error *error)
{
	static const struct import_options none;
	struct builder builder = { .map = map_new(), .options = options ? options : &none };
	char *text = file_read_text(path, error);

	builder.map->path = xstrdup(path);
	if (!text || !import_text(&builder, text, error) || !map_finish(builder.map, error)) {
		map_put(builder.map);
		builder.map = NULL;
	}
	free(text);
	return builder.map;
}
