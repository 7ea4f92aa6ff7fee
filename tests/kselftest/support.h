/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the tests share. Functions that return int give 0 or a positive errno,
 * unless they say otherwise. The others abort the test if they fail.
 */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <errno.h>
#include <fcntl.h>
#include <linux/modbus_ring.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#define COUNT(array)	(sizeof(array) / sizeof((array)[0]))
#define PTR(pointer)	((__u64)(uintptr_t)(pointer))
#define MS		1000000ULL

/* A wait that no test sits out, and one for the tests of what happens at its end. */
#define LONG_MS		MODBUS_WAIT_MAX_MS
#define SHORT_MS	50

#define require(condition) ((condition) ? (void)0 : give_up(__FILE__, __LINE__, #condition))

/* The harness ends a test whose condition never comes true. */
#define wait_until(condition) ({ while (!(condition)) usleep(1000); })

/* system.c */

void give_up(const char *file, int line, const char *what);
__u64 now_ns(void);
int xioctl(int fd, unsigned long command, void *arg);
int poll_now(int fd, short events);	/* these two return revents */
int poll_wait(int fd, short events);
void *unreadable(void);
void *unwritable(const void *content, size_t size);

/* These return the content, or the errno's name; it lasts until the thread's next call. */
const char *read_fd(int fd);
const char *read_file(const char *path);
int write_file(const char *path, const char *text);
int file_mode(const char *path);	/* -1 if there is no such file */

/* A system call that is made by a thread of its own, so that the test can answer it. */
struct call {
	pthread_t thread;
	pid_t tid;
	long number;
	int fd;
	unsigned long command;
	void *arg;
	size_t size;
	bool done;
	int error;
	char text[MODBUS_TEXT_SIZE + 1];
};

struct call *call_ioctl(int fd, unsigned long command, void *arg);
struct call *call_read(int fd, void *buffer, size_t size);
struct call *call_poll(int fd, short events);
struct call *call_read_file(const char *path);
struct call *call_write_file(const char *path, const char *text);
struct call *call_asleep(struct call *call);
bool call_done(struct call *call);
int call_end(struct call *call);
const char *call_text(struct call *call);	/* ends it, and is like read_file() */

/* daemon.c: the test's end of /dev/modbus-control */

#define CONTROL "/dev/modbus-control"

extern int control;
extern struct modbus_rings *rings;

void daemon_start(void);
void daemon_start_afresh(void);
void daemon_stop(void);
void daemon_remove_all(void);
pid_t daemon_fork(void);

union request {
	struct modbus_rec_request rec;
	__u8 bytes[sizeof(struct modbus_rec_request) + MODBUS_DATA_MAX];
};

union sample {
	struct modbus_rec_value rec;
	__u8 bytes[1024];
};

void up_bytes(const void *bytes, size_t size);
void up_record(void *record, __u16 type, __u32 handle, size_t size);
int enter(void);

bool down_empty(void);
void down_take(union request *request);
bool claim(const union request *request);
void up_complete(const union request *request, __u8 status, __u8 exception, const void *data,
		 size_t size);
/* Take the next request, claim it and complete it. What it returns lasts until the next call. */
const struct modbus_rec_request *serve(__u8 status, __u8 exception, const void *data, size_t size);

/* The text is also read as a number, for the other forms. Returns the sample's size. */
size_t sample_fill(union sample *sample, unsigned int index, const char *text);

/* device.c */

#define RO		MODBUS_VALUE_READ
#define WO		MODBUS_VALUE_WRITE
#define RW		(RO | WO)
#define ON_DEMAND	(RO | MODBUS_VALUE_ON_DEMAND)

struct device {
	struct modbus_ctl_device ctl;
	struct modbus_ctl_value *values;
};

/* The values that boiler_describe() gives, by index. */
enum { FLOW, SETPOINT, ALARM, RESET, BOILER_VALUES };

void device_describe(struct device *device, const char *name);
struct modbus_ctl_value *device_value(struct device *device, const char *name, __u32 flags);
void device_values(struct device *device, unsigned int count, __u32 flags);
void boiler_describe(struct device *device);
int device_try_add(struct device *device);
void device_add(struct device *device);
int device_remove(struct device *device);
int device_open(const struct device *device, int flags);

/* A path below the device's folder in sysfs; it lasts until the thread's next call. */
const char *path(const struct device *device, const char *name);
const char *show(const struct device *device, const char *name);
__u32 value_id(int fd, const char *name);

void up_value(const struct device *device, unsigned int index, const char *text);
void up_refusal(const struct device *device, unsigned int index, __u8 status, __u8 exception);
void up_polled(const struct device *device, unsigned int first, unsigned int count, __u32 status,
	       __u64 time_ns);
void up_state(const struct device *device, __u32 state);

/* These enter as well. */
void publish(const struct device *device, unsigned int index, const char *text);
void report(const struct device *device, unsigned int index, __u32 status);
void set_state(const struct device *device, __u32 state);

#endif
