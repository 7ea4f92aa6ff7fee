# SPDX-License-Identifier: GPL-2.0
"""The module and the programs compile and link for ARM. Nothing here runs them."""

import shutil

from lib.build import BuildTest, make, output
from lib.paths import BUILD, SOURCE

DIVISION = """
u64 modbus_divide(u64 a, u64 b);
u64 modbus_divide(u64 a, u64 b) { return a / b; }
"""


class Cross(BuildTest):
    def build(self, arch, machine, *settings):
        self.make(SOURCE, f"O={BUILD}", f"cross-{arch}", *settings)
        folder = BUILD / f"cross-{arch}"
        modules = list(folder.glob("kmod-*/modbus.ko"))
        self.assertTrue(modules)
        for path in *modules, folder / "modbusd", folder / "modbusctl":
            self.assertRegex(output("readelf", "--file-header", path), rf"Machine: +{machine}\n")
        return output("readelf", "--dynamic", folder / "modbusd"), \
            (folder / "modbusd.service").read_text()

    def test_armhf(self):
        libraries, unit = self.build("armhf", "ARM")
        self.assertIn("libsystemd", libraries)
        self.assertIn("\nType=notify\n", unit)

    def test_arm64_without_the_optional_libraries(self):
        libraries, unit = self.build("arm64", "AArch64", "SYSTEMD=0", "MQTT=0")
        self.assertNotRegex(libraries, "libsystemd|libmosquitto")
        self.assertIn("\nType=exec\n", unit)
        self.assertIn("\nWatchdogSec=0\n", unit)

    def test_64_bit_division_fails_the_armhf_build(self):
        for name in "kmod", "include", "tests":
            shutil.copytree(SOURCE / name, self.folder / name)
        shutil.copy(SOURCE / "Makefile", self.folder)
        with (self.folder / "kmod/main.c").open("a") as source:
            source.write(DIVISION)
        result = make(self.folder, "cross-module-armhf")
        self.assertNotEqual(result.returncode, 0)
        self.assertRegex(result.stdout, r'ERROR: modpost: "__aeabi_uldivmod" .* undefined')
