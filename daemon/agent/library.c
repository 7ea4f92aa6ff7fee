// SPDX-License-Identifier: GPL-2.0
#include <dlfcn.h>

#include "agent/library.h"

#define SYMBOL(name) { "mosquitto_" #name, &mosquitto.name }

struct library mosquitto;

static const struct {
	const char *name;
	void *pointer;
} symbols[] = {
	SYMBOL(connack_string), SYMBOL(connect), SYMBOL(connect_callback_set), SYMBOL(destroy),
	SYMBOL(int_option), SYMBOL(lib_init), SYMBOL(log_callback_set), SYMBOL(loop_misc),
	SYMBOL(loop_read), SYMBOL(loop_write), SYMBOL(message_callback_set), SYMBOL(new),
	SYMBOL(publish), SYMBOL(publish_callback_set), SYMBOL(socket), SYMBOL(strerror),
	SYMBOL(subscribe), SYMBOL(subscribe_callback_set), SYMBOL(tls_set),
	SYMBOL(username_pw_set), SYMBOL(want_write), SYMBOL(will_set),
};

bool library_load(struct error *error)
{
	static bool loaded;
	void *library;

	if (loaded)
		return true;
	library = dlopen("libmosquitto.so.1", RTLD_NOW);
	if (!library)
		return fail(error, "%s; install libmosquitto", dlerror());
	for (size_t i = 0; i < ARRAY_SIZE(symbols); i++) {
		void *function = dlsym(library, symbols[i].name);

		if (!function)
			return fail(error, "%s; install libmosquitto 2.0 or later", dlerror());
		memcpy(symbols[i].pointer, &function, sizeof(function));
	}
	mosquitto.lib_init();
	loaded = true;
	return true;
}
