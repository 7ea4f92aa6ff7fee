/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * <linux/modbus.h> - the application interface of /dev/modbusN
 *
 * Every structure has the same layout for 32-bit and 64-bit programs. Zero a
 * structure before filling it in: reserved words and unknown flags must be
 * zero, or the call fails with EINVAL. Addresses are wire addresses, from 0.
 * Registers are in host byte order. Times are CLOCK_BOOTTIME, in nanoseconds.
 */
#ifndef _UAPI_LINUX_MODBUS_H
#define _UAPI_LINUX_MODBUS_H

#include <linux/ioctl.h>
#include <linux/types.h>

/* Sizes of strings count the final NUL. */
#define MODBUS_NAME_SIZE	64
#define MODBUS_UNIT_SIZE	32
#define MODBUS_TEXT_SIZE	256

#define MODBUS_DEVICES_MAX	4096
#define MODBUS_VALUES_MAX	16384	/* in one device */
#define MODBUS_GET_MAX		2048	/* values in one MODBUS_IOC_GET_MANY */
#define MODBUS_WORDS_MAX	125	/* registers in one value */
#define MODBUS_PDU_MAX		253

/**
 * enum modbus_state - whether a device can be reached
 * @MODBUS_STATE_CONNECTING: it has neither answered nor failed yet
 * @MODBUS_STATE_ONLINE: it answers
 * @MODBUS_STATE_OFFLINE: it is silent, or its link is down
 * @MODBUS_STATE_UNPLUGGED: the adapter that leads to it is gone
 * @MODBUS_STATE_NO_DAEMON: no daemon serves it
 */
enum modbus_state {
	MODBUS_STATE_CONNECTING	= 0,
	MODBUS_STATE_ONLINE	= 1,
	MODBUS_STATE_OFFLINE	= 2,
	MODBUS_STATE_UNPLUGGED	= 3,
	MODBUS_STATE_NO_DAEMON	= 4
};

/**
 * enum modbus_table - the four address spaces, numbered by their read function
 * @MODBUS_TABLE_COIL: bits that can be written
 * @MODBUS_TABLE_DISCRETE: discrete inputs
 * @MODBUS_TABLE_HOLDING: registers that can be written
 * @MODBUS_TABLE_INPUT: input registers
 */
enum modbus_table {
	MODBUS_TABLE_COIL	= 1,
	MODBUS_TABLE_DISCRETE	= 2,
	MODBUS_TABLE_HOLDING	= 3,
	MODBUS_TABLE_INPUT	= 4
};

/* The type= of a map. More may be added: text and raw words suit any type. */
enum modbus_type {
	MODBUS_TYPE_BOOL	= 1,
	MODBUS_TYPE_UINT8	= 2,
	MODBUS_TYPE_INT8	= 3,
	MODBUS_TYPE_UINT16	= 4,
	MODBUS_TYPE_INT16	= 5,
	MODBUS_TYPE_UINT32	= 6,
	MODBUS_TYPE_INT32	= 7,
	MODBUS_TYPE_UINT64	= 8,
	MODBUS_TYPE_INT64	= 9,
	MODBUS_TYPE_FLOAT16	= 10,
	MODBUS_TYPE_FLOAT32	= 11,
	MODBUS_TYPE_FLOAT64	= 12,
	MODBUS_TYPE_BCD16	= 13,
	MODBUS_TYPE_BCD32	= 14,
	MODBUS_TYPE_BCD64	= 15,
	MODBUS_TYPE_STRING	= 16,
	MODBUS_TYPE_WSTRING	= 17,
	MODBUS_TYPE_BITFIELD	= 18
};

/* The order= of a map: bit 0 swaps bytes, bit 1 reverses registers. */
enum modbus_order {
	MODBUS_ORDER_ABCD	= 0,
	MODBUS_ORDER_BADC	= 1,
	MODBUS_ORDER_CDAB	= 2,
	MODBUS_ORDER_DCBA	= 3
};

/**
 * union modbus_real - an IEEE 754 double, which the kernel only copies
 * @bits: its representation
 * @value: the number
 */
union modbus_real {
	__aligned_u64 bits;
#ifndef __KERNEL__
	double value;
#endif
};

/* The device has raw_write=yes. */
#define MODBUS_DEVICE_RAW_WRITE		(1U << 0)

/**
 * struct modbus_device_info - what a device is; filled in by the kernel
 * @name: as in /dev/modbus/by-name
 * @description: from its map or rule; may be empty
 * @link: how it is reached, such as "tcp://127.0.0.1:502"
 * @number: the N of /dev/modbusN
 * @state: an &enum modbus_state
 * @unit_id: its Modbus unit
 * @flags: MODBUS_DEVICE_*
 * @num_values: how many values it has
 * @generation: changes whenever its configuration is applied anew
 * @reserved: zero
 */
struct modbus_device_info {
	char name[MODBUS_NAME_SIZE];
	char description[MODBUS_TEXT_SIZE];
	char link[MODBUS_TEXT_SIZE];
	__u32 number;
	__u32 state;
	__u32 unit_id;
	__u32 flags;
	__u32 num_values;
	__u32 generation;
	__u32 reserved[10];
};

#define MODBUS_VALUE_READ		(1U << 0)
#define MODBUS_VALUE_WRITE		(1U << 1)
#define MODBUS_VALUE_ON_DEMAND		(1U << 2) /* each read goes to the wire */
#define MODBUS_VALUE_HAS_MIN		(1U << 3)
#define MODBUS_VALUE_HAS_MAX		(1U << 4)

/**
 * struct modbus_value_info - what a value is
 * @name: its name; the input of MODBUS_IOC_LOOKUP
 * @unit: its physical unit, in UTF-8; may be empty
 * @index: its place in the list, below &modbus_device_info.num_values; the
 *	input of MODBUS_IOC_VALUE_INFO. A new configuration may change it.
 * @id: what the other calls know it by. Never 0, and never given to a value
 *	of another name for as long as the device exists.
 * @flags: MODBUS_VALUE_*
 * @type: an &enum modbus_type
 * @table: an &enum modbus_table
 * @address: its first register or bit
 * @size: how many registers it has; 1 for a coil or discrete input
 * @order: an &enum modbus_order
 * @bit: its lowest bit, if @bits is not 0
 * @bits: how many bits of its registers it has; 0 for all
 * @interval_ms: time between polls; 0 if it is not polled
 * @ttl_ms: the age past which it is an error; 0 for no limit
 * @scale: value = raw * @scale + @offset
 * @offset: see @scale
 * @min: the least that may be written, with MODBUS_VALUE_HAS_MIN
 * @max: the most that may be written, with MODBUS_VALUE_HAS_MAX
 * @reserved: must be zero
 */
struct modbus_value_info {
	char name[MODBUS_NAME_SIZE];
	char unit[MODBUS_UNIT_SIZE];
	__u32 index;
	__u32 id;
	__u32 flags;
	__u16 type;
	__u16 table;
	__u16 address;
	__u16 size;
	__u16 order;
	__u8 bit;
	__u8 bits;
	__u32 interval_ms;
	__u32 ttl_ms;
	union modbus_real scale;
	union modbus_real offset;
	union modbus_real min;
	union modbus_real max;
	__u32 reserved[8];
};

/* The forms that a &struct modbus_value holds. */
#define MODBUS_FORM_TEXT		(1U << 0)
#define MODBUS_FORM_INTEGER		(1U << 1)
#define MODBUS_FORM_UNSIGNED		(1U << 2)
#define MODBUS_FORM_REAL		(1U << 3)
#define MODBUS_FORM_WORDS		(1U << 4)

/**
 * struct modbus_value - a value, in every form that it has
 * @id: which value, from &modbus_value_info.id; always an input
 * @error: 0, or the positive errno that stands in place of the value
 * @forms: MODBUS_FORM_*. A get says which fields hold the value, and gives
 *	none after an error. A set names exactly one.
 * @exception: the Modbus exception code behind @error, or 0
 * @time_ns: when the request that brought the value was sent; 0 if none did
 * @integer: the value, scaled and rounded to nearest. MODBUS_FORM_INTEGER says
 *	that it fits a __s64, MODBUS_FORM_UNSIGNED that it is to be cast to a
 *	__u64 (a get gives both where both are true).
 * @real: the value, scaled
 * @reserved: must be zero
 * @text: the value as sysfs shows it, without the newline
 * @num_words: how many of @words are used
 * @words: its registers as the device holds them; 0 or 1 for a coil
 * @padding: must be zero
 */
struct modbus_value {
	__u32 id;
	__s32 error;
	__u32 forms;
	__u32 exception;
	__aligned_u64 time_ns;
	__s64 integer;
	union modbus_real real;
	__u32 reserved[4];
	char text[MODBUS_TEXT_SIZE];
	__u16 num_words;
	__u16 words[MODBUS_WORDS_MAX];
	__u32 padding;
};

/**
 * struct modbus_values - the argument of MODBUS_IOC_GET_MANY
 * @values: pointer to an array of &struct modbus_value, each with its id
 * @count: its length, from 1 to MODBUS_GET_MAX
 * @reserved: must be zero
 */
struct modbus_values {
	__aligned_u64 values;
	__u32 count;
	__u32 reserved[5];
};

/* Send to every unit on the link, and expect no reply. Needs raw_write=yes. */
#define MODBUS_RAW_BROADCAST		(1U << 0)

/**
 * struct modbus_range - the argument of MODBUS_IOC_READ and MODBUS_IOC_WRITE
 * @data: pointer to @count registers (__u16), or bits (a __u8 each, 0 or 1)
 * @table: an &enum modbus_table
 * @address: the first address
 * @count: up to 125 registers or 2000 bits to read; 123 or 1968 to write
 * @flags: MODBUS_RAW_BROADCAST, for a write
 * @max_age_ms: how old an answer from the cache may be; 0 forces the wire.
 *	Must be zero for a write.
 * @exception: out: the Modbus exception code, or 0
 * @time_ns: out: when the request that brought the data was sent
 * @reserved: must be zero
 */
struct modbus_range {
	__aligned_u64 data;
	__u32 table;
	__u32 address;
	__u32 count;
	__u32 flags;
	__u32 max_age_ms;
	__u32 exception;
	__aligned_u64 time_ns;
	__u32 reserved[4];
};

/**
 * struct modbus_mask - the argument of MODBUS_IOC_MASK_WRITE (function 22)
 * @address: a holding register
 * @and_mask: the bits that stay as they are
 * @or_mask: what the others become
 * @flags: MODBUS_RAW_BROADCAST
 * @exception: out: the Modbus exception code, or 0
 * @reserved: must be zero
 */
struct modbus_mask {
	__u32 address;
	__u16 and_mask;
	__u16 or_mask;
	__u32 flags;
	__u32 exception;
	__u32 reserved[4];
};

/**
 * struct modbus_exchange - the argument of MODBUS_IOC_WRITE_READ (function 23)
 * @write_data: pointer to @write_count registers, which are written first
 * @read_data: pointer to room for @read_count registers
 * @write_address: the first holding register to write
 * @write_count: from 1 to 121
 * @read_address: the first holding register to read
 * @read_count: from 1 to 125
 * @exception: out: the Modbus exception code, or 0
 * @reserved: must be zero
 */
struct modbus_exchange {
	__aligned_u64 write_data;
	__aligned_u64 read_data;
	__u32 write_address;
	__u32 write_count;
	__u32 read_address;
	__u32 read_count;
	__u32 exception;
	__u32 reserved[3];
};

/**
 * struct modbus_pdu - the argument of MODBUS_IOC_TRANSACT
 * @flags: MODBUS_RAW_BROADCAST
 * @exception: out: the Modbus exception code, or 0
 * @request_size: bytes in @request, from 1 to MODBUS_PDU_MAX
 * @reply_size: out: bytes in @reply; 0 after an error or a broadcast
 * @reserved: must be zero
 * @request: the function code, then its data as on the wire
 * @reply: out: likewise
 */
struct modbus_pdu {
	__u32 flags;
	__u32 exception;
	__u32 request_size;
	__u32 reply_size;
	__u32 reserved[4];
	__u8 request[256];
	__u8 reply[256];
};

#define MODBUS_WATCH_VALUES		(1U << 0)
#define MODBUS_WATCH_STATE		(1U << 1)
#define MODBUS_WATCH_CONFIG		(1U << 2)
#define MODBUS_WATCH_INITIAL		(1U << 3) /* start with how things are now */

/**
 * struct modbus_watch - which events a descriptor gets
 * @ids: pointer to the ids (__u32) of the values to watch
 * @count: how many; 0 for all values, present and future
 * @flags: MODBUS_WATCH_*
 * @reserved: must be zero
 *
 * A new descriptor watches all values, the state and the configuration.
 * Setting a filter drops the events that wait.
 */
struct modbus_watch {
	__aligned_u64 ids;
	__u32 count;
	__u32 flags;
	__u32 reserved[4];
};

/**
 * enum modbus_event_type - what changed
 * @MODBUS_EVENT_VALUE: a value, or the error that stands in its place
 * @MODBUS_EVENT_STATE: the device's state
 * @MODBUS_EVENT_CONFIG: its configuration: values may have come or gone
 */
enum modbus_event_type {
	MODBUS_EVENT_VALUE	= 1,
	MODBUS_EVENT_STATE	= 2,
	MODBUS_EVENT_CONFIG	= 3
};

/* It changed more than once since it was last reported: this is the latest. */
#define MODBUS_EVENT_MISSED		(1U << 0)

/**
 * struct modbus_event - what read() delivers, as many as fit
 * @type: an &enum modbus_event_type
 * @flags: MODBUS_EVENT_MISSED
 * @state: the device's &enum modbus_state now
 * @reserved: zero
 * @value: for MODBUS_EVENT_VALUE, the value now; otherwise zero
 */
struct modbus_event {
	__u32 type;
	__u32 flags;
	__u32 state;
	__u32 reserved[5];
	struct modbus_value value;
};

#define MODBUS_IOC_MAGIC	0xBD

#define MODBUS_IOC_DEVICE_INFO	_IOR(MODBUS_IOC_MAGIC, 0x00, struct modbus_device_info)
#define MODBUS_IOC_VALUE_INFO	_IOWR(MODBUS_IOC_MAGIC, 0x01, struct modbus_value_info)
#define MODBUS_IOC_LOOKUP	_IOWR(MODBUS_IOC_MAGIC, 0x02, struct modbus_value_info)
#define MODBUS_IOC_GET		_IOWR(MODBUS_IOC_MAGIC, 0x03, struct modbus_value)
#define MODBUS_IOC_GET_MANY	_IOW(MODBUS_IOC_MAGIC, 0x04, struct modbus_values)
#define MODBUS_IOC_SET		_IOWR(MODBUS_IOC_MAGIC, 0x05, struct modbus_value)
#define MODBUS_IOC_WATCH	_IOW(MODBUS_IOC_MAGIC, 0x06, struct modbus_watch)
/* Remove a device that is unplugged or has no daemon; EBUSY for any other. */
#define MODBUS_IOC_REMOVE	_IO(MODBUS_IOC_MAGIC, 0x07)
#define MODBUS_IOC_READ		_IOWR(MODBUS_IOC_MAGIC, 0x10, struct modbus_range)
#define MODBUS_IOC_WRITE	_IOWR(MODBUS_IOC_MAGIC, 0x11, struct modbus_range)
#define MODBUS_IOC_MASK_WRITE	_IOWR(MODBUS_IOC_MAGIC, 0x12, struct modbus_mask)
#define MODBUS_IOC_WRITE_READ	_IOWR(MODBUS_IOC_MAGIC, 0x13, struct modbus_exchange)
#define MODBUS_IOC_TRANSACT	_IOWR(MODBUS_IOC_MAGIC, 0x14, struct modbus_pdu)

#endif /* _UAPI_LINUX_MODBUS_H */
