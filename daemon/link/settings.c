// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#include "link/kind.h"

/* What a typical device takes to begin its reply. */
#define TURNAROUND	(10 * MSEC)

const char *const parity_words[] = { "none", "even", "odd", NULL };
const char *const level_words[] = { "low", "high", NULL };

static bool local_parse(struct link_address *address, const char *text)
{
	return !*text;
}

/* Only a name: such a link is never opened. */
static const struct link_kind local_link = {
	.scheme		= "local:",
	.form		= "",
	.timeout	= SEC,
	.parse		= local_parse,
};

const struct link_kind *const link_kinds[] = {
	[LINK_TCP]	= &tcp_link,
	[LINK_RTU]	= &serial_link,
	[LINK_RTU_TCP]	= &rtu_tcp_link,
	[LINK_CODEC12]	= &codec12_link,
	[LINK_LOCAL]	= &local_link,
};

static bool fail_with_forms(struct error *error)
{
	char forms[256] = "";

	for (size_t i = LINK_NONE + 1; i < ARRAY_SIZE(link_kinds); i++)
		snprintf(forms + strlen(forms), sizeof(forms) - strlen(forms), "%s%s%s",
			 *forms ? ", " : "", link_kinds[i]->scheme, link_kinds[i]->form);
	return fail(error, "not a link; write one of %s", forms);
}

bool key_link_address(const struct key *key, const char *value, void *field, struct error *error)
{
	struct link_address *address = field;

	memset(address, 0, sizeof(*address));
	if (!copy_string(address->url, value, sizeof(address->url)))
		return fail(error, "longer than %zu bytes", sizeof(address->url) - 1);
	for (const char *c = value; *c; c++)
		if (!isgraph((u8)*c))
			return fail(error, "a link is written in ASCII, with no spaces");

	for (size_t i = LINK_NONE + 1; i < ARRAY_SIZE(link_kinds); i++) {
		const struct link_kind *kind = link_kinds[i];

		if (strncasecmp(value, kind->scheme, strlen(kind->scheme)))
			continue;
		address->scheme = i;
		if (kind->parse(address, value + strlen(kind->scheme)))
			return true;
		return fail(error, "write it as %s%s", kind->scheme, kind->form);
	}
	return fail_with_forms(error);
}

bool key_gpio_line(const struct key *key, const char *value, void *field, struct error *error)
{
	const char *colon = strrchr(value, ':');
	struct gpio_line *line = field;
	u64 offset;

	memset(line, 0, sizeof(*line));
	if (!colon || colon == value || !parse_u64(colon + 1, &offset) || offset > UINT16_MAX ||
	    snprintf(line->chip, sizeof(line->chip), "%s%.*s", *value == '/' ? "" : "/dev/",
		     (int)(colon - value), value) >= (int)sizeof(line->chip))
		return fail(error, "write it as CHIP:LINE, such as gpiochip0:17");
	line->offset = offset;
	return true;
}

void serial_settings_init(struct serial_settings *serial)
{
	*serial = (struct serial_settings) {
		.baud = 9600,
		.data_bits = 8,
		.stop_bits = 1,
		.rts_on_send = LEVEL_HIGH,
		.rts_after_send = UINT32_MAX,
	};
}

bool serial_settings_check(const struct serial_settings *serial, struct error *error)
{
	bool driven = serial->rs485 || *serial->rts_gpio.chip;

	if (serial->rts_on_send == serial->rts_after_send)
		return fail(error, "rts_on_send and rts_after_send are both %s; change one",
			    level_words[serial->rts_on_send]);
	if (!driven && (serial->rts_on_send != LEVEL_HIGH || serial->rts_delay_before ||
			serial->rts_delay_after))
		return fail(error, "the rts_ keys have no effect here; add rs485=yes or rts_gpio=");
	return true;
}

/* The specification counts 11 bits whatever the framing; only 8E2 and 8O2 take more. */
u64 serial_char_time(const struct serial_settings *serial)
{
	u32 bits = 1 + serial->data_bits + (serial->parity != PARITY_NONE) + serial->stop_bits;

	return MAX(bits, 11) * SEC / serial->baud;
}

u64 serial_frame_gap(const struct serial_settings *serial)
{
	return MAX(serial_char_time(serial) * 7 / 2, 1750 * USEC);
}

void link_settings_init(struct link_settings *settings)
{
	*settings = (struct link_settings) {
		.reopen_after = NEVER,
		.keep_open = true,
		.command_type = 0x0e,
	};
	serial_settings_init(&settings->serial);
}

int link_address_compare(const struct link_address *a, const struct link_address *b)
{
	return (int)(a->scheme - b->scheme) ?: (int)(a->port - b->port) ?:
	       strcmp(a->host, b->host) ?: strcmp(a->imei, b->imei);
}

#define COMPARED(name, field) \
	{ name, offsetof(struct link_settings, field), sizeof(((struct link_settings *)0)->field) }

const char *link_settings_differ(const struct link_settings *a, const struct link_settings *b)
{
	static const struct {
		const char *name;
		size_t offset, size;
	} fields[] = {
		COMPARED("baud", serial.baud),
		COMPARED("parity", serial.parity),
		COMPARED("stop_bits", serial.stop_bits),
		COMPARED("echo", serial.echo),
		COMPARED("rs485", serial.rs485),
		COMPARED("rts_on_send", serial.rts_on_send),
		COMPARED("rts_delay_before", serial.rts_delay_before),
		COMPARED("rts_delay_after", serial.rts_delay_after),
		COMPARED("rts_gpio", serial.rts_gpio),
		COMPARED("connect_pause", connect_pause),
		COMPARED("reopen_after", reopen_after),
		COMPARED("keep_open", keep_open),
		COMPARED("command_type", command_type),
	};

	/* Two names that lead to one port today may part at the next re-plug. */
	if (a->address.scheme == LINK_RTU && !streq(a->address.url, b->address.url))
		return "name for the port";
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
		if (memcmp((const u8 *)a + fields[i].offset, (const u8 *)b + fields[i].offset,
			   fields[i].size))
			return fields[i].name;
	return NULL;
}

u64 link_default_timeout(const struct link_address *address)
{
	return link_kinds[address->scheme]->timeout;
}

/* An RTU read is 8 characters out and 5 back besides its content, and a gap after each. */
struct link_cost link_cost(const struct link_settings *settings)
{
	const struct link_kind *kind = link_kinds[settings->address.scheme];
	u64 byte = serial_char_time(&settings->serial);

	if (kind->transact != rtu_transact)
		return (struct link_cost) { kind->round_trip, USEC };
	return (struct link_cost) {
		13 * byte + 2 * serial_frame_gap(&settings->serial) + TURNAROUND + kind->round_trip,
		byte
	};
}
