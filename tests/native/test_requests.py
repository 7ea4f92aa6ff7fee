# SPDX-License-Identifier: GPL-2.0
"""Devices that are particular about requests, and what the scheduler makes of them."""

import random
import re
import threading
import time

from lib.console import ConsoleTest, device, holding
from lib.wait import wait_until
from sim.faulty import Line, Request, Server

FAST = "interval=20ms,timeout=10s"
HASTY = "interval=20ms,timeout=50ms"


def plan(wire, count=12):
    """Return the reads that the device now gets, as (address, count)."""
    return {(r.addresses.start, len(r.addresses)) for r in wire.wait_requests(count)}


class Learning(ConsoleTest):
    def setUp(self):
        super().setUp()
        self.server = self.enterContext(Server())

    def refuse(self, wire, condition, exception):
        """With exception 0, by silence."""
        wire.behave = lambda request: request.answer() if not condition(request.addresses) else \
            exception and request.refuse(exception)

    def test_hole(self):
        addresses = 11174, 11176, 11177
        self.refuse(self.server, lambda read: 11175 in read, 2)
        console = self.start(device("d", f"{self.server.link},{FAST}", **holding(addresses)))
        self.assertEqual([console.get(f"d/r{n}") for n in addresses], ["12174", "12176", "12177"])
        keys = console.wait_log("learnt")[0].split()[-1]
        self.assertEqual(keys, "holes=holding:11175")
        self.assertEqual(plan(self.server), {(11174, 1), (11176, 2)})

        # What it logs does spare it the search.
        console.reload(device("d", f"{self.server.link},{FAST},{keys}", **holding(addresses)))
        self.assertEqual(plan(self.server), {(11174, 1), (11176, 2)})
        self.assertEqual(console.status("d")["exceptions"], 0)

    def test_boundary_between_neighbours(self):
        self.refuse(self.server, lambda read: 4 in read and 5 in read, 2)
        console = self.start(device("d", f"{self.server.link},{FAST}", **holding(range(9))))
        keys = console.wait_log("learnt")[0].split()[-1]
        self.assertEqual(keys, "breaks=holding:4-5")
        console.reload(device("d", f"{self.server.link},{FAST},{keys}", **holding(range(9))))
        self.assertEqual(plan(self.server), {(0, 5), (5, 4)})

    def test_missing_address_fails_alone_and_may_return(self):
        self.refuse(self.server, lambda read: 2 in read, 2)
        console = self.start(device("d", f"{self.server.link},{FAST}", **holding(range(5))))
        self.assertEqual([console.get(f"d/r{n}") for n in range(5)],
                         ["1000", "1001", "EREMOTEIO", "1003", "1004"])
        self.server.wait_requests(40)
        self.assertLess(sum(2 in r.addresses for r in self.server.wait_requests(60)), 4)
        self.assertEqual(len(console.log(r"r2 \(holding=2\).*illegal data address")), 1)

        self.server.behave = Request.answer
        console.wait_value("d/r2", 1002)
        wait_until(lambda: plan(self.server, 3), "one request again", {(0, 5)}.__eq__)

    def test_size_limit(self):
        self.refuse(self.server, lambda read: len(read) > 80, 3)
        console = self.start(device("d", f"{self.server.link},{FAST}", **holding(range(240))))
        self.assertIn("max_registers=80", console.wait_log("learnt")[0])
        self.assertOwnValues(console, "d", range(240))
        self.assertEqual(plan(self.server), {(0, 80), (80, 80), (160, 80)})

    def test_silence_on_long_reads_and_holes(self):
        addresses = [*range(20), 30, 31]
        for wire in self.server, self.enterContext(Line(self.folder / "tty")):
            self.refuse(wire, lambda read: len(read) > 10 or 25 in read, 0)
            console = self.start(device("d", f"{wire.link},{HASTY},baud=115200",
                                        **holding(addresses)))
            console.wait_log("learnt")
            self.assertOwnValues(console, "d", addresses)
            wait_until(lambda: plan(wire), "the best plan", {(0, 10), (10, 10), (30, 2)}.__eq__)
            self.assertEqual(console.status("d")["state"], "online")

    def test_silence_on_a_missing_first_address(self):
        self.refuse(self.server, lambda read: 0 in read, 0)
        console = self.start(device("d", f"{self.server.link},{HASTY}", **holding(range(4))))
        self.assertOwnValues(console, "d", range(1, 4))
        console.wait_value("d/r0", "ETIMEDOUT")

    def test_outage_is_no_lesson(self):
        console = self.start(device("d", f"{self.server.link},{HASTY}", **holding(range(0, 40, 2))))
        console.wait_state("d", "online")
        for length in range(1, 7):
            end = len(self.server.requests) + length + 1
            self.server.behave = lambda request: len(self.server.requests) > end and \
                request.answer()
            wait_until(lambda: len(self.server.requests) > end + 3, "the outage to pass")
            self.assertEqual(plan(self.server, 3), {(0, 39)})
        self.assertEqual(console.log("learnt"), [])

    def test_spell_of_exceptions_is_no_lesson(self):
        console = self.start(device("d", f"{self.server.link},{FAST}", **holding(range(0, 12, 2))))
        console.wait_state("d", "online")
        self.server.behave = lambda request: request.refuse(4)
        for n in range(0, 12, 2):
            console.wait_value(f"d/r{n}", "EREMOTEIO")
        self.server.behave = Request.answer
        wait_until(lambda: plan(self.server, 3), "one request again", {(0, 11)}.__eq__)
        self.assertOwnValues(console, "d", range(0, 12, 2))

    def test_odd_exceptions_are_no_lesson(self):
        rng = random.Random(1)
        console = self.start(device("d", f"{self.server.link},interval=100us,timeout=10s",
                                    **holding(range(100))))
        console.wait_state("d", "online")
        self.refuse(self.server, lambda read: rng.random() < 0.05, 4)
        self.assertEqual(plan(self.server, 3000), {(0, 100)})

    def test_hole_leaves_the_plan_of_another_interval_alone(self):
        self.refuse(self.server, lambda read: 90 in read, 1)
        console = self.start(device("d", f"{self.server.link},{FAST}", **holding([0, 100]),
                                    **holding(range(1, 61), "interval=30ms")))
        self.assertIn("breaks=holding:0-100", console.wait_log("learnt")[0])
        self.assertEqual(plan(self.server, 20), {(0, 1), (100, 1), (1, 60)})

    def test_device_that_is_deaf_after_a_long_read(self):
        deaf = []

        def behave(request):
            if deaf:
                deaf.pop()
            elif len(request.addresses) > 20:
                deaf.append(True)
            else:
                request.answer()
        self.server.behave = behave
        console = self.start(device("d", f"{self.server.link},{HASTY}", **holding(range(40))))
        self.assertIn("max_registers=20", console.wait_log("learnt")[0])
        self.assertOwnValues(console, "d", range(40))

    def test_no_value_yet(self):
        self.refuse(self.server, lambda read: 1 in read, 3)
        console = self.start(device("d", f"{self.server.link},{FAST},no_value_exception=3",
                                    **holding(range(3))))
        self.assertEqual([console.get(f"d/r{n}") for n in range(3)], ["1000", "ENODATA", "1002"])
        self.assertEqual(console.log("exception"), [])


class Stated(ConsoleTest):
    def run_with(self, keys, **registers):
        server = self.enterContext(Server())
        return server, self.start(device("d", f"{server.link},{FAST},{keys}", **registers))

    def test_ways_to_merge(self):
        for keys, expected in (("merge=holes", {(0, 6)}), ("merge=adjacent", {(0, 2), (5, 1)}),
                               ("merge=none", {(0, 1), (1, 1), (5, 1)}),
                               ("max_registers=5", {(0, 2), (5, 1)}),
                               ("spans=holding:0-3|holding:4-9", {(0, 2), (5, 1)})):
            server, _ = self.run_with(keys, **holding([0, 1, 5]), bit="holding=1,bit=0")
            self.assertEqual(plan(server), expected, keys)

    def test_pinned_block(self):
        server, console = self.run_with("blocks=coil:0-15", a="coil=9", b="coil=12",
                                        c="coil=40", asked="coil=41,interval=0")
        self.assertEqual(plan(server), {(0, 16), (40, 1)})
        self.assertEqual([console.get(f"d/{name}") for name in ("a", "b", "asked")], list("101"))

    def test_no_poll_covers_what_reading_may_clear(self):
        server, console = self.run_with("", **holding([0, 2, 4]), counter="holding=1,interval=0",
                                        command="holding=3,access=wo")
        self.assertEqual(plan(server), {(0, 1), (2, 1), (4, 1)})
        self.assertEqual(console.get("d/counter"), "1001")
        self.assertEqual(sum(1 in request.addresses for request in server.requests), 1)

    def test_value_and_scale_factor_change_together(self):
        server = self.enterContext(Server())
        pairs = [{0: 12340, 60: 0xFFFF}, {0: 1234, 60: 0}]

        def behave(request):
            server.units[1].words = pairs[len(server.requests) % 2]
            request.answer()
        server.behave = behave
        console = self.start(device("d", f"{server.link},{FAST},merge=none", factor="holding=60,"
                                    "type=int16", power="holding=0,scale_from=factor,interval=7ms"))
        wait_until(lambda: len(console.history["d/power"]) > 8, "changes")
        self.assertEqual({float(text) for text in console.history["d/power"]}, {1234})

    def test_write_functions(self):
        for choice, expected in ("auto", [6, 16, 5]), ("multiple", [16, 16, 15]), \
                                ("single", [6, 6, 6, 5]):
            server, console = self.run_with(f"write_function={choice}", one="holding=0,access=rw",
                                            two="holding=2,type=uint32,access=rw",
                                            out="coil=0,access=rw")
            for name, value in ("one", 7), ("two", 0x10002), ("out", 1):
                self.assertEqual((console.set(f"d/{name}", value), console.get(f"d/{name}")),
                                 ("OK", str(value)))
            self.assertEqual([pdu[0] for pdu in server.writes], expected)
        server.behave = lambda request: request.refuse(1) if request.function == 6 else \
            request.answer()
        self.assertEqual((console.set("d/one", 8), console.get("d/one")), ("EREMOTEIO", "7"))

    def test_value_written_in_parts_is_finished_when_its_link_goes(self):
        server, console = self.run_with("write_function=single",
                                        two="holding=2,type=uint32,access=wo")
        server.once(lambda request: (console.wait_log("d: removed"), time.sleep(0.2),
                                     request.answer()))
        console.ask("post", "d", "two", 0x10002)
        wait_until(lambda: server.writes, "the first part")
        console.reload("")
        self.assertEqual(server.units[1].words, {2: 1, 3: 2})

    def test_bits_keep_their_neighbours(self):
        for keys, function in ("", 6), ("mask_write=yes", 22):
            server, console = self.run_with(keys, low="holding=0,bit=0,access=rw,interval=1h",
                                            high="holding=0,bit=3,access=rw,interval=1h")
            self.assertEqual((console.get("d/low"), console.get("d/high")), ("0", "1"))
            self.assertEqual(len(server.requests), 1)
            server.units[1].words[0] = 0x8008
            self.assertEqual(console.set("d/low", 1), "OK")
            self.assertEqual((server.units[1].words[0], server.writes[0][0]), (0x8009, function))

    def test_write_uses_the_scale_factor_of_the_moment(self):
        server, console = self.run_with("ttl=1h",
                                        factor="holding=1,type=int16,interval=1min",
                                        limit="holding=0,scale_from=factor,access=rw,max=90")
        server.units[1].words[1] = 0xFFFE
        self.assertEqual([console.set("d/limit", text) for text in ("21.5", "91", "x")],
                         ["OK", "ERANGE", "EINVAL"])
        self.assertEqual(server.writes, [b"\6\0\0" + (2150).to_bytes(2)])

    def test_wrong_statements_are_refused(self):
        for keys, spec, message in (
                ("spans=holding:0-3", "holding=4", "not inside one of the spans"),
                ("blocks=input:0-200", "holding=4", "more than the 125"),
                ("holes=holding:9-3", "holding=4", "holes=holding:9-3: write wire addresses"),
                ("ttl=10ms", "holding=4", "raise the ttl"),
                ("", "holding=4,bit=1,access=wo", "mask_write=yes")):
            _, console = self.run_with(keys, r=spec)
            self.assertEqual(console.get("d/r"), "ENODEV")
            self.assertRegex("".join(console.log()), f"modbus.conf:.*{re.escape(message)}")


class Turns(ConsoleTest):
    def test_write_overtakes_due_polls(self):
        server = self.enterContext(Server())
        console = self.start(device("d", f"{server.link},interval=1h,timeout=10s,merge=none",
                                    **holding(range(50), "access=rw")))
        server.behave = lambda request: (time.sleep(0.03), request.answer())
        self.assertEqual(console.set("d/r49", 7), "OK")
        self.assertEqual(console.get("d/r49"), "7")
        self.assertLess(len(server.requests), 40)

    def test_writes_do_not_starve_polls(self):
        server = self.enterContext(Server())
        server.behave = lambda request: (time.sleep(0.01), request.answer())
        console = self.start(device("d", f"{server.link},{FAST}", far="holding=900",
                                    **holding([0], "access=rw")))
        stop = threading.Event()

        def flood():
            while not stop.is_set():
                console.set("d/r0", 1)
        flooder = threading.Thread(target=flood)
        flooder.start()
        self.addCleanup(flooder.join)
        self.addCleanup(stop.set)
        wait_until(lambda: len(server.writes) > 30, "writes")
        first = len(server.requests)
        wait_until(lambda: sum(900 in r.addresses for r in server.requests[first:]) > 3, "polls")

    def test_overload_is_told_once(self):
        server = self.enterContext(Server())
        server.behave = lambda request: (time.sleep(0.03), request.answer())
        console = self.start(device("d", f"{server.link},{FAST}", **holding([0, 900])))
        console.wait_log("cannot keep up")
        server.wait_requests(80)
        status = console.status("d")
        self.assertGreater(status["overruns"], 80)
        self.assertGreater(status["bus_load"], 74)
        self.assertGreaterEqual(status["latency_us"], 30000)
        self.assertEqual(len(console.log("cannot keep up")), 1)
