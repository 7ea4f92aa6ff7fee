/* SPDX-License-Identifier: GPL-2.0 */
/* A running agent: a thread that speaks for the devices, and its courier. */
#ifndef AGENT_AGENT_H
#define AGENT_AGENT_H

#include "agent/settings.h"

struct agent;

/* For the main thread. @settings must outlast it. */
struct agent *agent_start(const struct agent_settings *settings, struct error *error);
/* Waits for neither the broker nor a device. A write that has not been sent never is. */
void agent_stop(struct agent *agent);

#endif
