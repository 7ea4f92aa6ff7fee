/* SPDX-License-Identifier: GPL-2.0 */
/* Reading text files as people save them. */
#ifndef BASE_FILE_H
#define BASE_FILE_H

#include "base/log.h"

#define FILE_SIZE_MAX	(8 << 20)

/*
 * The content of a regular file as UTF-8, with no byte-order mark, no NUL, and
 * "\n" at each line end; free() it. NULL on failure: the message names @path.
 * No-break spaces, and full-width letters and digits, become ASCII.
 */
char *file_read_text(const char *path, struct error *error);

/* The same, but that those stay as they are: a password is no better for being mended. */
char *file_read_secret(const char *path, struct error *error);

#endif
