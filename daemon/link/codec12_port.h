/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A port that trackers call. One thread per port logs them in, and hands each
 * connection to the link that expects its IMEI. For any thread.
 */
#ifndef LINK_CODEC12_PORT_H
#define LINK_CODEC12_PORT_H

#include "link/kind.h"

struct codec12_seat;

/* Expect the tracker of @link. When it has logged in, link->has_caller is set. */
struct codec12_seat *codec12_seat_new(struct link *link);
void codec12_seat_free(struct codec12_seat *seat);

/* Start listening, unless that has been done. */
bool codec12_seat_listen(struct codec12_seat *seat, struct error *error);
/* The tracker's newest connection, or -1. */
int codec12_seat_take(struct codec12_seat *seat);

#endif
