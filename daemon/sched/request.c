// SPDX-License-Identifier: GPL-2.0
/* Read-only unless declared: the one place that says what may be written. */
#include "sched/request.h"

/* A raw write, as the bits that it sets in each register. */
struct change {
	struct range range;
	const u16 *words;
	u16 mask;
	u16 allowed[READ_BITS_MAX];
};

static enum modbus_status value_allows(const struct reg *reg, struct change *change)
{
	u32 start = reg->address - change->range.address;
	u16 touched = 0, untouched = 0, words[MODBUS_WORDS_MAX];

	/* Half of a value is a value that nobody chose. */
	if (!reg->writable || !range_holds(change->range, reg_range(reg)))
		return MODBUS_STATUS_OK;
	for (u32 i = 0; i < reg->size; i++) {
		touched |= codec_mask(reg, i) & change->mask;
		untouched |= codec_mask(reg, i) & ~change->mask;
	}
	if (!touched)
		return MODBUS_STATUS_OK;

	/* Its limits can be checked only if all of it is known, and its scale factor is not. */
	if (codec_has_limits(reg) && (untouched || reg->scale_from))
		return MODBUS_STATUS_DENIED;
	for (u32 i = 0; i < reg->size; i++)
		change->allowed[start + i] |= codec_mask(reg, i);
	if (!codec_has_limits(reg))
		return MODBUS_STATUS_OK;
	if (codec_encode(reg, MODBUS_FORM_WORDS, change->words + start, reg->size * sizeof(u16), 0,
			 words))
		return MODBUS_STATUS_RANGE;
	return MODBUS_STATUS_OK;
}

static enum modbus_status map_allows(const struct device *device, struct range range,
				     const u16 *words, u16 mask)
{
	struct change change = { .range = range, .words = words, .mask = mask };
	enum modbus_status verdict = MODBUS_STATUS_OK;

	for (u32 i = 0; i < device->num_values; i++) {
		enum modbus_status status = value_allows(device->values[i].reg, &change);

		verdict = verdict ?: status;
	}
	for (u32 i = 0; i < range.count; i++)
		if (!change.allowed[i] || mask & ~change.allowed[i])
			return MODBUS_STATUS_DENIED;
	return verdict;
}

static enum modbus_status set_check(const struct request *request)
{
	const struct reg *reg = request->value->reg;
	u16 words[MODBUS_WORDS_MAX];
	enum modbus_status status;

	if (!reg->writable)
		return MODBUS_STATUS_DENIED;
	status = codec_encode(reg, request->form, request->bytes, request->size, 0, words);
	/* The range will be judged when the scale factor has been read. */
	return reg->scale_from && status != MODBUS_STATUS_INVALID ? MODBUS_STATUS_OK : status;
}

bool request_may_change_device(const struct request *request)
{
	struct pdu pdu = { .size = MIN(request->size, MODBUS_PDU_MAX) };

	if (request->op != MODBUS_OP_TRANSACT)
		return request->op != MODBUS_OP_GET && request->op != MODBUS_OP_READ;
	memcpy(pdu.bytes, request->bytes, pdu.size);
	return !pdu_is_read_only(&pdu) || request->flags & MODBUS_REQUEST_BROADCAST;
}

enum modbus_status request_check(const struct device *device, const struct request *request)
{
	bool bits = request->op == MODBUS_OP_WRITE && table_has_bits(request->range.table);

	if (request->op == MODBUS_OP_TRANSACT &&
	    (!request->bytes[0] || request->bytes[0] & FC_EXCEPTION))
		return MODBUS_STATUS_INVALID;
	for (u32 i = 0; bits && i < request->range.count; i++)
		if (request->words[i] > 1)
			return MODBUS_STATUS_INVALID;

	if (!request_may_change_device(request))
		return MODBUS_STATUS_OK;
	if (!(request->flags & MODBUS_REQUEST_MAY_WRITE))
		return MODBUS_STATUS_DENIED;
	if (request->op == MODBUS_OP_SET)
		return set_check(request);
	if (device->settings.raw_write)
		return MODBUS_STATUS_OK;

	/* No map speaks for the other units on the link, or for a PDU. */
	if (request->flags & MODBUS_REQUEST_BROADCAST || request->op == MODBUS_OP_TRANSACT)
		return MODBUS_STATUS_DENIED;
	if (request->op == MODBUS_OP_MASK_WRITE)
		return map_allows(device, request->range, request->words + 1, ~request->words[0]);
	return map_allows(device, request->range, request->words, bits ? 1 : UINT16_MAX);
}

bool request_try_cache(struct device *device, struct request *request)
{
	u64 time = now();

	if (request->op != MODBUS_OP_READ || !request->max_age)
		return false;
	pthread_mutex_lock(&device->lock);
	request->time = cache_get(&device->cache, request->range,
				  time - MIN(request->max_age, time), request->words);
	pthread_mutex_unlock(&device->lock);
	return request->time;
}
