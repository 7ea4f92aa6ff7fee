// SPDX-License-Identifier: GPL-2.0
/*
 * A daemon that never sits still: it serves, polls, reconfigures and removes at random.
 * The text of a value always begins with its name, so that callers can tell a mix-up.
 */
#include "calls.h"

static struct device devices[DEVICES];
static bool scribbling;

static void check_entered(int error)
{
	require(!error || (scribbling && error == EPROTO));
}

static void describe_value(struct device *device, unsigned int number)
{
	static const __u32 usual[] = { RW, RW, RO, ON_DEMAND | WO }, any[] = { RO, WO, ON_DEMAND };
	__u32 flags = one_in(8) ? any[random_below(COUNT(any))] : usual[number % COUNT(usual)];
	struct modbus_ctl_value *value;
	char name[16];

	sprintf(name, "v%u", number);
	value = device_value(device, name, flags);
	value->info.ttl_ms = one_in(2) ? random_below(300) : 0;
	value->text_size = 16 + random_below(MODBUS_TEXT_SIZE - 16);
	if ((flags & ON_DEMAND) == RO && number < 2 && !one_in(8))
		value->hwmon = MODBUS_HWMON_TEMP;
}

static void configure(unsigned int number)
{
	struct device *device = &devices[number];
	unsigned int first = random_below(NAMES);
	char name[16];

	free(device->values);
	sprintf(name, "chaos%u", number);
	device_describe(device, name);
	device->ctl.info.number = number;
	device->ctl.wait_ms = 1 + random_below(one_in(4) ? 20 : 1000);
	for (unsigned int i = 0; i < NAMES; i++)
		if (!one_in(6))
			describe_value(device, (first + i) % NAMES);
	device_add(device);
	did(DID_ADD);
}

/* A caller may have removed it first. */
static void forget(struct device *device)
{
	int error = device_remove(device);

	require(!error || error == ENOENT);
	if (!error)
		did(DID_REMOVE);
	device->ctl.handle = 0;
}

static const char *text_of(const struct device *device, unsigned int index)
{
	static char text[MODBUS_NAME_SIZE + 16];

	sprintf(text, "%s=%u", device->values[index].info.name, random_below(1000));
	return text;
}

static void poll_values(const struct device *device)
{
	static const __u32 others[] = {
		MODBUS_STATUS_PENDING, MODBUS_STATUS_TIMEOUT, MODBUS_STATUS_NO_LINK,
	};
	unsigned int count = device->ctl.info.num_values;

	for (unsigned int i = 0; i < count; i++)
		up_value(device, i, text_of(device, i));
	up_polled(device, 0, count,
		  one_in(4) ? others[random_below(COUNT(others))] : MODBUS_STATUS_OK, now_ns());
	if (one_in(4))
		up_state(device, random_below(MODBUS_STATE_NO_DAEMON));
}

/* Some requests are never claimed, and some never completed. */
static void answer(const union request *request)
{
	const struct modbus_rec_request *rec = &request->rec;
	const struct device *device = &devices[MODBUS_HANDLE_NUMBER(rec->rec.handle)];

	if (one_in(16) || !claim(request) || one_in(16))
		return;
	if (device->ctl.handle != rec->rec.handle)
		up_complete(request, MODBUS_STATUS_NO_LINK, 0, NULL, 0);
	else
		grant(request, rec->op == MODBUS_OP_GET ? text_of(device, rec->index) : NULL);
}

/* The records that wait are changed while the kernel reads them, as two threads enter. */
static void *scribbler(void *seed)
{
	random_seed((uintptr_t)seed);
	for (;;) {
		__u32 head = __atomic_load_n(&rings->up_index.head, __ATOMIC_RELAXED);

		for (int left = one_in(8) ? 20 : 1; left; left--)
			random_spoil(rings->up + (head + random_below(64) * 8) % MODBUS_UP_SIZE, 8);
		random_spoil(rings->tickets, sizeof(rings->tickets));
		did(DID_SCRIBBLE);
		if (one_in(4))
			check_entered(enter());
		usleep(random_below(10000));
	}
	return NULL;
}

/* For one call only, since our own ends of the rings rely on the indexes too. */
static void spoil_indexes(void)
{
	__u32 *index = one_in(2) ? &rings->up_index.tail : &rings->down_index.head;
	__u32 saved = *index;

	*index += one_in(2) ? random_below(4096) : random_below(RAND_MAX);
	check_entered(enter());
	usleep(random_below(5000));
	*index = saved;
	check_entered(enter());
}

static void step(void)
{
	unsigned int number = random_below(DEVICES);
	struct device *device = &devices[number];
	union request request;

	if (!device->ctl.handle || one_in(12))
		configure(number);
	else if (one_in(30))
		forget(device);
	else
		poll_values(device);

	require(poll(&(struct pollfd) { control, POLLIN }, 1, random_below(20)) >= 0);
	for (int i = 0; i < MODBUS_DEVICE_TICKETS && !down_empty(); i++) {
		down_take(&request);
		answer(&request);
	}
	check_entered(enter());
	if (scribbling && one_in(8))
		spoil_indexes();
	did(DID_STEP);
}

pid_t fake_daemon(unsigned int seed, bool scribble)
{
	pid_t child = child_start(seed);
	pthread_t thread;

	if (child)
		return child;
	daemon_start();
	scribbling = scribble;
	if (scribble)
		require(!pthread_create(&thread, NULL, scribbler, (void *)(uintptr_t)~seed));
	for (;;)
		step();
}
