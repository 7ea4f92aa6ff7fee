# SPDX-License-Identifier: GPL-2.0
"""Bad frames and bad clients."""

import os
import random
import select
import signal
import socket
import time
from pathlib import Path

from lib.console import device, holding
from lib.serving import ServingTest, mbap, receive, server
from lib.wait import PATIENCE_SECONDS, wait_until
from sim.faulty import Server, rtu

READ, SEVEN = b"\3\0\0\0\1", b"\3\2\0\7"
REFUSED = {
    "0300000000": 3, "030000007e": 3, "01000007d1": 3, "03ffff0002": 2, "03000000": 3,
    "030000000100": 3, "03": 3, "0500001234": 3, "100000000204000100": 3, "1000000002020001": 3,
    "100000000000": 3, "0f000000090100": 3, "160000ffff": 3, "170000007e00000001020000": 3,
    "2b0e0500": 3, "2b0e01": 3, "2b0d0000": 1, "07": 1, "4101": 1, "00": 1,
}


class Frames(ServingTest):
    def serve(self, keys=""):
        layout = self.file("layout", "[registers]\n" + "".join(
            f"w{i} = holding={i},access=rw,source=p.r0\n" for i in range(125)))
        daemon = self.start(device("p", "link=local:", **holding([0], "access=rw")),
                            server("s", f"{self.listen},layout={layout},access=rw,{keys}"))
        self.assertEqual(self.client().mbpoll("-r 0", 7), [])
        return daemon


class Tcp(Frames):
    def assertServed(self, connection):
        self.assertReplies(connection, mbap(READ), mbap(SEVEN))

    def assertClosed(self, connection):
        self.assertEqual(receive(connection, 1), b"")

    def test_malformed_requests(self):
        self.serve()
        connection = self.connect()
        for text, exception in REFUSED.items():
            pdu = bytes.fromhex(text)
            with self.subTest(text):
                self.assertReplies(connection, mbap(pdu), mbap(bytes([pdu[0] | 0x80, exception])))
        self.assertServed(connection)

    def test_split_joined_and_pipelined(self):
        self.serve("frame_timeout=30s")
        connection, other = self.connect(), self.connect()
        for byte in mbap(READ, 0xABCD, 255):
            connection.sendall(bytes([byte]))
            self.assertServed(other)
        self.assertReplies(connection, b"", mbap(SEVEN, 0xABCD, 255))

        other_protocol = b"\0\1\0\1\0\6\1" + READ
        self.assertReplies(connection, other_protocol + mbap(READ, 2), mbap(SEVEN, 2))
        connection.sendall(b"".join(mbap(b"\3\0\0\0\x7d", number) for number in range(1000)))
        connection.shutdown(socket.SHUT_WR)
        self.assertEqual(receive(connection, 1 << 20),
                         b"".join(mbap(b"\3\xfa" + b"\0\7" * 125, n) for n in range(1000)))

    def test_frames_that_end_the_connection(self):
        self.serve("frame_timeout=50ms")
        for frame in mbap(b""), b"\0\1\0\0\0\0", mbap(b"\x10" * 254), mbap(READ)[:9], b"GET /\r\n":
            connection = self.connect()
            self.assertReplies(connection, mbap(READ) + frame, mbap(SEVEN))
            self.assertClosed(connection)
        self.assertReplies(self.connect(), mbap(b"\x41" * 253), mbap(b"\xc1\1"))

    def test_random_requests_get_one_reply_each(self):
        self.serve()
        connection, chance = self.connect(), random.Random(1)
        for number in range(3000):
            function = chance.choice([1, 2, 3, 4, 5, 6, 15, 16, 22, 23, 43, chance.randrange(256)])
            size = chance.choice([3, 4, 4, 4, 6, 7, 9, 11, chance.randrange(253)])
            data = bytes(chance.choice([0, 0, 0, 1, 2, 4, 14, 255]) for _ in range(size))
            connection.sendall(mbap(bytes([function]) + data, number))
            header = receive(connection, 7)
            reply = receive(connection, header[5] - 1)
            self.assertEqual((header, reply[0] | 0x80), (mbap(reply, number)[:7], function | 0x80))

    def test_clients_that_have_left_keep_no_newcomer_out(self):
        daemon = self.serve("max_connections=4")
        daemon.process.send_signal(signal.SIGSTOP)
        os.waitpid(daemon.process.pid, os.WUNTRACED)
        try:
            for _ in range(10):
                with self.connect() as connection:
                    connection.sendall(mbap(READ))
            newcomer = self.connect()
        finally:
            daemon.process.send_signal(signal.SIGCONT)
        self.assertServed(newcomer)

    def test_client_that_never_reads(self):
        daemon = self.serve("max_connections=2,idle_timeout=200ms")
        good, deaf = self.connect(), self.connect()
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        deaf.setblocking(False)
        statm = Path(f"/proc/{daemon.process.pid}/statm")
        pages, sent, flood = int(statm.read_text().split()[1]), 0, mbap(b"\3\0\0\0\x7d") * 100
        while select.select([], [deaf], [], 0.3)[1]:
            sent += deaf.send(flood[sent % len(flood):])
            self.assertLess(sent, 1 << 20)
            self.assertServed(good)
        if os.environ.get("KMODBUS_SANITIZER") != "asan":
            self.assertLess(int(statm.read_text().split()[1]) - pages, 500)

        self.assertServed(good)
        wait_until(self.admitted, "the deaf client to make way")
        self.assertServed(good)

    def admitted(self):
        connection = self.connect()
        connection.sendall(mbap(READ))
        return receive(connection, 11) == mbap(SEVEN) and connection

    def test_eight_connections_and_who_makes_way(self):
        self.serve("idle_timeout=1h")
        silent = self.connect()
        active = [wait_until(self.admitted, "a slot") for _ in range(8)]
        self.assertClosed(silent)
        self.assertFalse(self.admitted())
        for connection in active:
            self.assertServed(connection)
        active[0].close()
        wait_until(self.admitted, "the slot that is free")

    def test_allowed_networks(self):
        self.serve("allow=127.0.0.1|127.0.1.128/25|fd00::/8")
        for source in "127.0.0.2", "127.0.1.127":
            self.assertClosed(self.connect(source))
        self.assertServed(self.connect("127.0.1.129"))

    def test_loopback_unless_an_address_is_given(self):
        self.listen = f"listen=tcp://:{self.port}"
        self.serve()
        rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
        self.assertEqual([row[1] for row in rows
                          if row[3] == "0A" and row[1].endswith(f":{self.port:04X}")],
                         [f"0100007F:{self.port:04X}"])


class Rtu(Frames):
    serial = True

    def open_line(self):
        self.fd = os.open(self.cable.far, os.O_RDWR | os.O_NOCTTY)
        self.addCleanup(os.close, self.fd)

    def assertAnswer(self, sent, expected):
        """Nothing else may have come before it."""
        os.write(self.fd, sent)
        data = b""
        while len(data) < len(expected) and select.select([self.fd], [], [], PATIENCE_SECONDS)[0]:
            data += os.read(self.fd, 999)
        self.assertEqual(data.hex(" "), expected.hex(" "))

    def assertIgnored(self, sent):
        os.write(self.fd, sent)
        self.assertFalse(select.select([self.fd], [], [], 0.08)[0])
        self.assertAnswer(rtu(1, READ), rtu(1, SEVEN))

    def test_malformed_requests(self):
        self.serve("frame_timeout=10ms")
        self.open_line()
        for text, exception in REFUSED.items():
            pdu = bytes.fromhex(text)
            with self.subTest(text):
                self.assertAnswer(rtu(1, pdu), rtu(1, bytes([pdu[0] | 0x80, exception])))

    def test_frames_that_get_no_reply(self):
        self.serve("frame_timeout=20ms")
        self.open_line()
        write = rtu(1, b"\6\0\0\0\1")
        for frame in (write[:-1] + b"\0", write[:5], rtu(2, READ), rtu(0, READ), b"\xff" * 3000,
                      rtu(1, b"\x83\2"), rtu(1, b"\x10" * 300), rtu(2, b"\3\x08" + write)):
            with self.subTest(frame.hex()[:40]):
                self.assertIgnored(frame)

    def test_request_after_other_traffic(self):
        self.serve()
        self.open_line()
        for before in rtu(2, READ), rtu(2, READ) + rtu(2, SEVEN), b"\0\xff", bytes(range(256)) * 9:
            self.assertAnswer(before + rtu(1, READ), rtu(1, SEVEN))
        self.assertAnswer(rtu(0, b"\6\0\0\0\x09") + rtu(1, READ), rtu(1, b"\3\2\0\x09"))

    def test_request_in_pieces(self):
        self.serve("frame_timeout=30s")
        self.open_line()
        for byte in rtu(1, READ):
            time.sleep(0.01)
            os.write(self.fd, bytes([byte]))
        self.assertAnswer(b"", rtu(1, SEVEN))

    def test_echo_is_not_a_request(self):
        self.serve("echo=yes")
        self.open_line()
        write = rtu(1, b"\6\0\0\0\7")
        self.assertAnswer(rtu(1, READ), rtu(1, SEVEN))
        self.assertAnswer(rtu(1, SEVEN) + write, write)
        self.assertIgnored(write)

    def test_reply_that_nobody_waits_for_is_not_sent(self):
        bus = self.enterContext(Server())
        self.start(device("a", f"{bus.link},timeout=20s"), server("s", f"{self.listen},gateway=a"))
        self.open_line()

        def be_late(request):
            self.assertAnswer(rtu(1, b"\3\0\0\0\0"), rtu(1, b"\x83\3"))
            request.answer()
        done = bus.once(be_late, lambda request: 50 in request.addresses)
        os.write(self.fd, rtu(1, b"\3\0\x32\0\1"))
        self.assertTrue(done.wait(PATIENCE_SECONDS))
        self.assertAnswer(rtu(1, READ), rtu(1, b"\3\2\3\xe8"))

    def test_broadcasts_wait_for_their_device(self):
        bus = self.enterContext(Server())
        layout = self.file("layout", "[registers]\n" + "".join(
            f"r{i} = holding={i},access=rw\n" for i in range(3)))
        self.start(device("a", f"{bus.link},timeout=20s", **holding(range(3), "access=rw")),
                   server("s", f"{self.listen},layout={layout},source=a,access=rw"))
        self.open_line()
        writes = [bytes([6, 0, address, 0, 7]) for address in range(3)]

        def be_late(request):
            self.assertAnswer(rtu(0, writes[1]) + rtu(0, writes[2]) + rtu(1, b"\3\0\0\0\0"),
                              rtu(1, b"\x83\3"))
            request.answer()
        bus.once(be_late, lambda request: request.pdu == writes[0])
        os.write(self.fd, rtu(0, writes[0]))
        self.wait_for(lambda: bus.writes, writes)

    def test_port_comes_back(self):
        self.serve()
        self.cable.__exit__()
        self.wait_status("s", "ERR_LISTEN_FAILED")
        self.cable.__enter__()
        self.wait_status("s", "SUCCESS_NO_ERR")
        self.assertEqual(self.client().holding(0), [7])
