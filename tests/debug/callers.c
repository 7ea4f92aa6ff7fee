// SPDX-License-Identifier: GPL-2.0
/* A process whose threads use the devices of fake.c in every way at once. */
#include <glob.h>
#include <sys/epoll.h>

#include "chaos.h"

/* What may come of a call while devices, values and daemons come and go. */
#define EXCUSES " ENOENT ENODEV ENXIO EACCES EIO ENOTCONN ETIMEDOUT ECONNABORTED ENODATA " \
		"EBUSY EINTR "

static const struct callers *orders;
static unsigned int first_seed;

static void judge(bool good, const char *what, const char *result)
{
	if (good || orders->mode == CALLERS_LENIENT)
		return;
	fprintf(stderr, "# %s gave '%s'\n", what, result);
	abort();
}

static bool is_excuse(const char *result)
{
	char word[32];

	snprintf(word, sizeof(word), " %s ", result);
	return strstr(EXCUSES, word);
}

static bool succeeded(int error, enum deed deed)
{
	if (error)
		judge(is_excuse(strerrorname_np(error)), "a call", strerrorname_np(error));
	else
		did(deed);
	return !error;
}

static void check_text(const char *name, const char *text)
{
	judge(!strncmp(text, name, strlen(name)) && text[strlen(name)] == '=', name, text);
}

static const char *any_value_path(void)
{
	static __thread char text[64];

	sprintf(text, "/sys/class/modbus/modbus%u/registers/v%u", random_below(DEVICES),
		random_below(NAMES));
	return text;
}

static int open_any_node(void)
{
	char name[32];

	sprintf(name, "/dev/modbus%u", random_below(DEVICES));
	return open(name, O_RDWR);
}

static void show_and_poll(void)
{
	const char *name = any_value_path(), *text;
	int fd = open(name, O_RDONLY);

	for (int i = 0; fd >= 0 && i < 4; i++) {
		text = read_fd(fd);
		if (!is_excuse(text)) {
			check_text(strrchr(name, '/') + 1, text);
			did(DID_SHOW);
		}
		poll(&(struct pollfd) { fd, POLLPRI }, 1, random_below(10));
	}
	close(fd);
}

static void store(void)
{
	succeeded(write_file(any_value_path(), "1\n"), DID_STORE);
}

static void read_attributes(void)
{
	glob_t found;

	glob("/sys/class/modbus/*/{state,link,statistics/last_error,hwmon*/temp1_*}", GLOB_BRACE,
	     NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		if (!is_excuse(read_file(found.gl_pathv[i])) && strstr(found.gl_pathv[i], "_input"))
			did(DID_SENSOR);
	globfree(&found);
}

/* The descriptor is closed while epoll still has it. */
static void watch_events(int fd)
{
	__u32 id = 1 + random_below(2 * NAMES);
	struct modbus_watch watch = { PTR(&id), one_in(4), 1 + random_below(15) };
	struct epoll_event wanted = { .events = EPOLLIN };
	struct modbus_event events[3];
	int epoll = epoll_create1(0);

	require(epoll >= 0 && !epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &wanted));
	for (int i = 0; i < 4 && !orders->brief; i++) {
		if (one_in(2))
			ioctl(fd, MODBUS_IOC_WATCH, &watch);
		if (one_in(2))
			epoll_wait(epoll, &wanted, 1, random_below(20));
		succeeded(read(fd, events, sizeof(events)) < 0 ? errno : 0, DID_EVENT);
	}
	close(fd);
	close(epoll);
}

static void use_value(int fd)
{
	struct modbus_value values[2] = {};
	struct modbus_values many = { PTR(values), COUNT(values) };
	struct modbus_value_info info = { .index = random_below(NAMES) };

	if (ioctl(fd, MODBUS_IOC_VALUE_INFO, &info))
		return;
	values[0].id = info.id;
	values[1].id = info.id + 1;
	if (succeeded(xioctl(fd, MODBUS_IOC_GET_MANY, &many) ?: values[0].error, DID_GET))
		check_text(info.name, values[0].text);
	values[0].forms = MODBUS_FORM_INTEGER;
	succeeded(xioctl(fd, MODBUS_IOC_SET, values), DID_SET);
}

static void use_addresses(int fd)
{
	__u16 words[MODBUS_WORDS_MAX] = {};
	__u32 count = 1 + random_below(121);
	struct modbus_range range = { PTR(words), MODBUS_TABLE_HOLDING, 0, count };
	struct modbus_exchange exchange = { PTR(words), PTR(words), 0, count, 0, COUNT(words) };
	struct modbus_pdu pdu = { .request_size = count };
	struct modbus_mask mask = {};
	const struct {
		unsigned long command;
		void *arg;
	} calls[] = {
		{ MODBUS_IOC_READ, &range }, { MODBUS_IOC_WRITE, &range },
		{ MODBUS_IOC_MASK_WRITE, &mask }, { MODBUS_IOC_WRITE_READ, &exchange },
		{ MODBUS_IOC_TRANSACT, &pdu },
	}, *call = &calls[random_below(COUNT(calls))];

	succeeded(xioctl(fd, call->command, call->arg), DID_RAW);
}

static void use_events(void)
{
	int fd = open_any_node();

	if (fd >= 0)
		watch_events(fd);
}

static void use_ioctls(void)
{
	int fd = open_any_node();

	for (int i = 0; fd >= 0 && i < 3 && !orders->brief; i++) {
		use_value(fd);
		use_addresses(fd);
	}
	if (one_in(8))
		ioctl(fd, MODBUS_IOC_REMOVE);
	close(fd);
}

static void (*const habits[])(void) = {
	show_and_poll, show_and_poll, store, store, read_attributes, use_events, use_ioctls,
	use_ioctls,
};

static void *caller(void *index)
{
	random_seed(first_seed + (uintptr_t)index);
	while (!__atomic_load_n(&orders->stop, __ATOMIC_RELAXED)) {
		habits[(uintptr_t)index]();
		usleep(random_below(orders->brief ? 1000000 : 100000));
	}
	return NULL;
}

static void on_signal(int signal)
{
}

/* Signals keep coming, which also ends a read() that no event would. */
pid_t callers_start(unsigned int seed, const struct callers *given)
{
	pid_t child = child_start(seed);
	pthread_t threads[COUNT(habits)];

	if (child)
		return child;
	orders = given;
	first_seed = seed * COUNT(habits);
	require(!sigaction(SIGUSR1, &(struct sigaction) { .sa_handler = on_signal }, NULL));
	for (uintptr_t i = 0; i < COUNT(threads); i++)
		require(!pthread_create(&threads[i], NULL, caller, (void *)i));

	while (!__atomic_load_n(&orders->stop, __ATOMIC_RELAXED)) {
		pthread_kill(threads[random_below(COUNT(threads))], SIGUSR1);
		usleep(50000);
	}
	for (size_t i = 0; i < COUNT(threads); i++) {
		while (pthread_tryjoin_np(threads[i], NULL)) {
			pthread_kill(threads[i], SIGUSR1);
			usleep(20000);
		}
	}
	_exit(0);
}
