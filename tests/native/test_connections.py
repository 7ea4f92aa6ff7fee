# SPDX-License-Identifier: GPL-2.0
"""What devices do to a TCP connection."""

import random
import struct
import time

from lib.console import HOLDING, READ, ConsoleTest, device, holding
from lib.wait import wait_until
from sim.faulty import Request, SerialServer, Server

FAST = "interval=20ms,timeout=800ms"
PATIENT = "interval=20ms,timeout=10s"
THREE = (10, 300, 600)


class Connections(ConsoleTest):
    def serve(self, *units, **options):
        return self.enterContext(Server(*units, **options))

    def test_late_reply_shifts_nothing(self):
        server = self.serve()
        console = self.start(device("d", f"{server.link},{FAST}", **holding(THREE)))
        self.assertOwnValues(console, "d", THREE)
        server.once(lambda request: (server.has_input(30), request.answer())).wait(30)
        server.wait_requests(9)
        self.assertOwnValues(console, "d", THREE)
        status = console.status("d")
        self.assertEqual((status["timeouts"], status["late_replies"]), (1, 1))
        self.assertEqual(console.history["d"], ["online"])

    def test_idle_connection_is_closed(self):
        server = self.serve()
        server.on_idle = lambda: server.requests and server.requests[-1].time > \
            server.accepted[-1] and server.hang_up()
        console = self.start(device("d", f"{server.link},interval=100ms,timeout=10s",
                                    **holding([0], "access=rw")))
        wait_until(lambda: len(server.accepted) > 4, "reconnections")
        server.on_idle = lambda: None
        self.assertEqual(console.set("d/r0", 7), "OK")
        self.assertEqual(console.get("d/r0"), "7")
        self.assertEqual(len(server.writes), 1)
        self.assertEqual(console.log(), ["console: d: online"])
        self.assertGreater(console.status("d")["reconnects"], 2)

    def test_write_finds_the_connection_closed(self):
        server = self.serve()
        console = self.start(device("d", f"{server.link},interval=1h", **holding([0], "access=rw")))
        console.wait_value("d/r0", 1000)
        server.on_idle = lambda: (server.hang_up(), setattr(server, "on_idle", lambda: None))
        wait_until(lambda: server.fd < 0, "the hang-up")
        self.assertEqual(console.set("d/r0", 7), "OK")
        self.assertEqual(len(server.writes), 1)

    def test_connection_closed_under_a_request(self):
        server = self.serve()
        console = self.start(device("d", f"{server.link},{PATIENT}", **holding([0], "access=rw"),
                                    counter="holding=9,interval=0"))
        console.wait_value("d/r0", 1000)
        server.once(lambda request: server.hang_up()).wait(30)
        server.wait_requests(2)
        self.assertEqual(console.status("d")["last_error"], "")

        # Neither a write nor a read that may clear something goes out again.
        server.once(lambda request: server.hang_up(), lambda request: request.function == 6)
        self.assertEqual(console.set("d/r0", 7), "ECONNABORTED")
        server.once(lambda request: server.hang_up(), lambda request: 9 in request.addresses)
        self.assertEqual(console.get("d/counter"), "ENOTCONN")
        server.wait_requests(2)
        self.assertEqual(len(server.writes), 1)
        self.assertEqual(sum(9 in request.addresses for request in server.requests), 1)

    def test_one_client_only(self):
        server = self.serve(1, 2)
        console = self.start(device("a", f"{server.link},{PATIENT}", **holding([0])),
                             device("b", f"{server.link},{PATIENT},unit_id=2", **holding([0])))
        self.assertOwnValues(console, "a", [0])
        self.assertOwnValues(console, "b", [0], unit=2)
        self.assertEqual(len(server.accepted), 1)

    def test_connection_is_given_up_between_polls(self):
        server = self.serve()
        console = self.start(device("d", f"{server.link},interval=100ms,timeout=10s,keep_open=no",
                                    **holding(THREE)))
        wait_until(lambda: len(server.accepted) > 3, "a connection for each round")
        self.assertOwnValues(console, "d", THREE)
        self.assertEqual(console.status("d")["reconnects"], 0)

    def test_pause_after_connecting(self):
        server = self.serve()
        server.behave = lambda request: request.time - server.accepted[-1] > 0.2 and \
            request.answer()
        console = self.start(device("d", f"{server.link},{PATIENT},connect_pause=500ms",
                                    **holding([0])))
        self.assertEqual(console.get("d/r0"), "1000")
        server.once(lambda request: server.hang_up()).wait(30)
        server.wait_requests(2)
        self.assertEqual((len(server.accepted), console.status("d")["timeouts"]), (2, 0))

    def test_down_at_start_and_reboot(self):
        up, down = self.serve(), Server()
        self.addCleanup(down.__exit__)
        console = self.start(device("up", f"{up.link},{PATIENT}", **holding([0])),
                             device("down", f"{down.link},{FAST}", **holding([0], "access=rw")))
        for _ in range(2):
            console.wait_value("down/r0", "ENOTCONN")
            self.assertEqual(console.set("down/r0", 1), "ENOTCONN")
            self.assertEqual(console.get("up/r0"), "1000")
            with down:
                console.wait_value("down/r0", 1000)
        self.assertEqual(down.writes, [])
        self.assertIn("Connection refused", console.log("down: offline")[0])
        self.assertEqual(len(console.log("down: online")), 2)

    def test_peer_that_only_hangs_up_is_tried_ever_less_often(self):
        server = self.serve()
        server.behave = lambda request: server.hang_up()
        self.start(device("d", f"{server.link},interval=1ms,timeout=20ms", **holding([0])))
        wait_until(lambda: len(server.accepted) > 4, "attempts")
        self.assertGreater(server.accepted[4] - server.accepted[0], 0.7)

    def test_reload_keeps_unchanged_connections(self):
        server = self.serve(1, 2)
        keys = f"{server.link},{PATIENT}"
        console = self.start(device("a", keys, **holding([0])))
        console.wait_value("a/r0", 1000)
        console.reload(device("a", keys, **holding([0, 1])))
        console.wait_value("a/r1", 1001)
        console.reload(device("b", f"{keys},unit_id=2", **holding([0])))
        console.wait_value("b/r0", 2000)
        self.assertEqual((console.get("a/r0"), len(server.accepted)), ("ENODEV", 1))

    def test_line_that_is_not_understood_changes_no_device(self):
        server = self.serve(1, 2)
        declared = device("d", f"{server.link},{PATIENT}", **holding([0]))
        console = self.start("MODBUS_LINK=unit_id=2\n", declared)
        for wrong in ('MODBUS_LINK="unit_id=2', "MODBUS_LNK=unit_id=2", "modbus_link unit_id=2",
                      "MODBUS_REGSTER_d.r1=holding=1"):
            console.reload(f"{wrong}\n{declared}")
            self.assertEqual(console.get("d/r0"), "2000", wrong)
        self.assertEqual(len(console.log("device d keeps its running configuration")), 4)

    def test_stated_length_is_off(self):
        server = self.serve()
        console = self.start(device("d", f"{server.link},interval=0,timeout=800ms",
                                    **holding(THREE)))

        def misstate(by):
            def behave(request):
                frame = request.reply()
                server.send(frame[:4] + struct.pack(">H", len(frame) - 6 + by) + frame[6:])
            return behave
        for by, expected in (1, "1010"), (-1, "1010"), (9, "EBADMSG"), (-2, "EBADMSG"):
            server.once(misstate(by))
            self.assertEqual((console.get("d/r10"), console.get("d/r300")), (expected, "1300"))

    def test_stray_bytes_pieces_and_doubles(self):
        server = self.serve()

        def behave(request):
            frame = request.reply()
            for piece in b"\0", frame[:3], frame[3:8], frame[8:] + b"\xff", frame:
                server.send(piece)
                time.sleep(0.002)
        server.behave = behave
        console = self.start(device("d", f"{server.link},{PATIENT}", **holding(THREE)))
        server.wait_requests(20)
        self.assertOwnValues(console, "d", THREE)
        self.assertEqual((len(server.accepted), console.status("d")["last_error"]), (1, ""))

    def test_another_unit_id(self):
        for kind in Server, SerialServer:
            server = self.enterContext(kind())
            server.behave = lambda request: request.answer(unit=9)
            keys = f"{server.link},interval=20ms,timeout=100ms"
            console = self.start(device("d", keys, **holding([0])))
            console.wait_value("d/r0", "EBADMSG")
            self.assertIn("any_unit=yes", console.wait_log("offline")[0])
            self.assertGreater(console.status("d")["bad_replies"], 0)
            self.assertEqual(console.history["d/r0"], [])
            console.reload(device("d", f"{keys},any_unit=yes", **holding([0])))
            console.wait_value("d/r0", 1000)

    def test_wrong_echo_of_a_write(self):
        server = self.serve()
        console = self.start(device("d", f"{server.link},mask_write=yes,interval=0",
                                    one="holding=0,access=rw", bit="holding=1,bit=0,access=rw",
                                    two="holding=2,type=uint32,access=rw"))
        server.behave = lambda request: request.answer(
            request.pdu[:4] + b"\x55" + request.pdu[5:7 if request.function == 22 else 5])
        for name in "one", "bit", "two":
            self.assertEqual(console.set(f"d/{name}", 1), "EBADMSG")
        self.assertEqual([pdu[0] for pdu in server.writes], [6, 22, 16])

    def test_gateway_with_a_dead_unit(self):
        server, overlaps = self.serve(), []

        def behave(request):
            overlaps.append(server.has_input(0.005))
            return request.answer() if request.unit == 1 else request.refuse(0x0B)
        server.behave = behave
        console = self.start(device("a", f"{server.link},{PATIENT}", **holding(THREE)),
                             device("b", f"{server.link},{PATIENT},unit_id=2", **holding([0])))
        console.wait_state("b", "offline")
        self.assertEqual(console.get("b/r0"), "ETIMEDOUT")
        self.assertOwnValues(console, "a", THREE)
        self.assertEqual(console.history["a"], ["online"])
        self.assertIn("gateway target", console.log("b: offline")[0])
        self.assertNotIn(True, overlaps)

    def test_busy_and_acknowledge(self):
        server = self.serve()
        console = self.start(device("d", f"{server.link},interval=0", **holding([0], "access=rw")))
        for code in 5, 6:
            first = len(server.requests)
            server.behave = lambda request: request.refuse(code) \
                if len(server.requests) < first + 3 else request.answer()
            self.assertEqual(console.get("d/r0"), "1000")
        server.requests.clear()
        server.behave = lambda request: request.refuse(6)
        self.assertEqual((console.get("d/r0"), len(server.requests)), ("EREMOTEIO", 5))
        self.assertEqual((console.set("d/r0", 1), len(server.writes)), ("EREMOTEIO", 1))

    def test_unusual_unit_ids(self):
        for kind, units in (Server, (0, 248, 254, 255)), (SerialServer, (248, 254, 255)):
            server = self.enterContext(kind(*units))
            console = self.start(*(device(f"u{unit}", f"{server.link},{FAST},unit_id={unit}",
                                          **holding([0])) for unit in (0, 248, 254, 255, 256)))
            for unit in units:
                console.wait_value(f"u{unit}/r0", 1000 * unit & 0xFFFF)
            self.assertEqual(len(console.log("unit_id=256")), 1)
        self.assertIn("broadcast", console.log("unit_id=0")[0])

    def test_names_and_ipv6(self):
        named, six = self.serve(), self.serve(host="::1")
        console = self.start(
            device("named", f"link=tcp://localhost:{named.port},{PATIENT}", **holding([0])),
            device("six", f"{six.link},{PATIENT}", **holding([0])))
        self.assertEqual((console.get("named/r0"), console.get("six/r0")), ("1000", "1000"))

    def test_keepalive_is_on(self):
        server = self.serve()
        self.start(device("d", f"{server.link},interval=1h", **holding([0])))

        def timer():
            with open("/proc/net/tcp") as table:
                return [row[5][:2] for row in map(str.split, table)
                        if row[2] == f"0100007F:{server.port:04X}" and row[3] == "01"]
        wait_until(timer, "the keepalive timer", ["02"].__eq__)

    def test_garbage_stalls_no_other_link(self):
        rng = random.Random(4)
        good, bad = self.serve(), [self.serve(), self.enterContext(SerialServer())]
        for server in bad:
            server.behave = lambda request: request.wire.send(
                request.frame[:rng.randrange(12)] + rng.randbytes(rng.choice((1, 30, 5000))))
        console = self.start(
            device("good", f"{good.link},{PATIENT}", **holding([0])),
            *(device(f"bad{i}", f"{server.link},timeout=5ms,late_limit=20ms")
              for i, server in enumerate(bad)))
        for i in range(60):
            self.assertIsInstance(console.raw(f"bad{i % 2}", READ, (HOLDING, 0, 60)), str)
        good.wait_requests(2)
        self.assertEqual(console.history["good"], ["online"])
        for i, server in enumerate(bad):
            server.behave = Request.answer
            wait_until(lambda: console.raw(f"bad{i}", READ, (HOLDING, 0, 1)), "a value",
                       lambda result: result == [1000])

    def test_trace(self):
        server = self.serve()
        console = self.start(device("d", f"{server.link},interval=1h,trace=yes", **holding([2])))
        self.assertEqual(console.get("d/r2"), "1002")
        self.assertEqual([line.split(" ", 2)[2] for line in console.log("tcp://")],
                         ["> 00 01 00 00 00 06 01 03 00 02 00 01",
                          "< 00 01 00 00 00 05 01 03 02 03 EA"])
