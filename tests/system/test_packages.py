# SPDX-License-Identifier: GPL-2.0
"""What Debian's and systemd's own checkers make of the packages."""

import re
import subprocess

from lib.build import BuildTest, output
from lib.paths import BUILD


class Packages(BuildTest):
    def test_lintian_finds_no_error(self):
        changes, = BUILD.glob("deb/*.changes")
        self.assertEqual(re.findall(r"(?m)^Binary: (.*)", changes.read_text()),
                         ["kmodbus kmodbus-dkms"])
        lintian = subprocess.run(["lintian", "--allow-root", "--fail-on", "error", changes],
                                 capture_output=True, text=True)
        self.assertEqual(lintian.returncode, 0, lintian.stdout + lintian.stderr)

    def test_service_has_an_exposure_under_3(self):
        output("dpkg-deb", "--extract", *BUILD.glob("deb/kmodbus_*.deb"), self.folder)
        report = output("systemd-analyze", "security", "--offline=true",
                        self.folder / "lib/systemd/system/modbusd.service")
        self.assertLess(float(re.search(r"exposure level for .*: ([\d.]+)", report)[1]), 3, report)
