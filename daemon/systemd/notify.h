/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What systemd is told: readiness, reloads, and that we are alive. For the main
 * thread. Under no systemd, or built without libsystemd, these do nothing.
 */
#ifndef SYSTEMD_NOTIFY_H
#define SYSTEMD_NOTIFY_H

/* Claims readiness too: a module that never comes must not hold up the boot. */
void notify_waiting(const char *why);
void notify_ready(void);
void notify_reloading(void);
void notify_stopping(void);

/* Feed the watchdog if that is due and earned. Returns a timeout for poll(). */
int notify_tick(void);

#endif
