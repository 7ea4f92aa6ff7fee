# SPDX-License-Identifier: GPL-2.0
"""The VM runner must notice what goes wrong in the guest."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

RUNNER = Path(__file__).with_name("run")


def boot(script, *options):
    return subprocess.run([RUNNER, "--kernel", os.environ["KMODBUS_KERNEL"], "--product", "none",
                           *options, "bash", "-c", script], capture_output=True, text=True)


class Runner(unittest.TestCase):
    def assertFails(self, result, why):
        self.assertEqual(result.returncode, 125, result.stderr)
        self.assertIn(why, result.stderr)

    def test_output_and_status_come_back_but_files_do_not(self):
        file = Path(self.enterContext(tempfile.TemporaryDirectory()), "file")
        file.write_text("host\n")
        result = boot(f"echo guest >>{file}; cat {file}; sleep inf & printf last >&2; exit 3")
        self.assertEqual((result.returncode, result.stdout), (3, "host\nguest\nlast"))
        self.assertEqual(file.read_text(), "host\n")

    def test_stack_dump_fails_a_command_that_succeeds(self):
        self.assertFails(boot("echo t >/proc/sysrq-trigger"), "the kernel complained")

    def test_missing_verdict(self):
        self.assertFails(boot("busybox poweroff -f"), "without a verdict")

    def test_hang(self):
        self.assertFails(boot("sleep inf", "--timeout", "3"), "hung")
