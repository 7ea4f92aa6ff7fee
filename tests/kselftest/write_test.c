// SPDX-License-Identifier: GPL-2.0
/* Writing: at most once, and the error says whether anything was sent. */
#include <sys/stat.h>

#include "boiler.h"

#define SETPOINT_FILE "registers/setpoint"

static struct call *call_write(struct device *dev, const char *text)
{
	return call_write_file(path(dev, SETPOINT_FILE), text);
}

/* A writer that can be stopped and killed. Its exit status is its errno. */
static pid_t fork_writer(struct device *dev)
{
	pid_t child = daemon_fork();

	if (!child)
		_exit(write_file(path(dev, SETPOINT_FILE), "21.5"));
	return child;
}

static int child_status(pid_t child)
{
	int status;

	require(waitpid(child, &status, 0) == child);
	return status;
}

static void set_wait(struct device *dev, unsigned int wait_ms)
{
	dev->ctl.wait_ms = wait_ms;
	device_add(dev);
}

TEST_F(boiler, write_returns_at_its_completion)
{
	__u64 start = now_ns();
	union request request;
	struct call *call;

	EXPECT_EQ(0, poll_now(control, POLLIN));
	call = call_write(&self->dev, "21.5\n");
	EXPECT_EQ(POLLIN, poll_wait(control, POLLIN));
	down_take(&request);
	EXPECT_EQ(0, poll_now(control, POLLIN));

	EXPECT_EQ(self->dev.ctl.handle, request.rec.rec.handle);
	EXPECT_EQ(MODBUS_OP_SET, request.rec.op);
	EXPECT_EQ(MODBUS_REQUEST_MAY_WRITE, request.rec.flags);
	EXPECT_EQ(MODBUS_FORM_TEXT, request.rec.form);
	EXPECT_EQ(SETPOINT, request.rec.index);
	EXPECT_EQ(5, request.rec.data_size);
	EXPECT_STREQ("21.5\n", (char *)request.rec.data);
	EXPECT_GE(request.rec.deadline_ns, start + LONG_MS * MS);
	EXPECT_LE(request.rec.deadline_ns, now_ns() + LONG_MS * MS);

	ASSERT_TRUE(claim(&request));
	call_asleep(call);
	up_complete(&request, MODBUS_STATUS_OK, 0, NULL, 0);
	ASSERT_EQ(0, enter());
	EXPECT_EQ(0, call_end(call));
}

TEST_F(boiler, each_status_has_its_errno)
{
	static const int errors[] = {
		[MODBUS_STATUS_NO_DATA]		= ENODATA,
		[MODBUS_STATUS_EXCEPTION]	= EREMOTEIO,
		[MODBUS_STATUS_TIMEOUT]		= ETIMEDOUT,
		[MODBUS_STATUS_CORRUPT]		= EBADMSG,
		[MODBUS_STATUS_NO_LINK]		= ENOTCONN,
		[MODBUS_STATUS_ABORTED]		= ECONNABORTED,
		[MODBUS_STATUS_INVALID]		= EINVAL,
		[MODBUS_STATUS_RANGE]		= ERANGE,
		[MODBUS_STATUS_DENIED]		= EACCES,
		[MODBUS_STATUS_BUSY]		= EBUSY,
	};
	unsigned int status;

	for (status = 0; status < COUNT(errors); status++) {
		struct call *call = call_write(&self->dev, "1");

		serve(status, 0, NULL, 0);
		EXPECT_EQ(errors[status], call_end(call));
	}
}

TEST_F(boiler, read_only_value_resists_root_and_chmod)
{
	EXPECT_EQ(EACCES, write_file(path(&self->dev, "registers/flow"), "1"));
	ASSERT_EQ(0, chmod(path(&self->dev, "registers/flow"), 0666));
	EXPECT_EQ(EIO, write_file(path(&self->dev, "registers/flow"), "1"));
	EXPECT_STREQ("EACCES", show(&self->dev, "registers/reset"));
	EXPECT_TRUE(down_empty());
}

TEST_F(boiler, text_is_bounded_and_ends_at_its_nul)
{
	int fd = open(path(&self->dev, SETPOINT_FILE), O_WRONLY);
	char text[MODBUS_TEXT_SIZE + 2] = {};
	struct call *call;

	memset(text, '1', MODBUS_TEXT_SIZE + 1);
	EXPECT_EQ(EINVAL, write_file(path(&self->dev, SETPOINT_FILE), text));
	call = call_write(&self->dev, text + 1);
	EXPECT_EQ(MODBUS_TEXT_SIZE, serve(MODBUS_STATUS_OK, 0, NULL, 0)->data_size);
	EXPECT_EQ(0, call_end(call));

	/* With no daemon, ENOTCONN shows that the text itself has passed. */
	daemon_stop();
	EXPECT_EQ(-1, write(fd, "2\0x", 3));
	EXPECT_EQ(EINVAL, errno);
	EXPECT_EQ(-1, write(fd, "2", 2));
	EXPECT_EQ(ENOTCONN, errno);
}

TEST_F(boiler, unplugged_device_sends_nothing)
{
	set_state(&self->dev, MODBUS_STATE_UNPLUGGED);
	EXPECT_EQ(ENOTCONN, write_file(path(&self->dev, SETPOINT_FILE), "1"));
	EXPECT_TRUE(down_empty());
}

TEST_F(boiler, daemon_frozen_before_the_claim_cannot_send_later)
{
	union request request;

	set_wait(&self->dev, SHORT_MS);
	publish(&self->dev, SETPOINT, "60");
	EXPECT_EQ(ENOTCONN, write_file(path(&self->dev, SETPOINT_FILE), "1"));
	down_take(&request);
	EXPECT_FALSE(claim(&request));
	EXPECT_STREQ("60\n", show(&self->dev, SETPOINT_FILE));
}

TEST_F(boiler, daemon_frozen_after_the_claim_leaves_the_outcome_unknown)
{
	union request request;
	struct call *call;
	bool claimed;

	set_wait(&self->dev, SHORT_MS);
	publish(&self->dev, FLOW, "26.5");
	publish(&self->dev, SETPOINT, "60");
	/* On a busy machine the caller may give up first. Then it has to say so. */
	do {
		call = call_write(&self->dev, "1");
		down_take(&request);
		claimed = claim(&request);
		ASSERT_EQ(claimed ? ETIMEDOUT : ENOTCONN, call_end(call));
	} while (!claimed);

	EXPECT_STREQ("ETIMEDOUT", show(&self->dev, SETPOINT_FILE));
	EXPECT_STREQ("26.5\n", show(&self->dev, "registers/flow"));
	up_complete(&request, MODBUS_STATUS_OK, 0, NULL, 0);
	EXPECT_EQ(0, enter());
}

TEST_F(boiler, death_of_the_daemon_tells_sent_from_unsent)
{
	struct call *sent, *unsent;
	union request request;

	publish(&self->dev, SETPOINT, "60");
	sent = call_write(&self->dev, "1");
	down_take(&request);
	ASSERT_TRUE(claim(&request));
	unsent = call_write(&self->dev, "2");
	poll_wait(control, POLLIN);

	daemon_stop();
	EXPECT_EQ(ECONNABORTED, call_end(sent));
	EXPECT_EQ(ENOTCONN, call_end(unsent));
	EXPECT_STREQ("ENOTCONN", show(&self->dev, SETPOINT_FILE));

	daemon_start();
	device_add(&self->dev);
	EXPECT_TRUE(down_empty());
	sent = call_write(&self->dev, "3");
	EXPECT_GT(serve(MODBUS_STATUS_OK, 0, NULL, 0)->id, request.rec.id + 1);
	EXPECT_EQ(0, call_end(sent));
}

TEST_F(boiler, killed_caller_takes_its_write_back)
{
	pid_t child = fork_writer(&self->dev);
	union request request;

	down_take(&request);
	kill(child, SIGKILL);
	EXPECT_EQ(SIGKILL, WTERMSIG(child_status(child)));
	EXPECT_FALSE(claim(&request));
}

TEST_F(boiler, caller_can_be_killed_after_the_claim)
{
	pid_t child = fork_writer(&self->dev);
	union request request;

	down_take(&request);
	ASSERT_TRUE(claim(&request));
	kill(child, SIGTERM);
	EXPECT_EQ(SIGTERM, WTERMSIG(child_status(child)));
	up_complete(&request, MODBUS_STATUS_OK, 0, NULL, 0);
	EXPECT_EQ(0, enter());
}

static void on_signal(int number)
{
}

/* Signal a writer before and after the claim. Returns its status; -1 if it wrote again. */
static int write_under_signals(struct device *dev, int first, int second)
{
	pid_t child = fork_writer(dev);
	union request request;
	int status, i;

	down_take(&request);
	for (i = 0; i < 20; i++) {
		kill(child, i % 2 ? second : first);
		/* Not a wait for anything: a chance for the call to be restarted. */
		usleep(2000);
		if (i == 10 && !claim(&request))
			return -1;
	}
	up_complete(&request, MODBUS_STATUS_OK, 0, NULL, 0);
	require(!enter());
	wait_until(!down_empty() || waitpid(child, &status, WNOHANG) == child);
	return down_empty() ? status : -1;
}

TEST_F(boiler, caught_signals_neither_repeat_nor_end_a_write)
{
	struct sigaction action = { .sa_handler = on_signal };

	ASSERT_EQ(0, sigaction(SIGUSR1, &action, NULL));
	EXPECT_EQ(0, write_under_signals(&self->dev, SIGUSR1, SIGUSR1));
	action.sa_flags = SA_RESTART;
	ASSERT_EQ(0, sigaction(SIGUSR1, &action, NULL));
	EXPECT_EQ(0, write_under_signals(&self->dev, SIGUSR1, SIGUSR1));
}

TEST_F(boiler, stop_and_continue_do_not_repeat_a_write)
{
	EXPECT_EQ(0, write_under_signals(&self->dev, SIGSTOP, SIGCONT));
}

TEST_F(boiler, claim_and_time_out_never_both_win)
{
	union request request;
	unsigned int i;

	set_wait(&self->dev, 1);
	for (i = 0; i < 80; i++) {
		struct call *call = call_write(&self->dev, "1");
		bool claimed;

		down_take(&request);
		usleep(i * 50);
		claimed = claim(&request);
		ASSERT_EQ(claimed ? ETIMEDOUT : ENOTCONN, call_end(call));
	}
}

TEST_F(boiler, completion_reaches_only_its_own_request)
{
	struct call *call = call_write(&self->dev, "1");
	union request request, same_slot;

	down_take(&request);
	same_slot = request;
	same_slot.rec.id += MODBUS_TICKETS;
	up_complete(&same_slot, MODBUS_STATUS_OK, 0, NULL, 0);
	up_complete(&request, MODBUS_STATUS_RANGE, 0, NULL, 0);
	up_complete(&request, MODBUS_STATUS_OK, 0, NULL, 0);
	ASSERT_EQ(0, enter());
	EXPECT_EQ(ERANGE, call_end(call));
	EXPECT_FALSE(claim(&request));
}

TEST_HARNESS_MAIN
