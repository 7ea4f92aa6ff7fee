# SPDX-License-Identifier: GPL-2.0
"""What serial lines do, on a pty."""

import fcntl
import os
import struct
import subprocess
import threading
import time
from pathlib import Path

from lib.console import HOLDING, READ, ConsoleTest, device, holding
from lib.wait import wait_until
from sim.faulty import Line, Request, SerialServer, rtu

FAST = "interval=20ms,timeout=600ms"
APART = f"{FAST},merge=adjacent"
TCGETS2 = 0x802C542A


class Lines(ConsoleTest):
    def plug(self, *units, name="tty"):
        return self.enterContext(Line(self.folder / name, *units))

    def descriptors(self, console, path):
        return [fd for fd in Path(f"/proc/{console.process.pid}/fd").iterdir()
                if os.path.realpath(fd).startswith(path)]

    def test_late_reply_is_not_taken_for_the_next(self):
        line = self.plug()
        console = self.start(device("d", f"{line.link},{APART}", **holding([10, 20])))
        self.assertOwnValues(console, "d", [10, 20])

        # Just after the next request has gone out; and after several more timeouts.
        for delay in 0, 1.5:
            line.once(lambda request: (line.has_input(30), time.sleep(delay), request.answer()),
                      lambda request: 10 in request.addresses).wait(30)
            line.wait_requests(12)
            self.assertOwnValues(console, "d", [10, 20])
        self.assertGreaterEqual(console.status("d")["late_replies"], 2)

    def test_late_reply_while_the_next_request_is_dropped(self):
        line = self.plug()
        console = self.start(device("d", f"{line.link},{APART}", **holding([10, 20])))
        self.assertOwnValues(console, "d", [10, 20])
        line.once(lambda late: line.once(lambda dropped: late.answer())).wait(30)
        line.wait_requests(12)
        self.assertOwnValues(console, "d", [10, 20])

    def test_unit_that_answers_nothing_but_its_own_polls(self):
        line = self.plug()
        line.behave = lambda request: request.pdu == b"\3\0\x0a\0\1" and request.answer()
        console = self.start(device("d", f"{line.link},{FAST},late_limit=1500ms", **holding([10])))
        console.wait_value("d/r10", 1010)
        line.once(lambda request: None).wait(30)
        line.units[1].words[10] = 5
        console.wait_value("d/r10", 5)

    def test_late_acknowledgement_is_not_taken_for_the_next(self):
        line = self.plug()
        console = self.start(device("d", f"{line.link},{FAST}",
                                    command="holding=0,type=uint32,access=wo"))
        line.once(lambda late: line.once(lambda dropped: late.answer()),
                  lambda request: request.function == 16)
        self.assertEqual(console.set("d/command", 1), "ETIMEDOUT")
        self.assertEqual(console.set("d/command", 2), "OK")
        self.assertEqual((line.units[1].words[1], len(line.writes)), (2, 2))

    def test_reply_owed_to_an_earlier_master(self):
        line = self.plug()
        console = self.start(device("d", f"{line.link},timeout=2s", **holding([10])))
        wait_until(lambda: self.descriptors(console, os.ttyname(line.port_fd)), "the opening")
        line.send(rtu(1, b"\3\2\xde\xad"))
        self.assertOwnValues(console, "d", [10])

    def test_doubled_replies(self):
        line = self.plug()
        console = self.start(device("d", f"{line.link},{APART}", **holding([10, 20, 30])))
        self.assertOwnValues(console, "d", [10, 20, 30])
        last = [b""]

        def behave(request):
            reply = request.reply()
            line.send(last[0] + reply)
            last[0] = reply
        line.behave = behave
        line.wait_requests(30)
        self.assertOwnValues(console, "d", [10, 20, 30])
        self.assertEqual(len(console.log("came twice")), 1)

    def test_ranges_that_hold_the_same_cost_no_requests(self):
        line = self.plug()
        line.units[1].words = {10: 0, 20: 0}
        console = self.start(device("d", f"{line.link},{APART}", **holding([10, 20])))
        self.assertEqual((console.get("d/r10"), console.get("d/r20")), ("0", "0"))
        self.assertEqual({request.pdu[2] for request in line.wait_requests(8)}, {10, 20})
        self.assertEqual(console.log("twice"), [])

    def test_noise_around_a_reply_in_pieces(self):
        line = self.plug()

        def behave(request):
            frame = request.reply()
            for piece in b"\0\1\3\xf0\xff", frame[:1], frame[1:4], frame[4:] + b"\0":
                line.send(piece)
                time.sleep(0.002)
        line.behave = behave
        console = self.start(device("d", f"{line.link},interval=20ms,merge=adjacent",
                                    **holding([10, 20], "access=rw")))
        self.assertOwnValues(console, "d", [10, 20])
        self.assertEqual((console.set("d/r10", 5), console.get("d/r10")), ("OK", "5"))
        self.assertEqual(console.status("d")["crc_errors"], 0)

    def test_corrupt_replies(self):
        line = self.plug()
        console = self.start(device("d", f"{line.link},{FAST}", **holding([10], "access=rw")))
        console.wait_value("d/r10", 1010)
        line.behave = lambda request: line.send(request.reply()[:-1] + b"\x5a")
        console.wait_value("d/r10", "EBADMSG")
        self.assertEqual(console.set("d/r10", 1010), "EBADMSG")
        self.assertIn("check baud", console.wait_log("offline")[0])
        self.assertGreater(console.status("d")["crc_errors"], 2)
        line.behave = Request.answer
        self.assertOwnValues(console, "d", [10])
        self.assertEqual(len(line.writes), 1)

    def test_echo(self):
        for name, keys in ("told", ",echo=yes"), ("untold", ""):
            line = self.plug(name=name)
            line.behave = lambda request: (request.wire.send(request.frame), request.answer())
            console = self.start(
                device("absent", f"{line.link},{FAST}{keys},unit_id=2", out="coil=0,access=wo"))
            # With no poll before it to show the echo.
            self.assertEqual(console.set("absent/out", 1), "ETIMEDOUT")
            console.reload(device("d", f"{line.link},{FAST}{keys}", **holding([3], "access=rw")))
            self.assertOwnValues(console, "d", [3])
            self.assertEqual((console.set("d/r3", 9), console.get("d/r3")), ("OK", "9"))
            self.assertEqual(len(console.log("echoes.*add echo=yes")), 0 if keys else 1)

    def test_gap_and_pause_are_kept(self):
        for name, keys, least in ("gap", "baud=1200", 0.032), ("pause", "pause=80ms", 0.08):
            line, gaps = self.plug(1, 2, name=name), []
            line.behave = lambda request, gaps=gaps: (
                gaps.append(request.time - request.wire.last_sent), request.answer())
            keys += f",{line.link},interval=20ms,timeout=2s,merge=adjacent"
            console = self.start(*(device(f"u{unit}", f"{keys},unit_id={unit}",
                                          **holding([10, 20], "access=rw")) for unit in (1, 2)))
            line.wait_requests(5)
            self.assertEqual(console.set("u1/r10", 1), "OK")
            line.wait_requests(3)
            self.assertGreaterEqual(min(gaps), least)

    def test_dead_unit_among_live_ones(self):
        line = self.plug()
        keys = f"{line.link},interval=50ms,timeout=50ms,ttl=10s"
        console = self.start(device("live", keys, **holding([0])),
                             device("dead", f"{keys},unit_id=2", **holding([0])))

        def attempts():
            return [i for i, request in enumerate(line.requests) if request.unit == 2]
        at = wait_until(attempts, "attempts on the dead unit", lambda found: len(found) > 7)
        times = [line.requests[i].time for i in at]
        # Without back-off they would come 50 to 100 ms apart.
        self.assertGreater(times[7] - times[4], 0.9)
        self.assertGreater(at[7] - at[4], 5)
        self.assertEqual((console.get("live/r0"), console.get("dead/r0")), ("1000", "ETIMEDOUT"))
        self.assertEqual(len(console.log("dead: offline")), 1)

    def test_unplugged_and_back(self):
        line = self.plug()
        console = self.start(device("d", f"{line.link},interval=1h,timeout=600ms",
                                    **holding([0], "access=rw")))
        console.wait_value("d/r0", 1000)
        name = os.ttyname(line.port_fd)
        line.__exit__()
        wait_until(lambda: not self.descriptors(console, name), "the port to be closed")
        self.assertEqual(console.set("d/r0", 1), "ENOTCONN")
        line.units[1].words[0] = 5
        line.__enter__()
        console.wait_value("d/r0", 5)

    def test_stalled_port_is_reopened(self):
        line = self.plug()
        console = self.start(device("d", f"{line.link},interval=20ms,timeout=50ms,"
                                    "reopen_after=100ms", **holding([0])))
        console.wait_value("d/r0", 1000)

        # Only setting the port up anew clears this mark.
        def settings():
            return bytearray(fcntl.ioctl(line.port_fd, TCGETS2, bytes(44)))
        marked = settings()
        marked[17] = 0x55
        fcntl.ioctl(line.port_fd, 0x402C542B, bytes(marked))
        line.behave = lambda request: settings()[17] != 0x55 and request.answer()
        line.units[1].words[0] = 5
        console.wait_value("d/r0", 5)
        self.assertGreaterEqual(console.status("d")["reconnects"], 1)

    def test_settings_are_exact_or_refused(self):
        odd, even = self.plug(name="odd"), self.plug(name="even")
        console = self.start(device("odd", f"{odd.link},{FAST},baud=14400,stop_bits=2",
                                    **holding([0])),
                             device("even", f"{even.link},{FAST},parity=even", **holding([0])))
        console.wait_value("odd/r0", 1000)
        flags, speed = struct.unpack("8xI28xI", fcntl.ioctl(odd.port_fd, TCGETS2, bytes(44)))
        self.assertEqual((speed, flags & 0o100), (14400, 0o100))
        # A pty has no parity, and says so only by dropping the flag.
        self.assertIn("cannot do parity=even", console.wait_log("even: offline")[0])
        self.assertEqual(even.requests, [])

    def test_units_must_agree_on_the_line(self):
        line = self.plug(1, 2)

        def both(first, second):
            return device("a", f"{line.link},{FAST},{first}", **holding([0])) + \
                device("b", f"{FAST},unit_id=2,{second}", **holding([0]))
        console = self.start(both("", f"{line.link},baud=19200"))
        console.wait_log("another baud.*device b is skipped")
        console.reload(both("", f"link=rtu://{os.ttyname(line.port_fd)}"))
        console.wait_log("another name for the port")
        console.reload(both("", f"{line.link},any_unit=yes"))
        console.wait_log("any_unit=yes needs a line alone")
        console.reload(both("baud=19200", f"{line.link},baud=19200"))
        self.assertOwnValues(console, "b", [0], unit=2)
        self.assertOwnValues(console, "a", [0])

    def test_device_whose_line_is_unreadable_keeps_its_say(self):
        server = self.enterContext(SerialServer(1, 2))
        kept = device("a", f"{server.link},{FAST}")
        console = self.start(kept)
        console.reload(kept.replace("=", '="', 1) +
                       device("b", f"{server.link},{FAST},unit_id=2,baud=19200"))
        self.assertTrue(console.log("a shares its link and has another baud.*b is skipped"))

    def test_any_unit_is_judged_against_every_device_of_the_line(self):
        server = self.enterContext(SerialServer())
        for keys in (["", "", "any_unit=yes", "", "unit_id=2"],
                     ["", "", "unit_id=2", "", "any_unit=yes"]):
            console = self.start(*(device(name, f"{server.link},{key}")
                                   for name, key in zip("abcde", keys)))
            self.assertEqual(len(console.log("is skipped")), 1)
            self.assertTrue(console.log("c is another unit on its line.*device e is skipped"))

    def test_adapters_that_swap_their_ttys(self):
        lines = [self.plug(name=name) for name in "ab"]
        config = "".join(device(line.path.name, f"{line.link},interval=0,timeout=1s,"
                                "keep_open=no", **holding([0], "access=rw")) for line in lines)
        console = self.start(config)
        self.assertEqual((console.get("a/r0"), console.get("b/r0")), ("1000", "1000"))
        for line, other in zip(lines, reversed(lines)):
            line.path.unlink()
            line.path.symlink_to(os.ttyname(other.port_fd))
        console.reload(config)
        self.assertEqual(console.set("a/r0", 7), "OK")
        self.assertEqual([len(line.writes) for line in lines], [0, 1])

    def test_owed_reply_outlives_a_change_of_the_link(self):
        line = self.plug()
        console = self.start(device("d", f"{line.link},{APART}", **holding([10, 20])))
        self.assertOwnValues(console, "d", [10, 20])
        held, release = [], threading.Event()
        line.once(lambda request: (held.append(request), release.wait(30), line.has_input(30),
                                   request.answer()), lambda request: 20 in request.addresses)
        wait_until(lambda: held, "the request")
        console.reload(device("d", f"{line.link},{APART},reopen_after=1h", **holding([10, 20])))
        release.set()
        line.wait_requests(6)
        self.assertOwnValues(console, "d", [10, 20])

    def test_lost_frame_among_exceptions(self):
        line = self.plug()
        console = self.start(device("d", f"{line.link},{FAST},no_value_exception=4,late_limit=1h",
                                    a="holding=0", b="holding=1,type=uint32"))
        console.wait_value("d/a", 1000)
        line.behave = lambda request: request.refuse(4 if request.function == 3 else 1)
        console.wait_value("d/b", "ENODATA")
        line.once(lambda request: None).wait(30)
        line.wait_requests(10)
        timeouts = console.status("d")["timeouts"]
        line.wait_requests(20)
        self.assertLessEqual(console.status("d")["timeouts"], timeouts + 2)
        console.wait_value("d/a", "ENODATA")

    def test_silence_does_not_prove_that_there_is_no_echo(self):
        server = self.enterContext(SerialServer())
        server.behave = lambda request: server.send(request.frame)
        server.once(lambda request: None)
        console = self.start(device("d", f"{server.link},{FAST}", out="holding=0,access=wo"))
        self.assertEqual(console.set("d/out", 5), "ETIMEDOUT")

    def test_echoing_adapter_is_replaced_by_a_plain_one(self):
        line = self.plug()
        line.behave = lambda request: (line.send(request.frame), request.answer())
        console = self.start(device("d", f"{line.link},{FAST}", **holding([0], "access=rw")))
        console.wait_value("d/r0", 1000)
        line.__exit__()
        line.behave = Request.answer
        line.__enter__().wait_requests(4)
        self.assertEqual(console.set("d/r0", 1), "OK")

    def test_port_is_locked(self):
        line = self.plug()
        fcntl.flock(line.port_fd, fcntl.LOCK_EX)
        console = self.start(device("d", f"{line.link},{FAST}", **holding([0])))
        self.assertIn("locked", console.wait_log("offline")[0])
        fcntl.flock(line.port_fd, fcntl.LOCK_UN)
        console.wait_value("d/r0", 1000)
        with self.assertRaises(BlockingIOError):
            fcntl.flock(line.port_fd, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def test_line_that_is_never_quiet(self):
        line = self.plug()
        line.idle = lambda: line.send(b"\x55" * 8)
        console = self.start(device("d", f"{line.link},baud=300,timeout=100ms,raw_write=yes"))
        self.assertEqual(console.raw("d", READ, (HOLDING, 0, 1)), "EBADMSG")
        self.assertIn("never quiet", console.status("d")["last_error"])


class Direction(ConsoleTest):
    """A pty has no RS-485 mode and this machine no GPIO, so a shim plays the drivers."""

    def start_with_shim(self, keys):
        shim = self.folder / "shim.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-o", shim,
                        Path(__file__).parent.parent / "sim/rs485_shim.c"], check=True)
        line = self.enterContext(Line(self.folder / "tty"))
        console = self.start(device("d", f"{line.link},interval=1h,timeout=600ms,{keys}",
                                    **holding([0])),
                             LD_PRELOAD=str(shim))
        self.assertEqual(console.get("d/r0"), "1000")
        return console.log("^shim")

    def test_rts(self):
        self.assertEqual(self.start_with_shim("rs485=yes,rts_on_send=low,rts_after_send=high,"
                                              "rts_delay_before=2ms,rts_delay_after=1500us"),
                         ["shim: rs485 flags 0x25 before 2 after 2", "shim: write 8"])

    def test_gpio(self):
        self.assertEqual(self.start_with_shim("rts_gpio=/dev/null:17,rts_on_send=low"),
                         ["shim: line 17 flags 0xa", "shim: drive 1", "shim: write 8",
                          "shim: drain", "shim: drive 0"])

    def test_port_without_rs485_is_refused(self):
        line = self.enterContext(Line(self.folder / "tty"))
        console = self.start(device("d", f"{line.link},rs485=yes", **holding([0])))
        self.assertIn("no RS-485 mode", console.wait_log("offline")[0])
