/* SPDX-License-Identifier: GPL-2.0 */
/* What requests and replies look like, whatever carries them. Pure functions. */
#ifndef LINK_PDU_H
#define LINK_PDU_H

#include <linux/modbus_ring.h>
#include <sys/types.h>

#include "base/util.h"

enum function {
	FC_READ_COILS		= 1,
	FC_READ_DISCRETE	= 2,
	FC_READ_HOLDING		= 3,
	FC_READ_INPUT		= 4,
	FC_WRITE_COIL		= 5,
	FC_WRITE_REGISTER	= 6,
	FC_EXCEPTION_STATUS	= 7,
	FC_DIAGNOSTICS		= 8,
	FC_EVENT_COUNTER	= 11,
	FC_EVENT_LOG		= 12,
	FC_WRITE_COILS		= 15,
	FC_WRITE_REGISTERS	= 16,
	FC_SERVER_ID		= 17,
	FC_READ_FILE		= 20,
	FC_WRITE_FILE		= 21,
	FC_MASK_WRITE		= 22,
	FC_WRITE_READ		= 23,
	FC_READ_FIFO		= 24,
	FC_ENCAPSULATED		= 43,
	FC_EXCEPTION		= 0x80,		/* added to the request's */
};

enum exception {
	EX_FUNCTION		= 1,
	EX_ADDRESS		= 2,
	EX_VALUE		= 3,
	EX_FAILURE		= 4,
	EX_ACKNOWLEDGE		= 5,
	EX_BUSY			= 6,
	EX_NEGATIVE		= 7,
	EX_PARITY		= 8,
	EX_GATEWAY_PATH		= 10,
	EX_GATEWAY_TARGET	= 11,
};

#define MEI_DEVICE_ID		14
#define READ_BITS_MAX		2000
#define READ_WORDS_MAX		125

struct pdu {
	size_t size;
	u8 bytes[MODBUS_PDU_MAX];
};

/* Consecutive addresses of one table. */
struct range {
	u32 table;
	u32 address;
	u32 count;
};

static inline u32 range_end(struct range range)
{
	return range.address + range.count;
}

static inline bool range_holds(struct range outer, struct range inner)
{
	return outer.table == inner.table && outer.address <= inner.address &&
	       range_end(inner) <= range_end(outer);
}

static inline bool range_overlaps(struct range a, struct range b)
{
	return a.table == b.table && a.address < range_end(b) && b.address < range_end(a);
}

static inline bool range_equal(struct range a, struct range b)
{
	return a.table == b.table && a.address == b.address && a.count == b.count;
}

/* The bytes that its content takes on the wire. */
size_t range_bytes(struct range range);
/* Between that content and words; a bit is a word of 0 or 1. */
void range_unpack(struct range range, const u8 *bytes, struct range part, u16 *words);
void range_pack(struct range range, const u16 *words, u8 *bytes);

/* A function code and two 16-bit fields. */
void pdu_simple(struct pdu *pdu, u8 function, u16 first, u16 second);
void pdu_read(struct pdu *pdu, struct range range);
void pdu_write_one(struct pdu *pdu, u32 table, u16 address, u16 word);
void pdu_write_many(struct pdu *pdu, struct range range, const u16 *words);
void pdu_mask_write(struct pdu *pdu, u16 address, u16 and_mask, u16 or_mask);
void pdu_write_read(struct pdu *pdu, struct range write, const u16 *words, struct range read);

#define PDU_SIZE_UNKNOWN	(-1)

/*
 * The size of the reply that begins with the @size bytes at @reply, by its own
 * account: 0 if it takes more bytes to tell, or PDU_SIZE_UNKNOWN. @request may be NULL.
 */
ssize_t pdu_reply_size(const struct pdu *request, const u8 *reply, size_t size);
/* The size of the normal reply to @request, or the most that it can be. */
size_t pdu_expected_size(const struct pdu *request);

/* Whether @reply could be the reply to @request, an exception included. */
bool pdu_answers(const struct pdu *request, const u8 *reply, size_t size);
/* Whether the normal reply to one could pass for the reply to the other. */
bool pdu_confusable(const struct pdu *a, const struct pdu *b);
/* Whether its normal reply may be a copy of it, and so looks like an echo. */
bool pdu_answers_itself(const struct pdu *request);
/* Whether the specification says that it leaves the device as it is. */
bool pdu_is_read_only(const struct pdu *request);
bool pdu_equal(const struct pdu *a, const struct pdu *b);

const char *exception_name(u8 code);

/* Polynomial 0xA001, reflected. Modbus starts from 0xffff. */
u16 crc16(u16 start, const u8 *bytes, size_t size);

#endif
