/* SPDX-License-Identifier: GPL-2.0 */
/* Sockets, for the links that connect and for whatever listens. */
#ifndef LINK_NET_H
#define LINK_NET_H

#include "link/settings.h"

/*
 * Take "HOST[:PORT]" or "[IPV6][:PORT]" from the start of @text. Returns the rest,
 * or NULL. The port keeps its value unless one is given, and must not end as 0.
 */
const char *net_parse_endpoint(struct link_address *address, const char *text);

/* Send small frames at once, and notice a peer that has vanished. */
void net_tune(int fd);

/* Whether the peer has yet to take some of what was written; if so, close() drops it. */
bool net_drop_unsent(int fd);

/* A listening socket that does not block, or -1. */
int net_listen(const char *host, u32 port, struct error *error);

#endif
