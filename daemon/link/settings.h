/* SPDX-License-Identifier: GPL-2.0 */
/* Where a link leads, and how it is driven. */
#ifndef LINK_SETTINGS_H
#define LINK_SETTINGS_H

#include <linux/modbus.h>

#include "base/keys.h"

#define LINKS_MAX	1000
#define IMEI_SIZE	15

enum link_scheme { LINK_NONE, LINK_TCP, LINK_RTU, LINK_RTU_TCP, LINK_CODEC12, LINK_LOCAL };
enum parity { PARITY_NONE, PARITY_EVEN, PARITY_ODD };
enum level { LEVEL_LOW, LEVEL_HIGH };

struct link_address {
	char url[MODBUS_TEXT_SIZE];	/* as people know it */
	char host[MODBUS_TEXT_SIZE];	/* or the tty */
	char imei[IMEI_SIZE + 1];
	u32 port;
	u32 scheme;			/* enum link_scheme */
};

struct gpio_line {
	char chip[60];			/* a path; empty for none */
	u32 offset;
};

struct serial_settings {
	u32 baud;
	u32 parity;			/* enum parity */
	u32 data_bits;
	u32 stop_bits;
	bool echo;
	bool rs485;
	u32 rts_on_send;		/* enum level */
	u32 rts_after_send;		/* enum level */
	u64 rts_delay_before;
	u64 rts_delay_after;
	struct gpio_line rts_gpio;
};

/* What all the units of a link must agree on. */
struct link_settings {
	struct link_address address;
	struct serial_settings serial;
	u64 connect_pause;
	u64 reopen_after;		/* NEVER: as suits the kind of link */
	bool keep_open;
	u32 command_type;
};

extern const char *const parity_words[];
extern const char *const level_words[];

bool key_link_address(const struct key *key, const char *value, void *field, struct error *error);
bool key_gpio_line(const struct key *key, const char *value, void *field, struct error *error);

/* Rows for a table of keys, where @at is a struct serial_settings in @type. */
#define SERIAL_KEYS(type, at)							\
	KEY_UINT("baud", type, at.baud, 50, 12000000),				\
	KEY_WORD("parity", type, at.parity, parity_words),			\
	KEY_UINT("data_bits", type, at.data_bits, 8, 8),			\
	KEY_UINT("stop_bits", type, at.stop_bits, 1, 2),			\
	KEY_BOOL("echo", type, at.echo),					\
	KEY_BOOL("rs485", type, at.rs485),					\
	KEY_WORD("rts_on_send", type, at.rts_on_send, level_words),		\
	KEY_WORD("rts_after_send", type, at.rts_after_send, level_words),	\
	KEY_DURATION("rts_delay_before", type, at.rts_delay_before, 0, 100 * MSEC), \
	KEY_DURATION("rts_delay_after", type, at.rts_delay_after, 0, 100 * MSEC), \
	KEY_FUNC("rts_gpio", type, at.rts_gpio, key_gpio_line)

void serial_settings_init(struct serial_settings *serial);
bool serial_settings_check(const struct serial_settings *serial, struct error *error);
/* The time that one character takes on the line, and the silence between frames. */
u64 serial_char_time(const struct serial_settings *serial);
u64 serial_frame_gap(const struct serial_settings *serial);

void link_settings_init(struct link_settings *settings);
/* Like strcmp(): 0 if both lead to the same port or endpoint. */
int link_address_compare(const struct link_address *a, const struct link_address *b);
/* For two that lead to the same place: the first thing in which they differ, or NULL. */
const char *link_settings_differ(const struct link_settings *a, const struct link_settings *b);
u64 link_default_timeout(const struct link_address *address);

/* The time that a read keeps the link busy: a fixed part, and a part per byte of content. */
struct link_cost {
	u64 request;
	u64 byte;
};

struct link_cost link_cost(const struct link_settings *settings);

#endif
