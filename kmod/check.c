// SPDX-License-Identifier: GPL-2.0
/* Checks on our own copies of what the daemon sends. */
#include <linux/ctype.h>

#include "modbus.h"

#define VALUE_FLAGS	(MODBUS_VALUE_READ | MODBUS_VALUE_WRITE | MODBUS_VALUE_ON_DEMAND | \
			 MODBUS_VALUE_HAS_MIN | MODBUS_VALUE_HAS_MAX)
#define FORMS		(MODBUS_FORM_TEXT | MODBUS_FORM_INTEGER | MODBUS_FORM_UNSIGNED | \
			 MODBUS_FORM_REAL | MODBUS_FORM_WORDS)

int modbus_status_errno(unsigned int status)
{
	static const int errnos[] = {
		[MODBUS_STATUS_OK]		= 0,
		[MODBUS_STATUS_NO_DATA]		= -ENODATA,
		[MODBUS_STATUS_EXCEPTION]	= -EREMOTEIO,
		[MODBUS_STATUS_TIMEOUT]		= -ETIMEDOUT,
		[MODBUS_STATUS_CORRUPT]		= -EBADMSG,
		[MODBUS_STATUS_NO_LINK]		= -ENOTCONN,
		[MODBUS_STATUS_ABORTED]		= -ECONNABORTED,
		[MODBUS_STATUS_INVALID]		= -EINVAL,
		[MODBUS_STATUS_RANGE]		= -ERANGE,
		[MODBUS_STATUS_DENIED]		= -EACCES,
		[MODBUS_STATUS_BUSY]		= -EBUSY,
	};

	return status < ARRAY_SIZE(errnos) ? errnos[status] : -EBADMSG;
}

/* People print this text, so it holds no control character: C0, or C1 in UTF-8. */
bool modbus_text_valid(const void *text, size_t size)
{
	const u8 *bytes = text;
	size_t i;

	for (i = 0; i < size; i++) {
		if (bytes[i] < ' ' || bytes[i] == 0x7f)
			return false;
		if (i && bytes[i - 1] == 0xc2 && bytes[i] >= 0x80 && bytes[i] < 0xa0)
			return false;
	}
	return true;
}

static bool string_valid(const char *string, size_t size)
{
	size_t length = strnlen(string, size);

	return length < size && modbus_text_valid(string, length);
}

/* Names become file names, and udev makes paths of them. */
static bool name_valid(const char name[MODBUS_NAME_SIZE])
{
	size_t i;

	for (i = 0; i < MODBUS_NAME_SIZE && name[i]; i++) {
		if (isascii(name[i]) && isalnum(name[i]))
			continue;
		if (!i || (name[i] != '_' && name[i] != '-'))
			return false;
	}
	return i && i < MODBUS_NAME_SIZE;
}

bool modbus_sample_valid(const struct modbus_rec_value *sample, size_t size)
{
	return size >= sizeof(*sample) &&
	       size >= modbus_sample_size(sample->num_words, sample->text_size) &&
	       sample->status <= MODBUS_STATUS_EXCEPTION &&
	       !(sample->forms & ~FORMS) &&
	       sample->num_words <= MODBUS_WORDS_MAX &&
	       modbus_text_valid(sample->data + sample->num_words * sizeof(u16), sample->text_size);
}

bool modbus_ctl_value_valid(const struct modbus_ctl_value *value)
{
	const struct modbus_value_info *info = &value->info;
	u32 reading = info->flags & (MODBUS_VALUE_READ | MODBUS_VALUE_ON_DEMAND);

	return name_valid(info->name) &&
	       string_valid(info->unit, sizeof(info->unit)) &&
	       !(info->flags & ~VALUE_FLAGS) &&
	       (info->flags & (MODBUS_VALUE_READ | MODBUS_VALUE_WRITE)) &&
	       reading != MODBUS_VALUE_ON_DEMAND &&
	       info->size && info->size <= MODBUS_WORDS_MAX &&
	       modbus_is_zero(info->reserved) &&
	       value->text_size < MODBUS_TEXT_SIZE &&
	       value->hwmon < MODBUS_HWMON_CLASSES &&
	       (!value->hwmon || reading == MODBUS_VALUE_READ);
}

bool modbus_ctl_device_valid(const struct modbus_ctl_device *ctl)
{
	const struct modbus_device_info *info = &ctl->info;

	return name_valid(info->name) &&
	       string_valid(info->description, sizeof(info->description)) &&
	       string_valid(info->link, sizeof(info->link)) &&
	       string_valid(ctl->origin, sizeof(ctl->origin)) &&
	       (info->number < MODBUS_DEVICES_MAX || info->number == MODBUS_NUMBER_ANY) &&
	       !(info->flags & ~MODBUS_DEVICE_RAW_WRITE) &&
	       info->num_values <= MODBUS_VALUES_MAX &&
	       modbus_is_zero(info->reserved) &&
	       ctl->wait_ms && ctl->wait_ms <= MODBUS_WAIT_MAX_MS;
}
