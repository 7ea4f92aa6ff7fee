// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <json.h>
#include <sys/stat.h>

#include "agent/command.h"
#include "agent/labels.h"
#include "agent/ledger.h"
#include "agent/mailbox.h"
#include "agent/settings.h"
#include "base/runtime.h"
#include "base/utf8.h"
#include "kselftest_harness.h"
#include "map_support.h"

static struct agent_settings settings;
static struct command command;
static struct error error;

static const char *configure(const char *text)
{
	return agent_settings_parse(&settings, "up", "gate/way", text, &error) ? "ok" : error.text;
}

/* With ' for ", to be readable. */
static const char *parse(const char *text)
{
	char *json = xstrdup(text);
	bool ok;

	for (char *c = json; (c = strchr(c, '\''));)
		*c = '"';
	command_clear(&command);
	ok = command_parse(&command, json, strlen(json), &error);
	free(json);
	return ok ? "ok" : error.text;
}

TEST(defaults)
{
	ASSERT_STREQ("ok", configure("broker=mqtts://[::1]"));
	EXPECT_STREQ("::1", settings.broker.address.host);
	EXPECT_EQ(8883, settings.broker.address.port);
	EXPECT_STREQ("modbus/gate_way/up", settings.topic);
	EXPECT_EQ(AGENT_RO, settings.access);
	EXPECT_TRUE(agent_serves(&settings, "any"));

	ASSERT_STREQ("ok", configure("broker=mqtt://localhost,devices=ab|c"));
	EXPECT_EQ(1883, settings.broker.address.port);
	EXPECT_TRUE(agent_serves(&settings, "ab") && agent_serves(&settings, "c"));
	EXPECT_FALSE(agent_serves(&settings, "a") || agent_serves(&settings, "cd"));
}

TEST(wrong_settings)
{
	static const char *const cases[][2] = {
		{ "", "add broker=" },
		{ "broker=localhost", "write it as mqtt://" },
		{ "broker=mqtt://localhost:0", "write it as mqtt://" },
		{ "broker=mqtt://localhost/plant", "write it as mqtt://" },
		{ "broker=mqtt://me:secret@localhost", "name it with credentials=" },
		{ "brokre=mqtt://localhost", "did you mean \"broker\"" },
		{ "topic=plant/#", "no + or #" },
		{ "topic=plant/", "no / at its end" },
		{ "devices=a||b", "write NAME|NAME" },
		{ "interval=1ms", "at least 100ms" },
		{ "broker=mqtt://localhost,ca=/ca.pem", "begin the broker with mqtts://" },
		{ "broker=mqtts://localhost,cert=/me.pem", "add key=" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		EXPECT_HAS(configure(cases[i][0]), cases[i][1]);
}

TEST(commands)
{
	ASSERT_STREQ("ok", parse("\xef\xbb\xbf { 'cmd': 'report' }\r\n"));
	EXPECT_TRUE(command.changes);
	EXPECT_STREQ(HANDLER, command.items[0].name);

	ASSERT_STREQ("ok",
		     parse("{'cmd':'upload','interval':'2s','timeout':'1min','e':['a','b']}"));
	EXPECT_FALSE(command.changes);
	EXPECT_EQ(2 * SEC, command.interval);
	EXPECT_EQ(60 * SEC, command.timeout);
	EXPECT_EQ(2, command.num_items);

	ASSERT_STREQ("ok", parse("{'cmd':'report','interval':'1h','changes':true}"));
	EXPECT_TRUE(command.changes);
}

TEST(numbers_keep_their_text)
{
	static const char *const numbers[] = {
		"0.1000000000000000001", "18446744073709551614", "18446744073709551616",
		"-9223372036854775809",
	};
	char text[128];

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
		sprintf(text, "{'cmd':'set','sessionID':'s','e':[{'n':'a','v':%s}]}", numbers[i]);
		ASSERT_STREQ("ok", parse(text));
		EXPECT_EQ(i < 2 ? 0 : ERANGE, command.items->error);
		EXPECT_TRUE(command.items->error || streq(numbers[i], command.items->text));
	}
}

TEST(wrong_commands)
{
	static const char *const cases[][2] = {
		{ "[]", "send one JSON object" },
		{ "null", "send one JSON object" },
		{ "{'cmd':'get'", "send one JSON object" },
		{ "{'cmd':'get'}{}", "send one JSON object" },
		{ "{'e':[[[[[[[[[[1]]]]]]]]]]}", "too deep" },
		{ "{}", "add \"cmd\"" },
		{ "{'cmd':null}", "cmd: use a string" },
		{ "{'cmd':'got'}", "cmd: use one of capability" },
		{ "{'cmd':'get','sessionId':'s'}", "did you mean \"sessionID\"" },
		{ "{'cmd':'get','sessionID':7}", "sessionID: use a string" },
		{ "{'cmd':'get','e':[]}", "1 to 256" },
		{ "{'cmd':'get','e':['a',null]}", "item 2 has no name" },
		{ "{'cmd':'get','e':['a\\u0000b']}", "item 1 has no name" },
		{ "{'cmd':'get','interval':'1s'}", "get takes no \"interval\"" },
		{ "{'cmd':'report','interval':5}", "interval: use a number and a unit" },
		{ "{'cmd':'upload','interval':'1s'}", "upload needs \"timeout\"" },
		{ "{'cmd':'set','sessionID':'','e':['a']}", "set needs \"sessionID\"" },
		{ "{'cmd':'set','sessionID':'s'}", "set needs \"e\"" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		EXPECT_HAS(parse(cases[i][0]), cases[i][1]);
	EXPECT_STREQ("s", command.session);
}

/* What goes back in a reply must itself be good JSON. */
TEST(damaged_commands_give_printable_text)
{
	for (int round = 0; round < 20000; round++) {
		char text[] = "{'cmd':'set','sessionID':'é','e':[{'n':'ü','v':1.5},'b']}";

		for (int i = round % 3; i >= 0; i--)
			text[test_random() % (sizeof(text) - 1)] = test_random() % 255 + 1;
		*error.text = '\0';
		parse(text);
		ASSERT_TRUE(utf8_is_printable(error.text, strlen(error.text)));
		ASSERT_TRUE(utf8_is_printable(command.session, strlen(command.session)));
		for (size_t i = 0; i < command.num_items; i++) {
			const char *name = command.items[i].name;

			ASSERT_TRUE(utf8_is_printable(name, strlen(name)));
		}
	}
}

TEST(the_ledger_keeps_the_latest)
{
	struct sample sample = { .error = EREMOTEIO, .exception = 3 }, recalled = {};
	char key[16];

	ASSERT_EQ(LEDGER_NEW, ledger_open("first", 1, &sample, 1));
	EXPECT_EQ(LEDGER_RUNNING, ledger_open("first", 1, &recalled, 1));
	ledger_close("first", &sample, 1);
	for (int i = 1; i < LEDGER_SIZE; i++) {
		sprintf(key, "%d", i);
		ASSERT_EQ(LEDGER_NEW, ledger_open(key, 1, &sample, 1));
	}
	EXPECT_EQ(LEDGER_OTHER, ledger_open("first", 2, &recalled, 1));
	EXPECT_EQ(LEDGER_DONE, ledger_open("first", 1, &recalled, 1));
	EXPECT_EQ(EREMOTEIO, recalled.error);
	EXPECT_EQ(3, recalled.exception);
	EXPECT_EQ(LEDGER_NEW, ledger_open("one more", 1, &sample, 1));
	EXPECT_EQ(LEDGER_NEW, ledger_open("first", 1, &sample, 1));
}

FIXTURE(runtime) {
	char folder[32];
};

FIXTURE_SETUP(runtime)
{
	strcpy(self->folder, "/tmp/agent_test.XXXXXX");
	ASSERT_NE(NULL, mkdtemp(self->folder));
	setenv("RUNTIME_DIRECTORY", self->folder, 1);
	runtime_open(NULL);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
	return remove(path);
}

FIXTURE_TEARDOWN(runtime)
{
	runtime_close();
	nftw(self->folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static enum ledger_verdict open_set(int number, struct sample *sample)
{
	char key[16];

	sprintf(key, "%d", number);
	return ledger_open(key, 1, sample, 1);
}

/* A process that notes the sets from 0 up to @count, and sees only set 20 end. */
static void run_earlier_daemon(int count)
{
	struct sample sample = { .error = EREMOTEIO, .exception = 3 };
	pid_t child = fork();

	if (child) {
		waitpid(child, NULL, 0);
		return;
	}
	for (int i = 0; i < count; i++)
		open_set(i, &sample);
	ledger_close("20", &sample, 1);
	ledger_save();
	_exit(0);
}

TEST_F(runtime, the_ledger_goes_on_where_the_last_daemon_stopped)
{
	struct sample sample = {};

	run_earlier_daemon(LEDGER_SIZE + 10);
	EXPECT_EQ(LEDGER_DONE, open_set(20, &sample));
	EXPECT_EQ(EREMOTEIO, sample.error);
	EXPECT_EQ(3, sample.exception);
	EXPECT_EQ(LEDGER_DONE, open_set(10, &sample));
	EXPECT_EQ(ECONNABORTED, sample.error);

	EXPECT_EQ(LEDGER_NEW, open_set(9, &sample));
	EXPECT_EQ(LEDGER_DONE, open_set(LEDGER_SIZE, &sample));
	EXPECT_EQ(LEDGER_DONE, open_set(11, &sample));
	EXPECT_EQ(LEDGER_NEW, open_set(10, &sample));
}

TEST_F(runtime, a_damaged_ledger_keeps_what_is_whole)
{
	char *path = runtime_path("sets", ".ledger"), junk[1000];
	struct sample sample = {};
	int fd;

	run_earlier_daemon(30);
	memset(junk, 0xff, sizeof(junk));
	fd = open(path, O_WRONLY);
	ASSERT_EQ(sizeof(junk), write(fd, junk, sizeof(junk)));
	ASSERT_EQ(0, ftruncate(fd, lseek(fd, -1, SEEK_END)));
	EXPECT_EQ(LEDGER_NEW, open_set(0, &sample));
	EXPECT_EQ(LEDGER_NEW, open_set(29, &sample));
	EXPECT_EQ(LEDGER_DONE, open_set(28, &sample));
	close(fd);
	free(path);
}

TEST_F(runtime, a_ledger_that_cannot_be_written_is_still_read)
{
	bool root = !geteuid();
	struct sample sample = {};
	char *path;

	setenv("STATE_DIRECTORY", self->folder, 1);
	path = runtime_lasting_path(".sets");
	run_earlier_daemon(1);
	ASSERT_EQ(0, chmod(path, 0444) || chmod(self->folder, 0755));
	ASSERT_EQ(0, root ? seteuid(65534) : 0);
	EXPECT_EQ(LEDGER_DONE, open_set(0, &sample));
	ASSERT_EQ(0, root ? seteuid(0) : 0);
	free(path);
}

TEST_F(runtime, a_half_written_record_does_not_report_success)
{
	char *path = runtime_path("sets", ".ledger"), success[2] = {};
	struct sample sample = {};
	int fd;

	run_earlier_daemon(1);
	fd = open(path, O_WRONLY);
	ASSERT_EQ(sizeof(success), write(fd, success, sizeof(success)));
	EXPECT_EQ(LEDGER_DONE, open_set(0, &sample));
	EXPECT_EQ(ECONNABORTED, sample.error);
	close(fd);
	free(path);
}

TEST_F(runtime, labels_follow_the_map_even_to_an_empty_one)
{
	struct reg reg = *test_reg("coil=0,label=Pump 1");
	struct map map = { .regs = &reg, .num_regs = 1 };
	struct device device = { .name = "dev", .map = &map };
	struct json_object *labels;

	labels_front_end.add(&device, &error);
	labels = labels_load("dev");
	EXPECT_STREQ("Pump 1", labels_find(labels, "value", "label"));
	EXPECT_EQ(NULL, labels_find(labels, "value", "group"));
	json_object_put(labels);

	map = (struct map) {};
	labels_front_end.add(&device, &error);
	EXPECT_EQ(NULL, labels_load("dev"));
}

FIXTURE(queue) {
	struct mailbox *mailbox;
};

FIXTURE_SETUP(queue)
{
	struct wakeup *wakeup = wakeup_new(&error);

	self->mailbox = mailbox_new(wakeup, wakeup, 3);
	wakeup_put(wakeup);
}

FIXTURE_TEARDOWN(queue)
{
	mailbox_put(self->mailbox);
}

static void send_each(struct mailbox *mailbox, const char *characters)
{
	while (*characters)
		mailbox_send(mailbox, "dev", "report", xasprintf("%c", *characters++));
}

/* The first byte of each that waits. */
static const char *collect_all(struct mailbox *mailbox)
{
	static char text[16];
	struct message *message;
	char *end = text;

	for (; (message = mailbox_collect(mailbox)); message_free(message))
		*end++ = *message->payload;
	*end = '\0';
	return text;
}

TEST_F(queue, drops_the_oldest_and_keeps_no_state_for_later)
{
	mailbox_retain(self->mailbox, "dev", "state", "X");
	send_each(self->mailbox, "abcde");
	mailbox_connected(self->mailbox);
	mailbox_retain(self->mailbox, "dev", "state", "Y");
	EXPECT_STREQ("Ycde", collect_all(self->mailbox));
	EXPECT_EQ(2, mailbox_dropped(self->mailbox));
}

TEST_F(queue, is_bounded_in_bytes)
{
	mailbox_send(self->mailbox, "dev", "report", xasprintf("a%*s", QUEUE_BYTES_MAX / 2, ""));
	mailbox_send(self->mailbox, "dev", "report", xasprintf("b%*s", QUEUE_BYTES_MAX / 2, ""));
	EXPECT_STREQ("b", collect_all(self->mailbox));
	EXPECT_EQ(1, mailbox_dropped(self->mailbox));
}

TEST_F(queue, gives_up_a_message_that_ends_each_connection)
{
	send_each(self->mailbox, "abc");
	for (int i = 0; i < 3; i++) {
		struct message *in_flight = mailbox_collect(self->mailbox);

		EXPECT_STREQ("a", in_flight->payload);
		in_flight->next = mailbox_collect(self->mailbox);
		mailbox_disconnected(self->mailbox, in_flight);
	}
	EXPECT_STREQ("bc", collect_all(self->mailbox));
	EXPECT_EQ(1, mailbox_dropped(self->mailbox));
}

TEST_HARNESS_MAIN
