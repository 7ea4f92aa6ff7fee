// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <time.h>

#include "cli/command.h"
#include "cli/failure.h"
#include "cli/raw_dissect.h"
#include "cli/raw_words.h"
#include "cli/table.h"
#include "map/reg.h"

static struct raw_settings {
	struct pdu pdu;
	u32 function;
	u32 type;
	u32 repeat;
	u64 interval;
	bool brief;
} settings = { .repeat = UINT32_MAX, .interval = NEVER };

/* One request, and what came of it. */
struct exchange {
	struct target *target;
	const struct pdu *request;
	struct pdu reply;	/* empty if none came */
	int cause;
	u32 exception;
	u64 took;
	struct words words;	/* none unless a read was answered */
};

static bool key_pdu(const struct key *key, const char *value, void *field, struct error *error)
{
	struct pdu *pdu = field;

	for (pdu->size = 0; *(value += strspn(value, " :")); value += 2) {
		if (!isxdigit((u8)value[0]) || !isxdigit((u8)value[1]))
			return fail(error, "write pairs of hex digits, such as \"2B 0E 01 00\"");
		if (pdu->size == MODBUS_PDU_MAX)
			return fail(error, "a request has at most %d bytes", MODBUS_PDU_MAX);
		pdu->bytes[pdu->size++] = strtoul((char []){ value[0], value[1], '\0' }, NULL, 16);
	}
	return (pdu->size && *pdu->bytes && *pdu->bytes < FC_EXCEPTION) ||
	       fail(error, "it must begin with a function code, 01 to 7F");
}

static u32 parse_field(const char *title, const char *text)
{
	u64 number;

	if (!parse_u64(text, &number) || number > UINT16_MAX)
		die(EXIT_USAGE, "%s %s: use 0 to 65535, in decimal or after 0x in hex",
		    title, text);
	return number;
}

/* Whatever fits in the fields is sent: provoking an exception is one use of this command. */
static void build_read(struct pdu *request, int argc, char **argv)
{
	const struct key tables = { .words = table_words };
	struct range range = { .count = 1 };
	struct error error;
	int used = 1;

	if (!argc)
		die(EXIT_USAGE, "say what to read: modbusctl raw DEVICE TABLE ADDRESS [COUNT]");
	if (!reference_parse(*argv, &range.table, &range.address)) {
		if (!key_word_from_one(&tables, *argv, &range.table, &error))
			die(EXIT_USAGE, "table %s: %s; or a reference such as 40001", *argv,
			    error.text);
		if (argc == 1)
			die(EXIT_USAGE, "%s: an address must follow, counted from 0", *argv);
		range.address = parse_field("address", argv[used++]);
	}
	if (used < argc)
		range.count = parse_field("count", argv[used++]);
	if (used < argc)
		die(EXIT_USAGE, "%s: one argument too many; a reference includes the table",
		    argv[used]);
	pdu_simple(request, settings.function ?: range.table, range.address, range.count);
}

static void unpack(struct exchange *exchange)
{
	const u8 *bytes = exchange->request->bytes;
	struct range range = { bytes[0], get_be16(bytes + 1), get_be16(bytes + 3) };

	if (exchange->request->size != 5 || range.table > MODBUS_TABLE_INPUT ||
	    range.count > READ_BITS_MAX || exchange->reply.size != 2 + range_bytes(range))
		return;
	exchange->words.range = range;
	range_unpack(range, exchange->reply.bytes + 2, range, exchange->words.words);
}

static void transact(struct exchange *exchange)
{
	const struct pdu *request = exchange->request;
	struct modbus_pdu pdu = { .request_size = request->size };
	u64 start = now();

	memcpy(pdu.request, request->bytes, request->size);
	exchange->cause = exchange->target->ops->transact(exchange->target, &pdu);
	exchange->took = now() - MAX(start, exchange->target->sent);
	exchange->exception = pdu.exception;
	if (exchange->cause == EACCES)
		die(EXIT_DENIED, "%s: function %u may change the device, so it was not sent; %s",
		    exchange->target->info.name, *request->bytes,
		    "raw_write=yes among the device's keys allows it");

	/* An exception comes without its reply, which can hold nothing else. */
	if (pdu.exception) {
		exchange->reply.size = 2;
		exchange->reply.bytes[0] = *request->bytes | FC_EXCEPTION;
		exchange->reply.bytes[1] = pdu.exception;
	} else if (!exchange->cause) {
		exchange->reply.size = pdu.reply_size;
		memcpy(exchange->reply.bytes, pdu.reply, pdu.reply_size);
		unpack(exchange);
	}
}

static void print_json(const struct exchange *exchange)
{
	const struct pdu *request = exchange->request, *reply = &exchange->reply;
	struct json_object *root = json_object_new_object();

	json_add_int(root, "unit_id", exchange->target->info.unit_id);
	json_object_object_add(root, "request", dissect_json(request->bytes, request->size, false));
	if (reply->size)
		json_object_object_add(root, "reply",
				       dissect_json(reply->bytes, reply->size, true));
	json_add_int(root, "took_us", exchange->took / USEC);
	if (exchange->cause)
		json_add_failure(root, exchange->cause, exchange->exception);
	if (exchange->words.range.count)
		words_add_json(root, &exchange->words, settings.type);
	json_print(root);
}

static void print_brief(const struct exchange *exchange)
{
	const struct words *words = &exchange->words;
	char hex[HEX_SIZE];

	if (exchange->cause)
		return;
	for (u32 i = 0; i < words->range.count; i++)
		printf("%s%0*X", i ? " " : "", table_has_bits(words->range.table) ? 1 : 4,
		       words->words[i]);
	puts(words->range.count ? "" : hex_text(exchange->reply.bytes, exchange->reply.size, hex));
}

static void print_full(const struct exchange *exchange)
{
	const struct modbus_device_info *info = &exchange->target->info;
	char text[DURATION_SIZE];

	print_coloured(BOLD, "Request");
	printf(" to unit %u on %s\n", info->unit_id, info->link);
	dissect_print(exchange->request->bytes, exchange->request->size, false);
	if (!exchange->reply.size)
		return;
	print_coloured(BOLD, "Reply");
	printf(" after %s\n", duration_text(exchange->took, text));
	dissect_print(exchange->reply.bytes, exchange->reply.size, true);
	if (exchange->words.range.count)
		words_print(&exchange->words, settings.type, exchange->target);
}

static int run_once(struct target *target, const struct pdu *request, bool is_first)
{
	struct exchange exchange = { .target = target, .request = request };
	bool is_full = !want_json && !settings.brief, is_write = !pdu_is_read_only(request);
	int status;

	transact(&exchange);
	if (is_full && !is_first)
		putchar('\n');
	(is_full ? print_full : want_json ? print_json : print_brief)(&exchange);
	flush_output();
	if (!exchange.cause || (is_full && exchange.exception))
		return failure_status(exchange.cause, is_write);
	/* A refresh dies if the device has gone since, and would not tell of the write. */
	if (!is_write)
		target->ops->refresh(target);
	status = failure_report(target, NULL, exchange.cause, exchange.exception, is_write);
	if (exchange.cause == ENODEV)
		exit(status);
	return status;
}

static void sleep_until(u64 time)
{
	struct timespec until = { time / SEC, time % SEC };

	while (clock_nanosleep(CLOCK_BOOTTIME, TIMER_ABSTIME, &until, NULL) == EINTR)
		;
}

static int raw_run(int argc, char **argv)
{
	u64 interval = settings.interval == NEVER ? SEC : settings.interval, next = 0;
	u32 repeat = settings.repeat == UINT32_MAX ? settings.interval == NEVER : settings.repeat;
	struct pdu request = settings.pdu;
	int status = EXIT_SUCCESS;
	struct target *target;

	if (request.size && (argc > 1 || settings.function))
		die(EXIT_USAGE, "--pdu is the whole request; give only the DEVICE beside it");
	if (!request.size)
		build_read(&request, argc - 1, argv + 1);

	target = target_open(*argv);
	for (u64 i = 0; !repeat || i < repeat; i++) {
		int result;

		sleep_until(next);
		next = now() + interval;
		result = run_once(target, &request, !i);
		/* No later failure may claim that nothing was written. */
		if (result && status != EXIT_UNKNOWN)
			status = result;
	}
	target->ops->close(target);
	return status;
}

#define SETTINGS struct raw_settings

static const struct command_option options[] = {
	{ KEY_UINT("repeat", SETTINGS, repeat, 0, INT32_MAX), 'n', "N",
	  "send it N times; 0 for no end" },
	{ KEY_DURATION("interval", SETTINGS, interval, 0, 24 * 3600 * SEC), 'i', "TIME",
	  "repeat it so often (default 1s)" },
	{ KEY_FUNC("type", SETTINGS, type, key_type), 't', "TYPE",
	  "show the words as this type only" },
	{ KEY_BOOL("brief", SETTINGS, brief), 'b', NULL,
	  "print only the words, in hex, on one line" },
	{ KEY_UINT("function", SETTINGS, function, 1, FC_EXCEPTION - 1), 'f', "N",
	  "send this function code, not the table's" },
	{ KEY_FUNC("pdu", SETTINGS, pdu, key_pdu), 'p', "HEX",
	  "send these bytes: a function and data" },
	{}
};

const struct command raw_command = {
	.name		= "raw",
	.arguments	= "DEVICE TABLE ADDRESS [COUNT]",
	.summary	= "read any addresses, and take the exchange apart",
	.details	=
		"Read coil, discrete, holding or input at a wire address, or at a reference\n"
		"such as 40001. Show each field of the request and the reply, and the words\n"
		"under every type and byte order. A wrong address or count is sent as it is.\n"
		"A function that may change the device needs raw_write=yes.\n",
	.examples	=
		"  modbusctl raw greenhouse holding 0 8\n"
		"  modbusctl raw link=rtu:///dev/ttyUSB0,unit_id=2 30001 2 --interval 1s\n"
		"  modbusctl raw greenhouse holding 0 200       # provoke an exception\n"
		"  modbusctl raw greenhouse --pdu '2B 0E 01 00' # device identification\n",
	.min_args	= 1,
	.max_args	= 4,
	.has_json	= true,
	.options	= options,
	.settings	= &settings,
	.run		= raw_run,
};
