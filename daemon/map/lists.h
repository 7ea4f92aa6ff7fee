/* SPDX-License-Identifier: GPL-2.0 */
/* The register keys that hold lists. Both need the type and size, and cut up @text. */
#ifndef MAP_LISTS_H
#define MAP_LISTS_H

#include "map/reg.h"

bool invalid_parse(struct reg *reg, char *text, struct error *error);
bool states_parse(struct reg *reg, char *text, struct error *error);

#endif
