/* SPDX-License-Identifier: GPL-2.0 */
/* A device of the store, with its catalog. It is constant, so any thread may hold one. */
#ifndef AGENT_SAMPLER_H
#define AGENT_SAMPLER_H

#include "senml/catalog.h"
#include "store/device.h"

struct sampler {
	atomic_uint refs;
	struct device *device;
	struct catalog catalog;		/* Platform, then the map in its order */
};

struct sampler *sampler_new(struct device *device);
struct sampler *sampler_get(struct sampler *sampler);
/* Takes NULL too. */
void sampler_put(struct sampler *sampler);

enum modbus_state sampler_state(const struct sampler *sampler);
/* NULL for an item of Platform. */
const struct value *sampler_value(const struct sampler *sampler, const struct item *item);
const struct item *sampler_item(const struct sampler *sampler, const struct value *value);

/*
 * Fill in the samples of cached items, all from one moment. One that awaits its
 * first poll, or the poll after a write, gets EAGAIN; if @patient, the result is
 * then false and nothing is filled in.
 */
bool sampler_read(const struct sampler *sampler, struct sample *samples, size_t count,
		  bool patient);
/* When a sample from there will change for no reason but its age; or NEVER. */
u64 sampler_expiry(const struct sampler *sampler, const struct sample *sample);

#endif
