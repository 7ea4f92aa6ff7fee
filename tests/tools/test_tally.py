# SPDX-License-Identifier: GPL-2.0
"""Nothing but a complete run of plain passes may count as success."""

import subprocess
import tempfile
import unittest
from pathlib import Path

TOOLS = Path(__file__).resolve().parent
TALLY = TOOLS / "tally.py"
CASE = "import unittest\nclass T(unittest.TestCase):\n def test_good(self): pass\n"


class Tally(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def check(self, name, text, passed, failed, wrapper=()):
        program, log = self.folder / name, self.folder / "log.tap"
        program.write_text(text)
        program.chmod(0o755)
        subprocess.run([TALLY, "record", log, "env", "-u", "CASE", *wrapper, TOOLS / "each.sh",
                        program], stdout=subprocess.DEVNULL, check=True)
        result = subprocess.run([TALLY, "sum", log], capture_output=True, text=True)
        self.assertEqual(result.stdout.splitlines()[-1], f"{passed} passed, {failed} failed")
        self.assertEqual(result.returncode, 1 if failed else 0)

    def test_tap_programs(self):
        for tap, ending, passed, failed in [
                ("1..2\nok 1 a\nok 2 b", "", 2, 0),
                ("1..2\nok 1 a\nnot ok 2 b", "exit 1", 1, 1),
                ("1..2\nok 1 a\nnot ok 2 b", "", 1, 1),
                ("1..1\nok 1 # SKIP no device", "", 0, 1),
                ("1..0 # SKIP no device", "", 0, 1),
                ("1..2\nok 1 a", "", 1, 1),
                ("ok 1 a", "", 1, 1),
                ("1..1\nok 1 a", "kill -KILL $$", 1, 1)]:
            with self.subTest(tap=tap, ending=ending):
                self.check("program", f"#!/bin/sh\necho '{tap}'\n{ending}\n", passed, failed)

    def test_python_files(self):
        for more, passed, failed in [
                ("", 1, 0),
                (" def test_x(self): self.fail()", 1, 1),
                (" def test_x(self): self.skipTest('no')", 1, 1),
                (" def test_x(self):\n  with self.subTest(): self.fail()", 1, 1),
                (" def test_x(self): self.addCleanup(self.fail)", 1, 1),
                (" @unittest.expectedFailure\n def test_x(self): self.fail()", 1, 1),
                ("def tearDownModule(): raise OSError", 1, 2),
                ("raise ImportError", 0, 1)]:
            with self.subTest(more):
                self.check("test_sample.py", f"{CASE}{more}\n", passed, failed)

    def test_failure_of_the_run_around_passing_tests(self):
        self.check("test_sample.py", CASE, 1, 1, ["sh", "-c", '"$@"; exit 125', "sh"])

    def test_run_that_starts_nothing(self):
        self.check("test_sample.py", CASE, 0, 1, ["true"])
