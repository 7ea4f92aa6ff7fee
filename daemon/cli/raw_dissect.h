/* SPDX-License-Identifier: GPL-2.0 */
/* Requests and replies taken apart, field by field. */
#ifndef CLI_RAW_DISSECT_H
#define CLI_RAW_DISSECT_H

#include "cli/json.h"

#define HEX_SIZE	(3 * 256)

/* Bytes as "01 0A FF". Returns @text. */
const char *hex_text(const u8 *bytes, size_t size, char text[HEX_SIZE]);

/* @bytes begin with the function code. They need not make sense. */
void dissect_print(const u8 *bytes, size_t size, bool is_reply);
struct json_object *dissect_json(const u8 *bytes, size_t size, bool is_reply);

#endif
