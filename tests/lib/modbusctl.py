# SPDX-License-Identifier: GPL-2.0
"""Running modbusctl from a test, natively or in the virtual machine."""

import json
import os
import subprocess
import unittest
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lib.wait import PATIENCE_SECONDS, wait_until

USAGE, NOT_FOUND, NO_ANSWER, REFUSED, DENIED, UNKNOWN = range(2, 8)


def rows(text: str) -> list[list[str]]:
    return [line.split() for line in text.splitlines()]


class Modbusctl(unittest.TestCase):
    """A base for tests. They set `folder`, which is also where the commands run."""

    folder: Path
    program = "modbusctl"
    environment: dict[str, str] = {}

    def start_ctl(self, *words: object, **streams: Any) -> subprocess.Popen[str]:
        process = subprocess.Popen([self.program, *map(str, words)], text=True, cwd=self.folder,
                                   env={**os.environ, **self.environment}, **streams)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        return process

    def run_ctl(self, status: int, *words: object) -> tuple[str, str]:
        process = self.start_ctl(*words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        out, err = process.communicate(timeout=2 * PATIENCE_SECONDS)
        self.assertEqual(process.returncode, status, f"{words}\n{out}{err}")
        return out, err

    def ctl(self, *words: object, status: int = 0) -> str:
        return self.run_ctl(status, *words)[0]

    def ctl_json(self, *words: object, status: int = 0) -> Any:
        return json.loads(self.ctl(*words, "--json", status=status))

    def assertFails(self, status: int, message: str, *words: object) -> None:
        self.assertRegex(self.run_ctl(status, *words)[1], message)

    def follow(self, *words: object) -> tuple[subprocess.Popen[str], Callable[[str], str]]:
        """Start a command. The function waits for a text in its output, and returns all of it."""
        path = self.folder / "output"
        with path.open("w") as out:
            process = self.start_ctl(*words, stdout=out, stderr=out)

        def wait_for(text: str) -> str:
            wait_until(lambda: path.read_text(), f"'{text}'", lambda seen: text in str(seen))
            return path.read_text()
        return process, wait_for

    def complete(self, script: Path, line: str) -> set[str]:
        """Return what bash offers for the last word of `line`."""
        driver = """. "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
                    _modbusctl "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}" """
        return set(subprocess.check_output(
            ["bash", "-c", driver, "-", script, self.program, *line.split(" ")], text=True,
            cwd=self.folder, env={**os.environ, **self.environment}).split())
