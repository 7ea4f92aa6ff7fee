// SPDX-License-Identifier: GPL-2.0
/*
 * The scheduler and the links against simulated units, in simulated time.
 *
 * This program has its own clock and its own ppoll(), so the units act whenever the
 * worker waits. A run is the same every time, and hours pass in seconds.
 */
#include "kselftest_harness.h"

#include <poll.h>
#include <semaphore.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "link/rtu_frame.h"
#include "map_support.h"
#include "sched/sched.h"
#include "store/store.h"

#define UNITS		3
#define TIMEOUT		(100 * MSEC)
#define TICK		(16 * MSEC)
#define COMMAND		9000	/* the address of a 32-bit value that is only written */
#define WRITES_MAX	60000
#define EVENTS_MAX	256

enum fault { DROPPED, LATE, SPLIT, DOUBLED, CORRUPTED, NOISY, FAULTS };

/* Bytes on their way to the daemon. */
struct event {
	u64 time;
	size_t size;
	u8 bytes[MODBUS_PDU_MAX + 7];
};

static struct {
	bool tcp;
	u32 fault_percent;	/* for each kind */
	u32 goal;		/* requests */
	bool writes;

	_Atomic u64 clock;
	int fd;
	struct event events[EVENTS_MAX];
	u32 num_events;
	u64 busy_until[UNITS + 1];	/* a unit answers in order */
	bool ended;
	sem_t end;

	struct device *devices[UNITS];
	struct request write;
	bool writing;
	u32 requests, faults[FAULTS], values, wrong, older, num_writes;
	u64 poll_times[UNITS + 1][1000];	/* of each unit's first address */
	u32 polls[UNITS + 1];
	u8 arrivals[WRITES_MAX];
	enum modbus_status results[WRITES_MAX];
} sim = { .clock = 1000 * SEC, .fd = -1 };

int clock_gettime(clockid_t clock, struct timespec *time)
{
	if (clock != CLOCK_BOOTTIME)
		return syscall(SYS_clock_gettime, clock, time);
	*time = (struct timespec) { sim.clock / SEC, sim.clock % SEC };
	return 0;
}

/* A pair delivers at once; TCP might do so after the clock has moved on. */
int socket(int family, int type, int protocol)
{
	int pair[2];

	if (sim.fd >= 0)
		close(sim.fd);
	if (socketpair(AF_UNIX, type, 0, pair))
		return -1;
	sim.fd = pair[1];
	sim.num_events = 0;
	return pair[0];
}

int connect(int fd, __CONST_SOCKADDR_ARG address, socklen_t size)
{
	return 0;
}

int getpeername(int fd, __SOCKADDR_ARG address, socklen_t *size)
{
	return -1;
}

static u16 tag(u32 unit, u32 address)
{
	return unit << 14 | address;
}

static u16 tick(u64 time)
{
	return time / TICK;
}

static void queue(u32 unit, u64 delay, const u8 *bytes, size_t size)
{
	/* Over TCP they share a stream; on a line their bytes can get mixed. */
	u64 *busy_until = &sim.busy_until[sim.tcp ? 0 : unit];
	struct event *event;

	if (sim.num_events == EVENTS_MAX)
		abort();
	event = &sim.events[sim.num_events++];
	*busy_until = MAX(*busy_until, sim.clock) + delay + 1;
	event->time = *busy_until;
	event->size = size;
	memcpy(event->bytes, bytes, size);
}

static bool happens(enum fault fault)
{
	bool does = test_random() % 100 < sim.fault_percent;

	sim.faults[fault] += does;
	return does;
}

static void flip_a_bit(u8 *bytes, size_t size)
{
	size_t bit = test_random() % (8 * size);

	bytes[bit / 8] ^= 1 << bit % 8;
}

static void reply(u32 unit, u8 *frame, size_t size)
{
	u64 delay = 2 * MSEC + test_random() % (8 * MSEC);
	size_t first = happens(SPLIT) ? 1 + test_random() % (size - 1) : size;
	u8 noise[] = { test_random(), test_random() };

	if (happens(DROPPED))
		return;
	if (happens(LATE))
		delay += TIMEOUT / 2 + test_random() % (5 * TIMEOUT);
	/* TCP has its own checksum, so only a device could spoil a frame, and then the header. */
	if (happens(CORRUPTED))
		flip_a_bit(sim.tcp ? frame + 2 : frame, sim.tcp ? 7 : size);
	if (happens(NOISY))
		queue(unit, 0, noise, 1 + test_random() % 2);

	queue(unit, delay, frame, first);
	if (first < size)
		queue(unit, test_random() % (60 * MSEC), frame + first, size - first);
	if (happens(DOUBLED))
		queue(unit, test_random() % (20 * MSEC), frame, size);
}

/* A value is two registers: whose it is, and when it was read. */
static void execute(u32 unit, const u8 *request, struct pdu *pdu)
{
	u32 address = get_be16(request + 1), count = get_be16(request + 3);

	*pdu = (struct pdu) { 2, { request[0] | FC_EXCEPTION, EX_FUNCTION } };
	if (request[0] == FC_WRITE_REGISTERS) {
		sim.arrivals[get_be32(request + 6)]++;
		pdu_simple(pdu, request[0], address, count);
	} else if (request[0] == FC_READ_HOLDING) {
		*pdu = (struct pdu) { 2 + 2 * count, { request[0], 2 * count } };
		for (u32 i = 0; i < count; i++)
			put_be16(pdu->bytes + 2 + 2 * i,
				 (address + i) % 2 ? tick(sim.clock) : tag(unit, address + i));
		if (!address && sim.polls[unit] < ARRAY_SIZE(sim.poll_times[unit]))
			sim.poll_times[unit][sim.polls[unit]++] = sim.clock;
	}
}

static void serve(void)
{
	u8 request[300], frame[300];
	struct rtu_frame rtu;
	struct pdu pdu;
	u32 unit;

	if (sim.fd < 0 || read(sim.fd, request, sizeof(request)) <= 0)
		return;
	sim.requests++;
	unit = request[sim.tcp ? 6 : 0];
	/* Half of all losses are of the request, so that a write need not arrive. */
	if (happens(DROPPED))
		return;
	execute(unit, request + (sim.tcp ? 7 : 1), &pdu);

	if (sim.tcp) {
		memcpy(frame, request, 7);
		put_be16(frame + 4, 1 + pdu.size);
		memcpy(frame + 7, pdu.bytes, pdu.size);
		reply(unit, frame, 7 + pdu.size);
	} else {
		rtu_frame_make(&rtu, unit, &pdu);
		reply(unit, rtu.bytes, rtu.size);
	}
}

/* False if nothing is due by then. */
static bool deliver(u64 deadline)
{
	struct event *next = sim.events;

	for (u32 i = 1; i < sim.num_events; i++)
		if (sim.events[i].time < next->time)
			next = &sim.events[i];
	if (!sim.num_events || next->time > deadline)
		return false;
	sim.clock = MAX(sim.clock, next->time);
	send(sim.fd, next->bytes, next->size, MSG_NOSIGNAL);
	*next = sim.events[--sim.num_events];
	return true;
}

static void write_done(struct request *request)
{
	sim.results[sim.num_writes++] = request->status;
	sim.writing = false;
}

/* Each carries its own number. */
static void maybe_write(void)
{
	struct device *device = sim.devices[test_random() % UNITS];

	if (!sim.writes || sim.writing || sim.num_writes == WRITES_MAX || test_random() % 8)
		return;
	sim.write = (struct request) {
		.op = MODBUS_OP_SET,
		.flags = MODBUS_REQUEST_MAY_WRITE,
		.deadline = NEVER,
		.value = device_find(device, "command"),
		.form = MODBUS_FORM_TEXT,
		.done = write_done,
	};
	sim.write.size = sprintf((char *)sim.write.bytes, "%u", sim.num_writes);
	sim.writing = true;
	sched_submit(device, &sim.write);
}

int ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask)
{
	u64 deadline = sim.clock + timeout->tv_sec * SEC + timeout->tv_nsec;
	int ready;

	if (!sim.ended && sim.requests >= sim.goal && !sim.writing) {
		sim.ended = true;
		sem_post(&sim.end);
	}
	if (sim.ended)
		return poll(fds + 1, 1, -1);

	serve();
	maybe_write();
	do {
		ready = poll(fds, count, 0);
	} while (!ready && deliver(deadline));
	if (!ready)
		sim.clock = deadline;
	return ready;
}

static void check_changes(struct device *device)
{
	for (u32 i = device->touched_first; i < device->touched_end; i++) {
		const struct value *value = &device->values[i];

		if (!value->touched || value->poll || value->status)
			continue;
		sim.values++;
		sim.wrong += value->words[0] != tag(device->settings.unit_id, value->reg->address);
		sim.older += (int16_t)(value->words[1] - tick(value->time)) < 0;
	}
}

static const struct front_end checker = { .changed = check_changes };

/* Requests of one shape, which is the hard case, and one of another. */
static struct device *make_unit(u32 unit, const char *keys)
{
	static const u32 addresses[] = { 0, 1000, 2000, 3000, 4000, 4002 };
	struct device_settings settings;
	struct map *map = map_new();
	struct device *device;
	struct error error;
	char name[16], spec[64];

	for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
		snprintf(name, sizeof(name), "v%zu", i);
		snprintf(spec, sizeof(spec), "holding=%u,type=uint32", addresses[i]);
		map_add(map, name, spec, "test", &error);
	}
	snprintf(spec, sizeof(spec), "holding=%u,type=uint32,access=wo", COMMAND);
	map_add(map, "command", spec, "test", &error);
	map_finish(map, &error);

	device_settings_init(&settings);
	keys_parse(device_keys, &settings, keys, &error);
	settings.unit_id = unit;
	settings.timeout = TIMEOUT;
	device_settings_finish(&settings, &error);
	snprintf(name, sizeof(name), "unit%u", unit);
	device = device_new(name, "", &settings, map, &error);
	map_put(map);
	return device;
}

/* The harness gives each test a process of its own, so the worker is left behind. */
static void simulate(const char *keys)
{
	struct error error;

	if (!freopen("/dev/null", "w", stderr))
		abort();
	sem_init(&sim.end, 0, 0);
	store_register(&checker);
	for (u32 i = 0; i < UNITS; i++) {
		sim.devices[i] = make_unit(i + 1, keys);
		store_add(sim.devices[i], &error);
		sched_add(sim.devices[i]);
	}
	sched_commit();
	sem_wait(&sim.end);
}

FIXTURE(faults) {};
FIXTURE_VARIANT(faults) {
	bool tcp;
	u32 percent;
};

FIXTURE_VARIANT_ADD(faults, rtu_at_1_percent) { false, 1 };
FIXTURE_VARIANT_ADD(faults, rtu_at_5_percent) { false, 5 };
FIXTURE_VARIANT_ADD(faults, tcp_at_5_percent) { true, 5 };

FIXTURE_SETUP(faults)
{
	sim.tcp = variant->tcp;
	sim.fault_percent = variant->percent;
}

FIXTURE_TEARDOWN(faults)
{
}

TEST_F_TIMEOUT(faults, no_wrong_value_and_no_write_twice, 300)
{
	u32 outcomes[MODBUS_STATUS_PENDING] = {};

	sim.goal = 100000;
	sim.writes = true;
	simulate(sim.tcp ? "link=tcp://127.0.0.1:1,interval=100ms" :
			   "link=rtu+tcp://127.0.0.1:1,baud=115200,interval=100ms");
	printf("# %u requests, %u values, %u writes\n", sim.requests, sim.values, sim.num_writes);
	fflush(stdout);

	EXPECT_EQ(0, sim.wrong);
	EXPECT_EQ(0, sim.older);
	for (u32 i = 0; i < sim.num_writes; i++) {
		outcomes[sim.results[i]]++;
		ASSERT_LE(sim.arrivals[i], 1);
		if (sim.results[i] == MODBUS_STATUS_OK)
			ASSERT_EQ(1, sim.arrivals[i]);
		if (sim.results[i] == MODBUS_STATUS_NO_LINK || sim.results[i] == MODBUS_STATUS_BUSY)
			ASSERT_EQ(0, sim.arrivals[i]);
	}

	/* Refusing everything would pass all of the above. */
	EXPECT_GT(sim.values, sim.requests / 4);
	EXPECT_GT(outcomes[MODBUS_STATUS_OK], sim.num_writes / 2);
	EXPECT_GT(outcomes[MODBUS_STATUS_TIMEOUT], 100);
	for (int fault = 0; fault < FAULTS; fault++)
		EXPECT_GT(sim.faults[fault], 500);
}

TEST(polls_keep_their_interval_and_are_spread_over_it)
{
	u64 phases[UNITS + 1];

	sim.goal = 5 * UNITS * 1001;
	simulate("link=rtu+tcp://127.0.0.1:1,baud=115200,interval=1s");
	for (u32 unit = 1; unit <= UNITS; unit++) {
		ASSERT_EQ(1000, sim.polls[unit]);
		EXPECT_EQ(990 * SEC, sim.poll_times[unit][999] - sim.poll_times[unit][9]);
		phases[unit] = sim.poll_times[unit][999] % SEC;
		for (u32 other = 1; other < unit; other++) {
			u64 apart = (phases[unit] + SEC - phases[other]) % SEC;

			EXPECT_GT(MIN(apart, SEC - apart), SEC / 5);
		}
	}
}

TEST_HARNESS_MAIN
