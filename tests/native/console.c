// SPDX-License-Identifier: GPL-2.0
/*
 * console CONFIG: the daemon's core, with standard input in place of the module, so
 * that links and the scheduler can be tested without a virtual machine.
 *
 * Changes are printed as by "modbusd --print". Each command gets a line that begins
 * with "= ", followed by its result or by the name of an errno.
 */
#include <errno.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "config/config.h"
#include "sched/sched.h"
#include "store/print.h"
#include "store/status.h"

struct totals {
	u64 stat[MODBUS_STATS];
	char error[MODBUS_TEXT_SIZE];
};

static sem_t finished;
/* By the handle, which is free for us to use, and under that device's lock. */
static struct totals totals[MODBUS_DEVICES_MAX];

static bool count_add(struct device *device, struct error *error)
{
	static u32 next;

	device->handle = next++ % MODBUS_DEVICES_MAX;
	return true;
}

static void count_changed(struct device *device)
{
	struct totals *total = &totals[device->handle];

	for (int i = 0; i < MODBUS_STATS; i++)
		total->stat[i] = device->stat[i] +
				 (i < MODBUS_STAT_FIRST_GAUGE ? total->stat[i] : 0);
	if (device->new_error)
		copy_string(total->error, device->new_error, sizeof(total->error));
}

static const struct front_end counter = { .add = count_add, .changed = count_changed };

static void request_done(struct request *request)
{
	sem_post(&finished);
}

static enum modbus_status run(struct device *device, struct request *request)
{
	request->deadline = now() + 30 * SEC;
	request->done = request_done;
	sched_submit(device, request);
	sem_wait(&finished);
	return request->status;
}

/* Like the module, wait for a value that is pending. */
static enum modbus_status get(struct device *device, struct value *value, FILE *out)
{
	struct request request = { .op = MODBUS_OP_GET, .value = value };
	enum modbus_status status = MODBUS_STATUS_PENDING;
	struct reading reading;

	if (!value->interval)
		status = run(device, &request) ?:
			 codec_decode(value->reg, request.words, request.exponent, &reading);
	for (int i = 0; status == MODBUS_STATUS_PENDING && i < 30000; i++) {
		usleep(i ? 1000 : 0);
		pthread_mutex_lock(&device->lock);
		status = value_read(value, now(), &reading);
		pthread_mutex_unlock(&device->lock);
	}
	if (!status)
		fputs(reading.text, out);
	return status;
}

static struct request set_request(struct value *value, const char *text)
{
	struct request request = {
		.op = MODBUS_OP_SET,
		.flags = MODBUS_REQUEST_MAY_WRITE,
		.value = value,
		.form = MODBUS_FORM_TEXT,
		.size = strlen(text),
	};

	memcpy(request.bytes, text, request.size);
	return request;
}

static enum modbus_status set(struct device *device, struct value *value, const char *text)
{
	struct request request = set_request(value, text);

	return run(device, &request);
}

static void post_done(struct request *request)
{
	free(request);
}

/* A write that nobody waits for. */
static enum modbus_status post(struct device *device, struct value *value, const char *text)
{
	struct request *request = xcalloc(1, sizeof(*request));

	*request = set_request(value, text);
	request->deadline = NEVER;
	request->done = post_done;
	sched_submit(device, request);
	return MODBUS_STATUS_OK;
}

static u32 number(char **text)
{
	return strtoul(*text, text, 0);
}

/* OP FLAGS MAX_AGE_MS TABLE ADDRESS COUNT READ_ADDRESS READ_COUNT, then words or bytes. */
static enum modbus_status raw(struct device *device, char *text, FILE *out)
{
	struct request request = {};
	u32 count = 0;

	request.op = number(&text);
	request.flags = number(&text);
	request.max_age = number(&text) * MSEC;
	request.range.table = number(&text);
	request.range.address = number(&text);
	request.range.count = number(&text);
	request.read_range.table = request.range.table;
	request.read_range.address = number(&text);
	request.read_range.count = number(&text);
	for (; *text && request.size < MODBUS_PDU_MAX; request.size++) {
		request.words[request.size] = number(&text);
		request.bytes[request.size] = request.words[request.size];
	}

	if (run(device, &request))
		return request.status;
	if (request.op == MODBUS_OP_READ || request.op == MODBUS_OP_WRITE_READ)
		count = request.op == MODBUS_OP_READ ? request.range.count :
						       request.read_range.count;
	for (u32 i = 0; i < count; i++)
		fprintf(out, "%u ", request.words[i]);
	for (u32 i = 0; request.op == MODBUS_OP_TRANSACT && i < request.size; i++)
		fprintf(out, "%u ", request.bytes[i]);
	return MODBUS_STATUS_OK;
}

static enum modbus_status status_line(struct device *device, FILE *out)
{
	pthread_mutex_lock(&device->lock);
	fprintf(out, "%s ", state_name(device->state));
	for (int i = 0; i < MODBUS_STATS; i++)
		fprintf(out, "%llu ", (unsigned long long)totals[device->handle].stat[i]);
	fputs(totals[device->handle].error, out);
	pthread_mutex_unlock(&device->lock);
	return MODBUS_STATUS_OK;
}

/* A positive errno, or 0. */
static int command(const char *config, char *line, FILE *out)
{
	char *verb = strsep(&line, " "), *name = strsep(&line, " ");
	struct device *device = name ? store_find(name) : NULL;
	struct value *value;

	if (streq(verb, "reload")) {
		config_read_file(config);
		config_apply();
		return 0;
	}
	if (device && streq(verb, "status"))
		return status_errno(status_line(device, out));
	if (device && streq(verb, "raw"))
		return status_errno(raw(device, line, out));

	value = device ? device_find(device, strsep(&line, " ")) : NULL;
	if (value && streq(verb, "post"))
		return status_errno(post(device, value, line));
	if (value)
		return status_errno(line ? set(device, value, line) : get(device, value, out));
	return device ? ENOENT : ENODEV;
}

int main(int argc, char **argv)
{
	char line[4096], result[16384];

	signal(SIGPIPE, SIG_IGN);
	sem_init(&finished, 0, 0);
	store_register(&counter);
	store_register(&print_front_end);
	config_register(&device_kind);
	if (argc != 2 || !config_read_file(argv[1]))
		return EXIT_FAILURE;
	config_apply();

	while (fgets(line, sizeof(line), stdin)) {
		FILE *out = fmemopen(result, sizeof(result), "w");
		int error;

		result[0] = '\0';
		error = command(argv[1], trim(line), out);
		fclose(out);
		printf("= %s\n", error ? strerrorname_np(error) : trim(result));
		fflush(stdout);
	}
	config_stop();
	return EXIT_SUCCESS;
}
