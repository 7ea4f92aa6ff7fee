// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>

#include "map/hwmon.h"

/* hwmon = (value - zero) * factor / divisor */
struct hwmon_unit {
	u32 class;
	const char *spellings;		/* each ends with '|'; an empty one is the default */
	struct constant factor, zero, divisor;
};

const char *const hwmon_classes[] = {
	[MODBUS_HWMON_NONE]	= "none",
	[MODBUS_HWMON_TEMP]	= "temp",
	[MODBUS_HWMON_IN]	= "in",
	[MODBUS_HWMON_CURR]	= "curr",
	[MODBUS_HWMON_POWER]	= "power",
	[MODBUS_HWMON_ENERGY]	= "energy",
	[MODBUS_HWMON_HUMIDITY]	= "humidity",
	[MODBUS_HWMON_FAN]	= "fan",
	[MODBUS_HWMON_CLASSES]	= NULL,
};

static const char *const examples[] = {
	[MODBUS_HWMON_TEMP]	= "°C, °F or K",
	[MODBUS_HWMON_IN]	= "V, µV, mV or kV",
	[MODBUS_HWMON_CURR]	= "A, µA, mA or kA",
	[MODBUS_HWMON_POWER]	= "W, µW, mW, kW or MW",
	[MODBUS_HWMON_ENERGY]	= "Wh, mWh, kWh, MWh, GWh, J, kJ, MJ or GJ",
	[MODBUS_HWMON_HUMIDITY]	= "% or %RH",
	[MODBUS_HWMON_FAN]	= "rpm",
};

#define UNIT(sensor, names, number, power, ...) {		\
	.class = MODBUS_HWMON_##sensor, .spellings = names,	\
	.factor = { .digits = number, .exponent = power }, __VA_ARGS__ }

static const struct hwmon_unit units[] = {
	UNIT(TEMP, "|°C|ºC|℃|C|Cel|degC|", 1, 3),
	UNIT(TEMP, "°F|ºF|℉|F|degF|", 5, 3, .zero.digits = 32, .divisor.digits = 9),
	UNIT(TEMP, "K|", 1, 3, .zero = { .digits = 27315, .exponent = -2 }),
	UNIT(IN, "µV|μV|uV|", 1, -3),
	UNIT(IN, "mV|", 1, 0),
	UNIT(IN, "|V|VAC|VDC|", 1, 3),
	UNIT(IN, "kV|", 1, 6),
	UNIT(CURR, "µA|μA|uA|", 1, -3),
	UNIT(CURR, "mA|", 1, 0),
	UNIT(CURR, "|A|", 1, 3),
	UNIT(CURR, "kA|", 1, 6),
	UNIT(POWER, "µW|μW|uW|", 1, 0),
	UNIT(POWER, "mW|", 1, 3),
	UNIT(POWER, "|W|", 1, 6),
	UNIT(POWER, "kW|", 1, 9),
	UNIT(POWER, "MW|", 1, 12),
	/* No default: hwmon's own unit is the joule, but hardly a meter's. */
	UNIT(ENERGY, "J|Ws|", 1, 6),
	UNIT(ENERGY, "kJ|", 1, 9),
	UNIT(ENERGY, "MJ|", 1, 12),
	UNIT(ENERGY, "GJ|", 1, 15),
	UNIT(ENERGY, "mWh|", 36, 5),
	UNIT(ENERGY, "Wh|", 36, 8),
	UNIT(ENERGY, "kWh|", 36, 11),
	UNIT(ENERGY, "MWh|", 36, 14),
	UNIT(ENERGY, "GWh|", 36, 17),
	UNIT(HUMIDITY, "|%|%RH|% RH|RH%|", 1, 3),
	UNIT(FAN, "|rpm|1/min|r/min|", 1, 0),
};

static bool is_spelt(const struct hwmon_unit *unit, const char *name)
{
	size_t length = strlen(name);

	for (const char *s = unit->spellings; *s; s = strchr(s, '|') + 1) {
		/* Letter case matters only between milli and mega. */
		if (strcspn(s, "|") == length && !strncasecmp(s, name, length) &&
		    (tolower((u8)*s) != 'm' || *s == *name))
			return true;
	}
	return false;
}

const struct hwmon_unit *hwmon_unit_find(u32 class, const char *unit, struct error *error)
{
	for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
		if (units[i].class == class && is_spelt(&units[i], unit))
			return &units[i];
	}
	fail(error, "hwmon=%s cannot convert unit=%s; use %s", hwmon_classes[class], unit,
	     examples[class]);
	return NULL;
}

s64 hwmon_convert(const struct hwmon_unit *unit, const struct decimal *value)
{
	struct decimal number = *value, zero;
	s64 result;

	decimal_load(&zero, &unit->zero);
	decimal_subtract(&number, &zero);
	decimal_multiply(&number, &unit->factor);
	if (unit->divisor.digits)
		decimal_divide(&number, &unit->divisor);
	decimal_round(&number, 0);
	if (decimal_to_s64(&number, &result))
		return result;
	return number.negative ? INT64_MIN : INT64_MAX;
}
