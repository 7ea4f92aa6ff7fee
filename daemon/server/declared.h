/* SPDX-License-Identifier: GPL-2.0 */
/* The servers that MODBUS_SERVER_ properties declare. For the main thread. */
#ifndef SERVER_DECLARED_H
#define SERVER_DECLARED_H

#include "config/service.h"
#include "server/findings.h"

/* Register server_kind.kind after device_kind. */
extern struct service_kind server_kind;

/* What is wrong with the layout of a wish's object, but does not keep it from running. */
const struct findings *declared_findings(const void *object);

#endif
