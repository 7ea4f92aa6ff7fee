# SPDX-License-Identifier: GPL-2.0
"""What a user may do with and without the group modbus, and who may be the daemon."""

from pathlib import Path

from lib import guest
from lib.e2e import EndToEnd
from lib.wait import wait_until
from sim.peer import Unit, Write


def access(path):
    return f"{path.owner()}:{path.group()} {path.stat().st_mode & 0o7777:04o}"


class Permissions(EndToEnd):
    def setUp(self):
        super().setUp()
        self.peer = self.tcp_peer({1: Unit(holding=[1, 2, 3, 4, 5])})
        self.properties = {"DEVICE_plant": f"link={self.peer.link},ttl=1min,raw_write=yes",
                           "REGISTER_plant.ro": "holding=0",
                           "REGISTER_plant.rw": "holding=1,access=rw",
                           "REGISTER_plant.wo": "holding=2,access=wo",
                           "REGISTER_plant.asked": "holding=3,interval=0",
                           "REGISTER_plant.asked_rw": "holding=4,interval=0,access=rw"}
        self.daemon = self.start_with(self.properties)
        self.plant = self.online("plant")

    def check(self, groups, expected):
        for script, output in expected.items():
            with self.subTest(script):
                result = guest.shell_as_nobody(f"cd {self.plant.registers} && {script}", groups)
                if output is None:
                    self.assertIn("Permission denied", result.stderr)
                else:
                    self.assertEqual((result.returncode, result.stdout), (0, output), result.stderr)

    def test_owners_and_modes(self):
        self.assertEqual({path.name: access(path) for path in self.plant.registers.iterdir()},
                         {"ro": "root:modbus 0444", "rw": "root:modbus 0664",
                          "wo": "root:modbus 0220", "asked": "root:modbus 0440",
                          "asked_rw": "root:modbus 0660"})
        self.assertEqual(access(self.plant.node), "root:modbus 0660")
        self.assertEqual(access(Path("/dev/modbus-control")), "modbusd:root 0600")

    def test_anyone_reads_cached_values_and_nothing_else(self):
        self.check((), {"cat ro rw ../state": "1\n2\nonline\n", "cat asked": None,
                        "echo 9 > rw": None, "echo 9 > wo": None,
                        ": < /dev/modbus/by-name/plant": None, ": < /dev/modbus-control": None})
        self.assertEqual(self.peer.writes, [])

    def test_the_group_writes_and_reads_on_demand(self):
        self.check(("modbus",), {"cat asked": "4\n", "echo 8 > rw": "", "echo 9 > wo": "",
                                 ": <> /dev/modbus/by-name/plant": "", "echo 7 > ro": None,
                                 "cat wo": None, ": < /dev/modbus-control": None})
        self.assertEqual(self.peer.writes, [Write(1, 6, 1, [8]), Write(1, 6, 2, [9])])

    def test_modbusctl_writes_only_for_the_group(self):
        for command in "set plant/rw 9", "raw plant --pdu '06 0001 0009'":
            with self.subTest(command):
                refused = guest.shell_as_nobody(f"modbusctl {command}")
                self.assertNotEqual(refused.returncode, 0)
                self.assertIn("group", refused.stderr)
        self.assertEqual(self.peer.writes, [])

        self.check(("modbus",), {"modbusctl set plant/rw 8": ""})
        self.assertEqual(self.peer.writes, [Write(1, 6, 1, [8])])

    def test_a_reload_gives_and_takes_the_right_to_write(self):
        self.write_config(self.properties | {"REGISTER_plant.ro": "holding=0,access=rw",
                                             "REGISTER_plant.rw": "holding=1"})
        self.daemon.reload()
        wait_until(lambda: guest.shell_as_nobody(f"test -w {self.plant.registers}/ro", ("modbus",)),
                   "the group to be given the file", lambda result: not result.returncode)
        self.check((), {"echo 9 > ro": None})
        self.check(("modbus",), {"echo 8 > ro": "", "echo 9 > rw": None})
        self.assertEqual(self.peer.writes, [Write(1, 6, 0, [8])])

    def test_the_group_cannot_take_the_place_of_the_daemon(self):
        self.stop_daemon(self.daemon)
        self.plant.wait_state("no-daemon")
        result = guest.shell_as_nobody(f"timeout 60 modbusd --config {self.config}",
                                       ("modbus", "dialout"))
        self.assertEqual(result.returncode, 1)
        self.assertIn("Permission denied; run as the user modbusd", result.stderr)
        self.plant.wait_state("no-daemon")

    def test_a_second_daemon_leaves_the_first_alone(self):
        second = self.start_daemon("--config", str(self.config))
        wait_until(lambda: not second.running, "the second daemon to give up")
        self.assertEqual(second.stop(), 1)
        self.assertTrue(second.log("another"), second.log())
        self.check(("modbus",), {"cat asked": "4\n"})
