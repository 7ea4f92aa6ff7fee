// SPDX-License-Identifier: GPL-2.0
/* The file that an agent's credentials= names. */
#include <sys/stat.h>

#include "agent/settings.h"
#include "base/utf8.h"
#include "fuzz.h"

static bool load(struct agent_settings *settings, struct input in, struct error *error)
{
	memset(settings, 0, sizeof(*settings));
	copy_string(settings->credentials_file, as_file(in), sizeof(settings->credentials_file));
	CHECK(!chmod(settings->credentials_file, 0600));
	return agent_settings_load(settings, error);
}

static void check_credentials(const struct credentials *credentials)
{
	char *text = xasprintf("username=%s\npassword=%s\n", credentials->username,
			       credentials->password);
	struct agent_settings again;
	struct error error;

	CHECK(*credentials->username);
	CHECK(utf8_is_printable(credentials->username, strlen(credentials->username)));
	CHECK(utf8_is_printable(credentials->password, strlen(credentials->password)));
	CHECK(load(&again, (struct input) { (u8 *)text, strlen(text) }, &error));
	CHECK(!memcmp(&again.credentials, credentials, sizeof(*credentials)));
	free(text);
}

/* A message goes to the log, so it must not repeat the word that the seeds are full of. */
void fuzz(struct input in)
{
	struct agent_settings settings;
	struct error error = {};

	if (load(&settings, in, &error))
		check_credentials(&settings.credentials);
	else
		CHECK(*error.text && !strstr(error.text, "secret"));
}
