# SPDX-License-Identifier: GPL-2.0
"""Run one file of unittest cases and print TAP: python3 -m lib.tap FILE.

With CASE in the environment, only the tests whose names contain it are run.
What a test prints is shown only if it fails.
"""

import importlib
import io
import os
import sys
import time
import unittest
from pathlib import Path
from typing import Any


class TapResult(unittest.TestResult):
    """One line a test, whatever happens in its subtests and clean-ups."""

    def __init__(self) -> None:
        super().__init__()
        self.number = 0
        self.started = 0.0
        self.printed = io.StringIO()

    def take_problems(self) -> list[str]:
        problems = [f"{test}\n{text}" for test, text in self.errors + self.failures]
        problems += [f"{test} was skipped: {why}" for test, why in self.skipped]
        problems += [f"{test} is marked as failing" for test, _ in self.expectedFailures]
        problems += [f"{test} is marked as failing" for test in self.unexpectedSuccesses]
        self.errors, self.failures, self.skipped = [], [], []
        self.expectedFailures, self.unexpectedSuccesses = [], []
        return problems

    def report(self, name: str, problems: list[str]) -> None:
        self.number += 1
        for line in "\n".join(problems).splitlines():
            print("#", line)
        print("not ok" if problems else "ok", self.number, name, flush=True)

    def report_fixtures(self) -> None:
        if problems := self.take_problems():
            self.report("set-up or clean-up of a class or module", problems)

    def startTest(self, test: Any) -> None:
        self.report_fixtures()
        super().startTest(test)
        self.started = time.monotonic()
        sys.stdout = self.printed = io.StringIO()

    def stopTest(self, test: Any) -> None:
        super().stopTest(test)
        sys.stdout = sys.__stdout__
        seconds = time.monotonic() - self.started
        if problems := self.take_problems():
            problems.append(self.printed.getvalue())
        self.report(f"{test.id().partition('.')[2]} ({seconds:.1f} s)", problems)


def main(path: Path) -> None:
    sys.path.insert(0, str(path.resolve().parent))
    loader = unittest.TestLoader()
    if case := os.environ.get("CASE"):
        loader.testNamePatterns = [f"*{case}*"]
    suite = loader.loadTestsFromModule(importlib.import_module(path.stem))
    print(f"TAP version 13\n1..{suite.countTestCases()}", flush=True)
    result = TapResult()
    suite.run(result)
    result.report_fixtures()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
