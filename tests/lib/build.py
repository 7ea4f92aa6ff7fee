# SPDX-License-Identifier: GPL-2.0
"""The base of the tests that build kmodbus as somebody else would."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

CACHE = Path(os.environ["KMODBUS_CACHE"])


def make(tree: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    """Run make without the settings of the make that runs the tests."""
    return subprocess.run(["make", "-C", tree, f"-j{os.cpu_count()}", *arguments], text=True,
                          env=os.environ | {"MAKEFLAGS": ""},
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def output(*command: str | Path) -> str:
    return subprocess.check_output(command, text=True)


class BuildTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def make(self, tree: Path, *arguments: str) -> None:
        result = make(tree, *arguments)
        self.assertEqual(result.returncode, 0, result.stdout)
