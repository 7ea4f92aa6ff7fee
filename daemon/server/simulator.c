// SPDX-License-Identifier: GPL-2.0
#include "server/simulator.h"

static u16 *words_at(struct simulator *simulator, struct range range)
{
	return &simulator->words[range.table - 1][range.address];
}

static u16 exponent_of(struct simulator *simulator, const struct reg *reg)
{
	return reg->scale_from ? *words_at(simulator, reg_range(reg->scale_from)) : 0;
}

enum modbus_status simulator_set(struct simulator *simulator, const struct reg *reg,
				 const char *text)
{
	u16 words[MODBUS_WORDS_MAX], *held = words_at(simulator, reg_range(reg));
	struct reg unlimited = *reg;
	enum modbus_status status;

	unlimited.has_min = false;
	unlimited.has_max = false;
	pthread_mutex_lock(&simulator->lock);
	status = codec_encode(&unlimited, MODBUS_FORM_TEXT, text, strlen(text),
			      exponent_of(simulator, reg), words);
	for (u32 i = 0; i < reg->size && !status; i++)
		held[i] = (held[i] & ~codec_mask(reg, i)) | words[i];
	pthread_mutex_unlock(&simulator->lock);
	return status;
}

static u8 check_read(const struct simulator *simulator, struct range range)
{
	const struct device_settings *settings = &simulator->device->settings;

	if (range.count > (table_has_bits(range.table) ? settings->max_bits :
							 settings->max_registers))
		return EX_VALUE;
	return memchr(&simulator->readable[range.table - 1][range.address], false, range.count) ?
	       EX_ADDRESS : 0;
}

static u8 check_write(const struct simulator *simulator, struct call *call)
{
	struct device *device = simulator->device;
	enum modbus_status status = request_check(device, call_forward(call, device));

	return !status ? 0 : status == MODBUS_STATUS_DENIED ? EX_ADDRESS : EX_VALUE;
}

/* With the lock held. */
static void write_words(struct simulator *simulator, const struct query *query)
{
	const struct map *map = simulator->device->map;
	u16 *held = words_at(simulator, query->write), kept = *held & ~query->mask;

	range_unpack(query->write, query->content, query->write, held);
	*held |= kept;

	for (size_t i = 0; i < map->num_regs; i++) {
		const struct reg *reg = &map->regs[i];
		struct reading reading;

		if (!range_overlaps(reg_range(reg), query->write))
			continue;
		simulator->written(reg->name, codec_decode(reg, words_at(simulator, reg_range(reg)),
							   exponent_of(simulator, reg), &reading) ?
					      NULL : reading.text);
	}
}

static enum step simulator_step(struct responder *responder, struct call *call)
{
	struct simulator *simulator = container_of(responder, struct simulator, responder);
	const struct query *query = &call->query;
	u8 exception = query->write.count ? check_write(simulator, call) : 0;

	if (!exception && query->read.count)
		exception = check_read(simulator, query->read);
	if (exception)
		return call_refuse(call, exception);

	pthread_mutex_lock(&simulator->lock);
	if (query->write.count)
		write_words(simulator, query);
	call_answer(call, query->read.count ? words_at(simulator, query->read) : NULL);
	pthread_mutex_unlock(&simulator->lock);
	return STEP_DONE;
}

static void mark(struct simulator *simulator, struct range range, bool readable)
{
	memset(&simulator->readable[range.table - 1][range.address], readable, range.count);
}

static void mark_list(struct simulator *simulator, const struct range_list *list, bool readable)
{
	for (u32 i = 0; i < list->count; i++)
		mark(simulator, list->ranges[i], readable);
}

/* Unless the map has spans for it, a table can be read from its first value to its last. */
static void mark_gaps(struct simulator *simulator, u32 table)
{
	const struct range_list *spans = &simulator->device->settings.spans;
	bool *readable = simulator->readable[table - 1];
	bool *first = memchr(readable, true, SIMULATOR_ADDRESSES);

	for (u32 i = 0; i < spans->count; i++)
		if (spans->ranges[i].table == table)
			return;
	if (first)
		memset(first, true, (bool *)memrchr(readable, true, SIMULATOR_ADDRESSES) - first);
}

struct simulator *simulator_new(struct device *device,
				void (*written)(const char *name, const char *text))
{
	struct simulator *simulator = xcalloc(1, sizeof(*simulator));
	const struct device_settings *settings = &device->settings;

	simulator->responder = (struct responder) { DATA_FUNCTIONS, simulator_step };
	simulator->device = device;
	simulator->written = written;
	pthread_mutex_init(&simulator->lock, NULL);

	for (u32 i = 0; i < device->num_values; i++)
		if (device->values[i].reg->readable)
			mark(simulator, device->values[i].range, true);
	for (u32 table = 1; table <= MODBUS_TABLE_INPUT && settings->merge == MERGE_HOLES; table++)
		mark_gaps(simulator, table);
	mark_list(simulator, &settings->spans, true);
	mark_list(simulator, &settings->holes, false);
	mark_list(simulator, &settings->blocks, true);
	return simulator;
}
