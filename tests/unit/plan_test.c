// SPDX-License-Identifier: GPL-2.0
/* The planner against brute force, and learning against what was there to learn. */
#include "kselftest_harness.h"

#include "map_support.h"
#include "sched/learn.h"

#define SPACE		400
#define BRUTE_MAX	8

/* What a made-up device refuses. */
struct rules {
	bool missing[SPACE + 8];
	u32 max;
};

static u32 below(u32 limit)
{
	return test_random() % limit;
}

static struct device *make_device(struct map *map, const char *keys)
{
	struct device_settings settings;
	struct device *device = NULL;
	struct error error;

	device_settings_init(&settings);
	if (keys_parse(device_keys, &settings, "link=rtu:///dev/null", &error) &&
	    keys_parse(device_keys, &settings, keys, &error) &&
	    device_settings_finish(&settings, &error) && map_finish(map, &error))
		device = device_new("d", "", &settings, map, &error);
	if (!device) {
		log_line("%s", error.text);
		abort();
	}
	map_put(map);
	return device;
}

static void add_value(struct map *map, u32 address, u32 size)
{
	char name[16], spec[64];
	struct error error;

	snprintf(name, sizeof(name), "v%zu", map->num_regs);
	snprintf(spec, sizeof(spec), "holding=%u,type=string,size=%u", address, size);
	if (!map_add(map, name, spec, "test", &error))
		abort();
}

static u64 total_cost(const struct device *device, const struct plan *plan)
{
	u64 total = 0;

	for (u32 b = 0; b < plan->num_blocks; b++)
		total += plan_cost(link_cost(&device->settings.link), plan->blocks[b].range);
	return total;
}

static bool refuses(const struct rules *rules, struct range range)
{
	return range.count > rules->max ||
	       memchr(rules->missing + range.address, true, range.count);
}

/* Each polled value is in exactly one block, and whole. */
static bool is_sound(const struct device *device, const struct plan *plan)
{
	bool seen[SPACE] = {};
	u32 count = 0;

	for (const struct plan_block *block = plan->blocks;
	     block < plan->blocks + plan->num_blocks; block++) {
		for (u32 i = 0; i < block->count; i++, count++) {
			u32 index = plan->members[block->first + i];

			if (seen[index] || !range_holds(block->range, device->values[index].range))
				return false;
			seen[index] = true;
		}
	}
	return count == device->num_polled;
}

/* Over every way to part the values into requests, in whatever order. */
static u64 brute_force(const struct device *device, const struct rules *rules)
{
	u32 all = (1 << device->num_values) - 1;
	u64 one[1 << BRUTE_MAX], best[1 << BRUTE_MAX] = {};

	for (u32 set = 1; set <= all; set++) {
		struct range range = { MODBUS_TABLE_HOLDING, SPACE, 0 };
		u32 end = 0;

		for (u32 i = 0; i < device->num_values; i++) {
			if (set >> i & 1) {
				range.address = MIN(range.address, device->values[i].range.address);
				end = MAX(end, range_end(device->values[i].range));
			}
		}
		range.count = end - range.address;
		one[set] = refuses(rules, range) ? NEVER / 4 :
			   plan_cost(link_cost(&device->settings.link), range);
		best[set] = NEVER / 4;
		for (u32 part = set; part; part = (part - 1) & set)
			best[set] = MIN(best[set], one[part] + best[set & ~part]);
	}
	return best[all];
}

static void state_rules(char *keys, size_t size, const struct rules *rules, u32 baud)
{
	char holes[1024] = "";

	for (u32 address = 0; address < SPACE; address++)
		if (rules->missing[address])
			range_list_append(holes, sizeof(holes),
					  (struct range) { MODBUS_TABLE_HOLDING, address, 1 });
	snprintf(keys, size, "baud=%u,max_registers=%u%s%s", baud, rules->max,
		 *holes ? ",holes=" : "", holes);
}

/* Values may overlap each other, but not the holes. */
static struct map *random_map(struct rules *rules, u32 count, u32 space, u32 holes)
{
	struct map *map = map_new();

	*rules = (struct rules) { .max = 4 + below(122) };
	for (u32 i = 0; i < holes; i++)
		rules->missing[below(space)] = true;
	while (map->num_regs < count) {
		struct range range = { MODBUS_TABLE_HOLDING, below(space), 1 + below(4) };

		if (!refuses(rules, range))
			add_value(map, range.address, range.count);
	}
	return map;
}

TEST(the_plan_is_the_optimum)
{
	static const u32 bauds[] = { 1200, 9600, 115200 };

	for (int round = 0; round < 3000; round++) {
		struct lessons none = {};
		struct device *device;
		struct rules rules;
		struct plan plan;
		char keys[1100];
		struct map *map;

		map = random_map(&rules, 1 + below(BRUTE_MAX), 12 + below(200), below(4));
		state_rules(keys, sizeof(keys), &rules, bauds[below(3)]);
		device = make_device(map, keys);
		plan_make(&plan, device, &none);

		ASSERT_TRUE(is_sound(device, &plan));
		for (u32 b = 0; b < plan.num_blocks; b++)
			ASSERT_FALSE(refuses(&rules, plan.blocks[b].range));
		ASSERT_EQ(brute_force(device, &rules), total_cost(device, &plan))
			TH_LOG("round %d: %s", round, keys);
		plan_free(&plan);
		device_put(device);
	}
}

/* False if 1,000 reads of searching do not get it there. */
static bool learn(const struct device *device, const struct rules *rules, struct plan *plan)
{
	struct lessons lessons = {};
	u32 requests = 0, b = 0;

	plan_make(plan, device, &lessons);
	while (b < plan->num_blocks && requests < 1000) {
		struct search search;

		if (!refuses(rules, plan->blocks[b].range)) {
			b++;
			continue;
		}
		search_start(&search, device, plan, &plan->blocks[b]);
		for (; search.phase; requests++)
			search_advance(&search, refuses(rules, search.range), &lessons);
		plan_free(plan);
		plan_make(plan, device, &lessons);
		b = 0;
	}
	free(lessons.list);
	return b == plan->num_blocks;
}

TEST(learning_ends_in_the_best_plan)
{
	for (int round = 0; round < 500; round++) {
		struct device *knowing, *ignorant;
		struct lessons none = {};
		struct plan best, learnt;
		struct rules rules;
		char keys[1100];
		struct map *map;

		map = random_map(&rules, 20 + below(100), SPACE, below(8));
		state_rules(keys, sizeof(keys), &rules, 9600);
		ignorant = make_device(map_copy(map), "");
		knowing = make_device(map, keys);

		plan_make(&best, knowing, &none);
		ASSERT_TRUE(learn(ignorant, &rules, &learnt));
		ASSERT_TRUE(is_sound(ignorant, &learnt));
		ASSERT_EQ(total_cost(knowing, &best), total_cost(ignorant, &learnt))
			TH_LOG("round %d: %s", round, keys);
		plan_free(&best);
		plan_free(&learnt);
		device_put(knowing);
		device_put(ignorant);
	}
}

/* A scan of a shipped map at 9600 baud, as "REQUESTS in MILLISECONDS". */
static const char *scan_of(const char *path, const char *keys)
{
	struct lessons none = {};
	struct device *device;
	struct error error;
	struct plan plan;
	static char text[32];
	struct map *map = import_map(path, NULL, &error);

	device = make_device(map_copy(map), keys);
	plan_make(&plan, device, &none);
	snprintf(text, sizeof(text), "%u in %u", plan.num_blocks,
		 (u32)(total_cost(device, &plan) / MSEC));
	plan_free(&plan);
	device_put(device);
	map_put(map);
	return text;
}

TEST(the_sdm630_takes_four_requests)
{
	const char *map = "udev/maps/eastron-sdm630.map";

	EXPECT_STREQ("85 in 3187", scan_of(map, "merge=none"));
	EXPECT_STREQ("14 in 850", scan_of(map, "merge=adjacent"));
	EXPECT_STREQ("4 in 612", scan_of(map, ""));
	EXPECT_STREQ("5 in 641", scan_of(map, "max_registers=80"));
}

TEST_HARNESS_MAIN
