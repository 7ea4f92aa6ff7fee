/* SPDX-License-Identifier: GPL-2.0 */
/* A front end that prints each change on standard output. */
#ifndef STORE_PRINT_H
#define STORE_PRINT_H

#include "store/store.h"

extern const struct front_end print_front_end;

#endif
