# SPDX-License-Identifier: GPL-2.0
"""What an unprivileged user may do, with and without the group modbus."""

from pathlib import Path

from lib import guest
from lib.e2e import EndToEnd
from sim.peer import Unit, Write


def access(path):
    return f"{path.owner()}:{path.group()} {path.stat().st_mode & 0o7777:04o}"


class Permissions(EndToEnd):
    def setUp(self):
        super().setUp()
        self.peer = self.tcp_peer({1: Unit(holding=[1, 2, 3, 4, 5])})
        self.start_with({"DEVICE_plant": f"link={self.peer.link},ttl=1min",
                         "REGISTER_plant.ro": "holding=0",
                         "REGISTER_plant.rw": "holding=1,access=rw",
                         "REGISTER_plant.wo": "holding=2,access=wo",
                         "REGISTER_plant.asked": "holding=3,interval=0",
                         "REGISTER_plant.asked_rw": "holding=4,interval=0,access=rw"})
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
