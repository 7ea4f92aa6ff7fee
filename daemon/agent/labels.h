/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The module does not know the group= and label= of values. So the daemon that
 * serves it leaves them in a file for each device, and modbusctl finds them there.
 */
#ifndef AGENT_LABELS_H
#define AGENT_LABELS_H

#include "store/store.h"

extern const struct front_end labels_front_end;

struct json_object;

/* NULL if @device has none, which labels_find() takes too. json_object_put() it. */
struct json_object *labels_load(const char *device);
/* The "group" or the "label" of the value @name; or NULL. */
const char *labels_find(struct json_object *labels, const char *name, const char *key);

#endif
