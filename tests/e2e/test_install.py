# SPDX-License-Identifier: GPL-2.0
"""What 'make install' puts on a machine, and the udev helper among it."""

import os
import re
import subprocess

from lib import guest
from lib.e2e import EndToEnd
from lib.paths import BUILD, SOURCE
from lib.wait import wait_until
from sim.peer import Unit


class Install(EndToEnd):
    def make(self, target):
        guest.run("make", "-C", SOURCE, "-o", "programs", "-o", "module", target, "PREFIX=/usr",
                  f"O={BUILD}", f"DESTDIR={self.folder}")
        return {str(path.relative_to(self.folder))
                for path in self.folder.rglob("*") if path.is_file()}

    def test_uninstall_undoes_a_staged_install(self):
        files = self.make("install")
        self.assertLessEqual({"usr/sbin/modbusd", "usr/include/linux/modbus.h",
                              "usr/share/modbus/maps/tz-tht02.map", "lib/udev/modbus-udev",
                              f"lib/modules/{os.uname().release}/updates/modbus.ko"}, files)
        self.assertNotIn("usr/include/linux/modbus_ring.h", files)
        self.assertEqual(self.make("uninstall"), set())

    def test_example_rules_work_once_uncommented(self):
        examples = sorted(SOURCE.glob("udev/examples/*.rules"))
        text = "".join(path.read_text() for path in examples)
        self.assertEqual(re.findall(r"(?m)^[^#\n].*", text), [], "an example is active")
        text = re.sub(r"(?m)^#(ACTION|  ENV)", r"\1", text)
        second = guest.ADAPTERS[1]
        # Point the matches at the hardware that this machine has.
        text = text.replace("A50285BI", "KMB00001")
        text = text.replace('KERNELS=="1-1.2"', f'KERNELS=="{second.usb.name}"')
        guest.apply_rules(text.replace("ttyAMA0", "ttyS2"))
        guest.run("udevadm", "trigger", "--settle", "/dev/ttyS2")
        self.addCleanup(guest.run, "udevadm", "trigger", "--settle", "/dev/ttyS2")
        self.addCleanup(guest.apply_rules)
        self.start_daemon()
        names = set(re.findall(r"MODBUS_DEVICE_(\w+)", text))
        wait_until(guest.device_names, f"the devices {names}", names.__eq__)

    def test_late_events_of_an_earlier_device_leave_the_link_alone(self):
        peer = self.tcp_peer({1: Unit(holding=[5])})
        self.start_with({"DEVICE_plant": f"link={peer.link}", "REGISTER_plant.value": "holding=0"})
        plant = self.online("plant")
        devpath = str(plant.sysfs).removeprefix("/sys")
        for action, path, name in [("remove", devpath + "9", "plant"),
                                   ("add", devpath + "9", "plant"), ("change", devpath, "earlier")]:
            subprocess.run(["/lib/udev/modbus-udev"], check=True,
                           env={"ACTION": action, "DEVPATH": path, "ID_MODBUS_NAME": name})
        self.assertEqual(os.listdir("/run/modbus"), ["plant"])
        self.assertEqual(plant.read("value"), "5")
