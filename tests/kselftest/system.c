// SPDX-License-Identifier: GPL-2.0
/* System calls, in shapes that suit assertions. */
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>

#include "support.h"

void give_up(const char *file, int line, const char *what)
{
	fprintf(stderr, "# %s:%d: required %s (errno: %m)\n", file, line, what);
	abort();
}

__u64 now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_BOOTTIME, &now);
	return now.tv_sec * 1000 * MS + now.tv_nsec;
}

int xioctl(int fd, unsigned long command, void *arg)
{
	return ioctl(fd, command, arg) ? errno : 0;
}

static int poll_one(int fd, short events, int timeout)
{
	struct pollfd entry = { .fd = fd, .events = events };

	require(poll(&entry, 1, timeout) >= 0);
	return entry.revents;
}

int poll_now(int fd, short events)
{
	return poll_one(fd, events, 0);
}

int poll_wait(int fd, short events)
{
	return poll_one(fd, events, -1);
}

static void *page(int protection)
{
	void *start = mmap(NULL, getpagesize(), protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	require(start != MAP_FAILED);
	return start;
}

void *unreadable(void)
{
	return page(PROT_NONE);
}

void *unwritable(const void *content, size_t size)
{
	void *copy = memcpy(page(PROT_READ | PROT_WRITE), content, size);

	require(!mprotect(copy, size, PROT_READ));
	return copy;
}

const char *read_fd(int fd)
{
	static __thread char text[512];
	ssize_t size = pread(fd, text, sizeof(text) - 1, 0);

	if (size < 0)
		return strerrorname_np(errno);
	text[size] = '\0';
	return text;
}

const char *read_file(const char *path)
{
	int fd = open(path, O_RDONLY);
	const char *text;

	if (fd < 0)
		return strerrorname_np(errno);
	text = read_fd(fd);
	close(fd);
	return text;
}

int write_file(const char *path, const char *text)
{
	int error, fd = open(path, O_WRONLY);

	if (fd < 0)
		return errno;
	error = write(fd, text, strlen(text)) < 0 ? errno : 0;
	close(fd);
	return error;
}

int file_mode(const char *path)
{
	struct stat status;

	return stat(path, &status) ? -1 : status.st_mode & 07777;
}

static void *call_run(void *arg)
{
	struct call *call = arg;
	long result;

	__atomic_store_n(&call->tid, gettid(), __ATOMIC_RELEASE);
	if (call->number == SYS_ioctl)
		result = ioctl(call->fd, call->command, call->arg);
	else if (call->number == SYS_ppoll)
		result = syscall(SYS_ppoll, &(struct pollfd) { call->fd, call->command }, 1,
				 NULL, NULL, 0);
	else
		result = syscall(call->number, call->fd, call->arg, call->size);
	call->error = result < 0 ? errno : 0;
	require(call->number != SYS_write || result < 0 || result == call->size);
	if (call->arg == call->text)
		close(call->fd);
	__atomic_store_n(&call->done, true, __ATOMIC_RELEASE);
	return NULL;
}

/* Never freed: each test is a process. */
static struct call *call_new(long number, int fd, void *arg, size_t size)
{
	struct call *call = calloc(1, sizeof(*call));

	require(call && fd >= 0);
	call->number = number;
	call->fd = fd;
	call->arg = arg;
	call->size = size;
	return call;
}

static struct call *call_start(struct call *call)
{
	pthread_attr_t attr;

	/* A thousand stacks of the usual size do not fit a 32-bit process. */
	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, 64 * 1024);
	require(!pthread_create(&call->thread, &attr, call_run, call));
	return call;
}

struct call *call_ioctl(int fd, unsigned long command, void *arg)
{
	struct call *call = call_new(SYS_ioctl, fd, arg, 0);

	call->command = command;
	return call_start(call);
}

struct call *call_read(int fd, void *buffer, size_t size)
{
	return call_start(call_new(SYS_read, fd, buffer, size));
}

struct call *call_poll(int fd, short events)
{
	struct call *call = call_new(SYS_ppoll, fd, NULL, 0);

	call->command = events;
	return call_start(call);
}

struct call *call_read_file(const char *path)
{
	struct call *call = call_new(SYS_read, open(path, O_RDONLY), NULL, MODBUS_TEXT_SIZE);

	call->arg = call->text;
	return call_start(call);
}

struct call *call_write_file(const char *path, const char *text)
{
	struct call *call = call_new(SYS_write, open(path, O_WRONLY), NULL, strlen(text));

	call->arg = strcpy(call->text, text);
	return call_start(call);
}

bool call_done(struct call *call)
{
	return __atomic_load_n(&call->done, __ATOMIC_ACQUIRE);
}

static bool call_sleeps(struct call *call)
{
	char name[64];
	long number;

	require(!call_done(call));
	sprintf(name, "/proc/self/task/%d/syscall", __atomic_load_n(&call->tid, __ATOMIC_ACQUIRE));
	return sscanf(read_file(name), "%ld", &number) == 1 && number == call->number;
}

/* Wait until the call is blocked in the kernel. */
struct call *call_asleep(struct call *call)
{
	wait_until(call_sleeps(call));
	return call;
}

int call_end(struct call *call)
{
	require(!pthread_join(call->thread, NULL));
	return call->error;
}

const char *call_text(struct call *call)
{
	return call_end(call) ? strerrorname_np(call->error) : call->text;
}
