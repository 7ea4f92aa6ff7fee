# SPDX-License-Identifier: GPL-2.0
"""The stated limits with the daemon, the module and udev together."""

import os
from pathlib import Path

from lib import guest
from lib.e2e import EndToEnd
from lib.wait import wait_until
from sim.fast import fast_peer

DEVICES, VALUES = 4096, 16384
QUIET = "interval=1h,timeout=30s"


def wait_count(probe, what, goal):
    """Wait for as long as the count keeps growing."""
    count = 0
    while count < goal:
        count = wait_until(probe, f"more than {count} {what}", count.__lt__)


class Scale(EndToEnd):
    def setUp(self):
        super().setUp()
        self.link, = self.enterContext(fast_peer())

    def test_most_values(self):
        self.write_map("big", "[registers]\n" + "".join(
            f"r{i} = holding={i},access=rw\n" for i in range(VALUES)))
        self.start_with({"DEVICE_big": f"link={self.link},{QUIET},map=big"})
        big = self.online("big")
        self.assertEqual([i for i in range(VALUES) if big.outcome(f"r{i}") != str(i)], [])
        self.assertEqual((big.registers / f"r{VALUES - 1}").group(), "modbus")

    def without_rules(self):
        """Under emulation, udev's helper would take minutes to make a link for each device."""
        rules = Path("/etc/udev/rules.d/60-modbus.rules")
        rules.symlink_to("/dev/null")
        guest.run("udevadm", "control", "--reload")
        self.addCleanup(guest.run, "udevadm", "control", "--reload")
        self.addCleanup(rules.unlink)
        self.addCleanup(guest.run, "udevadm", "settle", "--timeout=400")
        self.addCleanup(guest.run, "rmmod", "modbus")

    def test_most_devices_and_one_more(self):
        self.without_rules()
        self.write_map("one", "[registers]\nr7 = holding=7\n")
        daemon = self.start_with({f"DEVICE_d{i:04}": f"link={self.link},{QUIET},map=one"
                                  for i in range(DEVICES + 1)})
        folder = Path("/sys/class/modbus")
        wait_count(lambda: len(os.listdir(folder)), "devices", DEVICES)
        daemon.wait_log(f"d{DEVICES}: past the limit of {DEVICES} devices")
        self.assertEqual({guest.outcome(path) for path in folder.glob("*/registers/r7")}, {"7"})
        self.assertEqual(len(guest.device_names()), DEVICES)
