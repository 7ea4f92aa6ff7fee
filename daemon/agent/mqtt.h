/* SPDX-License-Identifier: GPL-2.0 */
/* The thread that keeps a connection to the broker, and carries messages both ways. */
#ifndef AGENT_MQTT_H
#define AGENT_MQTT_H

#include "agent/mailbox.h"
#include "agent/settings.h"

struct mqtt;

/* For the main thread. It copies @settings, and takes references to the rest. */
struct mqtt *mqtt_start(const struct agent_settings *settings, struct mailbox *mailbox,
			struct wakeup *wakeup, struct error *error);
/* Does not wait for the network: a thread that is dialling is left to end by itself. */
void mqtt_stop(struct mqtt *mqtt);

#endif
