// SPDX-License-Identifier: GPL-2.0
/* Describing devices to the module, and giving them values. */
#include "support.h"

void device_describe(struct device *device, const char *name)
{
	memset(device, 0, sizeof(*device));
	strcpy(device->ctl.info.name, name);
	device->ctl.info.number = MODBUS_NUMBER_ANY;
	device->ctl.wait_ms = LONG_MS;
}

/* What it returns lasts until the next call. */
struct modbus_ctl_value *device_value(struct device *device, const char *name, __u32 flags)
{
	unsigned int index = device->ctl.info.num_values++;
	struct modbus_ctl_value *value;

	device->values = realloc(device->values, (index + 1) * sizeof(*value));
	require(device->values);
	value = memset(&device->values[index], 0, sizeof(*value));
	strcpy(value->info.name, name);
	value->info.flags = flags;
	value->info.type = MODBUS_TYPE_INT16;
	value->info.table = flags & WO ? MODBUS_TABLE_HOLDING : MODBUS_TABLE_INPUT;
	value->info.address = index;
	value->info.size = 1;
	value->text_size = 20;
	return value;
}

/* Each is named after its index: v0, v1 and so on. */
void device_values(struct device *device, unsigned int count, __u32 flags)
{
	char name[16];

	while (count--) {
		sprintf(name, "v%u", device->ctl.info.num_values);
		device_value(device, name, flags);
	}
}

void boiler_describe(struct device *device)
{
	device_describe(device, "boiler");
	strcpy(device->ctl.info.description, "Gas boiler");
	strcpy(device->ctl.info.link, "tcp://127.0.0.1:1502");
	strcpy(device->ctl.origin, "a rule");
	device->ctl.info.unit_id = 17;
	device_value(device, "flow", RO);
	device_value(device, "setpoint", RW);
	device_value(device, "alarm", ON_DEMAND);
	device_value(device, "reset", WO);
}

int device_try_add(struct device *device)
{
	device->ctl.values = PTR(device->values);
	return xioctl(control, MODBUS_CTL_ADD, &device->ctl);
}

void device_add(struct device *device)
{
	require(!device_try_add(device));
}

int device_remove(struct device *device)
{
	return xioctl(control, MODBUS_CTL_REMOVE, &device->ctl.handle);
}

int device_open(const struct device *device, int flags)
{
	char name[32];
	int fd;

	sprintf(name, "/dev/modbus%u", device->ctl.info.number);
	fd = open(name, flags);
	require(fd >= 0);
	return fd;
}

const char *path(const struct device *device, const char *name)
{
	static __thread char text[256];

	snprintf(text, sizeof(text), "/sys/class/modbus/modbus%u/%s", device->ctl.info.number,
		 name);
	return text;
}

const char *show(const struct device *device, const char *name)
{
	return read_file(path(device, name));
}

__u32 value_id(int fd, const char *name)
{
	struct modbus_value_info info = {};

	strcpy(info.name, name);
	require(!xioctl(fd, MODBUS_IOC_LOOKUP, &info));
	return info.id;
}

void up_value(const struct device *device, unsigned int index, const char *text)
{
	union sample sample;

	up_record(&sample, MODBUS_REC_VALUE, device->ctl.handle, sample_fill(&sample, index, text));
}

void up_refusal(const struct device *device, unsigned int index, __u8 status, __u8 exception)
{
	struct modbus_rec_value rec = { .index = index, .status = status, .exception = exception };

	up_record(&rec, MODBUS_REC_VALUE, device->ctl.handle, sizeof(rec));
}

void up_polled(const struct device *device, unsigned int first, unsigned int count, __u32 status,
	       __u64 time_ns)
{
	struct modbus_rec_polled rec = {
		.first = first, .count = count, .status = status, .time_ns = time_ns,
	};

	up_record(&rec, MODBUS_REC_POLLED, device->ctl.handle, sizeof(rec));
}

void up_state(const struct device *device, __u32 state)
{
	struct modbus_rec_state rec = { .state = state };

	up_record(&rec, MODBUS_REC_STATE, device->ctl.handle, sizeof(rec));
}

void report(const struct device *device, unsigned int index, __u32 status)
{
	up_polled(device, index, 1, status, now_ns());
	require(!enter());
}

void publish(const struct device *device, unsigned int index, const char *text)
{
	up_value(device, index, text);
	report(device, index, MODBUS_STATUS_OK);
}

void set_state(const struct device *device, __u32 state)
{
	up_state(device, state);
	require(!enter());
}
