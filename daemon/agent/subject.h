/* SPDX-License-Identifier: GPL-2.0 */
/* A device of the store, with its catalog. It is constant, so any thread may hold one. */
#ifndef AGENT_SUBJECT_H
#define AGENT_SUBJECT_H

#include "senml/catalog.h"
#include "store/device.h"

struct subject {
	atomic_uint refs;
	struct device *device;
	struct catalog catalog;		/* Platform, then the map in its order */
};

struct subject *subject_new(struct device *device);
struct subject *subject_get(struct subject *subject);
/* Takes NULL too. */
void subject_put(struct subject *subject);

enum modbus_state subject_state(const struct subject *subject);
/* NULL for an item of Platform. */
const struct value *subject_value(const struct subject *subject, const struct item *item);
const struct item *subject_item(const struct subject *subject, const struct value *value);

/*
 * Fill in the samples of cached items, all from one moment. One that awaits its
 * first poll, or the poll after a write, gets EAGAIN; if @patient, the result is
 * then false and nothing is filled in.
 */
bool subject_sample(const struct subject *subject, struct sample *samples, size_t count,
		    bool patient);
/* When a sample from there will change for no reason but its age; or NEVER. */
u64 subject_expiry(const struct subject *subject, const struct sample *sample);

#endif
