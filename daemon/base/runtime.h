/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Files that outlive the daemon, but not the machine. Each configuration has a
 * folder of its own, so that a second daemon leaves those of the first alone.
 */
#ifndef BASE_RUNTIME_H
#define BASE_RUNTIME_H

#include "base/util.h"

/* $RUNTIME_DIRECTORY, or else /run/modbusd; free() it. */
char *runtime_root(void);

/* Before there are threads. @config is NULL for udev. Until then, nothing is written. */
void runtime_open(const char *config);
void runtime_close(void);

/* The path of a file in our folder; free() it. NULL before runtime_open(). */
char *runtime_path(const char *name, const char *suffix);

/* The same for our one file that is to outlive the machine. NULL without $STATE_DIRECTORY. */
char *runtime_lasting_path(const char *suffix);

/*
 * Replace a file in one step: create, fill, publish. Creating gives a descriptor,
 * which stays the caller's, or -1. Only the first failure is logged.
 */
int runtime_create(const char *path);
bool runtime_publish(const char *path);

#endif
