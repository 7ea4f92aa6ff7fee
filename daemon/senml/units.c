// SPDX-License-Identifier: GPL-2.0
/* The unit names of RFC 8428 and RFC 8798. A unit is renamed, but never converted. */
#include "senml/dialect.h"

/* Not "C" and "F", which in a map are hardly coulombs and farads, nor "%", which is a ratio. */
static const char *const primary_units[] = {
	"m", "kg", "g", "s", "A", "K", "cd", "mol", "Hz", "rad", "sr", "N", "Pa", "J", "W", "V",
	"Ohm", "S", "Wb", "T", "H", "Cel", "lm", "lx", "Bq", "Gy", "Sv", "kat", "m2", "m3", "l",
	"m/s", "m/s2", "m3/s", "l/s", "W/m2", "cd/m2", "bit", "bit/s", "lat", "lon", "pH", "dB",
	"dBW", "Bspl", "count", "/", "%RH", "%EL", "EL", "1/s", "1/min", "beat/min", "beats",
	"S/m", "B", "VA", "VAs", "var", "vars", "J/m", "kg/m3", "deg", NULL
};

static const char *const secondary_units[] = {
	"ms", "min", "h", "MHz", "kW", "kVA", "kvar", "Ah", "Wh", "kWh", "varh", "kvarh", "kVAh",
	"Wh/km", "KiB", "GB", "Mbit/s", "B/s", "MB/s", "mV", "mA", "dBm", "ug/m3", "mm/h", "m/h",
	"ppm", "/100", "/1000", "hPa", "mm", "cm", "km", "km/h", NULL
};

static const struct {
	const char *written, *registered;
} spellings[] = {
	{ "°C", "Cel" }, { "ºC", "Cel" }, { "℃", "Cel" }, { "degC", "Cel" }, { "C", "Cel" },
	{ "%", "/100" }, { "‰", "/1000" }, { "% RH", "%RH" }, { "RH%", "%RH" }, { "°", "deg" },
	{ "Ω", "Ohm" }, { "ohm", "Ohm" }, { "VAC", "V" }, { "VDC", "V" }, { "Ws", "J" },
	{ "VAr", "var" }, { "VAR", "var" }, { "kVAr", "kvar" }, { "kVAR", "kvar" },
	{ "VArh", "varh" }, { "kVArh", "kvarh" }, { "kVARh", "kvarh" }, { "rpm", "1/min" },
	{ "r/min", "1/min" }, { "mbar", "hPa" }, { "lux", "lx" }, { "L", "l" }, { "L/s", "l/s" },
	{ "m²", "m2" }, { "m³", "m3" }, { "m³/s", "m3/s" }, { "m/s²", "m/s2" },
	{ "W/m²", "W/m2" }, { "kg/m³", "kg/m3" }, { "µg/m³", "ug/m3" },
	{ "µg/m3", "ug/m3" },
};

static const char *find(const char *const *names, const char *unit)
{
	while (*names && !streq(*names, unit))
		names++;
	return *names;
}

const char *senml_unit(const char *unit, bool *secondary)
{
	const char *name;

	*secondary = false;
	if (!*unit)
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++)
		if (streq(unit, spellings[i].written))
			unit = spellings[i].registered;
	name = find(secondary_units, unit);
	*secondary = name;
	return name ?: find(primary_units, unit);
}
