// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "base/util.h"
#include "store/status.h"

const char *state_name(enum modbus_state state)
{
	static const char *const names[] = {
		"connecting", "online", "offline", "unplugged", "no-daemon"
	};

	return (size_t)state < ARRAY_SIZE(names) ? names[state] : "unknown";
}

int status_errno(enum modbus_status status)
{
	static const int errnos[] = {
		[MODBUS_STATUS_NO_DATA]		= ENODATA,
		[MODBUS_STATUS_EXCEPTION]	= EREMOTEIO,
		[MODBUS_STATUS_TIMEOUT]		= ETIMEDOUT,
		[MODBUS_STATUS_CORRUPT]		= EBADMSG,
		[MODBUS_STATUS_NO_LINK]		= ENOTCONN,
		[MODBUS_STATUS_ABORTED]		= ECONNABORTED,
		[MODBUS_STATUS_INVALID]		= EINVAL,
		[MODBUS_STATUS_RANGE]		= ERANGE,
		[MODBUS_STATUS_DENIED]		= EACCES,
		[MODBUS_STATUS_BUSY]		= EBUSY,
		[MODBUS_STATUS_PENDING]		= EAGAIN,
	};

	return errnos[status];
}
