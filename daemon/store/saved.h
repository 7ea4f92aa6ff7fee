/* SPDX-License-Identifier: GPL-2.0 */
/* The file that takes a local device's values from one daemon to the next. */
#ifndef STORE_SAVED_H
#define STORE_SAVED_H

#include "store/store.h"

struct saved_value {
	char name[MODBUS_NAME_SIZE];
	u64 coding;			/* words of another coding mean something else */
	u64 time;
	u16 words[MODBUS_WORDS_MAX];
};

u64 saved_coding(const struct reg *reg);
void saved_pack(struct saved_value *saved, const struct value *value);

/* All of these are called with the device locked. */
void saved_load(struct device *device,
		void (*adopt)(struct device *device, const struct saved_value *saved));
/* Replace the file with what the device holds now, and keep it open for saved_put(). */
void saved_open(struct device *device);
void saved_put(struct device *device, const struct value *value);
void saved_close(struct device *device);

/* Removes the files of devices whose configuration is gone. */
extern const struct front_end saved_front_end;

#endif
