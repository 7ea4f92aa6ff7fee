# SPDX-License-Identifier: GPL-2.0
"""The three formats of layouts, as mbpoll and pymodbus see them, over TCP and over RTU."""

import threading
import time

from lib.console import device, holding
from lib.serving import ServingTest, mbap, server, words
from lib.wait import PATIENCE_SECONDS
from sim.faulty import Server, free_port
from sim.peer import Peer, Unit, Write

FUNCTION, ADDRESS, VALUE, FAILURE, BUSY = 1, 2, 3, 4, 6

POINTS = device(
    "p", "link=local:",
    door="coil=0,access=rw",
    count="holding=0,type=uint64,access=rw",
    mode="holding=4,access=rw,states=0:off|1:eco|7:boost",
    flags="holding=5,type=bitfield,size=2,access=rw",
    heat="holding=7,type=float64,access=rw,max=1e6",
    tag="holding=11,type=string,size=4,access=rw",
    word="holding=15,access=rw")

MACCHINA = """[macchina]
p.door  = register=0,access=rw
p.count = register=1,type=int16
p.count = register=2,type=int32
p.count = register=4,type=int64,access=rw
p.mode  = register=8,access=rw
p.flags = register=9,input=100,type=bitfield,size=2,access=rw
p.heat  = register=11,scale=10,offset=1000,access=rw
p.heat  = register=12,type=float,scale=2
p.heat  = register=14,type=double,access=rw
p.tag   = register=18,type=string,size=2,access=rw
p.tag   = register=20,type=string,size=5,access=r
p.word  = register=30,access=rw
p.word  = register=31,access=w
p.word  = register=32,ttl=300
p.door  = register=40,type=float
p.tag   = register=42
"""

ARANET = """{ // as a base station writes it
  "inputRegisters": { "offset": 20000,
    "1056849": { "offset": 0,
      "battCharge": { "offset": 3, "dataType": "int32", "multiplier": 100 },
      "rssi": { "offset": 5, "dataType": "int32", "multiplier": 1 },
      "time": { "offset": 7, "dataType": "uint32", "multiplier": 1 }
    },
    "air": { "offset": 40,
      "temperature": { "offset": 0, "dataType": "int32", "multiplier": 1000 },
      "time": { "offset": 2, "dataType": "uint32" }
    },
    "air": { "offset": 50,
      "temperature": { "offset": 0, "dataType": "int16", "multiplier": 1000 }
    }
  },
  "discreteInputs": { "offset": 10000,
    "air": { "offset": 20, "rssiAlarm": { "offset": 1, "dataType": "bit", "multiplier": 1 } }
  },
  "holdingRegisters": { "offset": 0 }
}"""


class Layouts(ServingTest):
    def serve(self, layout, *devices, keys="access=rw", setter=""):
        """Return a client of the layout, and one that reaches the device `setter` directly."""
        path, port = self.file("layout", layout), free_port()
        self.start(*devices, server("s", f"{self.listen},layout={path},{keys}"),
                   setter and server("setter", f"listen=tcp://:{port},gateway={setter},access=rw"))
        return self.client(), self.client(port=port)

    def peer(self, **tables):
        peer = Peer({1: Unit(**tables)})
        self.addCleanup(peer.close)
        peer.serve_tcp()
        return peer

    def test_macchina_reads(self):
        client, points = self.serve(MACCHINA, POINTS, setter="p")
        self.assertEqual(client.holding(0), FAILURE)
        points.write_coils(0, 1)
        points.write(0, words("QH2Hd8s", 0x1122334455668899, 7, 0x8005, 2, -21.5, "abcé".encode()))

        self.assertEqual(client.holding(0, 25), [
            1, 0x8899, 0x5566, 0x8899, 0x1122, 0x3344, 0x5566, 0x8899, 7, 0x8005, 2, 785,
            *words("fd", -43, -21.5), *words("4s10s", b"ba\0c", b"ba\xc3c\0\xa9")])
        self.assertEqual(client.discretes(100, 32), [1, 0, 1, *[0] * 12, 1, 0, 1, *[0] * 14])
        self.assertEqual(client.mbpoll("-t 1 -r 115 -c 3"), ["1", "0", "1"])
        self.assertEqual(client.mbpoll("-t 4:float -B -r 12"), ["-43"])

        # A scalar that does not fit is an error, where a counter wraps.
        points.write(7, words("d", 4000))
        self.assertEqual(client.holding(11), FAILURE)

    def test_macchina_refusals(self):
        client, points = self.serve(MACCHINA, POINTS, setter="p")
        for address, count in (2, 1), (3, 1), (3, 5), (1, 2), (20, 6), (29, 2), (31, 1), (40, 2):
            self.assertEqual(client.holding(address, count), ADDRESS, (address, count))
        self.assertEqual([client.discretes(99, 2), client.discretes(131, 2), client.write(1, 1),
                          client.write(4, 1), client.write(4, [1, 2]), client.mask(4, 0, 1),
                          client.write(50, 1)], [ADDRESS] * 7)
        self.assertEqual([client.coils(0), client.inputs(0), client.write_coils(0, 1),
                          client.write_coils(0, [1]), client.exchange(0, [1], 0, 1),
                          client.identify(1, 0)], [FUNCTION] * 6)
        self.assertEqual(client.mbpoll("-r 31"), "Illegal data address")
        self.assertRegex(self.wait_status("s", "WARN_SOURCE_UNUSABLE"),
                         r"layout:16: p.door: a boolean needs type=int16\n.*:17: p.tag: .*string")

        self.assertEqual(client.write(31, 5), 0)
        self.wait_for(lambda: client.holding(32), FAILURE)
        self.assertEqual(client.holding(30), [5])
        self.wait_for(lambda: client.write(31, 5) or client.holding(32), [5])

    def test_macchina_writes(self):
        client, points = self.serve(MACCHINA, POINTS, setter="p")
        self.assertEqual(client.write(0, 0x1234), 0)
        self.assertEqual((points.coils(0), client.holding(0)), ([1], [1]))
        self.assertEqual(client.write(4, [0xFFFF, 1, 2, 3, 1, 0xF0, 0x0F, 1215]), 0)
        self.assertEqual(client.write(18, words("4s", b"ihs")[:1] + [0x0021]), 0)
        self.assertEqual(points.holding(0, 15), [0xFFFF, 1, 2, 3, 1, 0xF0, 0x0F,
                                                 *words("d8s", 21.5, b"hi!")])

        self.assertEqual(client.mask(30, 0xF2, 0x25), FAILURE)
        self.assertEqual(client.mbpoll("-r 30", 0x12), [])
        self.assertEqual(client.mask(30, 0xF2, 0x25), 0)
        self.assertEqual(points.holding(15), [0x17])

        # The last value is bad, so the first must stay.
        self.assertEqual(client.write(4, [0, 0, 0, 9, 2]), VALUE)
        self.assertEqual(client.write(14, words("d4s", 2e6, b"no")), VALUE)
        self.assertEqual(client.write(14, words("d", float("nan"))), VALUE)
        self.assertEqual(points.holding(0, 5), [0xFFFF, 1, 2, 3, 1])

    def test_aranet(self):
        peer = self.peer(holding=words("h", -405))
        peer.stop()
        client, sensor = self.serve(
            ARANET, device("air", f"link={peer.link},interval=20ms,ttl=500ms,timeout=5s",
                           temperature="holding=0,type=int16,scale=0.1"),
            device("1056849", "link=local:", battCharge="holding=0,scale=0.01,access=rw",
                   rssi="holding=1,type=int16,access=rw", time="holding=2,type=uint32,access=rw"),
            setter="1056849")
        self.assertEqual([client.inputs(20003, 6), client.inputs(20040, 4)], [VALUE] * 2)
        self.wait_for(lambda: client.discretes(10021), [1])

        sensor.write(0, words("HhI", 14, -40, 1654175446))
        self.assertEqual(client.mbpoll("-t 3:int -B -r 20003 -c 3"), ["14", "-40", "1654175446"])
        if not self.serial:
            self.assertReplies(
                self.connect(), bytes.fromhex("00 01 00 00 00 06 01 04 4E 23 00 06"),
                bytes.fromhex("00 01 00 00 00 0F 01 04 0C 00 00 00 0E FF FF FF D8 62 98 B6 D6"))
            self.assertEqual(self.client(unit=2).inputs(20003, 2), 0x0A)

        before = time.time()
        peer.serve_tcp()
        self.wait_for(lambda: client.inputs(20040, 2), words("i", -40500))
        self.assertEqual((client.discretes(10021), client.inputs(20050)), ([0], FAILURE))
        high, low = client.inputs(20042, 2)
        self.assertTrue(before - 1 <= high << 16 | low <= time.time())
        self.assertEqual([client.holding(20003), client.coils(0), client.write(0, 1),
                          client.inputs(20002), client.discretes(10020)],
                         [FUNCTION] * 3 + [ADDRESS] * 2)

        peer.stop()
        self.wait_for(lambda: (client.discretes(10021), client.inputs(20040, 2)), ([1], FAILURE))

    def test_aranet_serves_what_is_left_of_a_faulty_layout(self):
        client, points = self.serve("""{ "inputRegisters": { "offset": 0,
            "p": { "offset": 0, "count": { "offset": 0, "dataType": "int32" },
                                "mode": { "offset": 1, "dataType": "int16" },
                                "word": { "offset": 2, "dataType": "uint16" },
                                "heat": { "offset": 65535, "dataType": "int32" } } } }""",
                                    POINTS, setter="p")
        points.write(0, words("QH2Hd8sH", 1, 1, 0, 0, 1, b"", 9))
        self.assertEqual([client.inputs(0, 2), client.inputs(1), client.inputs(65535),
                          client.inputs(2)], [ADDRESS] * 3 + [[9]])
        self.assertRegex(self.wait_status("s", "WARN_ADDR_COLLISION"),
                         r":5: p.heat: .*65535.*\n.*:2: p.count: .*input=1.*\n.*:3: p.mode: ")

    def test_native(self):
        client, points = self.serve("""[registers]
            door  = coil=3,access=rw
            copy  = coil=4,access=rw,source=word
            seen  = discrete=0,source=p.door
            lost  = discrete=1,source=gone:lost
            heat  = input=0,type=float32,order=cdab
            fine  = input=2,type=int16,scale=0.1,invalid=0x8000,source=heat
            word  = holding=0,bit=0-7,access=rw,max=99
            mode  = holding=0,bit=8-11,access=rw
            shut  = holding=0,bit=15,source=door
            temp  = holding=1,scale=0.5,offset=-40,access=rw,source=heat
            tag   = holding=2,type=string,size=1""", POINTS,
                                    keys="access=rw,source=p,vendor=Acme,revision=7", setter="p")
        self.assertEqual((client.inputs(0, 2), client.inputs(2)), (FAILURE, [0x8000]))
        self.assertEqual(client.write_coils(3, [0, 1]), 0)
        self.assertEqual(client.mbpoll("-t 0 -r 3", 1), [])
        self.assertEqual((client.coils(3, 2), client.discretes(0, 2)), ([1, 1], [1, 1]))
        self.assertEqual(client.exchange(1, [123], 1, 1), [123])
        self.assertEqual(client.inputs(0, 3), [*reversed(words("f", 21.5)), 215])

        self.assertEqual(client.write(0, 0x0105), ADDRESS)
        self.assertEqual(client.mask(0, 0xF0FF, 0x0700), 0)
        self.assertEqual(client.mask(0, 0xFFFD, 0x0002), 0)
        self.assertEqual(client.mask(0, 0xFF00, 100), VALUE)
        self.assertEqual(client.exchange(1, [1], 9, 1), ADDRESS)
        self.assertEqual(client.holding(0, 2), [0x8703, 123])

        points.write(11, words("8s", b"too long"))
        self.assertEqual(client.holding(2), FAILURE)
        self.assertEqual(client.identify(1, 0), {0: b"Acme", 1: b"s", 2: b"7"})
        self.assertEqual(client.identify(4, 1), {1: b"s"})
        self.assertEqual(client.identify(4, 9), ADDRESS)

    def test_shared_registers_are_served_whole(self):
        client, points = self.serve("""[registers]
            word = holding=0,type=uint32,bit=8-23,access=rw
            mode = holding=1,bit=0-3,access=rw
            door = holding=2,bit=0,access=rw""", POINTS, keys="access=rw,source=p", setter="p")
        self.assertEqual(client.write(0, [0x12, 0x3407, 1]), 0)
        self.assertEqual(client.holding(0, 3), [0x12, 0x3407, 1])
        # Register 1 holds half of "word", and no value has bit 4 of register 2.
        self.assertEqual([client.holding(1), client.write(1, 1), client.mask(2, 0xFFEF, 0x10)],
                         [ADDRESS] * 3)
        self.assertEqual((points.holding(15), points.holding(4)), ([0x1234], [7]))

    def test_numbers_are_not_taken_for_labels(self):
        client, points = self.serve("""[registers]
            whole = holding=0,access=rw,source=p.stop
            real  = holding=1,type=float32,access=rw,source=p.stop""", device(
            "p", "link=local:", stop="holding=0,access=rw,states=0:1|1:1.5|2:2"), setter="p")
        self.assertEqual(client.write(0, 1) or points.holding(0), [1])
        self.assertEqual(client.write(1, words("f", 0)) or points.holding(0), [0])
        self.assertEqual([client.write(1, words("f", 1.5)), client.write(0, 3)], [VALUE] * 2)

    def test_polled_values_are_written_through(self):
        peer = self.peer(holding=[450, 0x00F0, 3, 4])
        client, _ = self.serve("""[registers]
            flow  = holding=0,type=float32,access=rw
            bits  = holding=2,access=rw
            fixed = holding=3,access=rw
            event = holding=4
            ghost = holding=5,access=rw""", device(
            "d", f"link={peer.link},interval=1h,timeout=5s",
            flow="holding=0,scale=0.1,access=rw,max=90", bits="holding=1,access=rw,max=999",
            fixed="holding=2", event="holding=3,interval=0", ghost="holding=9,access=wo"),
            keys="access=rw,source=d")
        self.assertEqual(client.holding(0, 5), [*words("f", 45), 0xF0, 3, 4])
        self.assertEqual(client.write(0, [*words("f", 50), 1000]), VALUE)
        self.assertEqual(client.write(0, [*words("f", 50), 1, 1]), ADDRESS)
        self.assertEqual(peer.writes, [])

        self.assertEqual(client.exchange(0, [*words("f", 21.5), 1], 0, 3), [*words("f", 21.5), 1])
        peer.units[1].holding.update({1: 0x0100, 3: 44})
        self.assertEqual(client.mask(2, 0xFFFD, 2), 0)
        self.assertEqual(peer.writes, [Write(1, 6, 0, [215]), Write(1, 6, 1, [1]),
                                       Write(1, 6, 1, [0x0102])])
        self.assertEqual(client.holding(2, 3), [0x0102, 3, 44])

    def test_write_that_the_device_does_not_acknowledge(self):
        peer = self.peer(holding=[1])
        client, _ = self.serve("[registers]\nx = holding=0,access=rw,source=d.x", device(
            "d", f"link={peer.link},interval=1h,timeout=500ms", x="holding=0,access=rw"))
        self.wait_for(lambda: client.holding(0), [1])
        peer.ignore_writes = True
        self.assertEqual(client.write(0, 2), FAILURE)
        self.wait_for(lambda: client.holding(0), [1])
        self.assertEqual(peer.writes, [Write(1, 6, 0, [2])])

    def test_server_is_read_only_by_default(self):
        client, points = self.serve(MACCHINA, POINTS, keys="unit_id=9", setter="p")
        client.unit = 9
        points.write(15, 5)
        self.assertEqual([client.write(30, 1), client.write(30, [1]), client.mask(30, 0, 1),
                          client.holding(30)], [ADDRESS] * 3 + [[5]])

    def test_unit_zero_answers_for_any(self):
        client, _ = self.serve(MACCHINA, POINTS, keys="unit_id=0,access=rw")
        for client.unit in 1, 77, 247:
            self.assertEqual(client.write(30, client.unit) or client.holding(30), [client.unit])


class LayoutsOverRtu(Layouts):
    serial = True


class WritesOnBus(ServingTest):
    """Writes that take several requests, and what comes between those."""

    LAYOUT = """[registers]
        r0   = holding=0,access=rw
        r1   = holding=1,access=rw
        r2   = holding=2,access=rw
        wide = holding=3,type=uint32,access=rw
        x    = holding=9,access=rw,source=p.x
        same = holding=11,access=rw,source=d.r1
        part = holding=12,access=rw,source=d.bit8
        view = holding=13,access=rw,source=e.r1"""

    def declare(self, x="holding=0,access=rw"):
        keys = f"{self.bus.link},interval=1h,timeout=20s,write_function=single"
        return (device("d", keys, **holding(range(3), "access=rw"),
                       wide="holding=3,type=uint32,access=rw", bit8="holding=1,bit=8,access=rw"),
                device("e", keys, r1="holding=1,access=rw"),
                device("p", "link=local:", x=x),
                server("s", f"{self.listen},layout={self.layout},source=d,access=rw"))

    def setUp(self):
        super().setUp()
        self.bus = self.enterContext(Server())
        self.layout = self.file("layout", self.LAYOUT)
        self.daemon = self.start(*self.declare())
        self.assertEqual(self.client().holding(0), [1000])
        self.assertEqual(self.client().holding(13), [1001])

    def send(self, pdu):
        """Return the connection, once the server has taken the request up."""
        connection = self.connect()
        self.assertReplies(connection, mbap(b"\3") + mbap(bytes.fromhex(pdu)), mbap(b"\x83\3"))
        return connection

    def send_and_hold(self, pdu):
        """Return the connection, and the event that lets the device answer its first request."""
        asked, release = threading.Event(), threading.Event()
        self.addCleanup(release.set)
        self.bus.once(lambda request: (asked.set(), release.wait(), request.answer()))
        connection = self.send(pdu)
        self.assertTrue(asked.wait(PATIENCE_SECONDS))
        return connection, release

    def assertReply(self, connection, pdu):
        self.assertReplies(connection, b"", mbap(bytes.fromhex(pdu)))

    def test_only_exception_4_follows_a_part_of_a_write(self):
        client = self.client()
        for exception in VALUE, BUSY:
            for first, count, refused, reply in ((0, 3, 0, exception), (0, 3, 1, FAILURE),
                                                 (3, 2, 4, FAILURE)):
                before = len(self.bus.writes)
                self.bus.once(lambda request: request.refuse(exception),
                              lambda request: request.pdu[:3] == bytes([6, 0, refused]))
                self.assertEqual(client.write(first, [7] * count), reply)
                self.assertEqual([pdu[2] for pdu in self.bus.writes[before:]],
                                 [*range(first, refused + 1)])

    def test_newer_write_is_not_undone_by_an_older(self):
        older, release = self.send_and_hold("10 0000 0002 04 0001 0001")
        newer = self.send("06 0001 0002")
        older.close()
        release.set()
        self.assertReply(newer, "06 0001 0002")
        self.assertEqual(self.client().holding(0, 2), [1, 2])

    def test_mask_keeps_the_bits_of_an_older_write(self):
        older, release = self.send_and_hold("10 0000 0002 04 0001 0100")
        mask = self.send("16 0001 fffe 0001")
        release.set()
        self.assertReply(older, "10 0000 0002")
        self.assertReply(mask, "16 0001 fffe 0001")
        self.assertEqual(self.client().holding(1), [0x0101])

    def test_mask_holds_up_only_its_own_register(self):
        mask, release = self.send_and_hold("16 0001 fffe 0001")
        newer = self.send("06 0001 0100")
        self.assertEqual(self.client().write(9, 1), 0)
        release.set()
        self.assertReply(mask, "16 0001 fffe 0001")
        self.assertReply(newer, "06 0001 0100")
        self.assertEqual(self.client().holding(1), [0x0100])

    def test_mask_does_not_undo_a_write_through_another_address(self):
        client = self.client()
        for write in "06 000b 0100", "06 000c 0001", "06 000d 0100":
            self.assertEqual(client.write(1, 0), 0)
            self.assertEqual(client.holding(1) + client.holding(13), [0, 0])
            mask, release = self.send_and_hold("16 0001 fffe 0001")
            newer = self.send(write)
            release.set()
            self.assertReply(mask, "16 0001 fffe 0001")
            self.assertReply(newer, write)
            mask.close()
            newer.close()
            self.assertEqual(client.holding(1)[0] & 0x0100, 0x0100, write)

    def test_mask_keeps_the_bits_of_an_older_write_through_another_address(self):
        older, release = self.send_and_hold("10 0000 0002 04 0001 0100")
        mask = self.send("16 000b fffe 0001")
        release.set()
        self.assertReply(older, "10 0000 0002")
        self.assertReply(mask, "16 000b fffe 0001")
        self.assertEqual(self.client().holding(1), [0x0101])

    def test_source_becomes_unfit_between_write_and_read(self):
        exchange, release = self.send_and_hold("17 0009 0001 0000 0001 02 0005")
        self.reload(self.daemon, *self.declare(x="holding=0,access=wo"))
        self.wait_status("s", "WARN_SOURCE_UNUSABLE")
        release.set()
        self.assertReply(exchange, "97 04")
