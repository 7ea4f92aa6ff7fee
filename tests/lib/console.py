# SPDX-License-Identifier: GPL-2.0
"""The base of the tests that drive the daemon's core through tests/native/console.c."""

import os
import queue
import re
import subprocess
import tempfile
import threading
import unittest
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from lib.paths import BUILD
from lib.wait import PATIENCE_SECONDS, wait_until

STATISTICS = ("requests timeouts crc_errors exceptions reconnects bad_replies late_replies "
              "writes overruns latency_us bus_load").split()
COIL, DISCRETE, HOLDING, INPUT = range(1, 5)
READ, WRITE, MASK_WRITE, WRITE_READ, TRANSACT = range(3, 8)
BROADCAST, MAY_WRITE = 1, 2


def device(name: str, keys: str, **registers: str) -> str:
    """Return the lines that declare a device and its registers."""
    return f"MODBUS_DEVICE_{name}={keys}\n" + "".join(
        f"MODBUS_REGISTER_{name}.{register}={spec}\n" for register, spec in registers.items())


def holding(addresses: Iterable[int], keys: str = "") -> dict[str, str]:
    """Return a register rN for each address N."""
    return {f"r{address}": f"holding={address},{keys}" for address in addresses}


class Console:
    def __init__(self, folder: Path, config: str, env: dict[str, str]) -> None:
        self.config = folder / "modbus.conf"
        self.config.write_text(config)
        self.log_path = folder / "log"
        # Every text that each value, and each device's state, has had.
        self.history: dict[str, list[str]] = defaultdict(list)
        self._results: queue.Queue[str] = queue.Queue()
        with self.log_path.open("w") as log:
            self.process = subprocess.Popen(
                [f"{BUILD}/tests/console", self.config], text=True,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log,
                env={**os.environ, "MODBUS_MAP_PATH": str(folder), **env})
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        # It answers once it has read the file, which a test may be about to rewrite.
        self.ask("status", "-")

    def _read(self) -> None:
        for line in self.process.stdout or ():
            name, _, text = line.rstrip("\n").partition(" ")
            if name == "=":
                self._results.put(text)
            else:
                self.history[name].append(text)

    def close(self) -> int:
        assert self.process.stdin and self.process.stdout
        self.process.stdin.close()
        try:
            return self.process.wait(PATIENCE_SECONDS)
        finally:
            self.process.kill()
            self._reader.join()
            self.process.stdout.close()

    def ask(self, *words: object) -> str:
        print(*words, file=self.process.stdin, flush=True)
        return self._results.get(timeout=2 * PATIENCE_SECONDS)

    def get(self, path: str) -> str:
        """Return the value of DEVICE/NAME, or the name of an errno."""
        return self.ask("get", *path.split("/"))

    def set(self, path: str, value: object) -> str:
        return self.ask("set", *path.split("/"), value) or "OK"

    def raw(self, name: str, op: int, where: tuple[int, int, int] = (0, 0, 0),
            data: Iterable[int] = (), flags: int = MAY_WRITE, max_age_ms: int = 0,
            read: tuple[int, int] = (0, 0)) -> list[int] | str:
        result = self.ask("raw", name, op, flags, max_age_ms, *where, *read, *data)
        return result if result.startswith("E") else [int(word) for word in result.split()]

    def status(self, name: str) -> dict[str, Any]:
        state, *fields = self.ask("status", name).split(" ", len(STATISTICS) + 1)
        return {"state": state, "last_error": "".join(fields[len(STATISTICS):]),
                **dict(zip(STATISTICS, map(int, fields[:len(STATISTICS)])))}

    def reload(self, config: str) -> None:
        self.config.write_text(config)
        self.ask("reload")

    def log(self, pattern: str = "") -> list[str]:
        return [line for line in self.log_path.read_text().splitlines() if re.search(pattern, line)]

    def wait_log(self, pattern: str) -> list[str]:
        return wait_until(lambda: self.log(pattern), f"'{pattern}' in the log")

    def wait_value(self, path: str, expected: object) -> None:
        wait_until(lambda: self.get(path), f"{path} to give {expected}", str(expected).__eq__)

    def wait_status(self, name: str, field: str, accept: Callable[[Any], object] = bool) -> None:
        def probe() -> object:
            return self.status(name)[field]
        wait_until(probe, f"the {field} of {name}", accept)

    def wait_state(self, name: str, state: str) -> None:
        self.wait_status(name, "state", state.__eq__)


class ConsoleTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def start(self, *config: str, **env: str) -> Console:
        console = Console(Path(tempfile.mkdtemp(dir=self.folder)), "".join(config), env)
        self.addCleanup(lambda: print(*console.log(), sep="\n"))
        self.addCleanup(lambda: self.assertEqual(console.close(), 0))
        return console

    def assertOwnValues(self, console: Console, name: str, addresses: Iterable[int],
                        unit: int = 1) -> None:
        """Each register rN comes to hold what a simulated unit has at N, and never held other."""
        for address in addresses:
            expected = str(1000 * unit + address)
            console.wait_value(f"{name}/r{address}", expected)
            seen = {text for text in console.history[f"{name}/r{address}"] if "error" not in text}
            self.assertLessEqual(seen, {expected})
