# SPDX-License-Identifier: GPL-2.0
"""What is committed is enough to build and install, and the result needs no checkout."""

import os
import shutil
import subprocess

from lib.build import CACHE, BuildTest, output
from lib.paths import SOURCE

KERNEL = CACHE / f"linux-{os.environ['KMODBUS_KERNEL']}"


class Clone(BuildTest):
    def test_make_install_and_uninstall(self):
        clone, prefix, stage = (self.folder / name for name in ("clone", "prefix", "stage"))
        settings = f"KDIR={KERNEL}/build", f"PREFIX={prefix}", f"DESTDIR={stage}"
        output("git", "clone", "--quiet", SOURCE.as_uri(), clone)
        self.make(clone, *settings)
        self.make(clone, "install", *settings)
        self.assertEqual(output("git", "-C", clone, "status", "--porcelain"), "")

        release = (KERNEL / "release").read_text().strip()
        self.assertTrue((stage / f"lib/modules/{release}/updates/modbus.ko").is_file())
        self.assertIn(f"\nExecStart={prefix}/sbin/modbusd\n",
                      (stage / "lib/systemd/system/modbusd.service").read_text())
        shutil.copytree(stage / prefix.relative_to("/"), prefix)

        self.make(clone, "uninstall", *settings)
        self.assertEqual([path for path in stage.rglob("*") if not path.is_dir()], [])

        shutil.rmtree(clone)
        self.assertIn("tz-tht02", subprocess.check_output(
            [prefix / "bin/modbusctl", "check", "tz-tht02"], cwd="/", text=True))
