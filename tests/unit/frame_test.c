// SPDX-License-Identifier: GPL-2.0
/* Finding frames in bytes: RTU, and Codec 12. */
#include "kselftest_harness.h"

#include "link/codec12_frame.h"
#include "link/rtu_frame.h"
#include "map_support.h"

/* A request for all of a TZ-THT02 and its reply, as the tracker's maker gives them. */
static const u8 command[] = "\0\0\0\0\0\0\0\x10\x0c\x01\x0e\0\0\0\x08"
			    "\x01\x03\0\0\0\x08\x44\x0c\x01\0\0\x11\x81";
static const u8 response[] =
	"\0\0\0\0\0\0\0\x1d\x0c\x01\x06\0\0\0\x15"
	"\x01\x03\x10\x01\x09\x01\xb5\0\0\0\0\0\x01\x25\x80\x06\0\0\x0c\x48\x9c"
	"\x01\0\0\xef\xaa";

static const struct peer peer = { .unit_id = 1, .late_limit = SEC };
static const struct rtu_frame no_frame;

static struct pdu read_of(u32 address, u32 count)
{
	struct pdu pdu;

	pdu_read(&pdu, (struct range) { MODBUS_TABLE_HOLDING, address, count });
	return pdu;
}

TEST(codec12_command_is_the_makers)
{
	struct pdu pdu = read_of(0, 8);
	struct rtu_frame frame;
	u8 message[64];

	rtu_frame_make(&frame, 1, &pdu);
	ASSERT_EQ(sizeof(command) - 1, codec12_command(message, 0x0e, frame.bytes, frame.size));
	EXPECT_EQ(0, memcmp(command, message, sizeof(command) - 1));
}

TEST(codec12_response_is_taken_only_whole_and_sound)
{
	size_t size = sizeof(response) - 1;
	struct codec12_message message = codec12_parse(response, size);

	ASSERT_EQ(CODEC12_REPLY, message.type);
	EXPECT_EQ(size, message.size);
	EXPECT_EQ(15, message.payload - response);
	EXPECT_EQ(21, message.payload_size);

	for (size_t part = 0; part < size; part++)
		EXPECT_EQ(CODEC12_INCOMPLETE, codec12_parse(response, part).type);
	for (size_t bit = 0; bit < 8 * size; bit++) {
		u8 copy[sizeof(response)];

		memcpy(copy, response, size);
		copy[bit / 8] ^= 1 << bit % 8;
		EXPECT_NE(CODEC12_REPLY, codec12_parse(copy, size).type);
	}
}

TEST(rtu_reply_is_found_after_any_noise)
{
	struct pdu request = read_of(0, 8);
	struct owed owed = {};
	int chance = 0;

	owed_add(&owed, &peer, &request, 0);
	for (int round = 0; round < 5000; round++) {
		size_t noise = test_random() % 40;
		struct rtu_scan scan;
		u8 bytes[64];

		/* Mostly bytes that look like the start of a frame. */
		for (size_t i = 0; i < noise; i++)
			bytes[i] = test_random() % 5 ? "\1\3\x83\x10"[test_random() % 4] :
						       (char)test_random();
		memcpy(bytes + noise, response + 15, 21);
		scan = rtu_frame_find(&owed, &no_frame, bytes, noise + 21, true);
		ASSERT_NE(0, scan.size);
		if (scan.start == noise)
			continue;
		/* One false start in 65,536 has the right CRC, and must then fail as a reply. */
		chance++;
		ASSERT_EQ(NULL, owed_match(&owed, bytes[scan.start], bytes + scan.start + 1,
					   scan.size - RTU_OVERHEAD));
	}
	EXPECT_LT(chance, 10);
	owed_free(&owed);
}

TEST(rtu_frame_inside_registers_is_not_a_reply)
{
	struct pdu request = read_of(0, 4), exception = { 2, { 0x83, 2 } },
		   reply = { 10, { 3, 8 } };
	struct rtu_frame inner, outer;
	struct owed owed = {};

	rtu_frame_make(&inner, 1, &exception);
	memcpy(reply.bytes + 2, inner.bytes, inner.size);
	rtu_frame_make(&outer, 1, &reply);
	owed_add(&owed, &peer, &request, 0);
	for (size_t part = 0; part <= outer.size; part++)
		EXPECT_EQ(part == outer.size ? part : 0,
			  rtu_frame_find(&owed, &no_frame, outer.bytes, part, false).size);
	owed_free(&owed);
}

TEST(a_reply_settles_what_its_unit_owed_before)
{
	struct pdu first = read_of(10, 1), like = read_of(20, 1), fence = read_of(10, 2);
	const struct peer other = { .unit_id = 2, .late_limit = SEC };
	const u8 reply[] = { 3, 4, 0, 0, 0, 0 };
	struct owed owed = {};

	owed_add(&owed, &other, &first, 0);
	EXPECT_FALSE(owed_blocks(&owed, &peer, &like));
	owed_add(&owed, &peer, &first, 0);
	EXPECT_TRUE(owed_blocks(&owed, &peer, &like));
	EXPECT_FALSE(owed_blocks(&owed, &peer, &fence));

	owed_add(&owed, &peer, &fence, 0);
	ASSERT_EQ(&owed.replies[2], owed_match(&owed, 1, reply, sizeof(reply)));
	owed_settle(&owed, &owed.replies[2], reply[0]);
	EXPECT_FALSE(owed_blocks(&owed, &peer, &like));
	EXPECT_TRUE(owed_blocks(&owed, &other, &like));
	owed_expire(&owed, SEC);
	EXPECT_FALSE(owed_blocks(&owed, &other, &like));
	owed_free(&owed);
}

TEST_HARNESS_MAIN
