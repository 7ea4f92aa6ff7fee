// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>

#include "cli/command.h"
#include "cli/failure.h"
#include "cli/sysfs.h"
#include "link/pdu.h"

struct failure {
	int cause;
	const char *name;
	const char *text;
	int read_status, write_status;
};

#define FAILURE(cause, ...) { cause, #cause, __VA_ARGS__ }

static const struct failure failures[] = {
	FAILURE(ENODATA, "no value", EXIT_REFUSED, EXIT_REFUSED),
	FAILURE(EREMOTEIO, "exception", EXIT_REFUSED, EXIT_REFUSED),
	FAILURE(ETIMEDOUT, "no answer", EXIT_NO_ANSWER, EXIT_UNKNOWN),
	FAILURE(EBADMSG, "corrupt reply", EXIT_NO_ANSWER, EXIT_UNKNOWN),
	FAILURE(ECONNABORTED, "link lost", EXIT_NO_ANSWER, EXIT_UNKNOWN),
	FAILURE(ENOTCONN, "not connected", EXIT_NO_ANSWER, EXIT_NO_ANSWER),
	FAILURE(EBUSY, "queue full", EXIT_NO_ANSWER, EXIT_NO_ANSWER),
	FAILURE(EACCES, "not allowed", EXIT_DENIED, EXIT_DENIED),
	FAILURE(EINVAL, "not a value", EXIT_DENIED, EXIT_DENIED),
	FAILURE(ERANGE, "out of range", EXIT_DENIED, EXIT_DENIED),
	FAILURE(ENOENT, "no such value", EXIT_NOT_FOUND, EXIT_NOT_FOUND),
	FAILURE(ENODEV, "device removed", EXIT_NOT_FOUND, EXIT_UNKNOWN),
	FAILURE(ESTALE, "reconfigured meanwhile", EXIT_FAILURE, EXIT_FAILURE),
};

static struct failure failure_of(int cause)
{
	for (size_t i = 0; i < ARRAY_SIZE(failures); i++)
		if (failures[i].cause == cause)
			return failures[i];
	return (struct failure) { cause, "EIO", strerror(cause), EXIT_FAILURE, EXIT_FAILURE };
}

const char *failure_text(int cause, u32 exception, char text[FAILURE_SIZE])
{
	if (exception && cause != ENODATA)
		snprintf(text, FAILURE_SIZE, "exception %u (%s)", exception,
			 exception_name(exception));
	else
		copy_string(text, failure_of(cause).text, FAILURE_SIZE);
	return text;
}

const char *failure_name(int cause)
{
	return failure_of(cause).name;
}

int failure_status(int cause, bool is_write)
{
	if (!cause)
		return EXIT_SUCCESS;
	return is_write ? failure_of(cause).write_status : failure_of(cause).read_status;
}

const char *exception_advice(u32 code)
{
	static const char *const advice[] = {
		[EX_FUNCTION]	= "the device lacks this function; try the other table",
		[EX_ADDRESS]	= "the device lacks some of these addresses; "
				  "they count from 0, so try one less, or fewer",
		[EX_VALUE]	= "the device takes no such count or value, or has no value yet",
		[EX_FAILURE]	= "the device understood, but could not do it",
		[EX_ACKNOWLEDGE] = "the device has begun, and needs more time; read it later",
		[EX_BUSY]	= "the device is serving another request; ask again later",
		[EX_NEGATIVE]	= "the device cannot do that now",
		[EX_PARITY]	= "the device found its own memory corrupt",
		[EX_GATEWAY_PATH] = "the gateway has no route to this unit; check unit_id",
		[EX_GATEWAY_TARGET] = "the gateway's unit is silent; check unit_id and wiring",
	};

	return code < ARRAY_SIZE(advice) && advice[code] ? advice[code] : "see the device's manual";
}

static const char *advise(struct target *target, int cause, u32 exception,
			  char text[MODBUS_TEXT_SIZE])
{
	if (cause == ENODATA)
		return "the device has none to give at present";
	if (cause == ESTALE)
		return "its unit or type has changed; read it again";
	if (exception)
		return exception_advice(exception);
	if (cause == EACCES && target->is_sysfs)
		return GROUP_ADVICE;
	if (failure_status(cause, false) != EXIT_NO_ANSWER)
		return "";
	if (target->info.state == MODBUS_STATE_NO_DAEMON)
		return "modbusd is not running; start it";
	if (target->info.state == MODBUS_STATE_UNPLUGGED)
		return "its adapter is unplugged";
	target->ops->last_error(target, text);
	return text;
}

/* With these exceptions the device says that it had begun. */
static bool is_midway(u32 exception)
{
	return exception == EX_FAILURE || exception == EX_ACKNOWLEDGE;
}

int failure_report(struct target *target, const char *name, int cause, u32 exception, bool is_write)
{
	char what[FAILURE_SIZE], text[MODBUS_TEXT_SIZE];
	const char *advice = advise(target, cause, exception, text), *outcome = "";
	int status = failure_status(cause, is_write);

	if (status == EXIT_UNKNOWN || (is_write && is_midway(exception)))
		outcome = ", so it may or may not have been written";
	else if (is_write && cause != EREMOTEIO)	/* which may have refused only a part */
		outcome = ", so it was not written";
	fflush(stdout);
	log_line("%s%s%s: %s%s%s%s", target->info.name, name ? "/" : "", name ?: "",
		 failure_text(cause, exception, what), outcome, *advice ? ": " : "", advice);
	return status;
}
