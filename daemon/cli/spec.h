/* SPDX-License-Identifier: GPL-2.0 */
/* Devices and maps as the command line names them. */
#ifndef CLI_SPEC_H
#define CLI_SPEC_H

#include "store/device.h"

static inline bool is_device_string(const char *text)
{
	return strchr(text, '=');
}

/*
 * The device that the device string @text declares, named after its map; or NULL.
 * @defaults may be NULL; its keys yield to those of @text, but not to the map's.
 */
struct device *spec_declare(const char *text, const char *defaults, struct error *error);
/* The same, for a device to talk to. Dies if it is wrong. */
struct device *spec_need_remote(const char *text, const char *defaults);

/* The file that MAP stands for: one in this folder, a path, or a name as for map=. free() it. */
char *spec_map_path(const char *name, struct error *error);
/*
 * A device with that map and @keys, for looking at and not for running: if it has
 * no link, it gets a serial one, or TCP if only that suits its unit id.
 * @map may be NULL.
 */
struct device *spec_declare_map(const char *map, const char *keys, struct error *error);

#endif
