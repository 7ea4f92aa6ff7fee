# SPDX-License-Identifier: GPL-2.0
"""The life of the Debian packages, from a machine without kmodbus back to one."""

import os
import re
from pathlib import Path

from lib import guest
from lib.paths import BUILD, SOURCE
from lib.service import ServiceTest, show, wait_property
from sim.peer import THT02, Unit

CACHE = Path(os.environ["KMODBUS_CACHE"])
MODULES = Path("/lib/modules", os.uname().release)
WRITTEN = Path("/run/vm/written")


def traces():
    """Return whatever on this machine is named after kmodbus, and was not on the host."""
    places = [WRITTEN, MODULES, Path("/run"), Path("/dev"), Path("/sys/module")]
    found = guest.run("find", *places, "-xdev", "-ignore_readdir_race", "-name", "*modbus*",
                      # In the overlay, a character device marks a deleted file.
                      "!", "(", "-type", "c", "-path", f"{WRITTEN}/*", ")").splitlines()
    # udev keeps a folder for each tag that it has ever seen.
    return [path for path in found if path != "/run/udev/tags/modbus"]


class Packages(ServiceTest):
    """Each step builds on the one before."""

    def assertNothingLeft(self):
        guest.settle()
        self.assertEqual(traces(), [])
        self.assertEqual(show("LoadState"), "not-found")
        self.assertEqual(show("MainPID"), "0")
        self.assertNotIn("modbus", (MODULES / "modules.dep").read_text())

    def test_1_make_uninstall_leaves_nothing(self):
        self.assertIn(f"{WRITTEN}/usr/local/sbin/modbusd", traces())
        guest.RULES.unlink(missing_ok=True)
        self.succeed("make", "-C", SOURCE, f"O={BUILD}", "uninstall")
        self.assertNothingLeft()
        # These stay by design, but the package has to make its own.
        self.succeed("userdel", "modbusd")
        self.succeed("groupdel", "modbus")

    def test_2_dkms_builds_the_module_and_the_service_starts(self):
        (MODULES / "build").symlink_to(CACHE / f"linux-{os.environ['KMODBUS_KERNEL']}/build")
        # Or each installation would index all the manual pages of the host.
        Path("/var/lib/man-db/auto-update").unlink(missing_ok=True)
        print(self.succeed("dpkg", "--install", CACHE / "dkms/dkms.deb",
                           *BUILD.glob("deb/*.deb")))
        self.assertRegex(self.succeed("dkms", "status"),
                         rf"kmodbus/.*{re.escape(MODULES.name)}.*: installed")
        self.assertIn("/updates/dkms/", self.succeed("modinfo", "--filename", "modbus"))
        self.assertEqual(self.succeed("modinfo", "--field=signer", "modbus"),
                         "DKMS module signing key\n")
        wait_property("StatusText", "Running")
        self.assertEqual(show("UnitFileState"), "enabled")

    def test_3_one_rule_and_cat_and_an_upgrade(self):
        peer = self.tcp_peer({1: Unit(holding=THT02)})
        guest.apply_rules(guest.rule(guest.ON_CONTROL,
                                     {"DEVICE_greenhouse": f"link={peer.link},map=tz-tht02"}))
        # The device stays, for the purge to deal with.
        self.addCleanup(guest.RULES.unlink)
        device = guest.Device("greenhouse")
        device.wait_value("temperature", "26.5")
        self.assertEqual(guest.shell_as_nobody("cat /run/modbus/greenhouse/temperature").stdout,
                         "26.5\n")

        pid, identity = show("MainPID"), device.identity()
        self.succeed("dpkg", "--install", *BUILD.glob("deb/kmodbus_*.deb"))
        device.wait_state("online")
        self.assertNotEqual(show("MainPID"), pid)
        self.assertEqual(device.identity(), identity)

    def test_4_purge_leaves_nothing(self):
        self.assertIn(f"{WRITTEN}/usr/sbin/modbusd", traces())
        print(self.succeed("dpkg", "--purge", "kmodbus", "kmodbus-dkms"))
        self.assertNothingLeft()
        self.assertEqual(self.succeed("dkms", "status"), "")
