/* SPDX-License-Identifier: GPL-2.0 */
/*
 * libmosquitto, loaded when the first agent starts. It brings OpenSSL with it, which
 * would add about 2 MB to every daemon that has no agent.
 */
#ifndef AGENT_LIBRARY_H
#define AGENT_LIBRARY_H

#include <mosquitto.h>

#include "base/log.h"

struct library {
	typeof(&mosquitto_connack_string) connack_string;
	typeof(&mosquitto_connect) connect;
	typeof(&mosquitto_connect_callback_set) connect_callback_set;
	typeof(&mosquitto_destroy) destroy;
	typeof(&mosquitto_int_option) int_option;
	typeof(&mosquitto_lib_init) lib_init;
	typeof(&mosquitto_log_callback_set) log_callback_set;
	typeof(&mosquitto_loop_misc) loop_misc;
	typeof(&mosquitto_loop_read) loop_read;
	typeof(&mosquitto_loop_write) loop_write;
	typeof(&mosquitto_message_callback_set) message_callback_set;
	typeof(&mosquitto_new) new;
	typeof(&mosquitto_publish) publish;
	typeof(&mosquitto_publish_callback_set) publish_callback_set;
	typeof(&mosquitto_socket) socket;
	typeof(&mosquitto_strerror) strerror;
	typeof(&mosquitto_subscribe) subscribe;
	typeof(&mosquitto_subscribe_callback_set) subscribe_callback_set;
	typeof(&mosquitto_tls_set) tls_set;
	typeof(&mosquitto_username_pw_set) username_pw_set;
	typeof(&mosquitto_want_write) want_write;
	typeof(&mosquitto_will_set) will_set;
};

/* Constant once library_load() has succeeded. */
extern struct library mosquitto;

/* For the main thread. */
bool library_load(struct error *error);

#endif
