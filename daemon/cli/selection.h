/* SPDX-License-Identifier: GPL-2.0 */
/* The values that arguments of the form DEVICE[/NAME] pick, device by device. */
#ifndef CLI_SELECTION_H
#define CLI_SELECTION_H

#include "cli/format.h"
#include "cli/target.h"

struct pick {
	char *text;			/* the DEVICE, as it was written */
	struct target *target;
	bool whole;
	const char **names;
	size_t num_names;

	/* What those come to. */
	struct modbus_value_info *infos;
	struct modbus_value *values;	/* with only their ids, until they are got */
	size_t count;
};

struct selection {
	struct pick *picks;
	size_t count;
	bool with_on_demand;	/* for whole devices; reading such a value may clear it */
};

/* The pick for the DEVICE that the first @length bytes of @word name; it may be a new one. */
struct pick *selection_pick(struct selection *selection, const char *word, size_t length);
/* A word after a DEVICE that has a value of that name is a NAME too. Dies of a wrong one. */
void selection_parse(struct selection *selection, int argc, char **argv);
/* Pick all of one DEVICE, and read it. */
struct pick *selection_read_whole(struct selection *selection, const char *device);
void selection_free(struct selection *selection);
/* Again, after the target's infos have changed. */
void pick_resolve(struct pick *pick, bool with_on_demand);
/* Get its values, and the state that the device has after that. */
void pick_read(struct pick *pick, bool with_on_demand);
/* Say why it has no values. */
void pick_tell_empty(const struct pick *pick);

static inline struct snapshot pick_snapshot(const struct pick *pick)
{
	return (struct snapshot) {
		&pick->target->info, pick->infos, pick->values, pick->count, pick->target,
		pick->whole
	};
}

#endif
