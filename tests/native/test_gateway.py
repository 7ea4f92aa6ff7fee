# SPDX-License-Identifier: GPL-2.0
"""Clients that share a bus through a gateway."""

import os
import socket
import struct
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lib.clients import Client
from lib.console import device, holding
from lib.serving import ServingTest, mbap, receive, server
from lib.wait import PATIENCE_SECONDS
from sim.faulty import Line, Server

ADDRESS, VALUE, BUSY, UNKNOWN, DEAD = 2, 3, 6, 0x0A, 0x0B
ONCE = "interval=1h,timeout=20s"
# A line is first listened to for a whole timeout, so there it must be short.
ON_LINE = "baud=115200,interval=1h,timeout=500ms"
READ_50 = b"\3\0\x32\0\1"


class OnBus(ServingTest):
    def setUp(self):
        super().setUp()
        self.bus = self.enterContext(Server(1, 2))

    def hold(self, address):
        """Hold back the next reply about `address`. Return events for its start and its end."""
        asked, release = threading.Event(), threading.Event()
        self.addCleanup(release.set)
        self.bus.once(lambda request: (asked.set(), release.wait(), request.answer()),
                      lambda request: address in request.addresses)
        return asked, release

    def count(self, pdu):
        return sum(request.pdu == pdu for request in self.bus.requests)


class Gateway(OnBus):
    def test_units_and_their_exceptions(self):
        self.start(device("a", f"{self.bus.link},{ONCE}", **holding([10])),
                   device("b", f"{self.bus.link},{ONCE},unit_id=2", **holding([10])),
                   device("c", f"{self.bus.link},unit_id=3,timeout=20ms",
                          **holding([10])),
                   server("s", f"{self.listen},gateway=a:b@20:c:absent@30"))
        client = self.client()
        self.assertEqual(client.mbpoll("-r 10 -c 2"), ["1010", "1011"])
        self.bus.once(lambda request: request.refuse(ADDRESS), lambda r: 99 in r.addresses)
        self.assertEqual(client.inputs(99), ADDRESS)
        self.assertEqual(client.write(10, 1), ADDRESS)
        client.unit = 20
        self.assertEqual(client.holding(10), [2010])
        for client.unit in 3, 30:
            self.assertEqual(client.holding(10), DEAD)
        self.assertEqual(client.mbpoll("-r 10"), "Target device failed to respond")
        if not self.serial:
            self.assertEqual(self.client(unit=2).mbpoll("-r 10"), "Gateway path unavailable")
        self.assertEqual(self.bus.writes, [])

    def test_writes_obey_the_map(self):
        self.start(device("a", f"{self.bus.link},{ONCE}", r10="holding=10,access=rw,max=99",
                          r11="holding=11", wide="holding=12,type=uint32,access=rw"),
                   device("b", f"{self.bus.link},{ONCE},unit_id=2,raw_write=yes"),
                   server("s", f"{self.listen},gateway=a:b,access=rw"))
        client = self.client()
        self.assertEqual([client.write(10, 100), client.write(10, [1, 2]), client.write(12, 1),
                          client.write(50, 1), client.write_coils(0, 1)], [VALUE] + [ADDRESS] * 4)
        self.assertEqual(self.bus.writes, [])
        self.assertEqual(client.write(10, 5) or client.holding(10, 2), [5, 1011])
        self.assertEqual(client.write(10, [6]) or client.holding(10, 2), [6, 1011])
        client.unit = 2
        self.assertEqual(client.mbpoll("-r 50", 7), [])
        self.assertEqual([pdu.hex() for pdu in self.bus.writes],
                         ["06000a0005", "10000a0001020006", "0600320007"])


class GatewayOverRtu(Gateway):
    serial = True


class Sharing(OnBus):
    def test_twenty_clients_add_no_requests(self):
        self.bus = self.enterContext(Line(self.folder / "bus"))
        self.start(device("a", f"{self.bus.link},{ON_LINE}", **holding([10, 11, 13]),
                          far="holding=500,interval=2h"),
                   server("s", f"{self.listen},gateway=a,max_connections=20"))

        def poll(number):
            client = Client(self.port)
            if number % 4 == 0:
                return client.mbpoll("-r 10 -c 2") == ["1010", "1011"]
            seen = [(client.holding(10, 4), client.holding(500)) for _ in range(10)]
            client.close()
            return seen == [([1010, 1011, 1012, 1013], [1500])] * 10

        self.wait_for(lambda: {10, 500} <= {r.addresses[0] for r in self.bus.requests
                                            if r.function == 3}, True)
        self.assertEqual(self.client().mbpoll("-r 500"), ["1500"])
        polls = len(self.bus.requests)
        with ThreadPoolExecutor(20) as pool:
            self.assertEqual(list(pool.map(poll, range(20))), [True] * 20)
        self.assertEqual(len(self.bus.requests), polls)

    def test_identical_reads_in_flight_are_merged(self):
        self.start(device("a", f"{self.bus.link},{ONCE}", r10="holding=10",
                          event="holding=60,interval=0"),
                   server("s", f"{self.listen},gateway=a"))
        for address, requests in (50, 1), (60, 4):
            read = b"\3\0" + bytes([address]) + b"\0\1"
            asked, release = self.hold(address)
            first, *others = [self.connect() for _ in range(4)]
            first.sendall(mbap(read))
            self.assertTrue(asked.wait(PATIENCE_SECONDS))
            for connection in others:
                # The reply to the first comes after the second has been taken up.
                self.assertReplies(connection, mbap(b"\3") + mbap(read), mbap(b"\x83\3"))
            first.close()
            release.set()
            for connection in others:
                self.assertReplies(connection, b"", mbap(b"\3\2" + (1000 + address).to_bytes(2)))
                connection.close()
            self.assertEqual(self.count(read), requests)

        self.assertEqual(self.client().holding(50), [1050])
        self.assertEqual(self.count(READ_50), 2)

    def test_each_value_is_as_fresh_as_its_own_polls(self):
        self.start(device("a", f"{self.bus.link},{ONCE}", **holding([10, 12]),
                          fast="holding=11,interval=20ms,ttl=1min"),
                   server("s", f"{self.listen},gateway=a"))
        client = self.client()
        self.assertEqual(client.holding(10, 3), [1010, 1011, 1012])
        self.bus.units[1].words.update({10: 1, 11: 2})
        self.wait_for(lambda: client.holding(10, 3), [1010, 2, 1012])

    def test_max_age(self):
        config = device("a", f"{self.bus.link},{ONCE}", r10="holding=10")
        daemon = self.start(config, server("s", f"{self.listen},gateway=a,max_age=1h"))
        client = self.client()
        self.assertEqual((client.holding(10), client.holding(50)), ([1010], [1050]))
        self.bus.units[1].words.update({10: 1, 50: 2})
        self.assertEqual((client.holding(10), client.holding(50)), ([1010], [1050]))

        self.reload(daemon, config, server("s", f"{self.listen},gateway=a,max_age=0"))
        self.wait_for(lambda: len(daemon.log("listening on")), 2)
        client = self.client()
        self.assertEqual((client.holding(10), client.holding(50)), ([1], [2]))

    def test_write_of_a_client_that_has_left_is_not_sent(self):
        self.start(device("a", f"{self.bus.link},{ONCE},raw_write=yes"),
                   server("s", f"{self.listen},gateway=a,access=rw"))
        asked, release = self.hold(50)
        reader, writer = self.connect(), self.connect()
        reader.sendall(mbap(READ_50))
        self.assertTrue(asked.wait(PATIENCE_SECONDS))
        self.assertReplies(writer, mbap(b"\3") + mbap(b"\6\0\1\0\1"), mbap(b"\x83\3"))
        writer.shutdown(1)
        # A client that closes its side at once is given a quarter of a second.
        self.assertFalse(release.wait(0.4))
        self.assertReplies(self.connect(), mbap(b"\3"), mbap(b"\x83\3"))
        release.set()
        self.assertEqual(receive(writer, 99), mbap(bytes([0x86, BUSY])))
        self.assertEqual(self.bus.writes, [])

    def test_nor_is_one_that_waited_behind_its_own_read(self):
        self.start(device("a", f"{self.bus.link},{ONCE},raw_write=yes"),
                   server("s", f"{self.listen},gateway=a,access=rw"))
        asked, release = self.hold(50)
        connection = self.connect()
        connection.sendall(mbap(READ_50))
        self.assertTrue(asked.wait(PATIENCE_SECONDS))
        connection.sendall(mbap(b"\6\0\1\0\1"))
        connection.shutdown(socket.SHUT_WR)
        self.assertFalse(release.wait(0.4))
        self.assertReplies(self.connect(), mbap(b"\3"), mbap(b"\x83\3"))
        release.set()
        self.assertEqual(receive(connection, 99),
                         mbap(b"\3\2\4\x1a") + mbap(bytes([0x86, BUSY])))
        self.assertEqual(self.bus.writes, [])

    def test_readers_that_have_left_hold_no_memory(self):
        daemon = self.start(device("a", f"{self.bus.link},{ONCE}"),
                            server("s", f"{self.listen},gateway=a"))
        asked, release = self.hold(50)
        first, last = self.connect(), self.connect()
        first.sendall(mbap(READ_50))
        self.assertTrue(asked.wait(PATIENCE_SECONDS))
        self.assertReplies(last, mbap(b"\3") + mbap(READ_50), mbap(b"\x83\3"))
        statm = Path(f"/proc/{daemon.process.pid}/statm")
        pages = int(statm.read_text().split()[1])
        for _ in range(500):
            with self.connect() as connection:
                self.assertReplies(connection, mbap(b"\3") + mbap(READ_50), mbap(b"\x83\3"))
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        if not os.environ.get("KMODBUS_SANITIZER"):
            self.assertLess(int(statm.read_text().split()[1]) - pages, 250)
        release.set()
        for connection in first, last:
            self.assertReplies(connection, b"", mbap(b"\3\2\4\x1a"))

    def test_other_functions_pass_only_if_they_read(self):
        self.start(device("a", f"{self.bus.link},{ONCE}"),
                   server("s", f"{self.listen},gateway=a,access=rw"))
        connection = self.connect()
        self.bus.once(lambda request: request.answer(b"\x11\2ok"), lambda r: r.function == 0x11)
        self.assertReplies(connection, mbap(b"\x11"), mbap(b"\x11\2ok"))
        self.assertReplies(connection, mbap(b"\x41\1"), mbap(b"\xc1\1"))
        self.assertReplies(connection, mbap(b"\x08\0\1\0\0"), mbap(b"\x88\1"))

    def test_server_goes_while_requests_are_out(self):
        config = device("a", f"{self.bus.link},{ONCE},raw_write=yes")
        daemon = self.start(config, server("s", f"{self.listen},gateway=a,access=rw"))
        asked, release = self.hold(50)
        connections = [self.connect() for _ in range(3)]
        for connection, pdu in zip(connections, (READ_50, READ_50, b"\6\0\1\0\1")):
            self.assertReplies(connection, mbap(b"\3") + mbap(pdu), mbap(b"\x83\3"))
            self.assertTrue(asked.wait(PATIENCE_SECONDS))

        self.reload(daemon, config, server("s", f"{self.listen},gateway=a@5"))
        self.wait_for(lambda: len(daemon.log("listening on")), 2)
        self.assertEqual([receive(connection, 1) for connection in connections], [b""] * 3)
        release.set()
        self.assertEqual(self.client(unit=5).holding(1), [1001])
        self.assertEqual(self.bus.writes, [])

    def test_layout_beside_a_gateway_and_a_collision(self):
        layout = self.file("layout", "[registers]\nx = input=0,source=b.r10")
        self.start(device("a", f"{self.bus.link},{ONCE}"),
                   device("view", f"{self.bus.link},{ONCE}"),
                   device("b", f"{self.bus.link},{ONCE},unit_id=2", r10="holding=10"),
                   server("s", f"{self.listen},gateway=a:view:b,layout={layout},unit_id=9"))
        self.assertEqual([self.client(9).inputs(0), self.client(2).holding(10),
                          self.client(1).holding(10)], [[2010], [2010], UNKNOWN])
        self.assertIn("view is not alone at unit 1", self.wait_status("s", "WARN_ADDR_COLLISION"))
