/* SPDX-License-Identifier: GPL-2.0 */
/* What a client's PDU asks for, and the replies to it. Pure functions. */
#ifndef SERVER_QUERY_H
#define SERVER_QUERY_H

#include "link/pdu.h"

#define FUNCTION(code)	(UINT64_C(1) << (code))
/* All that read or write the four tables. */
#define DATA_FUNCTIONS	(FUNCTION(FC_READ_COILS) | FUNCTION(FC_READ_DISCRETE) | \
			 FUNCTION(FC_READ_HOLDING) | FUNCTION(FC_READ_INPUT) | \
			 FUNCTION(FC_WRITE_COIL) | FUNCTION(FC_WRITE_REGISTER) | \
			 FUNCTION(FC_WRITE_COILS) | FUNCTION(FC_WRITE_REGISTERS) | \
			 FUNCTION(FC_MASK_WRITE) | FUNCTION(FC_WRITE_READ))

struct query {
	struct pdu pdu;
	struct range read, write;	/* a count of 0 for none */
	u16 mask;			/* the bits that it writes in each register */
	u8 content[MODBUS_PDU_MAX];	/* of @write, packed as on the wire */
};

/* The basic objects of function 43. */
struct identity {
	char vendor[64];
	char product[64];
	char revision[64];
};

static inline u8 query_function(const struct query *query)
{
	return query->pdu.bytes[0];
}

/* Like pdu_reply_size(), for a request. */
ssize_t query_size(const u8 *pdu, size_t size);

/*
 * Fill in the rest from query->pdu. Returns the exception that the specification
 * prescribes, or 0. Other functions than reads and writes are left as they are.
 */
u8 query_decode(struct query *query);

/* @words are those of query->read. */
void query_answer(const struct query *query, const u16 *words, struct pdu *reply);
void query_refuse(const struct query *query, u8 exception, struct pdu *reply);
void query_identify(const struct query *query, const struct identity *identity,
		    struct pdu *reply);

#endif
