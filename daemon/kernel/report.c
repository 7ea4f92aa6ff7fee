// SPDX-License-Identifier: GPL-2.0
/* Telling the module what has changed in the store. */
#include "kernel/ring.h"
#include "store/device.h"

size_t report_sample(struct modbus_rec_value *sample, const struct value *value, const u16 *words,
		     u16 exponent)
{
	size_t words_size = value->reg->size * sizeof(u16);
	struct reading reading;

	memset(sample, 0, sizeof(*sample));
	sample->status = codec_decode(value->reg, words, exponent, &reading);
	if (sample->status)
		return sizeof(*sample);

	sample->forms = reading.forms | MODBUS_FORM_WORDS;
	sample->integer = reading.integer;
	sample->real.value = reading.real;
	sample->hwmon = reading.hwmon;
	sample->num_words = value->reg->size;
	sample->text_size = reading.text_size;
	memcpy(sample->data, words, words_size);
	memcpy(sample->data + words_size, reading.text, reading.text_size);
	return sizeof(*sample) + words_size + reading.text_size;
}

static void put_value(const struct device *device, u32 index)
{
	const struct value *value = &device->values[index];
	size_t size = sizeof(struct modbus_rec_value);
	union record record;

	if (value->status == MODBUS_STATUS_OK) {
		size = report_sample(&record.value, value, value->words, value->exponent);
	} else {
		memset(&record.value, 0, size);
		record.value.status = value->status;
		record.value.exception = value->exception;
	}
	record.value.index = index;
	ring_put(&record.rec, MODBUS_REC_VALUE, device->handle, size);
}

static void put_polled(const struct device *device, u32 first, u32 end, enum modbus_status status)
{
	struct modbus_rec_polled polled = {
		.first = first,
		.count = end - first,
		.status = status,
		.time_ns = device->values[first].time,
	};

	ring_put(&polled.rec, MODBUS_REC_POLLED, device->handle, sizeof(polled));
}

/* Neighbours that fared alike share a record. Returns the end of the run. */
static u32 put_run(const struct device *device, u32 first)
{
	const struct value *values = device->values;
	u32 end;

	for (end = first; end < device->touched_end && values[end].touched &&
	     values[end].poll == values[first].poll && values[end].time == values[first].time;
	     end++)
		if (values[end].changed)
			put_value(device, end);

	/* Outdated and failed in one change: the module must hear of both. */
	if (!values[first].time && values[first].poll != MODBUS_STATUS_PENDING)
		put_polled(device, first, end, MODBUS_STATUS_PENDING);
	put_polled(device, first, end, values[first].poll);
	return end;
}

static void put_state(u32 handle, enum modbus_state state)
{
	struct modbus_rec_state record = { .state = state };

	ring_put(&record.rec, MODBUS_REC_STATE, handle, sizeof(record));
}

static void put_stats(const struct device *device)
{
	union record record;

	memcpy(record.stats.stat, device->stat, sizeof(device->stat));
	record.stats.text_size = strlen(device->new_error ?: "");
	memcpy(record.stats.text, device->new_error ?: "", record.stats.text_size);
	ring_put(&record.rec, MODBUS_REC_STATS, device->handle,
		 sizeof(record.stats) + record.stats.text_size);
}

void report_changes(struct device *device)
{
	ring_lock();
	for (u32 i = device->touched_first; i < device->touched_end;)
		i = device->values[i].touched ? put_run(device, i) : i + 1;
	if (device->state_changed)
		put_state(device->handle, device->state);
	put_stats(device);
	ring_flush();
}

void report_state(u32 handle, enum modbus_state state)
{
	ring_lock();
	put_state(handle, state);
	ring_flush();
}
