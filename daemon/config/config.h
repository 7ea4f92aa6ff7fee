/* SPDX-License-Identifier: GPL-2.0 */
/*
 * From what the sources declare to what runs. Only what has changed is touched, and
 * a broken declaration leaves the running thing of that name alone. All for the
 * main thread.
 */
#ifndef CONFIG_CONFIG_H
#define CONFIG_CONFIG_H

#include "config/source.h"

/* A family of properties, PREFIX followed by a name. */
struct wish_kind {
	const char *prefix;
	const char *noun;
	size_t max;
	/* An object that does nothing yet, or NULL with a message that names the place. */
	void *(*parse)(const struct wish *wish, struct error *error);
	void (*put)(void *object);
	/* Optional: after the last parse() of a source. */
	void (*parsed)(void);
	bool (*is_running)(struct wish_kind *kind, const char *name);
	/*
	 * Make it so. @wishes are sorted by name, with no name twice. Something that
	 * runs and has no wish is to end, unless config_is_incomplete().
	 */
	void (*apply)(struct wish_kind *kind, struct wish **wishes, size_t count);
	/* End all that runs, for good. */
	void (*stop)(struct wish_kind *kind);
};

extern struct wish_kind device_kind;
/* In place of its apply(), while nothing runs: make its complaints, and start nothing. */
void devices_rehearse(struct wish **wishes, size_t count, bool *would_run);

/* Kinds are applied in the order in which they were registered. */
void config_register(struct wish_kind *kind);

/* Take @source, in place of the one with its id. @afresh repeats the messages given before. */
void config_set(struct source *source, bool afresh);
void config_drop(const char *id);
const struct source *config_sources(void);
void config_apply(void);
void config_stop(void);

bool config_is_incomplete(void);
const struct wish *wish_find(struct wish *const *wishes, size_t count, const char *name);
/* Say why it cannot be had, and what becomes of it. */
void wish_complain(const struct wish *wish, const char *why);

/* file.c: false if it cannot be read, which changes nothing. */
bool config_read_file(const char *path);

/* udev.c */
/* Read the tagged devices. Returns a descriptor to watch, or -1. */
int config_udev_open(void);
void config_udev_close(void);
/* When the descriptor is readable. True if a source has changed. */
bool config_udev_receive(void);
void config_udev_scan(bool afresh);
/* Whether the udev device that @origin names has gone. */
bool config_origin_is_unplugged(const char *origin);

#endif
