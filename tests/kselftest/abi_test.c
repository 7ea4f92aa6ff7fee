// SPDX-License-Identifier: GPL-2.0
/* The numbers that compiled programs hold. Those of <linux/modbus.h> never change. */
#include <kselftest_harness.h>
#include <stddef.h>

#include "support.h"

#define SIZE(name, size)	EXPECT_EQ(size, sizeof(struct modbus_##name))
#define AT(name, field, offset)	EXPECT_EQ(offset, offsetof(struct modbus_##name, field))

TEST(device_info_layout)
{
	SIZE(device_info, 640);
	AT(device_info, name, 0);
	AT(device_info, description, 64);
	AT(device_info, link, 320);
	AT(device_info, number, 576);
	AT(device_info, state, 580);
	AT(device_info, unit_id, 584);
	AT(device_info, flags, 588);
	AT(device_info, num_values, 592);
	AT(device_info, generation, 596);
	AT(device_info, reserved, 600);
}

TEST(value_info_layout)
{
	SIZE(value_info, 192);
	AT(value_info, name, 0);
	AT(value_info, unit, 64);
	AT(value_info, index, 96);
	AT(value_info, id, 100);
	AT(value_info, flags, 104);
	AT(value_info, type, 108);
	AT(value_info, table, 110);
	AT(value_info, address, 112);
	AT(value_info, size, 114);
	AT(value_info, order, 116);
	AT(value_info, bit, 118);
	AT(value_info, bits, 119);
	AT(value_info, interval_ms, 120);
	AT(value_info, ttl_ms, 124);
	AT(value_info, scale, 128);
	AT(value_info, offset, 136);
	AT(value_info, min, 144);
	AT(value_info, max, 152);
	AT(value_info, reserved, 160);
}

TEST(value_layout)
{
	SIZE(value, 568);
	AT(value, id, 0);
	AT(value, error, 4);
	AT(value, forms, 8);
	AT(value, exception, 12);
	AT(value, time_ns, 16);
	AT(value, integer, 24);
	AT(value, real, 32);
	AT(value, reserved, 40);
	AT(value, text, 56);
	AT(value, num_words, 312);
	AT(value, words, 314);
	AT(value, padding, 564);
}

TEST(values_layout)
{
	SIZE(values, 32);
	AT(values, values, 0);
	AT(values, count, 8);
	AT(values, reserved, 12);
}

TEST(range_layout)
{
	SIZE(range, 56);
	AT(range, data, 0);
	AT(range, table, 8);
	AT(range, address, 12);
	AT(range, count, 16);
	AT(range, flags, 20);
	AT(range, max_age_ms, 24);
	AT(range, exception, 28);
	AT(range, time_ns, 32);
	AT(range, reserved, 40);
}

TEST(mask_layout)
{
	SIZE(mask, 32);
	AT(mask, address, 0);
	AT(mask, and_mask, 4);
	AT(mask, or_mask, 6);
	AT(mask, flags, 8);
	AT(mask, exception, 12);
	AT(mask, reserved, 16);
}

TEST(exchange_layout)
{
	SIZE(exchange, 48);
	AT(exchange, write_data, 0);
	AT(exchange, read_data, 8);
	AT(exchange, write_address, 16);
	AT(exchange, write_count, 20);
	AT(exchange, read_address, 24);
	AT(exchange, read_count, 28);
	AT(exchange, exception, 32);
	AT(exchange, reserved, 36);
}

TEST(pdu_layout)
{
	SIZE(pdu, 544);
	AT(pdu, flags, 0);
	AT(pdu, exception, 4);
	AT(pdu, request_size, 8);
	AT(pdu, reply_size, 12);
	AT(pdu, reserved, 16);
	AT(pdu, request, 32);
	AT(pdu, reply, 288);
}

TEST(watch_layout)
{
	SIZE(watch, 32);
	AT(watch, ids, 0);
	AT(watch, count, 8);
	AT(watch, flags, 12);
	AT(watch, reserved, 16);
}

TEST(event_layout)
{
	SIZE(event, 600);
	AT(event, type, 0);
	AT(event, flags, 4);
	AT(event, state, 8);
	AT(event, reserved, 12);
	AT(event, value, 32);
}

TEST(command_numbers)
{
	EXPECT_EQ(0x8280bd00, MODBUS_IOC_DEVICE_INFO);
	EXPECT_EQ(0xc0c0bd01, MODBUS_IOC_VALUE_INFO);
	EXPECT_EQ(0xc0c0bd02, MODBUS_IOC_LOOKUP);
	EXPECT_EQ(0xc238bd03, MODBUS_IOC_GET);
	EXPECT_EQ(0x4020bd04, MODBUS_IOC_GET_MANY);
	EXPECT_EQ(0xc238bd05, MODBUS_IOC_SET);
	EXPECT_EQ(0x4020bd06, MODBUS_IOC_WATCH);
	EXPECT_EQ(0x0000bd07, MODBUS_IOC_REMOVE);
	EXPECT_EQ(0xc038bd10, MODBUS_IOC_READ);
	EXPECT_EQ(0xc038bd11, MODBUS_IOC_WRITE);
	EXPECT_EQ(0xc020bd12, MODBUS_IOC_MASK_WRITE);
	EXPECT_EQ(0xc030bd13, MODBUS_IOC_WRITE_READ);
	EXPECT_EQ(0xc220bd14, MODBUS_IOC_TRANSACT);
	EXPECT_EQ(0xc010bd80, MODBUS_CTL_ATTACH);
}

/* A change here calls for a new version. */
TEST(ring_layout)
{
	EXPECT_EQ(1, MODBUS_RING_VERSION);
	SIZE(rings, 1315328);
	AT(rings, up, 4608);
	SIZE(record, 8);
	SIZE(rec_value, 40);
	SIZE(rec_polled, 24);
	SIZE(rec_state, 16);
	SIZE(rec_stats, 56);
	SIZE(rec_request, 48);
	SIZE(rec_complete, 32);
	SIZE(ctl_value, 200);
	SIZE(ctl_device, 912);
}

TEST_HARNESS_MAIN
