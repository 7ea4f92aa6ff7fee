/* SPDX-License-Identifier: GPL-2.0 */
/* The agent's formats on standard output: a line for each device. */
#ifndef CLI_FORMAT_TELEMETRY_H
#define CLI_FORMAT_TELEMETRY_H

#include "cli/format.h"

extern const struct output_format senml_format;
extern const struct output_format wise_format;

/* Every item of the device, with the values that @snapshot has. */
void print_capability(const struct snapshot *snapshot, bool wise);

#endif
