// SPDX-License-Identifier: GPL-2.0
/* The daemon's end of the rings, written from <linux/modbus_ring.h> alone. */
#include "support.h"

int control = -1;
struct modbus_rings *rings;

void daemon_start(void)
{
	struct modbus_ctl_attach attach = { .version = MODBUS_RING_VERSION };
	int error;

	control = open(CONTROL, O_RDWR | O_CLOEXEC);
	require(control >= 0);
	/* The test before may have left a process that is still dying. */
	wait_until((error = xioctl(control, MODBUS_CTL_ATTACH, &attach)) != EBUSY);
	require(!error);
	rings = mmap(NULL, sizeof(*rings), PROT_READ | PROT_WRITE, MAP_SHARED, control, 0);
	require(rings != MAP_FAILED);
}

void daemon_remove_all(void)
{
	struct modbus_ctl_device ctl = {};

	while (!xioctl(control, MODBUS_CTL_NEXT, &ctl))
		require(!xioctl(control, MODBUS_CTL_REMOVE, &ctl.handle));
}

void daemon_start_afresh(void)
{
	daemon_start();
	daemon_remove_all();
}

void daemon_stop(void)
{
	require(!munmap(rings, sizeof(*rings)) && !close(control));
}

/* The child lets go of the rings, or it would keep the daemon attached. */
pid_t daemon_fork(void)
{
	pid_t child = fork();

	require(child >= 0);
	if (!child)
		daemon_stop();
	return child;
}

void up_bytes(const void *bytes, size_t size)
{
	__u32 tail = rings->up_index.tail, start = tail % MODBUS_UP_SIZE;
	size_t first = size < MODBUS_UP_SIZE - start ? size : MODBUS_UP_SIZE - start;

	require(tail - __atomic_load_n(&rings->up_index.head, __ATOMIC_ACQUIRE) + size <=
		MODBUS_UP_SIZE);
	memcpy(rings->up + start, bytes, first);
	memcpy(rings->up, bytes + first, size - first);
	__atomic_store_n(&rings->up_index.tail, tail + size, __ATOMIC_RELEASE);
}

/* @record has room for its padding. */
void up_record(void *record, __u16 type, __u32 handle, size_t size)
{
	struct modbus_record header = { type, (size + 7) & ~7, handle };

	up_bytes(memcpy(record, &header, sizeof(header)), header.size);
}

int enter(void)
{
	return xioctl(control, MODBUS_CTL_ENTER, NULL);
}

bool down_empty(void)
{
	return __atomic_load_n(&rings->down_index.tail, __ATOMIC_ACQUIRE) == rings->down_index.head;
}

static void down_peek(void *to, size_t size)
{
	__u32 start = rings->down_index.head % MODBUS_DOWN_SIZE;
	size_t first = size < MODBUS_DOWN_SIZE - start ? size : MODBUS_DOWN_SIZE - start;

	memcpy(to, rings->down + start, first);
	memcpy(to + first, rings->down, size - first);
}

void down_take(union request *request)
{
	struct modbus_record *header = &request->rec.rec;

	while (down_empty())
		poll_wait(control, POLLIN);
	memset(request, 0, sizeof(*request));
	down_peek(request, sizeof(request->rec));
	require(header->type == MODBUS_REC_REQUEST && header->size <= sizeof(*request));
	require(header->size == ((sizeof(request->rec) + request->rec.data_size + 7) & ~7));
	down_peek(request, header->size);
	__atomic_fetch_add(&rings->down_index.head, header->size, __ATOMIC_RELEASE);
}

bool claim(const union request *request)
{
	__u32 ticket = MODBUS_TICKET(request->rec.id);

	return __atomic_compare_exchange_n(&rings->tickets[MODBUS_TICKET_SLOT(request->rec.id)],
					   &ticket, MODBUS_TICKET_CLAIMED, false,
					   __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
}

void up_complete(const union request *request, __u8 status, __u8 exception, const void *data,
		 size_t size)
{
	union {
		struct modbus_rec_complete rec;
		__u8 bytes[sizeof(struct modbus_rec_complete) + MODBUS_DATA_MAX];
	} complete = { .bytes = {} };

	complete.rec.id = request->rec.id;
	complete.rec.time_ns = now_ns();
	complete.rec.status = status;
	complete.rec.exception = exception;
	complete.rec.data_size = size;
	if (size)
		memcpy(complete.rec.data, data, size);
	up_record(&complete, MODBUS_REC_COMPLETE, request->rec.rec.handle,
		  sizeof(complete.rec) + size);
}

const struct modbus_rec_request *serve(__u8 status, __u8 exception, const void *data, size_t size)
{
	static union request request;

	down_take(&request);
	require(claim(&request));
	up_complete(&request, status, exception, data, size);
	require(!enter());
	return &request.rec;
}

size_t sample_fill(union sample *sample, unsigned int index, const char *text)
{
	struct modbus_rec_value *rec = &sample->rec;
	double number = strtod(text, NULL);
	__u16 word = (__s64)(number * 10);

	memset(sample, 0, sizeof(*sample));
	rec->index = index;
	rec->forms = MODBUS_FORM_TEXT | MODBUS_FORM_INTEGER | MODBUS_FORM_REAL | MODBUS_FORM_WORDS;
	rec->integer = number;
	rec->real.value = number;
	rec->hwmon = number * 1000;
	rec->num_words = 1;
	rec->text_size = strlen(text);
	memcpy(rec->data, &word, sizeof(word));
	memcpy(rec->data + sizeof(word), text, rec->text_size);
	return sizeof(*rec) + sizeof(word) + rec->text_size;
}
