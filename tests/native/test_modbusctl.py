# SPDX-License-Identifier: GPL-2.0
"""modbusctl with no module or daemon: device strings, scans and files."""

import fcntl
import json
import os
import re
import shlex
import signal
import struct
import subprocess
import tempfile
import termios
from pathlib import Path

from lib.modbusctl import DENIED, NO_ANSWER, NOT_FOUND, REFUSED, UNKNOWN, USAGE, Modbusctl, rows
from lib.paths import BUILD, SOURCE
from lib.wait import wait_until
from sim.faulty import Line, SerialServer, Server, Tracker, free_port
from sim.peer import THT02, Peer, Read, Unit, Write

MAPS = SOURCE / "udev/maps"
FORMATS = SOURCE / "tests/unit/formats"
DOCUMENTATION = SOURCE / "Documentation"
IMEI = "350000000000001"
TCGETS2 = 0x802C542A

PLANT = """[device]
interval = 20ms
ttl = 20s
[registers]
flow    = holding=0,type=int16,scale=0.1,unit=°C,access=rw,min=-10,max=90
mode    = holding=1,access=rw,states=0:off|1:eco
tag     = holding=2,type=string,size=1
spare   = holding=3,invalid=0xffff
alarms  = holding=4,interval=0
reset   = holding=5,access=wo
power   = holding=6,scale_from=power_sf,unit=W,interval=1h,ttl=2h
power_sf = holding=7,type=int16,interval=1h,ttl=2h
"""


class Native(Modbusctl):
    program = f"{BUILD}/modbusctl"
    environment = {"MODBUS_MAP_PATH": str(MAPS), "TERM": "xterm", "NO_COLOR": ""}

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def serve(self, units):
        peer = Peer(units)
        self.addCleanup(peer.close)
        peer.serve_tcp()
        return peer

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name


class Values(Native):
    def setUp(self):
        super().setUp()
        self.peer = self.serve({1: Unit(holding=[215, 1, 0x3132, 0xFFFF, 9, 0, 1234, 0xFFFF])})
        self.plant = f"link={self.peer.link},timeout=5s,map={self.write('plant.map', PLANT)}"

    def test_get_reads_only_what_was_asked_for(self):
        self.assertEqual(self.run_ctl(0, "get", f"{self.plant}/flow"), ("21.5\n", ""))
        self.assertEqual(self.ctl("get", self.plant, "power"), "123.4\n")
        self.assertEqual(self.ctl("get", self.plant, "alarms"), "9\n")
        self.assertEqual(self.peer.reads, [Read(1, 3, 0, 1), Read(1, 3, 6, 2), Read(1, 3, 4, 1)])

    def test_whole_device_leaves_on_demand_values_alone(self):
        table = rows(self.ctl("get", self.plant))
        self.assertEqual([row[:2] for row in table],
                         [["plant/flow", "21.5"], ["plant/mode", "eco"], ["plant/tag", "12"],
                          ["plant/spare", "(no"], ["plant/power", "123.4"],
                          ["plant/power_sf", "-1"]])
        self.assertEqual(self.peer.reads, [Read(1, 3, 0, 4), Read(1, 3, 6, 2)])
        self.assertIn(["plant/alarms", "9"],
                      [row[:2] for row in rows(self.ctl("get", "--all", self.plant))])

    def test_json_keeps_numbers_strings_and_errors_apart(self):
        values = self.ctl_json("get", self.plant, "flow", "tag", "spare", status=REFUSED)
        self.assertIsInstance(values[0].pop("age_ms"), int)
        self.assertEqual(values[0],
                         {"device": "plant", "name": "flow", "value": 21.5, "unit": "°C"})
        self.assertEqual(values[1]["value"], "12")
        self.assertEqual(values[2], {"device": "plant", "name": "spare", "error": "ENODATA"})

    def test_show(self):
        text = self.ctl("show", self.plant)
        self.assertRegex(text, r"\nstate +online\n")
        self.assertRegex(text, r"\nflow +21\.5  °C +\S+s  rw +int16 +holding=0\n")
        self.assertRegex(text, r"\nalarms +\(on demand\) .*\nreset +\(write-only\) ")
        self.assertNotRegex(text, "\033| \n")
        flow = self.ctl_json("show", self.plant)["values"][0]
        self.assertLessEqual({"value": 21.5, "access": "rw", "min": -10, "max": 90}.items(),
                             flow.items())

    def test_set_sends_one_write_and_nothing_else(self):
        self.assertEqual(self.run_ctl(0, "set", f"{self.plant}/flow", -5), ("", ""))
        self.ctl("set", self.plant, "mode", "off")
        self.assertFails(DENIED, "use -10 to 90", "set", self.plant, "flow", 91)
        self.assertFails(DENIED, "is not a value", "set", self.plant, "flow", "warm")
        self.assertFails(DENIED, "access=rw", "set", self.plant, "spare", 1)
        self.assertEqual(self.peer.writes, [Write(1, 6, 0, [0xFFCE]), Write(1, 6, 1, [0])])
        self.assertEqual(self.peer.reads, [])

    def test_failures_have_their_own_status_and_name_the_cause(self):
        hasty = self.plant.replace("timeout=5s", "timeout=200ms")
        self.assertFails(NOT_FOUND, 'did you mean "flow"', "get", f"{self.plant}/flwo")
        self.assertFails(USAGE, "did you mean.*unit_id", "get", f"{self.plant},unitid=2")
        self.assertFails(USAGE, "lives in the daemon", "get", "link=local:")
        self.assertFails(DENIED, "write-only", "get", self.plant, "reset")
        self.assertFails(USAGE, "not polled", "watch", self.plant, "alarms")
        del self.peer.units[1].holding[0]
        self.assertFails(REFUSED, "exception 2 .*try one less", "get", self.plant, "flow")
        self.peer.silent = True
        self.assertFails(NO_ANSWER, "no reply from unit 1", "get", hasty, "mode")
        self.assertFails(UNKNOWN, "may or may not", "set", hasty, "mode", "eco")
        self.assertEqual(wait_until(lambda: self.peer.writes, "the write"), [Write(1, 6, 1, [1])])
        self.peer.stop()
        self.assertFails(NO_ANSWER, "not written.*refused", "set", hasty, "mode", "eco")
        self.assertRegex(self.ctl("show", hasty, status=NO_ANSWER), "last error .*refused")

    def test_fault_in_a_device_string_is_told_though_a_name_follows(self):
        link = f"link={self.peer.link}"
        self.write("bad.map", "[registers]\nx = holding=0,tpye=int16\n")
        for message, text in [("bad.map:2: .*tpye", f"{link},map=./bad.map/x"),
                              ("unit_id=300: ", f"{self.plant},unit_id=300/flow"),
                              ("/absent: No such", f"{link},map={self.folder}/absent"),
                              ("unit_id=300: ", f"unit_id=300,link=rtu://{self.folder}/tty")]:
            self.assertFails(USAGE, message, "get", text)

    def test_call_for_help_is_not_written(self):
        device = f"link={self.peer.link},timeout=5s,map=./text.map"
        self.write("text.map", "[registers]\ntag = holding=0,type=string,size=3,access=rw\n")
        for option in "--help", "-h":
            self.assertIn("Usage: modbusctl set", self.ctl("set", f"{device}/tag", option))
        self.assertEqual(self.peer.writes, [])
        self.ctl("set", "--", f"{device}/tag", "-h")
        self.assertEqual(self.peer.writes, [Write(1, 16, 0, [0x2D68, 0, 0])])

    def test_write_that_the_device_had_begun_is_not_called_unwritten(self):
        server = self.enterContext(Server(1))
        for exception, outcome in (3, r"value\)(?!.*not written)"), (4, "may or"), (5, "may or"):
            server.behave = lambda request: request.refuse(exception)
            self.assertFails(REFUSED, outcome, "set",
                             f"{server.link},timeout=5s,map=./plant.map/flow", 20)

    def test_device_string_with_nothing_to_poll_says_so(self):
        link = f"link={self.peer.link}"
        self.assertFails(NOT_FOUND, "add map=", "get", link)
        self.assertFails(NOT_FOUND, "add map=", "watch", link)
        self.assertFails(0, "add map=", "show", link)

    def test_devices_with_one_map_get_names_of_their_own(self):
        self.write("plant_3.map", PLANT)
        devices = [self.plant.replace("plant.map", "plant_3.map"), self.plant, f"{self.plant},"]
        lines = self.ctl("watch", "-c3", *(f"{device}/flow" for device in devices))
        self.assertEqual([row[1] for row in rows(lines)],
                         ["plant_3/flow", "plant/flow", "plant_4/flow"])

    def test_watched_units_must_be_told_apart_on_their_line(self):
        line = self.enterContext(Line(self.folder / "tty", 1, 2))
        device = f"{line.link},map=tz-tht02"
        self.assertFails(USAGE, "any_unit=yes needs a line alone", "watch", "-c1",
                         f"{device},any_unit=yes", f"{device},unit_id=2")

    def test_two_units_on_a_serial_line(self):
        line = self.enterContext(Line(self.folder / "tty", 1, 2))
        units = [f"map=tz-tht02,timeout=500ms,unit_id={n},{line.link}/address" for n in (1, 2)]
        self.assertEqual([row[:2] for row in rows(self.ctl("get", *units))],
                         [["tz-tht02/address", "1004"], ["tz-tht02_2/address", "2004"]])
        self.ctl("set", units[1].replace("/address", "/baud_rate"), 4800)
        self.assertEqual(line.units[2].word(5), 4800)

    def test_watch_in_a_pipe(self):
        _, wait_for = self.follow("watch", self.plant, "flow")
        wait_for("21.5")
        self.peer.units[1].holding[0] = 220
        wait_for("22.0")
        self.assertEqual(set(self.peer.reads), {Read(1, 3, 0, 1)})
        self.peer.stop()
        self.assertEqual([row[1:] for row in rows(wait_for("offline"))],
                         [["plant/flow", "21.5", "°C"], ["plant/flow", "22.0", "°C"],
                          ["plant", "offline"]])

    def test_watch_as_json(self):
        lines = self.ctl("watch", "--json", "--count", 2, self.plant).splitlines()
        self.assertEqual([json.loads(line)["value"] for line in lines], [21.5, "eco"])

    def test_watch_on_a_terminal_fits_it(self):
        ours, theirs = os.openpty()
        self.addCleanup(os.close, ours)
        self.addCleanup(os.close, theirs)
        fcntl.ioctl(ours, termios.TIOCSWINSZ, struct.pack("4H", 5, 12, 0, 0))
        self.assertEqual(self.start_ctl("watch", "-c1", self.plant, stdout=theirs).wait(30), 0)
        screen = ""
        while "more" not in screen:
            screen += os.read(ours, 4096).decode()
        self.assertIn("\033[1mplant\033[0m", screen)
        lines = re.sub("\033\\[[0-9]*.", "", screen).splitlines()
        self.assertEqual((lines[1].split()[:2], lines[3:]), (["flow", "2>"], ["and 4 more"]))
        self.assertLessEqual(max(map(len, lines)), 12)


class Raw(Native):
    def setUp(self):
        super().setUp()
        self.peer = self.serve({1: Unit(holding=THT02, coils=[1, 0, 1],
                                        inputs=[0xF5C3, 0x4148, 0x4142, 0x4344])})
        self.device = f"link={self.peer.link},timeout=5s"

    def test_fields_and_names(self):
        table = rows(self.ctl("raw", f"{self.device},map=tz-tht02", "holding", "0x1", 2))
        for row in ("03 function 3 read holding registers", "00 02 count 2", "04 byte count 4",
                    "00 01 address 1 Modicon reference 40002", "01 B5 00 00",
                    "1 01B5 0000 0001 1011 0101 humidity"):
            self.assertIn(row.split(), table)
        self.assertEqual(self.peer.reads, [Read(1, 3, 1, 2)])

    def test_every_type_and_order_agrees_with_python(self):
        readings = self.ctl_json("raw", self.device, 30001, 4)["readings"]
        found = {(r["type"], r["order"]): r["value"] for r in readings if not r["address"]}
        words = [bytes.fromhex(word) for word in ("F5C3", "4148", "4142", "4344")]
        for name, code in dict(uint16="H", int16="h", uint32="I", int32="i", uint64="Q",
                               int64="q", float32="f", float64="d").items():
            own = words[:struct.calcsize(code) // 2]
            for order, flip, turn in [("abcd", 1, 1), ("badc", -1, 1), ("cdab", 1, -1),
                                      ("dcba", -1, -1)][:2 * len(own)]:
                self.assertEqual(struct.pack(f">{code}", found[name, order]),
                                 b"".join(word[::flip] for word in own[::turn]), (name, order))
        self.assertIn(["cdab", "12.56"], rows(self.ctl("raw", self.device, 30001, 2, "-tfloat32")))
        self.assertIn('"ABCD"', self.ctl("raw", self.device, "input", 2, 2))

    def test_repeat(self):
        self.assertEqual(self.ctl("raw", self.device, "coil", 0, 3, "-b", "-n3", "-i", "1ms"),
                         "1 0 1\n" * 3)
        self.assertEqual(self.peer.reads, [Read(1, 1, 0, 3)] * 3)

    def test_faults_on_purpose(self):
        self.assertRegex(self.ctl("raw", self.device, "holding", 900, status=REFUSED),
                         r"83 +function +131 .*\n +02 +exception +2  illegal data address: ")
        self.assertRegex(self.ctl("raw", self.device, "holding", 0, 200, status=REFUSED),
                         r"(?s)allows 1 to 125.*illegal data value")
        result = self.ctl_json("raw", self.device, "holding", 6, "--function", 4, status=REFUSED)
        self.assertEqual((result["error"], result["exception"]), ("EREMOTEIO", 2))
        self.assertEqual(self.peer.reads,
                         [Read(1, 3, 900, 1), Read(1, 3, 0, 200), Read(1, 4, 6, 1)])

    def test_what_may_write_needs_raw_write(self):
        server = self.enterContext(Server(1))
        for words in ("holding", 5, 7, "-f6"), ("holding", 0, "-f65"), ("--pdu", "05 0000 FF00"):
            self.assertFails(DENIED, "raw_write=yes", "raw", f"{server.link},map=tz-tht02", *words)
        self.assertEqual(server.requests, [])
        allowed = f"{server.link},raw_write=yes,timeout=5s"
        self.assertRegex(self.ctl("raw", allowed, "--pdu", "06 0005 0007"), "00 07 +value +7")
        self.assertEqual(server.writes, [bytes.fromhex("06 0005 0007")])
        self.assertIn("illegal function", self.ctl("raw", allowed, 40001, "-f65", status=REFUSED))

    def test_unknown_outcome_outlasts_a_later_failure(self):
        server = self.enterContext(Server(1))
        server.behave = lambda request: request.refuse(2)
        server.once(lambda request: request.refuse(0x0B))
        self.ctl("raw", f"{server.link},raw_write=yes,timeout=5s", "-p0600050007", "-n2", "-i0",
                 status=UNKNOWN)
        self.assertEqual(len(server.writes), 2)

    def test_wrong_arguments(self):
        for message, *words in [("use one of coil", "holdings", 0), ("must follow", "input"),
                                ("0 to 65535", "input", 65536), ("pairs of hex", "-p", "3"),
                                ("whole request", "input", 0, "-p07"), ("too many", 40001, 1, 1)]:
            self.assertFails(USAGE, message, "raw", self.device, *words)
        self.assertEqual(self.peer.reads, [])


class Scan(Native):
    def assertDeclares(self, rule, *devices):
        """The properties of `rule` are sound, and give these names and unit ids."""
        properties = re.findall(r'ENV\{(.*)\}="(.*)"', rule.replace('\\"', '"'))
        config = self.write("config", "".join(f"{key}={value}\n" for key, value in properties))
        self.assertEqual(re.findall(r"device (\w+) +ok .* unit (\d+),",
                                    self.ctl("check", "--config", config)), list(devices))

    def test_behind_a_serial_server(self):
        server = self.enterContext(SerialServer(1, 3))
        keys = f'{server.link},baud=19200,description="a, map=b"'
        rule = self.ctl("scan", f"{keys},unit_id=9", "-u1-3", "-t500ms")
        self.assertIn(keys.replace('"', '\\"') + '", ', rule)
        self.assertDeclares(rule, ("unit1", "1"), ("unit3", "3"))
        self.assertEqual([(request.unit, request.function) for request in server.requests],
                         [(1, 3), (2, 3), (3, 3)])
        self.assertFails(USAGE, "only a serial port", "scan", server.link, "--baud", "all")

    def test_tracker_is_waited_for(self):
        tracker = Tracker(free_port(), IMEI, 2)
        process, wait_for = self.follow("scan", tracker.link, "-u1,2", "-t700ms")
        wait_for("waiting for the tracker")
        self.assertFails(NO_ANSWER, "in use", "scan", tracker.link)
        with tracker:
            self.assertEqual(process.wait(30), 0)
        self.assertDeclares(wait_for(tracker.link), ("unit2", "2"))

        process, wait_for = self.follow("scan", Tracker(free_port(), IMEI).link)
        wait_for("waiting for the tracker")
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(30), NO_ANSWER)

    def test_longest_name_and_reply_under_another_id(self):
        server = self.enterContext(Server(1))
        server.behave = lambda request: request.answer(unit=255)
        rule = self.ctl("scan", f"{server.link},any_unit=yes", "-u1", "-t5s", "--name", "n" * 63)
        self.assertDeclares(rule, ("n" * 63, "1"))

    def test_value_that_reading_may_clear_is_no_probe(self):
        server = self.enterContext(Server(1))
        self.write("counter.map", "[registers]\npulses = holding=0,interval=0\n")
        self.assertFails(USAGE, "--probe", "scan", server.link, "-u1", "--map", "counter.map")
        self.ctl("scan", server.link, "-u1", "-t5s", "--map", "counter.map", "--probe", "input=1")
        self.assertEqual([request.pdu for request in server.requests], [bytes([4, 0, 1, 0, 1])])

    def test_rule_for_a_network_link(self):
        peer = self.serve({2: Unit(holding=[5]), 3: Unit(inputs=[1])})
        out, err = self.run_ctl(0, "scan", peer.link, "--units", "1-3", "--timeout", "700ms")
        self.assertEqual(out.splitlines()[2:],
                         ['ACTION!="remove", KERNEL=="modbus-control", TAG+="modbus", \\',
                          f'  ENV{{MODBUS_LINK}}="link={peer.link}", \\',
                          '  ENV{MODBUS_DEVICE_unit2}="unit_id=2", \\',
                          '  ENV{MODBUS_REGISTER_unit2.holding_0}="holding=0", \\',
                          '  ENV{MODBUS_DEVICE_unit3}="unit_id=3"'])
        self.assertIn("unit 3 answers, with exception 2", err)
        self.assertEqual(peer.writes, [])

    def test_units_at_several_baud_rates(self):
        line = self.enterContext(Line(self.folder / "tty", 1, 2))
        speeds = {1: 19200, 2: 4800}

        def answer_at_its_speed(request):
            speed, = struct.unpack("40xI", fcntl.ioctl(line.port_fd, TCGETS2, bytes(44)))
            if speed == speeds[request.unit]:
                request.answer()
        line.behave = answer_at_its_speed
        self.write("my%.map", "[registers]\nlevel = input=7\n")
        found = self.ctl_json("scan", f"{line.link},pause=1ms", "-u1,2", "-b", "19200,4800",
                              "-p", "even,none", "-t", "400ms", "-m", "my%.map", "-n", "tank")
        self.assertEqual(found["units"], [{"unit_id": 1, "baud": 19200, "parity": "none"},
                                          {"unit_id": 2, "baud": 4800, "parity": "none"}])
        self.assertIn(f'{line.link},baud=19200,parity=none,pause=1ms", \\\n'
                      f'  ENV{{MODBUS_DEVICE_tank1}}="unit_id=1,map={self.folder}/my%%.map"\n',
                      found["rule"])
        self.assertIn("\n#  ENV{MODBUS_DEVICE_tank2}", found["rule"])
        self.assertEqual({request.pdu for request in line.requests}, {bytes([4, 0, 7, 0, 1])})

    def test_device_that_ignores_the_unit_id_is_one(self):
        server = self.enterContext(Server(*range(256)))
        server.behave = lambda request: request.answer(bytes([3, 2, 0, 0]))
        self.assertEqual(self.ctl_json("scan", server.link, "-t5s")["units"], [{"unit_id": 1}])
        del server.units[0], server.units[255]
        server.behave = lambda request: (request.answer() if request.unit in server.units else
                                         request.refuse(0x0B))
        self.assertEqual(self.ctl_json("scan", server.link, "-t5s")["units"], [{"unit_id": 1}])

    def test_gateway_that_refuses_for_absent_units(self):
        server = self.enterContext(Server(3, 7))
        server.behave = lambda request: (request.answer() if request.unit in server.units else
                                         request.refuse(4))
        self.assertEqual(self.ctl_json("scan", server.link, "-t5s")["units"],
                         [{"unit_id": 3}, {"unit_id": 7}])

    def test_first_and_interruption(self):
        peer = self.serve({1: Unit(holding=[5])})
        self.assertIn("DEVICE_pump}", self.ctl("scan", peer.link, "--first", "-t5s", "-npump"))
        self.assertEqual(peer.reads, [Read(1, 3, 0, 1)])
        process, wait_for = self.follow("scan", peer.link, "-t", "700ms")
        wait_for("unit 1 answers")
        process.send_signal(signal.SIGINT)
        wait_for("DEVICE_unit1}")
        self.assertEqual(process.wait(30), 0)

    def test_nothing_found(self):
        line = self.enterContext(Line(self.folder / "tty", 9))
        self.assertFails(NO_ANSWER, "--baud all", "scan", self.folder / "tty", "-u1", "-t20ms")
        self.assertFails(NO_ANSWER, "No such file", "scan", self.folder / "absent")
        self.assertFails(USAGE, "broadcast", "scan", line.link, "-u0-3")


class Files(Native):
    def test_convert_of_its_own_output_changes_nothing(self):
        for path in [*MAPS.iterdir(), *FORMATS.iterdir()]:
            with self.subTest(path.name):
                options = ["--addresses", "modicon"] if path.suffix == ".csv" else []
                once = self.ctl("convert", path, *options)
                self.write("once", once)
                self.assertEqual(self.run_ctl(0, "convert", "once"), (once, ""))
                self.assertRegex(self.ctl("check", "once"), r"ok, [1-9]\d* values")

    def test_convert_never_guesses(self):
        self.write("t.csv", "Address;Name;Type\n5;Level;int16\n6;Flow;quaternion\n")
        options = "convert", "t.csv", "--table", "input", "--addresses", "one-based"
        self.assertFails(1, "--addresses", "convert", "t.csv")
        out, err = self.run_ctl(1, *options)
        self.assertEqual(out, "")
        self.assertRegex(err, r"(?s)t\.csv:3: .*--skip-bad-rows")
        self.assertEqual(self.ctl(*options, "--skip-bad-rows"),
                         "[registers]\nLevel = input=4,type=int16\n")

    def test_check_goes_on_after_a_bad_map(self):
        self.write("a.map", "[registers]\nx = holding=0,tpye=int16\n")
        self.write("b.map", "[device]\nbuad = 1200\n[registers]\nx = holding=0\n")
        out, err = self.run_ctl(1, "check", "a.map", "b.map", "tz-tht02")
        self.assertEqual(out, f"{MAPS}/tz-tht02.map: ok, 6 values\n")
        self.assertRegex(err, r'(?s)^modbusctl: \./a\.map:2: .*type.*: \./b\.map:2: .*baud')

    def test_map_for_unit_0_is_for_tcp(self):
        self.write("a.map", "[device]\nunit_id = 0\n[registers]\nx = holding=0\n")
        self.assertIn("ok, 1 value", self.ctl("check", "a.map"))
        self.assertIn("on TCP", self.ctl("plan", "a.map"))
        self.assertFails(USAGE, "broadcast", "simulate", "--pty", "pty", "a.map")

    def test_check_of_a_configuration_starts_nothing(self):
        line = self.enterContext(Line(self.folder / "tty", 1))
        good = f"MODBUS_DEVICE_a={line.link},map=tz-tht02,number=3\n"
        self.assertRegex(self.ctl("check", "--config", self.write("good", good)),
                         "^device a +ok .* 6 values\n$")
        server = "MODBUS_SERVER_s=listen=tcp://127.0.0.1:1,gateway=a\n"
        self.assertRegex(self.ctl("check", "-c", self.write("both", good + server)), "server s +ok")
        for extra, message in [(f"DEVICE_b={line.link},baud=1200", "another baud"),
                               ("DEVICE_b=link=local:,number=3", "number=3 belongs to a"),
                               ("DEVICE_b=map=tz-tht02", "no link"),
                               ("AGENT_b=borker=x", "(borker|without MQTT)"),
                               ("DEVISE_b=link=local:", "unknown property")]:
            self.assertFails(1, f"bad:2: .*{message}", "check", "-c",
                             self.write("bad", f"{good}MODBUS_{extra}\n"))
        self.assertEqual(line.requests, [])

    def test_check_refuses_just_the_devices_that_the_daemon_would(self):
        def verdicts(devices):
            text = "".join(f"MODBUS_DEVICE_{name}={keys}\n" for name, keys in devices.items())
            out, err = self.run_ctl(1, "check", "-c", self.write("config", text))
            return [row[1] for row in rows(out) if row[2] == "bad"], err
        port = f"link=rtu://{self.folder}/tty"
        self.assertEqual(verdicts({"a": port, "b": f"{port},baud=1200,number=3",
                                   "c": f"{port},number=3"})[0], ["b"])
        bad, err = verdicts({f"d{n}": f"{port}{n:04}" for n in range(1001)})
        self.assertEqual(bad, ["d1000"])
        self.assertIn("limit of 1000 links", err)

    def test_check_knows_every_property_of_the_daemon(self):
        manual = (DOCUMENTATION / "man/modbusd.8").read_text()
        prefixes = re.findall(r"(?m)^\.BI (MODBUS_[A-Z]+_) name", manual)
        self.assertIn("MODBUS_AGENT_", prefixes)
        config = self.write("config", "".join(f"{prefix}x=y\n" for prefix in prefixes))
        self.assertEqual([f"MODBUS_{row[0].upper()}_"
                          for row in rows(self.ctl("check", "-c", config, status=1))], prefixes)

    def test_plan(self):
        plan = self.ctl_json("plan", "aegis")
        self.assertEqual([(r["address"], r["count"]) for r in plan["requests"]],
                         [(100, 52), (200, 18), (300, 26), (400, 9), (500, 9)])
        # 29 characters and two gaps of 3.5, of 11 bits each, and 10 ms for the device.
        self.assertAlmostEqual(self.ctl_json("plan", "tz-tht02", "interval=2s")["load_percent"],
                               (36 * 11 / 9600 + 0.01) / 2 * 100, places=3)
        self.assertRegex(self.ctl("plan", "link=tcp://127.0.0.1,map=tz-tht02"),
                         r"\nholding +0 +8 +1s .*\n\n1 request for 6 of 6 values: .* on TCP")
        self.assertFails(1, "cannot keep up", "plan", "eastron-sdm630", "baud=1200")


class Help(Native):
    def test_every_command_and_option_is_in_the_manual(self):
        manual = (DOCUMENTATION / "man/modbusctl.1").read_text().replace("\\-", "-")
        commands = re.findall(r"(?m)^  (\w+)  +\w", self.ctl("--help"))
        self.assertLessEqual({"list", "raw", "convert"}, set(commands))
        for command in commands:
            text = self.ctl(command, "--help")
            self.assertIn("Examples:\n  modbusctl", text)
            section = re.search(rf"(?ms)^\.SS {command}\b.*?^\.S", manual)[0]
            for option in set(re.findall(r"(?m)^ +(?:-., )?(--[a-z-]+)", text)):
                self.assertIn(option, section + "--help --json")

    def test_example_of_raw_prints_what_the_manual_shows(self):
        page = (DOCUMENTATION / "modbusctl.md").read_text()
        command, shown = re.search(r"(?s)\$ modbusctl (raw .*?)\n(.*?)```", page).groups()
        peer = self.serve({1: Unit(inputs=[0x4148, 0xF5C3])})
        out = self.ctl(*shlex.split(re.sub(r"tcp://\S+", f"{peer.link},timeout=5s", command)))
        varying = r"tcp://\S+|after \S+"
        self.assertEqual(re.sub(varying, "", out), re.sub(varying, "", shown))

    def test_mends_for_troubles_are_keys(self):
        keys = re.findall(r"`(\w+=[\w:-]+)`", (DOCUMENTATION / "troubleshooting.md").read_text())
        self.assertIn("pause=80ms", keys)
        for key in keys:
            if key.startswith(("access=", "order=")):
                self.ctl("check", self.write("a.map", f"[registers]\nx = holding=0,{key}\n"))
            else:
                self.ctl("check", f"link=rtu://{self.folder}/tty,{key}")

    def test_wrong_usage(self):
        self.assertFails(USAGE, 'did you mean "scan"', "scna")
        self.assertFails(USAGE, "too few .*modbusctl show DEVICE", "show")
        self.assertFails(USAGE, "name the file", "check", "--layout")
        self.assertFails(USAGE, "modbusctl plan --help", "plan", "--fast", "aegis")
        self.assertFails(USAGE, "use one of text, json", "get", "--format", "xml", "a/b")
        self.assertRegex(self.ctl("--version"), r"^modbusctl \d")

    def test_output_that_cannot_be_written_is_a_failure(self):
        with open("/dev/full", "w") as full:
            process = self.start_ctl("convert", "aegis", stdout=full, stderr=subprocess.DEVNULL)
        self.assertEqual(process.wait(30), 1)

    def test_completion(self):
        for line, offers in {"co": {"convert"}, "scan --pa": {"--parity"}, "plan tz": {"tz-tht02"},
                             "convert -a o": {"one-based"}, "raw d h": {"holding"},
                             "raw d --type float": {"float16", "float32", "float64"},
                             "get --format j": {"json"}, "raw d --brief i": {"input"}}.items():
            self.assertEqual(self.complete(SOURCE / "daemon/cli/modbusctl.bash", line), offers)
