# SPDX-License-Identifier: GPL-2.0
"""Access by address and by PDU: what is allowed, and how replies are framed."""

from lib.console import (BROADCAST, COIL, HOLDING, MASK_WRITE, MAY_WRITE, READ, TRANSACT, WRITE,
                         WRITE_READ, ConsoleTest, device, holding)
from sim.faulty import Line, SerialServer, Server

REGISTERS = {
    "plain": "holding=0,access=rw",
    "limited": "holding=1,type=int16,scale=0.1,min=5,max=90,access=rw",
    "wide": "holding=2,type=uint32,access=rw",
    "fixed": "holding=4",
    "flag": "holding=5,bit=0,access=rw",
    "level": "holding=5,bit=4-7,max=9,access=rw",
    "out": "coil=0,access=rw",
}
EXCHANGES = {
    "07": "07 6d",
    "08 0000 a537": "08 0000 a537",
    "08 000b 0000": "08 000b 0102",
    "0b": "0b ffff 0108",
    "0c": "0c 08 0000 0108 0121 2000",
    "11": "11 04 41 42 43 ff",
    "14 07 06 0004 0001 0002": "14 06 05 06 0dfe 0020",
    "15 09 06 0004 0007 0001 06af": "15 09 06 0004 0007 0001 06af",
    "18 04de": "18 0006 0002 01b8 1284",
    "2b 0e 01 00": "2b 0e 01 01 00 00 02 00 03 414243 01 02 5859",
    "41 0102 0304": "41 09 08 07 06 05 04 03",
}


class Raw(ConsoleTest):
    def guarded(self, keys=""):
        server = self.enterContext(Server(1, 2))
        return server, self.start(device("d", f"{server.link},interval=1h,timeout=10s,{keys}",
                                         **REGISTERS))

    def test_writes_reach_only_what_the_map_allows(self):
        server, console = self.guarded()
        for op, where, data, expected in (
                (WRITE, (HOLDING, 4, 1), [1], "EACCES"),
                (WRITE, (HOLDING, 9, 1), [1], "EACCES"),
                (WRITE, (HOLDING, 2, 1), [1], "EACCES"),
                (WRITE, (HOLDING, 2, 3), [1, 2, 3], "EACCES"),
                (WRITE, (HOLDING, 5, 1), [1], "EACCES"),
                (WRITE, (HOLDING, 0, 2), [1, 901], "ERANGE"),
                (WRITE, (HOLDING, 1, 1), [0xFFFF], "ERANGE"),
                (WRITE, (COIL, 0, 2), [1, 1], "EACCES"),
                (WRITE, (COIL, 0, 1), [2], "EINVAL"),
                (MASK_WRITE, (HOLDING, 5, 1), [0xFFFC, 3], "EACCES"),
                (MASK_WRITE, (HOLDING, 5, 1), [0xFF0F, 0xA0], "ERANGE"),
                (MASK_WRITE, (HOLDING, 5, 1), [0xFF7F, 0x80], "EACCES"),
                (MASK_WRITE, (HOLDING, 4, 1), [0xFFFF, 0], "EACCES"),
                (WRITE_READ, (HOLDING, 4, 1), [1], "EACCES"),
                (TRANSACT, (0, 0, 0), [6, 0, 0, 0, 1], "EACCES"),
                (TRANSACT, (0, 0, 0), [8, 0, 1, 0, 0], "EACCES"),
                (TRANSACT, (0, 0, 0), [0x41], "EACCES"),
                (TRANSACT, (0, 0, 0), [0x83], "EINVAL")):
            self.assertEqual(console.raw("d", op, where, data, read=(0, 1)), expected, data)
        self.assertEqual(console.raw("d", WRITE, (HOLDING, 0, 1), [1], MAY_WRITE | BROADCAST),
                         "EACCES")
        console.wait_state("d", "online")
        self.assertLessEqual({request.function for request in server.requests}, {1, 3})

        self.assertEqual(console.raw("d", WRITE, (HOLDING, 0, 4), [7, 900, 1, 2]), [])
        self.assertEqual(console.raw("d", WRITE, (COIL, 0, 1), [1]), [])
        self.assertEqual(console.raw("d", MASK_WRITE, (HOLDING, 5, 1), [0xFF0E, 0x90]), [])
        self.assertEqual(console.raw("d", WRITE_READ, (HOLDING, 0, 1), [8], read=(0, 2)), [8, 900])
        self.assertEqual([console.get(f"d/{name}") for name in REGISTERS],
                         ["8", "90.0", "65538", "1004", "0", "9", "1"])

    def test_raw_write_lifts_the_limits_but_not_the_open_mode(self):
        server, console = self.guarded("raw_write=yes")
        self.assertEqual(console.raw("d", TRANSACT, data=[6, 0, 4, 0, 9], flags=0), "EACCES")
        self.assertEqual(console.get("d/fixed"), "1004")
        self.assertEqual(console.raw("d", TRANSACT, data=[6, 0, 4, 0, 9]), [6, 0, 4, 0, 9])
        self.assertEqual(console.get("d/fixed"), "9")
        self.assertEqual(console.raw("d", WRITE, (HOLDING, 1, 1), [2000]), [])
        self.assertEqual(console.set("d/limited", 200), "ERANGE")

    def test_maximum_age(self):
        server = self.enterContext(Server())
        console = self.start(device("d", f"{server.link},interval=1h,timeout=10s,merge=none",
                                    **holding([0, 1], "access=rw"), counter="holding=9,interval=0"))
        self.assertOwnValues(console, "d", [0, 1])

        def read(address, count, max_age_ms=600000):
            before = len(server.requests)
            words = console.raw("d", READ, (HOLDING, address, count), max_age_ms=max_age_ms)
            return words, len(server.requests) - before
        self.assertEqual(read(0, 2), ([1000, 1001], 0))
        self.assertEqual(read(0, 2, 0), ([1000, 1001], 1))
        self.assertEqual([read(20, 3), read(21, 1)], [([1020, 1021, 1022], 1), ([1021], 0)])
        self.assertEqual([read(9, 1), read(9, 1)], [([1009], 1)] * 2)
        self.assertEqual((console.set("d/r0", 5), console.get("d/r0")), ("OK", "5"))
        self.assertEqual([read(0, 1), read(21, 1)], [([5], 0), ([1021], 1)])

    def test_write_outdates_every_view_of_the_unit(self):
        server = self.enterContext(Server())
        console = self.start(*(device(name, f"{server.link},interval=1h,timeout=10s",
                                      **holding([0], "access=rw")) for name in "ab"))
        self.assertEqual(console.get("b/r0"), "1000")
        self.assertEqual((console.set("a/r0", 5), console.get("b/r0")), ("OK", "5"))

    def test_every_function_on_every_framing(self):
        replies = {bytes.fromhex(asked): bytes.fromhex(reply) for asked, reply in EXCHANGES.items()}
        for wire in Server(), SerialServer(), Line(self.folder / "tty"):
            wire.behave = lambda request: request.answer(replies.get(request.pdu))
            self.enterContext(wire)
            console = self.start(device("d", f"{wire.link},timeout=1s,raw_write=yes"))
            for asked, reply in replies.items():
                self.assertEqual(console.raw("d", TRANSACT, data=asked), list(reply), asked.hex())
            self.assertEqual(console.raw("d", TRANSACT, data=[0x42, 0, 0, 0, 0]), "EREMOTEIO")

    def test_broadcast(self):
        line = self.enterContext(Line(self.folder / "tty", 1, 2))
        line.behave = lambda request: request.answer() if request.unit else \
            [unit.execute(request.pdu) for unit in line.units.values()]
        console = self.start(*(device(f"u{n}", f"{line.link},interval=1h,timeout=1s,unit_id={n},"
                                      "raw_write=yes", **holding([0])) for n in (1, 2)))
        self.assertEqual(console.get("u2/r0"), "2000")
        self.assertEqual(console.raw("u1", WRITE, (HOLDING, 0, 1), [7], MAY_WRITE | BROADCAST), [])
        self.assertEqual((console.get("u1/r0"), console.get("u2/r0")), ("7", "7"))
        self.assertEqual((len(line.writes), console.status("u1")["timeouts"]), (1, 0))
