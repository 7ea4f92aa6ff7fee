/* SPDX-License-Identifier: GPL-2.0 */
/* The mapping strings of macchina.io's Modbus datapoints connector. */
#ifndef IMPORT_MACCHINA_H
#define IMPORT_MACCHINA_H

#include "map/reg.h"

#define MACCHINA_SECTION	"macchina"
#define MACCHINA_NO_ADDRESS	UINT32_MAX

struct macchina_mapping {
	u32 holding;			/* register= */
	u32 discrete;			/* input=: the first flag */
	u32 type;			/* enum modbus_type; a string is low byte first */
	u32 size;			/* in registers; 0 for one flag with no bitfield */
	bool readable, writable;
	struct constant scale, offset;	/* raw = value * scale + offset */
	u32 ttl_ms;			/* 0 for none */
};

bool macchina_parse(struct macchina_mapping *mapping, const char *text, struct error *error);

#endif
