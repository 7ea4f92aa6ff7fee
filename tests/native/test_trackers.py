# SPDX-License-Identifier: GPL-2.0
"""Sensors behind Teltonika trackers."""

import random
import socket
import time

from lib.console import ConsoleTest, device, holding
from lib.wait import wait_until
from sim.faulty import Tracker, free_port, rtu, tracker_login, tracker_message, tracker_reply

FIRST, SECOND = "350000000000001", "350000000000002"


def closed(connection):
    try:
        return connection.recv(1) == b""
    except ConnectionResetError:
        return True


class Trackers(ConsoleTest):
    def setUp(self):
        super().setUp()
        self.port = free_port()
        self.first, self.second = Tracker(self.port, FIRST), Tracker(self.port, SECOND, 2)

    def start_both(self):
        console = self.start(
            device("a", f"{self.first.link},interval=20ms", **holding([0], "access=rw")),
            device("b", f"{self.second.link},interval=20ms,unit_id=2,command_type=5",
                   **holding([0])))
        self.assertEqual((console.get("a/r0"), console.get("b/r0")), ("ENOTCONN", "ENOTCONN"))
        return console

    def test_trackers_share_a_port(self):
        console = self.start_both()
        self.assertEqual(console.set("a/r0", 1), "ENOTCONN")
        with self.first, self.second:
            self.assertOwnValues(console, "a", [0])
            self.assertOwnValues(console, "b", [0], unit=2)
            self.assertEqual((console.set("a/r0", 7), console.get("a/r0")), ("OK", "7"))
        self.assertEqual([t.requests[0].frame[10] for t in (self.first, self.second)], [0x0E, 5])
        console.wait_state("a", "offline")

    def test_unknown_tracker_is_refused(self):
        console = self.start_both()
        for imei in "359999999999999", "1234", "35000000000000\x1b":
            connection, answer = tracker_login(self.port, imei)
            with connection:
                self.assertEqual(answer, b"\0")
                self.assertTrue(closed(connection))
        self.assertEqual(len(console.log("refused the unknown tracker 359999999999999")), 1)

    def test_pings_positions_and_pieces(self):
        console, tracker = self.start_both(), self.first

        def behave(request):
            reply = rtu(1, tracker.units[1].execute(request.pdu))
            stream = b"\xff" + tracker_reply(reply[:2]) + b"\xff\xff" + \
                tracker_message(b"\x8e\x03" + bytes(1200) + b"\x03") + \
                tracker_reply(reply[2:4], codec=13) + tracker_reply(reply[4:], codec=15)
            for at in range(0, len(stream), 500):
                tracker.send(stream[at:at + 500])
                time.sleep(0.002)
        tracker.behave = behave
        with tracker:
            tracker.wait_requests(4)
            self.assertOwnValues(console, "a", [0])
        self.assertEqual(tracker.acknowledged[:3], [3, 3, 3])

    def test_positions_are_acknowledged_with_nothing_to_poll(self):
        self.start(device("a", self.first.link))
        with self.first as tracker:
            for codec, count in (0x08, 1), (0x10, 2):
                tracker.send(tracker_message(bytes([codec, count, 0, count])))
            wait_until(lambda: tracker.acknowledged, "two counts", [1, 2].__eq__)

    def test_new_connection_replaces_the_old(self):
        console = self.start_both()
        old, _ = tracker_login(self.port, FIRST)
        with old:
            self.assertTrue(old.recv(100))
            with self.first:
                self.assertOwnValues(console, "a", [0])
                self.assertTrue(closed(old))
        self.assertEqual(console.status("a")["timeouts"], 0)

    def test_idle_connections_are_bounded_and_time_out(self):
        console = self.start_both()
        idle = [self.enterContext(socket.create_connection(("127.0.0.1", self.port), timeout=30))
                for _ in range(80)]
        with self.first:
            self.assertOwnValues(console, "a", [0])
        self.assertTrue(closed(idle[0]))
        self.assertTrue(closed(idle[-1]))

    def test_garbage_harms_no_other_tracker(self):
        console, rng = self.start_both(), random.Random(12)
        with self.second:
            for _ in range(100):
                body = bytes([rng.choice((8, 12, 13, 15))]) + rng.randbytes(rng.randrange(40))
                connection, _ = tracker_login(self.port, FIRST)
                with connection:
                    connection.sendall(tracker_message(body) + tracker_reply(rng.randbytes(2000)) +
                                       bytes(4) + rng.randbytes(rng.randrange(200)))
            self.assertOwnValues(console, "b", [0], unit=2)
            with self.first:
                self.assertOwnValues(console, "a", [0])

    def test_port_that_is_taken_is_tried_again(self):
        with socket.create_server(("127.0.0.1", self.port)):
            console = self.start(device("a", self.first.link, **holding([0])))
            self.assertIn("cannot listen", console.wait_log("offline")[0])
        with self.first:
            self.assertOwnValues(console, "a", [0])
