// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdlib.h>

#include "map/type.h"
#include "server/generate.h"

/* Devices begin at multiples of this, with room for a few more values. */
#define DEVICE_STEP	10
#define PLACES_MAX	9
#define INEXACT_PLACES	3
#define RESERVED	"this format has its own use for that name"

struct generator {
	FILE *out;
	u32 address;		/* the next free register */
	u32 start;		/* of the present device */
	size_t entries;
};

/* A number as a whole one: raw = value * 10^places. */
struct fixed {
	u32 type;
	int places;
	bool may_overflow;
};

static enum type_kind kind(const struct reg *reg)
{
	return type_get(reg->type)->kind;
}

static double real(const struct constant *constant)
{
	return constant->digits * pow(10, constant->exponent);
}

static int places_of(const struct reg *reg)
{
	int places = -MIN(reg->scale.exponent, reg->offset.digits ? reg->offset.exponent : 0);

	places += ceil(log10(real(&reg->divisor)));
	return MAX(MIN(places, PLACES_MAX), 0);
}

/* A type of 32 bits, which every client knows, wherever that holds all that the value can be. */
static struct fixed as_fixed(const struct reg *reg)
{
	bool is_wide = reg->size > 2;
	struct fixed fixed = { .places = places_of(reg) };
	double factor = pow(10, fixed.places) / real(&reg->divisor);
	double top = (ldexp(real(&reg->scale), reg_width(reg)) + real(&reg->offset)) * factor;
	bool keeps_raw = !reg->offset.digits && !reg->scale.negative && !reg->divisor.negative &&
			 fabs(real(&reg->scale) * factor - 1) < 1e-9;

	if (kind(reg) == KIND_FLOAT || reg->scale_from)
		return (struct fixed) { is_wide ? MODBUS_TYPE_INT64 : MODBUS_TYPE_INT32,
					INEXACT_PLACES, true };
	if (kind(reg) == KIND_BITFIELD)
		fixed.type = is_wide ? MODBUS_TYPE_UINT64 : MODBUS_TYPE_UINT32;
	else if (keeps_raw && reg->type >= MODBUS_TYPE_UINT32 && reg->type <= MODBUS_TYPE_INT64)
		fixed.type = reg->type;
	else
		fixed.type = top <= INT32_MAX ? MODBUS_TYPE_INT32 : MODBUS_TYPE_INT64;
	return fixed;
}

static u32 take(struct generator *generator, u32 size)
{
	generator->entries++;
	generator->address += size;
	return generator->address - size;
}

static void begin_device(struct generator *generator)
{
	generator->address = roundup(generator->address, DEVICE_STEP);
	generator->start = generator->address;
}

static bool fits(const struct generator *generator)
{
	return generator->address <= 0x10000 && generator->entries <= MODBUS_VALUES_MAX;
}

/* Reading a value on demand may clear it, so nobody is to do that unawares. */
static const char *why_left_out(const struct device *device, const struct reg *reg)
{
	if (!reg->readable)
		return "it is write-only";
	return value_is_cached(device, device_find(device, reg->name)) ? NULL :
	       "it is read on demand";
}

static bool is_reserved(const char *name)
{
	return !strcasecmp(name, "offset");
}

static const char *why_no_measurement(const struct device *device, const struct reg *reg)
{
	if (kind(reg) == KIND_STRING || reg->size > 4)
		return "it is not a number";
	return is_reserved(reg->name) ? RESERVED : why_left_out(device, reg);
}

static void put_measurement(struct generator *generator, const char *name, const char *unit,
			    struct fixed fixed)
{
	const struct type *type = type_get(fixed.type);
	u32 address = take(generator, type->width / 16);
	double multiplier = pow(10, fixed.places);
	FILE *out = generator->out;

	fprintf(out, "      \"%s\": { // Address %u: ", name, address);
	if (fixed.places)
		fprintf(out, "divide by %.0f to get ", multiplier);
	fprintf(out, "%s%s%s", name, *unit ? " in " : "", unit);
	if (fixed.may_overflow)
		fprintf(out, ", up to %.0f", floor(ldexp(1, type->width - 1) / multiplier));
	fprintf(out, "\n        \"offset\": %u, \"dataType\": \"%s\", \"multiplier\": %.0f\n",
		address - generator->start, type->name, multiplier);
	fputs("      },\n", out);
}

static void put_sensor(struct generator *generator, const struct device *device)
{
	const struct map *map = device->map;

	if (is_reserved(device->name)) {
		fprintf(generator->out, "    // %s is left out: " RESERVED "\n", device->name);
		return;
	}
	begin_device(generator);
	fprintf(generator->out, "    \"%s\": { // %s\n", device->name,
		*device->settings.description ? device->settings.description :
						device->settings.link.address.url);
	for (size_t i = 0; i < map->num_regs; i++) {
		const struct reg *reg = &map->regs[i];
		const char *why = why_no_measurement(device, reg);

		if (why)
			fprintf(generator->out, "      // %s is left out: %s\n", reg->name, why);
		else
			put_measurement(generator, reg->name, reg->unit, as_fixed(reg));
	}
	if (!map_find(map, "time"))
		put_measurement(generator, "time", "seconds since 1970",
				(struct fixed) { .type = MODBUS_TYPE_UINT32 });
	fprintf(generator->out, "      \"offset\": %u\n    },\n", generator->start);
}

static void put_alarm(struct generator *generator, const struct device *device, size_t address)
{
	generator->entries++;
	fprintf(generator->out,
		"    \"%s\": {\n"
		"      \"rssiAlarm\": { // Address %zu: 1 while the device is lost\n"
		"        \"offset\": 0, \"dataType\": \"bit\", \"multiplier\": 1\n"
		"      },\n"
		"      \"offset\": %zu\n"
		"    },\n", device->name, address, address);
}

bool generate_aranet(FILE *out, struct device *const *devices, size_t count)
{
	struct generator generator = { .out = out };

	fputs("// A value's wire address is the sum of the three offsets around it.\n"
	      "{\n  \"inputRegisters\": {\n", out);
	for (size_t i = 0; i < count; i++)
		put_sensor(&generator, devices[i]);
	fputs("    \"offset\": 0\n  },\n  \"discreteInputs\": {\n", out);
	for (size_t i = 0; i < count; i++)
		if (!is_reserved(devices[i]->name))
			put_alarm(&generator, devices[i], i);
	fputs("    \"offset\": 0\n  }\n}\n", out);
	return fits(&generator);
}

static void put_coding(struct generator *generator, const struct reg *reg)
{
	struct fixed fixed = { .type = reg->type };
	const struct type *type;

	/* A float32 would lose the last digits of a meter's 32-bit counter. */
	if (reg->scale_from)
		fixed.type = reg->size > 1 ? MODBUS_TYPE_FLOAT64 : MODBUS_TYPE_FLOAT32;
	else if (kind(reg) == KIND_FLOAT)
		fixed.type = reg->size > 2 ? MODBUS_TYPE_FLOAT64 : MODBUS_TYPE_FLOAT32;
	else if (kind(reg) == KIND_INTEGER)
		fixed = as_fixed(reg);
	type = type_get(fixed.type);

	fprintf(generator->out, "holding=%u,type=%s",
		take(generator, type->width / 16 ?: reg->size), type->name);
	if (!type->width)
		fprintf(generator->out, ",size=%u", reg->size);
	if (fixed.places)
		fprintf(generator->out, ",scale=0.%0*d", fixed.places, 1);
}

/* Its name is for clients that use the layout as their map. */
static void put_line(struct generator *generator, const struct device *device,
		     const struct reg *reg)
{
	const char *why = why_left_out(device, reg);
	char *unit = quote(reg->unit);

	if (why) {
		fprintf(generator->out, "# %s is left out: %s\n", reg->name, why);
	} else {
		fprintf(generator->out, "%s_%s = ", device->name, reg->name);
		put_coding(generator, reg);
		fprintf(generator->out, "%s%s,source=%s.%s\n", *reg->unit ? ",unit=" : "",
			*reg->unit ? unit : "", device->name, reg->name);
	}
	free(unit);
}

bool generate_native(FILE *out, struct device *const *devices, size_t count)
{
	struct generator generator = { .out = out };

	fputs("# To let clients write a value, give its line and the server access=rw.\n"
	      "[registers]\n", out);
	for (size_t i = 0; i < count; i++) {
		const struct device *device = devices[i];

		begin_device(&generator);
		fprintf(out, "\n# %s: %s\n", device->name, device->settings.link.address.url);
		for (size_t r = 0; r < device->map->num_regs; r++)
			put_line(&generator, device, &device->map->regs[r]);
		fprintf(out, "%s-lost = discrete=%zu,source=%s:lost\n", device->name, i,
			device->name);
		generator.entries++;
	}
	return fits(&generator);
}
