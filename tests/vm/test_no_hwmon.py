# SPDX-License-Identifier: GPL-2.0
"""The module must build for a kernel that has no hwmon, and then need none of its symbols."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from lib.paths import SOURCE


class NoHwmon(unittest.TestCase):
    def test_builds_and_imports_nothing_from_hwmon(self):
        scratch = Path(self.enterContext(tempfile.TemporaryDirectory()))
        # Debian's kernels have hwmon, so hide it from both Kbuild and the compiler.
        hide = scratch / "hide.h"
        hide.write_text("#undef CONFIG_HWMON\n#undef CONFIG_HWMON_MODULE\n")
        make = subprocess.run(
            ["make", "-C", SOURCE, f"O={scratch}", f"module-{os.environ['KMODBUS_KERNEL']}",
             f"KBUILD_FLAGS=CONFIG_HWMON= KCFLAGS='-Werror -include {hide}'"],
            env=os.environ | {"MAKEFLAGS": ""}, capture_output=True, text=True)
        self.assertEqual(make.returncode, 0, make.stderr)

        module, = scratch.glob("kmod-*/modbus.ko")
        imports = subprocess.check_output(["nm", "--undefined-only", module], text=True)
        self.assertIn("misc_register", imports)
        self.assertNotIn("hwmon", imports)
