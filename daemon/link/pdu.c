// SPDX-License-Identifier: GPL-2.0
#include "link/pdu.h"
#include "map/reg.h"

#define DIAGNOSE_ECHO		0x00
#define DIAGNOSE_REGISTER	0x02
#define DIAGNOSE_FIRST_COUNTER	0x0b
#define DIAGNOSE_LAST_COUNTER	0x12

size_t range_bytes(struct range range)
{
	return table_has_bits(range.table) ? (range.count + 7) / 8 : range.count * 2;
}

void range_unpack(struct range range, const u8 *bytes, struct range part, u16 *words)
{
	u32 at = part.address - range.address;

	for (u32 i = 0; i < part.count; i++, at++) {
		if (table_has_bits(range.table))
			words[i] = bytes[at / 8] >> (at % 8) & 1;
		else
			words[i] = get_be16(bytes + 2 * at);
	}
}

void range_pack(struct range range, const u16 *words, u8 *bytes)
{
	memset(bytes, 0, range_bytes(range));
	for (u32 i = 0; i < range.count; i++) {
		if (!table_has_bits(range.table))
			put_be16(bytes + 2 * i, words[i]);
		else if (words[i])
			bytes[i / 8] |= 1 << (i % 8);
	}
}

static void append16(struct pdu *pdu, u16 field)
{
	put_be16(pdu->bytes + pdu->size, field);
	pdu->size += 2;
}

static void append_content(struct pdu *pdu, struct range range, const u16 *words)
{
	pdu->bytes[pdu->size++] = range_bytes(range);
	range_pack(range, words, pdu->bytes + pdu->size);
	pdu->size += range_bytes(range);
}

void pdu_simple(struct pdu *pdu, u8 function, u16 first, u16 second)
{
	pdu->bytes[0] = function;
	pdu->size = 1;
	append16(pdu, first);
	append16(pdu, second);
}

void pdu_read(struct pdu *pdu, struct range range)
{
	pdu_simple(pdu, range.table, range.address, range.count);
}

void pdu_write_one(struct pdu *pdu, u32 table, u16 address, u16 word)
{
	if (table_has_bits(table))
		pdu_simple(pdu, FC_WRITE_COIL, address, word ? 0xff00 : 0);
	else
		pdu_simple(pdu, FC_WRITE_REGISTER, address, word);
}

void pdu_write_many(struct pdu *pdu, struct range range, const u16 *words)
{
	pdu_simple(pdu, table_has_bits(range.table) ? FC_WRITE_COILS : FC_WRITE_REGISTERS,
		   range.address, range.count);
	append_content(pdu, range, words);
}

void pdu_mask_write(struct pdu *pdu, u16 address, u16 and_mask, u16 or_mask)
{
	pdu_simple(pdu, FC_MASK_WRITE, address, and_mask);
	append16(pdu, or_mask);
}

void pdu_write_read(struct pdu *pdu, struct range write, const u16 *words, struct range read)
{
	pdu_simple(pdu, FC_WRITE_READ, read.address, read.count);
	append16(pdu, write.address);
	append16(pdu, write.count);
	append_content(pdu, write, words);
}

/* The byte count in the reply to a read; -1 for any other request. */
static int read_byte_count(const struct pdu *request)
{
	u8 function = request->bytes[0];
	struct range range = { function == FC_WRITE_READ ? MODBUS_TABLE_HOLDING : function, 0, 0 };

	if (request->size < 5 || !range.table || range.table > MODBUS_TABLE_INPUT)
		return -1;
	range.count = get_be16(request->bytes + 3);
	return range_bytes(range);
}

static int diagnosis(const u8 *bytes, size_t size)
{
	return size >= 3 && bytes[0] == FC_DIAGNOSTICS ? get_be16(bytes + 1) : -1;
}

/* How many of its first bytes the normal reply repeats. */
static size_t repeated_size(const struct pdu *request)
{
	switch (request->bytes[0]) {
	case FC_WRITE_COIL:
	case FC_WRITE_REGISTER:
	case FC_WRITE_FILE:
	case FC_MASK_WRITE:
		return request->size;
	case FC_WRITE_COILS:
	case FC_WRITE_REGISTERS:
		return MIN(request->size, 5);
	case FC_DIAGNOSTICS:
		if (diagnosis(request->bytes, request->size) == DIAGNOSE_ECHO)
			return request->size;
		return MIN(request->size, 3);
	case FC_ENCAPSULATED:
		return MIN(request->size, 2);
	default:
		return 1;
	}
}

static ssize_t diagnosis_size(const struct pdu *request, const u8 *reply, size_t size)
{
	int which = diagnosis(reply, size);

	if (which < 0)
		return 0;
	if (which == DIAGNOSE_ECHO)
		return request ? (ssize_t)request->size : PDU_SIZE_UNKNOWN;
	return which <= DIAGNOSE_LAST_COUNTER ? 5 : PDU_SIZE_UNKNOWN;
}

/* Seven bytes that end in a count of objects, each an id, a length and a value. */
static ssize_t identification_size(const u8 *reply, size_t size)
{
	size_t total = 7;

	if (size >= 2 && reply[1] != MEI_DEVICE_ID)
		return PDU_SIZE_UNKNOWN;
	if (size < total)
		return 0;
	for (unsigned int i = 0; i < reply[6] && total <= MODBUS_PDU_MAX; i++) {
		if (size < total + 2)
			return 0;
		total += 2 + reply[total + 1];
	}
	return total;
}

ssize_t pdu_reply_size(const struct pdu *request, const u8 *reply, size_t size)
{
	if (!size)
		return 0;
	if (reply[0] & FC_EXCEPTION)
		return 2;

	switch (reply[0]) {
	case FC_READ_COILS:
	case FC_READ_DISCRETE:
	case FC_READ_HOLDING:
	case FC_READ_INPUT:
	case FC_EVENT_LOG:
	case FC_SERVER_ID:
	case FC_READ_FILE:
	case FC_WRITE_FILE:
	case FC_WRITE_READ:
		return size < 2 ? 0 : 2 + reply[1];
	case FC_EXCEPTION_STATUS:
		return 2;
	case FC_WRITE_COIL:
	case FC_WRITE_REGISTER:
	case FC_EVENT_COUNTER:
	case FC_WRITE_COILS:
	case FC_WRITE_REGISTERS:
		return 5;
	case FC_MASK_WRITE:
		return 7;
	case FC_READ_FIFO:
		return size < 3 ? 0 : 3 + get_be16(reply + 1);
	case FC_DIAGNOSTICS:
		return diagnosis_size(request, reply, size);
	case FC_ENCAPSULATED:
		return identification_size(reply, size);
	default:
		return PDU_SIZE_UNKNOWN;
	}
}

size_t pdu_expected_size(const struct pdu *request)
{
	int count = read_byte_count(request);
	ssize_t size = pdu_reply_size(request, request->bytes, repeated_size(request));

	if (count >= 0)
		size = 2 + count;
	return size > 0 ? MIN(size, MODBUS_PDU_MAX) : MODBUS_PDU_MAX;
}

bool pdu_answers(const struct pdu *request, const u8 *reply, size_t size)
{
	ssize_t stated = pdu_reply_size(request, reply, size);
	size_t repeated = repeated_size(request);
	int count = read_byte_count(request);

	if (!size || size > MODBUS_PDU_MAX ||
	    (stated != PDU_SIZE_UNKNOWN && stated != (ssize_t)size))
		return false;
	if (reply[0] & FC_EXCEPTION)
		return reply[0] == (request->bytes[0] | FC_EXCEPTION);
	if (size < repeated || memcmp(reply, request->bytes, repeated))
		return false;
	return count < 0 || count == reply[1];
}

bool pdu_confusable(const struct pdu *a, const struct pdu *b)
{
	size_t repeated = MIN(repeated_size(a), repeated_size(b));
	int count_a = read_byte_count(a), count_b = read_byte_count(b);

	return !memcmp(a->bytes, b->bytes, repeated) &&
	       (count_a < 0 || count_b < 0 || count_a == count_b);
}

bool pdu_answers_itself(const struct pdu *request)
{
	return pdu_answers(request, request->bytes, request->size);
}

bool pdu_is_read_only(const struct pdu *request)
{
	int which = diagnosis(request->bytes, request->size);

	switch (request->bytes[0]) {
	case FC_READ_COILS:
	case FC_READ_DISCRETE:
	case FC_READ_HOLDING:
	case FC_READ_INPUT:
	case FC_EXCEPTION_STATUS:
	case FC_EVENT_COUNTER:
	case FC_EVENT_LOG:
	case FC_SERVER_ID:
	case FC_READ_FILE:
	case FC_READ_FIFO:
		return true;
	case FC_DIAGNOSTICS:
		return which == DIAGNOSE_ECHO || which == DIAGNOSE_REGISTER ||
		       (which >= DIAGNOSE_FIRST_COUNTER && which <= DIAGNOSE_LAST_COUNTER);
	case FC_ENCAPSULATED:
		return request->size >= 2 && request->bytes[1] == MEI_DEVICE_ID;
	default:
		return false;
	}
}

bool pdu_equal(const struct pdu *a, const struct pdu *b)
{
	return a->size == b->size && !memcmp(a->bytes, b->bytes, a->size);
}

const char *exception_name(u8 code)
{
	static const char *const names[] = {
		[EX_FUNCTION]		= "illegal function",
		[EX_ADDRESS]		= "illegal data address",
		[EX_VALUE]		= "illegal data value",
		[EX_FAILURE]		= "device failure",
		[EX_ACKNOWLEDGE]	= "acknowledge",
		[EX_BUSY]		= "device busy",
		[EX_NEGATIVE]		= "negative acknowledge",
		[EX_PARITY]		= "memory parity error",
		[EX_GATEWAY_PATH]	= "gateway path unavailable",
		[EX_GATEWAY_TARGET]	= "gateway target failed to respond",
	};

	return code < ARRAY_SIZE(names) && names[code] ? names[code] : "not a standard code";
}

u16 crc16(u16 start, const u8 *bytes, size_t size)
{
	u16 crc = start;

	while (size--) {
		crc ^= *bytes++;
		for (int bit = 0; bit < 8; bit++)
			crc = crc & 1 ? crc >> 1 ^ 0xa001 : crc >> 1;
	}
	return crc;
}
