/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The interface between modbus.ko and its daemon, behind /dev/modbus-control.
 *
 * Applications have no use for it. It may change between releases, together
 * with MODBUS_RING_VERSION; only MODBUS_CTL_ATTACH is fixed, so that any two
 * versions can tell that they differ.
 */
#ifndef _UAPI_LINUX_MODBUS_RING_H
#define _UAPI_LINUX_MODBUS_RING_H

#include <linux/modbus.h>

#define MODBUS_RING_VERSION	1

#define MODBUS_UP_SIZE		(1U << 20)
#define MODBUS_DOWN_SIZE	(1U << 18)
#define MODBUS_TICKETS		1024	/* requests that may wait, in all */
#define MODBUS_DEVICE_TICKETS	64	/* and on one device */
#define MODBUS_DATA_MAX		2000	/* bytes after a request or completion */
#define MODBUS_WAIT_MAX_MS	600000

/**
 * struct modbus_ring_index - how far the two ends of a ring have come
 * @tail: bytes produced; only the producer writes it, with release
 * @pad0: keeps the two writers on separate cache lines
 * @head: bytes consumed; only the consumer writes it, with release
 * @pad1: likewise
 *
 * Both run freely and wrap at 2^32. A record may wrap around the ring's end.
 */
struct modbus_ring_index {
	__u32 tail;
	__u32 pad0[31];
	__u32 head;
	__u32 pad1[31];
};

/*
 * A ticket settles, with one compare-and-swap, whether a request is sent or
 * its caller gives up. The kernel stores MODBUS_TICKET(id) in the request's
 * slot. Just before the wire the daemon swaps that for MODBUS_TICKET_CLAIMED,
 * and sends only if it won; a caller who gives up swaps it for 0. So a request
 * reported as not sent never is.
 */
#define MODBUS_TICKET_SLOT(id)	((__u32)(id) % MODBUS_TICKETS)
#define MODBUS_TICKET(id)	((__u32)((id) / MODBUS_TICKETS) | 0x80000000U)
#define MODBUS_TICKET_CLAIMED	1U

/**
 * struct modbus_rings - what the daemon maps, shared, at offset 0
 * @up_index: daemon to kernel; drained by MODBUS_CTL_ENTER
 * @down_index: kernel to daemon; poll() gives POLLIN while it holds records
 * @tickets: see MODBUS_TICKET()
 * @up: records of every type but MODBUS_REC_REQUEST
 * @down: records of type MODBUS_REC_REQUEST
 */
struct modbus_rings {
	struct modbus_ring_index up_index;
	struct modbus_ring_index down_index;
	__u32 tickets[MODBUS_TICKETS];
	__u8 up[MODBUS_UP_SIZE];
	__u8 down[MODBUS_DOWN_SIZE];
};

/* The kernel turns these into errnos, so that the daemon cannot invent one. */
enum modbus_status {
	MODBUS_STATUS_OK,
	MODBUS_STATUS_NO_DATA,		/* ENODATA */
	MODBUS_STATUS_EXCEPTION,	/* EREMOTEIO */
	MODBUS_STATUS_TIMEOUT,		/* ETIMEDOUT */
	MODBUS_STATUS_CORRUPT,		/* EBADMSG */
	MODBUS_STATUS_NO_LINK,		/* ENOTCONN */
	MODBUS_STATUS_ABORTED,		/* ECONNABORTED */
	MODBUS_STATUS_INVALID,		/* EINVAL */
	MODBUS_STATUS_RANGE,		/* ERANGE */
	MODBUS_STATUS_DENIED,		/* EACCES */
	MODBUS_STATUS_BUSY,		/* EBUSY */
	MODBUS_STATUS_PENDING,		/* only in a MODBUS_REC_POLLED */
};

enum modbus_record_type {
	MODBUS_REC_VALUE = 1,
	MODBUS_REC_POLLED,
	MODBUS_REC_STATE,
	MODBUS_REC_STATS,
	MODBUS_REC_COMPLETE,
	MODBUS_REC_REQUEST,
};

/**
 * struct modbus_record - how every record begins
 * @type: an &enum modbus_record_type
 * @size: of the whole record: its structure and data, rounded up to 8 bytes
 * @handle: the device. Records for a handle that is no longer in use are
 *	dropped, but for completions, which go by their id alone.
 *
 * Consecutive records for one device become visible together, if one
 * MODBUS_CTL_ENTER finds them all.
 */
struct modbus_record {
	__u16 type;
	__u16 size;
	__u32 handle;
};

/**
 * struct modbus_rec_value - new content for a value; says nothing of its age
 * @rec: MODBUS_REC_VALUE
 * @index: the value's place in &modbus_ctl_device.values
 * @status: MODBUS_STATUS_OK, _NO_DATA or _EXCEPTION
 * @exception: the code, with MODBUS_STATUS_EXCEPTION
 * @forms: MODBUS_FORM_*
 * @text_size: bytes of text, with no NUL or other control character
 * @num_words: how many registers
 * @padding: zero
 * @integer: as in &struct modbus_value
 * @real: likewise
 * @hwmon: the value in the unit of its hwmon class
 * @data: the registers, then the text
 */
struct modbus_rec_value {
	struct modbus_record rec;
	__u16 index;
	__u8 status;
	__u8 exception;
	__u8 forms;
	__u8 text_size;
	__u8 num_words;
	__u8 padding;
	__s64 integer;
	union modbus_real real;
	__s64 hwmon;
	__u8 data[];
};

/**
 * struct modbus_rec_polled - how a poll of consecutive values went
 * @rec: MODBUS_REC_POLLED
 * @first: index of the first value
 * @count: how many
 * @status: MODBUS_STATUS_OK: their content was true at @time_ns.
 *	MODBUS_STATUS_TIMEOUT, _CORRUPT or _NO_LINK: the poll failed, and this
 *	is their error once they are past their ttl (at once, if pending).
 *	MODBUS_STATUS_PENDING: their content is outdated, and readers are to
 *	wait for the poll that follows.
 * @time_ns: when the request was sent; a time to come counts as now
 */
struct modbus_rec_polled {
	struct modbus_record rec;
	__u16 first;
	__u16 count;
	__u32 status;
	__aligned_u64 time_ns;
};

/**
 * struct modbus_rec_state - a change of state
 * @rec: MODBUS_REC_STATE
 * @state: any &enum modbus_state but MODBUS_STATE_NO_DAEMON. Unplugging counts
 *	as a poll of every value that failed with MODBUS_STATUS_NO_LINK.
 * @padding: zero
 */
struct modbus_rec_state {
	struct modbus_record rec;
	__u32 state;
	__u32 padding;
};

/* The files of statistics/. Counters come first, then gauges. */
enum modbus_stat {
	MODBUS_STAT_REQUESTS,
	MODBUS_STAT_TIMEOUTS,
	MODBUS_STAT_CRC_ERRORS,
	MODBUS_STAT_EXCEPTIONS,
	MODBUS_STAT_RECONNECTS,
	MODBUS_STAT_BAD_REPLIES,
	MODBUS_STAT_LATE_REPLIES,
	MODBUS_STAT_WRITES,
	MODBUS_STAT_OVERRUNS,
	MODBUS_STAT_LATENCY_US,
	MODBUS_STAT_BUS_LOAD,
	MODBUS_STATS,
	MODBUS_STAT_FIRST_GAUGE = MODBUS_STAT_LATENCY_US,
};

/**
 * struct modbus_rec_stats - statistics
 * @rec: MODBUS_REC_STATS
 * @stat: what to add to each counter, so that they outlive the daemon; and
 *	the reading of each gauge
 * @text_size: bytes in @text, below MODBUS_TEXT_SIZE; 0 keeps the last error
 * @text: the last error in words, with no NUL or other control character
 */
struct modbus_rec_stats {
	struct modbus_record rec;
	__u32 stat[MODBUS_STATS];
	__u32 text_size;
	char text[];
};

/* What a request asks for, which fields it uses, and what its data is. */
enum modbus_op {
	MODBUS_OP_GET = 1,	/* index of an on-demand value */
	MODBUS_OP_SET,		/* index, form; the text, 8 bytes, or the words */
	MODBUS_OP_READ,		/* table, address, count, max_age_ms */
	MODBUS_OP_WRITE,	/* table, address, count; registers or bits */
	MODBUS_OP_MASK_WRITE,	/* address; the AND mask and the OR mask */
	MODBUS_OP_WRITE_READ,	/* address, count, read_*; registers */
	MODBUS_OP_TRANSACT,	/* a PDU */
};

#define MODBUS_REQUEST_BROADCAST	(1U << 0)
#define MODBUS_REQUEST_MAY_WRITE	(1U << 1) /* opened for writing */

/**
 * struct modbus_rec_request - a caller's request
 * @rec: MODBUS_REC_REQUEST
 * @id: never 0, and never used again while the module is loaded
 * @deadline_ns: when the caller gives up, unless the ticket has been claimed
 * @op: an &enum modbus_op
 * @flags: MODBUS_REQUEST_*
 * @form: one MODBUS_FORM_*
 * @table: an &enum modbus_table
 * @index: a value
 * @address: the first address
 * @count: how many registers or bits
 * @read_address: for MODBUS_OP_WRITE_READ
 * @read_count: likewise
 * @data_size: bytes in @data
 * @max_age_ms: as in &struct modbus_range
 * @padding: zero
 * @data: as the caller gave it; text has no NUL at its end, but may have a newline
 */
struct modbus_rec_request {
	struct modbus_record rec;
	__aligned_u64 id;
	__aligned_u64 deadline_ns;
	__u8 op;
	__u8 flags;
	__u8 form;
	__u8 table;
	__u16 index;
	__u16 address;
	__u16 count;
	__u16 read_address;
	__u16 read_count;
	__u16 data_size;
	__u32 max_age_ms;
	__u32 padding;
	__u8 data[];
};

/**
 * struct modbus_rec_complete - the end of a request
 * @rec: MODBUS_REC_COMPLETE
 * @id: the request; one that nobody waits for any more is dropped
 * @time_ns: when @data was asked of the device
 * @status: any &enum modbus_status but MODBUS_STATUS_PENDING
 * @exception: the Modbus exception code, or 0
 * @data_size: bytes in @data. If that is not what the request calls for, the
 *	caller gets EBADMSG.
 * @padding: zero
 * @data: the registers, bits or PDU that were read. For MODBUS_OP_GET it is a
 *	whole &struct modbus_rec_value: reading may clear a register, so each
 *	caller gets the reply to its own request, and none is cached.
 */
struct modbus_rec_complete {
	struct modbus_record rec;
	__aligned_u64 id;
	__aligned_u64 time_ns;
	__u8 status;
	__u8 exception;
	__u16 data_size;
	__u32 padding;
	__u8 data[];
};

/**
 * struct modbus_ctl_attach - become the daemon, until the file is released
 * @version: in, the daemon's MODBUS_RING_VERSION; out, the module's. If they
 *	differ the call fails with EPROTONOSUPPORT. EBUSY: there is a daemon.
 * @reserved: must be zero
 */
struct modbus_ctl_attach {
	__u32 version;
	__u32 reserved[3];
};

enum modbus_hwmon {
	MODBUS_HWMON_NONE,
	MODBUS_HWMON_TEMP,	/* millidegrees Celsius */
	MODBUS_HWMON_IN,	/* millivolts */
	MODBUS_HWMON_CURR,	/* milliamperes */
	MODBUS_HWMON_POWER,	/* microwatts */
	MODBUS_HWMON_ENERGY,	/* microjoules */
	MODBUS_HWMON_HUMIDITY,	/* thousandths of a percent */
	MODBUS_HWMON_FAN,	/* revolutions a minute */
	MODBUS_HWMON_CLASSES,
};

/**
 * struct modbus_ctl_value - one value of a device
 * @info: what applications are told. The kernel sets its index and id.
 * @text_size: the longest text that it will have, below MODBUS_TEXT_SIZE
 * @hwmon: an &enum modbus_hwmon; only for a value that is readable and polled
 */
struct modbus_ctl_value {
	struct modbus_value_info info;
	__u32 text_size;
	__u32 hwmon;
};

#define MODBUS_NUMBER_ANY	0xffffffffU
/* The N of /dev/modbusN, from a handle. */
#define MODBUS_HANDLE_NUMBER(handle) ((handle) % MODBUS_DEVICES_MAX)

/**
 * struct modbus_ctl_device - a device, as the daemon describes it
 * @info: what applications are told. The number may be MODBUS_NUMBER_ANY; the
 *	kernel sets it, and the state and generation.
 * @origin: where its configuration came from; kept for the next daemon
 * @values: pointer to an array of &struct modbus_ctl_value
 * @wait_ms: how long a caller waits for a pending value, for its request to be
 *	claimed, and again for it to complete; from 1 to MODBUS_WAIT_MAX_MS
 * @handle: out: names this configuration of the device in records; never 0
 *
 * MODBUS_CTL_ADD creates the device, or takes over the one of that name: its
 * node, descriptors and statistics stay, and so do the id and the file of each
 * value that keeps its name, access and hwmon class. Either way it is then
 * connecting, with every polled value pending. EADDRINUSE: the number belongs
 * to another device. EEXIST: the device exists, under another number.
 *
 * MODBUS_CTL_NEXT describes, but for @values, the device with the lowest number
 * that is not below the given one, or fails with ENOENT.
 */
struct modbus_ctl_device {
	struct modbus_device_info info;
	char origin[MODBUS_TEXT_SIZE];
	__aligned_u64 values;
	__u32 wait_ms;
	__u32 handle;
};

#define MODBUS_CTL_ATTACH	_IOWR(MODBUS_IOC_MAGIC, 0x80, struct modbus_ctl_attach)
/*
 * Drain the up ring. A record that breaks the rules above is skipped; if its
 * size or the ring's tail is wrong, so is all that the ring holds. Either way
 * the call fails with EPROTO, and the ring is empty and fit for use afterwards.
 */
#define MODBUS_CTL_ENTER	_IO(MODBUS_IOC_MAGIC, 0x81)
#define MODBUS_CTL_ADD		_IOWR(MODBUS_IOC_MAGIC, 0x82, struct modbus_ctl_device)
#define MODBUS_CTL_NEXT		_IOWR(MODBUS_IOC_MAGIC, 0x83, struct modbus_ctl_device)
/* Remove the device that has this handle. */
#define MODBUS_CTL_REMOVE	_IOW(MODBUS_IOC_MAGIC, 0x84, __u32)

#endif /* _UAPI_LINUX_MODBUS_RING_H */
