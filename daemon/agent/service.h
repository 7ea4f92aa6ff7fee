/* SPDX-License-Identifier: GPL-2.0 */
/* Telemetry agents, as MODBUS_AGENT_name declares them. */
#ifndef AGENT_SERVICE_H
#define AGENT_SERVICE_H

#include "config/service.h"

extern struct service_kind agent_kind;

/* The kind and its front ends: after the kind of devices, and before there is one. */
void agents_register(bool with_module);

#endif
