/* SPDX-License-Identifier: GPL-2.0 */
#ifndef CLI_CMD_SERVERS_H
#define CLI_CMD_SERVERS_H

#include "server/report.h"

/* A table, with the details of each server below its row. */
void servers_print(const struct server_status *servers, size_t count);

#endif
