// SPDX-License-Identifier: GPL-2.0
/* The vendors' formats, and the shipped maps. */
#include <glob.h>

#include "kselftest_harness.h"
#include "base/file.h"
#include "import/aranet.h"
#include "map_support.h"

#define SENSOR(members) \
	"{ \"inputRegisters\": { \"offset\": 100,\n\"7\": { \"offset\": 10,\n" members " } } }"

static const struct import_options modicon = { .addresses = IMPORT_ADDRESSES_MODICON };

static void expect_lines(struct __test_metadata *_metadata, const char *path,
			 const char *const *lines)
{
	const char *text = test_convert_file(path, NULL);

	for (; *lines; lines++) {
		text += strspn(text, "\n");
		ASSERT_EQ(0, strncmp(text, *lines, strlen(*lines)))
			TH_LOG("wanted %s, found %s", *lines, text);
		text += strlen(*lines);
	}
	EXPECT_STREQ("\n", text);
}

#define EXPECT_LINES(file, ...) \
	expect_lines(_metadata, FORMATS file, (const char *const []){ __VA_ARGS__, NULL })

TEST(advantech_first_form)
{
	EXPECT_LINES("advantech-tcp.ini",
		     "[device]", "description = Pump skid", "link = tcp://192.0.2.7:1502",
		     "[registers]",
		     "Door = discrete=0,group=Digital Input",
		     "Float_switch = discrete=1,group=Digital Input,label=Float switch",
		     "Lamp = coil=16,access=rw,group=Digital Output",
		     "Voltage0 = input=0,scale=0.001,unit=V,min=0,max=5,group=Analog Input",
		     "Oeltemperatur = input=1,scale=0.1,unit=°C,min=0,max=150,",
		     "group=Analog Input,label=Öltemperatur",
		     "Valve = holding=4,scale=0.5,unit=%,min=0,max=100,access=rw,",
		     "group=Analog Output");
}

TEST(advantech_later_form)
{
	EXPECT_LINES("advantech-rtu.ini",
		     "[device]", "description = Meter", "link = rtu:///dev/ttyS1", "baud = 19200",
		     "data_bits = 8", "stop_bits = 1", "parity = even", "unit_id = 9",
		     "interval = 2s", "[registers]",
		     "Alarm = discrete=3,group=Discrete Inputs",
		     "Relay = coil=7,access=rw,group=Coils",
		     "Plain = input=0,group=Input Registers",
		     "A = input=2,type=float32,unit=V,group=Input Registers",
		     "B = input=4,type=float32,order=dcba,unit=V,group=Input Registers",
		     "C = input=6,type=float32,order=badc,unit=V,group=Input Registers",
		     "D = input=8,type=float32,order=cdab,unit=V,group=Input Registers",
		     "E = input=10,type=uint32,unit=Wh,group=Input Registers",
		     "F = holding=0,type=uint32,order=cdab,min=0,max=9,",
		     "access=rw,group=Holding Registers",
		     "G = holding=2,type=int32,scale=0.01,unit=K,min=-50,max=50,",
		     "access=rw,group=Holding Registers",
		     "G_4 = holding=4,type=int32,order=cdab,unit=K,min=-5,max=5,",
		     "access=rw,group=Holding Registers,label=G");
	EXPECT_HAS(test_convert("[Platform]\nProtocol=Modbus_TCP\nClientIP=::1\n"
				"ClientPort=503\nUnitID=4\n[Coils]\nB0=0,a",
				NULL),
		   "link = tcp://[::1]:503\nunit_id = 4\n");
}

TEST(aranet)
{
	EXPECT_LINES("aranet.json",
		     "[device]", "description = Aranet PRO base station", "merge = adjacent",
		     "no_value_exception = 3", "[registers]",
		     "4242_temperature = input=20001,type=int32,scale=0.001,",
		     "group=4242,label=temperature",
		     "4242_time = input=20007,type=uint32,group=4242,label=time",
		     "77_weight = input=20042,type=int64,scale=0.000001,group=77,label=weight",
		     "4242_rssiAlarm = discrete=10021,group=4242,label=rssiAlarm");
	EXPECT_HAS(test_convert(SENSOR("\"a\": { \"offset\": 0, \"dataType\": \" Int32 \" }"),
				NULL),
		   "7_a = input=110,type=int32,");
}

static void keep_note(void *context, const char *message)
{
	fail(context, "%s", message);
}

TEST(a_missing_multiplier_is_told)
{
	struct error note = {};
	struct import_options options = { .report = keep_note, .context = &note };

	test_convert(SENSOR("\"a\": { \"offset\": 0, \"dataType\": \"int32\" }"), &options);
	EXPECT_HAS(note.text, ":3: 7_a has no multiplier, so it is read unscaled");
}

TEST(an_aranet_layout_keeps_its_faulty_entries)
{
	static const char text[] = SENSOR("\"a\": { \"offset\": 0, \"dataType\": \"int32\" },\n"
					  "\"b\": { \"offset\": 1 },\n"
					  "\"c\": { \"offset\": 2.0 },\n"
					  "\"d\": { \"offset\": -1 }");
	struct aranet_layout layout;
	struct error error;

	ASSERT_TRUE(aranet_parse(&layout, "x", text, &error));
	ASSERT_EQ(4, layout.count);
	EXPECT_EQ(&layout.entries[1], layout.entries[0].collides);
	EXPECT_EQ(&layout.entries[0], layout.entries[1].collides);
	EXPECT_EQ(NULL, layout.entries[2].collides);
	EXPECT_TRUE(layout.entries[2].type_assumed);
	EXPECT_TRUE(layout.entries[3].out_of_range);
	aranet_clear(&layout);
	EXPECT_FALSE(aranet_parse(&layout, "x", SENSOR("\"a\": {}"), &error));
	EXPECT_TRUE(layout.offset_missing);
	aranet_clear(&layout);
}

TEST(macchina)
{
	EXPECT_LINES("macchina.ini",
		     "[device]", "description = Kühlraum", "merge = adjacent", "[registers]",
		     "temperature = holding=1000,type=int16,scale=0.1",
		     "setpoint = holding=1001,type=int16,scale=0.5,offset=-50,access=rw,",
		     "ttl=60000ms",
		     "third = holding=1002,type=int32,offset=-1,divisor=3,ttl=600ms,interval=200ms",
		     "flow_rate = holding=1004,type=float32,label=flow rate",
		     "total = holding=1006,type=float64,access=wo",
		     "tag = holding=1010,type=string,size=4,order=badc",
		     "alarms = holding=1014,type=bitfield,size=2",
		     "door = discrete=40");
	EXPECT_HAS(test_convert("[macchina]\nf = input=8,type=bitfield,size=1", NULL),
		   "f_14 = discrete=22\nf_15 = discrete=23\n");
}

TEST(messages)
{
	static const char *const cases[][2] = {
		{ "[Platform]\nSlaveIp=a b", ":2: SlaveIP=a b: use an IP address or a host name" },
		{ "[Platform]\nSlaveIP=a\nSlavePort=0", ":3: SlavePort=0: use a port from 1" },
		{ "[Platform]\nSlavIP=a", ":2: unknown key \"SlavIP\"; did you mean \"SlaveIP\"?" },
		{ "[Platform]\nProtocol=CAN", ":2: Protocol=CAN: use Modbus_TCP or Modbus_RTU" },
		{ "[Platform]\nProtocol=Modbus_RTU\nParity=Mark", ":3: Parity=Mark: use None" },
		{ "[Platform]\nUnitID=256", ":2: UnitID=256: use a unit from 0 to 255" },
		{ "[Platform]\nName=x", ": holds no values" },
		{ "[Platform]\n[Coil]\nB0=0,a",
		  ":3: B0 is in the unknown section [Coil]; did you mean [Coils]?" },
		{ "[Platform]\n[Coils]\nDO0=0,a",
		  ":3: unknown key \"DO0\"; [Coils] takes numberOfB" },
		{ "[Platform]\n[Coils]\nnumberOfB=2\nB0=0,a",
		  ":3: numberOfB=2, but [Coils] has 1" },
		{ "[Platform]\n[Coils]\nB0=0,a\nB0=1,b", ":4: B0 is given twice" },
		{ "[Platform]\n[Coils]\nB0=a", ":3: B0: \"a\" is no address" },
		{ "[Platform]\n[Analog Input]\nAI0=0,a,0,x",
		  ":3: AI0: the maximum \"x\" is not a number" },
		{ "[Platform]\n[Analog Input]\nAI0=0,a,0,5,0,1", "the unit \"1\" is a number" },
		{ "[Platform]\n[Analog Input]\nAI0=0,a,0,2,5,0.1",
		  "the unit \"0.1\" is a number" },
		{ "[Platform]\n[Analog Input]\nAI0=0,a,0,5,1,V,9", "the type \"9\" is unknown" },
		{ "[Platform]\n[Analog Input]\nAI0=0,a,0,5,1,V,0,\"f(v,2)\"",
		  "the Lua expression \"f(v,2)\"" },
		{ "[macchina]\na = type=int16", ":2: a: no address; add register= or input=" },
		{ "[macchina]\na = register=0,type=uint16", "type=uint16: use one of int16," },
		{ "[macchina]\na = register=0,scale=0", "scale=0: use a number other than 0" },
		{ "[macchina]\na = register=0,type=string", "type=string: add size=" },
		{ "[macchina]\na = input=0,type=int16", "input=0: only flags are inputs" },
		{ "[registers]\na = register=0,scale=10", "unknown key \"register\"" },
		{ "{\n\"7\": { \"offset\": 0 } }", ":2: \"7\": a sensor outside any table" },
		{ "{\n\"inputs\": {} }", ":2: \"inputs\": unknown table" },
		{ "{\n\"inputRegisters\": {\n", ":2: not valid JSON" },
		{ "{}\n}", ":2: not valid JSON" },
		{ "{\n'a': 1 }", ":2: a single quote" },
		{ "{\n\"a: 1 }", ":2: \"a: 1 }: a quote is left open" },
		{ SENSOR("\"a\": {}"), ":3: \"a\": it has no \"offset\"" },
		{ SENSOR("\"a\": 1"), ":3: \"a\": 1: use an object" },
		{ SENSOR("\"offset\": 11"), ":3: \"offset\": 11: given twice" },
		{ SENSOR("\"a\": { \"offset\": \"1\" }"),
		  ":3: \"offset\": \"1\": use a whole number" },
		{ SENSOR("\"a\": { \"offset\": 1, \"multipler\": 1 }"),
		  "\"multipler\": 1: unknown key" },
		{ SENSOR("\"a\": { \"offset\": 1, \"multiplier\": 0 }"),
		  "use a number other than 0" },
		{ SENSOR("\"a\": { \"offset\": 1, \"dataType\": null }"), "null: use int16" },
		{ SENSOR("\"a\": { \"offset\": 65500 }"), ":3: 7_a: its offsets add up to 65610" },
		{ SENSOR("\"a\": { \"offset\": 1 },\n\"a\": { \"offset\": 1 }"),
		  ":3: 7_a: address 111 collides with a at line 4" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		EXPECT_HAS(test_convert(cases[i][0], NULL), cases[i][1]);
}

TEST(converting_twice_changes_nothing)
{
	struct error error;
	glob_t files;

	ASSERT_EQ(0, glob(FORMATS "*", 0, NULL, &files));
	ASSERT_EQ(0, glob("udev/maps/*.map", GLOB_APPEND, NULL, &files));
	for (size_t i = 0; i < files.gl_pathc; i++) {
		struct map *first = import_map(files.gl_pathv[i], &modicon, &error), *second;
		char *text = xstrdup(test_convert_file(files.gl_pathv[i], &modicon));

		ASSERT_NE(NULL, first)
			TH_LOG("%s", error.text);
		EXPECT_STREQ(text, test_convert(text, NULL));
		second = import_map(TEST_FILE, NULL, &error);
		ASSERT_NE(NULL, second);
		EXPECT_TRUE(map_equal(first, second));
		map_put(first);
		map_put(second);
		free(text);
	}
	globfree(&files);
}

/* What @page has between @open and @close, as a native map. */
static const char *convert_example(const char *page, const char *open, const char *close)
{
	struct error error;
	char *text = file_read_text(page, &error), *example = strstr(text, open) + strlen(open);
	char *degree = strstr(example, "\\(de");
	const char *converted;

	*strstr(example, close) = '\0';
	/* The sign as roff spells it. */
	if (degree)
		memcpy(degree, "  °", strlen("\\(de"));
	converted = test_convert(example, NULL);
	free(text);
	return converted;
}

TEST(the_examples_of_the_manual)
{
	EXPECT_HAS(convert_example("Documentation/importing.md", "```ini\n", "```"),
		   "temperature = holding=1000,type=int16,scale=0.1\n");
	EXPECT_HAS(convert_example("Documentation/maps.md", "```ini\n", "```"),
		   "[registers]\nflow = holding=0,");
	EXPECT_HAS(convert_example("Documentation/man/modbus-map.5", ".EX\n", ".EE"),
		   "[registers]\nflow = holding=0,");
}

TEST(shipped_maps_give_the_manuals_values)
{
	static const struct {
		const char *map, *name;
		u32 address;
		u16 words[2], exponent;
		const char *text;
	} cases[] = {
		{ "wise-4012e", "Voltage0", 0, { 4645 }, 0, "4.645" },
		{ "wise-4012e", "LED0", 16, { 1 }, 0, "1" },
		{ "aranet-example", "temperature", 20001, { 0xffff, 0x61cc }, 0, "-40.500" },
		{ "aranet-example", "time", 20007, { 0x6298, 0xb6d6 }, 0, "1654175446" },
		{ "aegis", "input_z", 150, { 0xc7c3, 0x5000 }, 0, "NO_DATA" },
		{ "aegis", "output_9", 216, { 0, 0 }, 0, "0" },
		{ "aegis", "input_z_alarmed", 325, { 0x02 }, 0, "1" },
		{ "aegis", "output_9_fused", 508, { 0x8000 }, 0, "1" },
		{ "eastron-sdm630", "voltage_l1", 0, { 0x4366, 0x3334 }, 0, "230.20001" },
		{ "eastron-sdm120", "energy_total", 0x156, { 0x41d4, 0 }, 0, "26.5" },
		{ "sunspec-inverter", "power", 40083, { 12340 }, 0xffff, "1234" },
		{ "sunspec-inverter", "events", 40109, { 0, 0x80 }, 0, "0x00000080" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char *path = xasprintf("udev/maps/%s.map", cases[i].map);
		struct error error;
		struct map *map = import_map(path, NULL, &error);
		const struct reg *reg;

		ASSERT_NE(NULL, map);
		reg = map_find(map, cases[i].name);
		ASSERT_NE(NULL, reg);
		EXPECT_EQ(cases[i].address, reg->address);
		EXPECT_STREQ(cases[i].text, test_read(reg, cases[i].words, cases[i].exponent));
		for (size_t j = 0; j < map->num_defaults; j++)
			EXPECT_STRNE("link", map->defaults[j].key);
		map_put(map);
		free(path);
	}
}

TEST_HARNESS_MAIN
