// SPDX-License-Identifier: GPL-2.0
/* The manual's example programs, built into this one so that they run at both widths. */
#define main raw_main
#include "../../Documentation/examples/raw.c"
#undef main
#define main values_main
#include "../../Documentation/examples/values.c"
#undef main
#define main events_main
#include "../../Documentation/examples/events.c"
#undef main

#include "boiler.h"

static FILE *output;
static pid_t child;

static void start(int (*program)(int, char **), const char *arguments)
{
	char *argv[8] = { "example", "/dev/modbus0" }, *rest = strdup(arguments);
	int argc = 2, ends[2];

	while (rest)
		argv[argc++] = strsep(&rest, " ");
	require(!pipe(ends));
	child = daemon_fork();
	if (!child) {
		dup2(ends[1], STDOUT_FILENO);
		dup2(ends[1], STDERR_FILENO);
		exit(program(argc, argv));
	}
	close(ends[1]);
	output = fdopen(ends[0], "r");
}

static const char *line(void)
{
	static char text[256];

	return fgets(text, sizeof(text), output) ?: "";
}

static int exit_status(void)
{
	int status;

	require(waitpid(child, &status, 0) == child && WIFEXITED(status));
	return WEXITSTATUS(status);
}

TEST_F(boiler, raw)
{
	const __u16 words[] = { 265, 437 };

	start(raw_main, "input 0x10 2");
	EXPECT_EQ(MODBUS_TABLE_INPUT, serve(MODBUS_STATUS_OK, 0, words, sizeof(words))->table);
	EXPECT_STREQ("16 265\n", line());
	EXPECT_STREQ("17 437\n", line());
	EXPECT_EQ(0, exit_status());

	start(raw_main, "holding 9 1");
	serve(MODBUS_STATUS_EXCEPTION, 2, NULL, 0);
	EXPECT_NE(NULL, strstr(line(), "exception 2"));
	EXPECT_EQ(1, exit_status());

	start(raw_main, "holding 0 126");
	EXPECT_EQ(2, exit_status());
}

TEST_F(boiler, values)
{
	strcpy(self->dev.values[FLOW].info.unit, "°C");
	device_add(&self->dev);
	publish(&self->dev, FLOW, "26.5");

	start(values_main, "setpoint=21.5 flow");
	EXPECT_STREQ("21.5", (char *)serve(MODBUS_STATUS_OK, 0, NULL, 0)->data);
	EXPECT_STREQ("flow 26.5 °C\n", line());
	EXPECT_EQ(0, exit_status());

	start(values_main, "flow=1");
	EXPECT_NE(NULL, strstr(line(), "flow: Permission denied"));
	EXPECT_EQ(1, exit_status());
}

TEST_F(boiler, events)
{
	publish(&self->dev, FLOW, "26.5");
	start(events_main, "flow");
	EXPECT_STREQ("flow 26.5\n", line());
	publish(&self->dev, SETPOINT, "60");
	publish(&self->dev, FLOW, "27");
	EXPECT_STREQ("flow 27\n", line());

	ASSERT_EQ(0, device_remove(&self->dev));
	EXPECT_NE(NULL, strstr(line(), "No such device"));
	EXPECT_EQ(1, exit_status());
}

TEST_HARNESS_MAIN
