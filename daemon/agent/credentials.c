// SPDX-License-Identifier: GPL-2.0
/* The files that an agent names. No message here repeats what one of them holds. */
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/settings.h"
#include "base/file.h"
#include "base/utf8.h"

static bool take_value(char *field, size_t size, const char *value, struct error *error)
{
	if (*field)
		return fail(error, "the key is given twice; keep one");
	if (!utf8_is_printable(value, strlen(value)) || !copy_string(field, value, size))
		return fail(error, "use up to %zu bytes, and no control characters", size - 1);
	return true;
}

/* Not the grammar of rules: a password may hold commas, quotes and anything else. */
static bool parse_line(struct credentials *credentials, char *line, struct error *error)
{
	const char *key = trim(strsep(&line, "="));

	if (*key == '#' || (!*key && !line))
		return true;
	if (line && !strcasecmp(key, "username"))
		return take_value(credentials->username, sizeof(credentials->username), trim(line),
				  error);
	if (line && !strcasecmp(key, "password"))
		return take_value(credentials->password, sizeof(credentials->password), trim(line),
				  error);
	return fail(error, "write username=NAME on one line, and password=TEXT on another");
}

static bool parse_credentials(struct credentials *credentials, const char *path, char *text,
			      struct error *error)
{
	for (unsigned int line = 1; text; line++)
		if (!parse_line(credentials, strsep(&text, "\n"), error))
			return fail_at(error, "%s:%u", path, line);
	return *credentials->username || fail(error, "%s: add a line username=NAME", path);
}

/* The daemon's group is also that of its users, so no group but root's may read it. */
static bool check_private(const char *path, struct error *error)
{
	struct stat status;

	if (stat(path, &status))
		return fail(error, "%s: %m", path);
	if (status.st_mode & (status.st_gid ? 0077 : 0007))
		return fail(error, "%s: others have access to it; %s", path,
			    "give it to the daemon's user, with mode 600");
	return true;
}

static bool load_credentials(struct credentials *credentials, const char *path,
			     struct error *error)
{
	char *text = check_private(path, error) ? file_read_secret(path, error) : NULL;
	bool ok = text && parse_credentials(credentials, path, text, error);

	free(text);
	return ok || fail_at(error, "credentials");
}

static bool check_readable(const char *key, const char *path, struct error *error)
{
	return !*path || !access(path, R_OK) ||
	       fail(error, "%s=%s: %m; name a PEM file that the daemon's user can read", key, path);
}

bool agent_settings_load(struct agent_settings *settings, struct error *error)
{
	if (*settings->credentials_file &&
	    !load_credentials(&settings->credentials, settings->credentials_file, error))
		return false;
	return check_readable("ca", settings->ca, error) &&
	       check_readable("cert", settings->cert, error) &&
	       check_readable("key", settings->key, error);
}
