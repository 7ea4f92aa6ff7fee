/* SPDX-License-Identifier: GPL-2.0 */
/* Between a value's own coding and the one that a layout gives it. Pure functions. */
#ifndef SERVER_TRANSLATE_H
#define SERVER_TRANSLATE_H

#include "sched/request.h"
#include "server/layout.h"

/* Why @source cannot be served as @entry, and the mend; or NULL. @source is NULL for a fact. */
const char *translate_objection(const struct entry *entry, const struct reg *source);

/* Each fills @served with entry->reg.size words, or returns why the entry cannot hold it. */
enum modbus_status translate_out(const struct entry *entry, const struct reg *source,
				 const u16 *words, u16 exponent, u16 *served);
enum modbus_status translate_number(const struct entry *entry, s64 number, u16 *served);
/* The words that say "no value", if the entry has invalid=. */
bool translate_absence(const struct entry *entry, u16 *served);

/* Fill in the form and the bytes of a MODBUS_OP_SET. False if @served is no allowed value. */
bool translate_in(const struct entry *entry, const u16 *served, struct request *request);

#endif
