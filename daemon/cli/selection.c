// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "cli/command.h"
#include "cli/selection.h"

struct pick *selection_pick(struct selection *selection, const char *word, size_t length)
{
	char *text = xasprintf("%.*s", (int)length, word);

	for (size_t i = 0; i < selection->count; i++) {
		if (streq(selection->picks[i].text, text)) {
			free(text);
			return &selection->picks[i];
		}
	}
	selection->picks = xgrow(selection->picks, selection->count, sizeof(*selection->picks));
	selection->picks[selection->count] = (struct pick) {
		.text = text,
		.target = target_open(text),
	};
	return &selection->picks[selection->count++];
}

static void add_name(struct pick *pick, const char *name)
{
	pick->names = xgrow(pick->names, pick->num_names, sizeof(*pick->names));
	pick->names[pick->num_names++] = name;
}

static bool is_name_for(const struct target *target, const char *word)
{
	return !strpbrk(word, "/=") && (target->is_direct || target_find(target, word));
}

static void add_value(struct pick *pick, const struct modbus_value_info *info)
{
	pick->infos[pick->count] = *info;
	pick->values[pick->count++].id = info->id;
}

static bool is_in_whole(const struct modbus_value_info *info, bool with_on_demand)
{
	return with_on_demand ? info->flags & MODBUS_VALUE_READ : is_polled(info);
}

void pick_resolve(struct pick *pick, bool with_on_demand)
{
	const struct target *target = pick->target;
	u32 in_whole = pick->whole ? target->info.num_values : 0;

	free(pick->infos);
	free(pick->values);
	pick->infos = xcalloc(in_whole + pick->num_names, sizeof(*pick->infos));
	pick->values = xcalloc(in_whole + pick->num_names, sizeof(*pick->values));
	pick->count = 0;

	for (u32 i = 0; i < in_whole; i++)
		if (is_in_whole(&target->infos[i], with_on_demand))
			add_value(pick, &target->infos[i]);
	for (size_t i = 0; i < pick->num_names; i++) {
		const struct modbus_value_info *info = target_need(target, pick->names[i]);

		if (!pick->whole || !is_in_whole(info, with_on_demand))
			add_value(pick, info);
	}
}

static bool pick_is_polled(const struct pick *pick)
{
	for (size_t i = 0; i < pick->count; i++)
		if (!is_polled(&pick->infos[i]))
			return false;
	return true;
}

/* After a reload: nothing tells which of the two configurations a value is from. */
static void drop_ambiguous(struct pick *pick)
{
	for (size_t i = 0; i < pick->count; i++) {
		const struct modbus_value_info *old = &pick->infos[i];
		const struct modbus_value_info *new = target_find(pick->target, old->name);

		if (new && !pick->values[i].error &&
		    (new->type != old->type || !streq(new->unit, old->unit)))
			pick->values[i] = (struct modbus_value) { .id = old->id, .error = ESTALE };
	}
}

/*
 * A get may wait, and bring the values of a newer configuration than the one that gave
 * their units. Then it is repeated, unless that would lose a value that reading clears.
 */
void pick_read(struct pick *pick, bool with_on_demand)
{
	struct target *target = pick->target;

	for (;;) {
		u32 generation = target->info.generation;

		target->ops->get(target, pick->values, pick->count);
		target->ops->refresh(target);
		if (target->info.generation == generation)
			return;
		if (!pick_is_polled(pick))
			break;
		pick_resolve(pick, with_on_demand);
	}
	drop_ambiguous(pick);
}

struct pick *selection_read_whole(struct selection *selection, const char *device)
{
	struct pick *pick = selection_pick(selection, device, strlen(device));

	pick->whole = true;
	pick_resolve(pick, selection->with_on_demand);
	pick_read(pick, selection->with_on_demand);
	return pick;
}

void pick_tell_empty(const struct pick *pick)
{
	log_line("%s: no value is polled; %s", pick->target->info.name,
		 pick->target->info.num_values ? "'modbusctl get --all' reads the others" :
						 "add map=");
}

void selection_parse(struct selection *selection, int argc, char **argv)
{
	for (int i = 0; i < argc;) {
		const char *word = argv[i++];
		size_t length = target_name_length(word);
		struct pick *pick = selection_pick(selection, word, length);
		size_t before = pick->num_names;

		if (word[length] && word[length + 1])
			add_name(pick, word + length + 1);
		while (i < argc && is_name_for(pick->target, argv[i]))
			add_name(pick, argv[i++]);
		pick->whole |= pick->num_names == before;
	}
	for (size_t i = 0; i < selection->count; i++)
		pick_resolve(&selection->picks[i], selection->with_on_demand);
}

void selection_free(struct selection *selection)
{
	for (size_t i = 0; i < selection->count; i++) {
		struct pick *pick = &selection->picks[i];

		pick->target->ops->close(pick->target);
		free(pick->text);
		free(pick->names);
		free(pick->infos);
		free(pick->values);
	}
	free(selection->picks);
}
