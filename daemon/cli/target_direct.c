// SPDX-License-Identifier: GPL-2.0
/*
 * The target that a device string names: the daemon's scheduler, in this process.
 * What runs is a copy of the device that polls only what the command asks for.
 */
#include <errno.h>
#include <poll.h>
#include <semaphore.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/spec.h"
#include "cli/target.h"
#include "sched/sched.h"
#include "store/describe.h"
#include "store/status.h"
#include "store/store.h"

/* Added to an interval, it leaves the plan as it is and the second poll out of reach. */
#define ONCE	(SEC * 3600 * 24 * 365)

struct direct {
	struct target target;
	struct device *device;		/* as declared; it never runs */
	struct device *running;		/* or NULL */
	bool watches;
	int changed_fd;
	char last_error[MODBUS_TEXT_SIZE];	/* under the lock of @running */
};

struct call {
	struct request request;
	sem_t done;
};

/* By the handle of their devices. An entry is set before its worker starts. */
static struct direct *directs[MODBUS_DEVICES_MAX];
static u32 num_directs;

static struct direct *direct_of(struct target *target)
{
	return container_of(target, struct direct, target);
}

static void note_change(struct device *device)
{
	struct direct *direct = directs[device->handle];

	if (device->new_error)
		copy_string(direct->last_error, device->new_error, sizeof(direct->last_error));
	eventfd_write(direct->changed_fd, 1);
}

static const struct front_end direct_front_end = { .changed = note_change };

/* Values that are not polled all stay, for the plan must keep clear of them. */
static void narrow(struct device *device, const struct modbus_value *values, size_t count,
		   bool once)
{
	bool *wanted = xcalloc(device->num_values, sizeof(*wanted));
	u32 kept = 0, dropped;

	for (size_t i = 0; i < count; i++)
		wanted[values[i].id - 1] = true;
	for (u32 i = 0; i < device->num_values; i++) {
		struct value value = device->values[i];

		if (value.interval && !wanted[i])
			continue;
		if (value.interval && once) {
			value.interval += ONCE;
			value.ttl = 0;
		}
		device->value_of_reg[value.reg - device->map->regs] = kept;
		device->values[kept++] = value;
	}
	dropped = device->num_values - kept;
	device->num_values -= dropped;
	device->num_polled -= dropped;
	free(wanted);
}

static void stop(struct direct *direct)
{
	if (!direct->running)
		return;
	sched_remove(direct->running);
	sched_commit();
	store_remove(direct->running);
	direct->target.info.state = direct->running->state;
	device_put(direct->running);
	direct->running = NULL;
}

static void start(struct direct *direct, const struct modbus_value *values, size_t count, bool once)
{
	const struct device *declared = direct->device;
	struct device *device;
	struct error error;

	stop(direct);
	device = device_new(declared->name, declared->origin, &declared->settings, declared->map,
			    &error);
	if (!device || !store_add(device, &error))
		die(EXIT_FAILURE, "%s", error.text);
	narrow(device, values, count, once);
	device->handle = declared->handle;
	direct->running = device;
	sched_add(device);
	sched_commit();
}

static void call_done(struct request *request)
{
	sem_post(&container_of(request, struct call, request)->done);
}

/* The scheduler judges what may be written, just as it does for the module. */
static int call_run(struct direct *direct, struct call *call)
{
	if (!direct->running)
		start(direct, NULL, 0, true);
	call->request.flags = MODBUS_REQUEST_MAY_WRITE;
	call->request.deadline = now() + device_patience(direct->device);
	call->request.done = call_done;
	sem_init(&call->done, 0, 0);
	sched_submit(direct->running, &call->request);
	while (sem_wait(&call->done))
		;
	sem_destroy(&call->done);
	return status_errno(call->request.status);
}

static void fill(struct modbus_value *out, const struct reg *reg, const u16 *words,
		 const struct reading *reading)
{
	out->forms = reading->forms | MODBUS_FORM_WORDS;
	out->integer = reading->integer;
	out->real.value = reading->real;
	out->num_words = reg->size;
	memcpy(out->text, reading->text, reading->text_size);
	memcpy(out->words, words, reg->size * sizeof(*words));
}

static void get_on_demand(struct direct *direct, const struct value *value,
			  struct modbus_value *out)
{
	struct call call = { .request = { .op = MODBUS_OP_GET, .value = value } };
	const struct request *request = &call.request;
	struct reading reading;

	out->error = value->reg->readable ? call_run(direct, &call) : EACCES;
	out->exception = request->exception;
	out->time_ns = request->time;
	if (!out->error)
		out->error = status_errno(codec_decode(value->reg, request->words,
						       request->exponent, &reading));
	if (!out->error)
		fill(out, value->reg, request->words, &reading);
}

/* With the device locked. */
static void get_polled(const struct value *value, struct modbus_value *out)
{
	struct reading reading;
	enum modbus_status status = value_read(value, now(), &reading);

	out->error = status == MODBUS_STATUS_PENDING ? ETIMEDOUT : status_errno(status);
	out->exception = status == value->status ? value->exception : 0;
	out->time_ns = value->time;
	if (!out->error)
		fill(out, value->reg, value->words, &reading);
}

static bool any_pending(struct device *device)
{
	bool pending = false;

	pthread_mutex_lock(&device->lock);
	for (u32 i = 0; i < device->num_polled && !pending; i++)
		pending = device->values[i].poll == MODBUS_STATUS_PENDING;
	pthread_mutex_unlock(&device->lock);
	return pending;
}

/* Every transaction is a change, so only a worker that has stalled ends this early. */
static void await_first_polls(struct direct *direct)
{
	struct pollfd changed = { direct->changed_fd, POLLIN, 0 };
	int patience = milliseconds(device_patience(direct->device));
	eventfd_t count;

	while (any_pending(direct->running) && poll(&changed, 1, patience))
		eventfd_read(changed.fd, &count);
}

static void direct_get(struct target *target, struct modbus_value *values, size_t count)
{
	struct direct *direct = direct_of(target);
	const struct value *declared = direct->device->values;
	eventfd_t changes;

	if (!direct->watches)
		start(direct, values, count, true);
	eventfd_read(direct->changed_fd, &changes);
	await_first_polls(direct);

	pthread_mutex_lock(&direct->running->lock);
	for (struct modbus_value *out = values; out < values + count; out++) {
		const struct value *value = &declared[out->id - 1];

		*out = (struct modbus_value) { .id = out->id };
		if (value->interval)
			get_polled(device_find(direct->running, value->reg->name), out);
	}
	pthread_mutex_unlock(&direct->running->lock);

	for (struct modbus_value *out = values; out < values + count; out++)
		if (!declared[out->id - 1].interval)
			get_on_demand(direct, &declared[out->id - 1], out);
	if (!direct->watches)
		stop(direct);
}

static int direct_set(struct target *target, struct modbus_value *value)
{
	struct direct *direct = direct_of(target);
	struct call call = { .request = {
		.op = MODBUS_OP_SET,
		.value = &direct->device->values[value->id - 1],
		.form = MODBUS_FORM_TEXT,
		.size = strlen(value->text),
	} };

	memcpy(call.request.bytes, value->text, call.request.size);
	value->error = call_run(direct, &call);
	value->exception = call.request.exception;
	return value->error;
}

static int direct_transact(struct target *target, struct modbus_pdu *pdu)
{
	struct call call = { .request = { .op = MODBUS_OP_TRANSACT, .size = pdu->request_size } };
	int cause;

	memcpy(call.request.bytes, pdu->request, pdu->request_size);
	cause = call_run(direct_of(target), &call);
	target->sent = call.request.time;
	pdu->exception = call.request.exception;
	pdu->reply_size = cause ? 0 : call.request.size;
	memcpy(pdu->reply, call.request.bytes, pdu->reply_size);
	return cause;
}

/* Those that are watched run side by side, so the daemon's rules for a shared link apply. */
static void check_neighbours(const struct device *device)
{
	const struct device_settings *ours = &device->settings;
	struct error error;

	for (u32 i = 0; i < num_directs; i++) {
		const struct device *other = directs[i] ? directs[i]->running : NULL;

		if (other &&
		    !link_address_compare(&other->settings.link.address, &ours->link.address) &&
		    !device_settings_agree(&other->settings, other->name, ours, &error))
			die(EXIT_USAGE, "%s: %s", device->name, error.text);
	}
}

static int direct_watch(struct target *target, const struct modbus_value *values, size_t count)
{
	struct direct *direct = direct_of(target);

	check_neighbours(direct->device);
	start(direct, values, count, false);
	direct->watches = true;
	return direct->changed_fd;
}

static void direct_refresh(struct target *target)
{
	struct direct *direct = direct_of(target);

	if (!direct->running)
		return;
	pthread_mutex_lock(&direct->running->lock);
	target->info.state = direct->running->state;
	pthread_mutex_unlock(&direct->running->lock);
}

static void direct_last_error(struct target *target, char text[MODBUS_TEXT_SIZE])
{
	struct direct *direct = direct_of(target);
	struct device *device = direct->running ?: direct->device;

	pthread_mutex_lock(&device->lock);
	memcpy(text, direct->last_error, MODBUS_TEXT_SIZE);
	pthread_mutex_unlock(&device->lock);
}

static void direct_close(struct target *target)
{
	struct direct *direct = direct_of(target);

	stop(direct);
	directs[direct->device->handle] = NULL;
	close(direct->changed_fd);
	device_put(direct->device);
	free(target->infos);
	free(direct);
}

static const struct target_ops direct_ops = {
	.get		= direct_get,
	.set		= direct_set,
	.transact	= direct_transact,
	.watch		= direct_watch,
	.refresh	= direct_refresh,
	.last_error	= direct_last_error,
	.close		= direct_close,
};

static bool is_taken(const char *name)
{
	for (u32 i = 0; i < num_directs; i++)
		if (directs[i] && streq(directs[i]->device->name, name))
			return true;
	return false;
}

/* Two strings may name one map, and both the store and the reader need them told apart. */
static void enlist(struct direct *direct)
{
	struct device *device = direct->device;
	size_t stem = strnlen(device->name, MODBUS_NAME_SIZE - 12);

	if (!num_directs) {
		log_hides_news = true;
		store_register(&direct_front_end);
	}
	for (u32 suffix = num_directs + 1; is_taken(device->name); suffix++)
		sprintf(device->name + stem, "_%u", suffix);
	device->handle = num_directs;
	directs[num_directs++] = direct;
}

struct target *direct_open(const char *text)
{
	struct direct *direct = xcalloc(1, sizeof(*direct));
	struct target *target = &direct->target;

	direct->device = spec_need_remote(text, NULL);
	direct->changed_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (direct->changed_fd < 0 || num_directs == ARRAY_SIZE(directs))
		die(EXIT_FAILURE, "too many devices at once; name fewer");
	enlist(direct);

	*target = (struct target) { .ops = &direct_ops, .is_direct = true };
	target->map = direct->device->map;
	device_describe(direct->device, &target->info);
	target->infos = xcalloc(target->info.num_values, sizeof(*target->infos));
	for (u32 i = 0; i < target->info.num_values; i++) {
		value_describe(direct->device, &direct->device->values[i], &target->infos[i]);
		target->infos[i].index = i;
		target->infos[i].id = i + 1;
	}
	return target;
}
