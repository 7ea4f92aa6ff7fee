// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "kernel/ring.h"

static int control_fd = -1;
static struct modbus_rings *rings;

/* Guards the up ring, which is empty whenever nobody holds this. */
static pthread_mutex_t up_lock = PTHREAD_MUTEX_INITIALIZER;
static u32 up_tail, up_used;

int ring_ioctl(unsigned long command, void *argument)
{
	return ioctl(control_fd, command, argument) ? -errno : 0;
}

static int attach(struct error *error)
{
	struct modbus_ctl_attach request = { .version = MODBUS_RING_VERSION };
	int result = ring_ioctl(MODBUS_CTL_ATTACH, &request);

	if (!result) {
		rings = mmap(NULL, sizeof(*rings), PROT_READ | PROT_WRITE, MAP_SHARED,
			     control_fd, 0);
		result = rings == MAP_FAILED ? -errno : 0;
	}

	if (result == -EPROTONOSUPPORT)
		fail(error, "the module has ring version %u and this daemon %u; %s",
		     request.version, MODBUS_RING_VERSION,
		     "install both from one release, and reload the module");
	else if (result == -EBUSY)
		fail(error, "another daemon is attached to " CONTROL_PATH "; stop it first");
	else if (result)
		fail(error, CONTROL_PATH ": %s", strerror(-result));
	return result;
}

int ring_open(struct error *error)
{
	int result;

	control_fd = open(CONTROL_PATH, O_RDWR | O_CLOEXEC);
	result = control_fd < 0 ? -errno : attach(error);
	if (!result)
		return control_fd;

	if (control_fd >= 0)
		close(control_fd);
	else if (result == -EACCES)
		fail(error,
		     CONTROL_PATH ": %m; run as the user modbusd, with the udev rules installed");
	else if (result == -ENOENT || result == -ENODEV || result == -ENXIO)
		fail(error, "the module is not loaded; run 'modprobe modbus', or use --no-kernel");
	else
		fail(error, CONTROL_PATH ": %m");
	return result;
}

void ring_close(void)
{
	munmap(rings, sizeof(*rings));
	close(control_fd);
}

void ring_lock(void)
{
	pthread_mutex_lock(&up_lock);
}

static void enter(void)
{
	/* Pairs with the kernel's acquire: the records are written before the tail. */
	__atomic_store_n(&rings->up_index.tail, up_tail, __ATOMIC_RELEASE);
	if (ring_ioctl(MODBUS_CTL_ENTER, NULL))
		log_line("the module refused a record: %m");
	up_used = 0;
}

/* It takes some 10,000 values in one reply to fill the ring, and so to split a change. */
void ring_put(struct modbus_record *record, u16 type, u32 handle, size_t size)
{
	u32 start = up_tail % MODBUS_UP_SIZE, first = MIN(size, MODBUS_UP_SIZE - start);

	*record = (struct modbus_record) { type, roundup(size, 8), handle };
	if (up_used + record->size > MODBUS_UP_SIZE)
		enter();
	memcpy(rings->up + start, record, first);
	memcpy(rings->up, (u8 *)record + first, size - first);
	up_tail += record->size;
	up_used += record->size;
}

void ring_flush(void)
{
	if (up_used)
		enter();
	pthread_mutex_unlock(&up_lock);
}

static void copy_down(void *to, u32 head, u32 size)
{
	u32 start = head % MODBUS_DOWN_SIZE, first = MIN(size, MODBUS_DOWN_SIZE - start);

	memcpy(to, rings->down + start, first);
	memcpy((u8 *)to + first, rings->down, size - first);
}

bool ring_get(union record *record)
{
	u32 head = rings->down_index.head;

	/* Pairs with the kernel's release: the record and its ticket come first. */
	if (head == __atomic_load_n(&rings->down_index.tail, __ATOMIC_ACQUIRE))
		return false;
	copy_down(record, head, sizeof(record->rec));
	copy_down(record, head, MIN(record->rec.size, sizeof(*record)));
	/* Pairs with the kernel's acquire: we have copied what it may now overwrite. */
	__atomic_store_n(&rings->down_index.head, head + record->rec.size, __ATOMIC_RELEASE);
	return true;
}

bool ring_claim(u64 id)
{
	u32 ticket = MODBUS_TICKET(id);

	return __atomic_compare_exchange_n(&rings->tickets[MODBUS_TICKET_SLOT(id)], &ticket,
					   MODBUS_TICKET_CLAIMED, false, __ATOMIC_SEQ_CST,
					   __ATOMIC_SEQ_CST);
}
