# SPDX-License-Identifier: GPL-2.0
"""What the benchmarks share: processes, their cost, the simulated fleet, and the table."""

import os
import re
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from lib.paths import BUILD
from lib.wait import wait_until

PROGRAMS = BUILD / "tests/bench"
PEERS = ["/usr/bin/python3", str(Path(__file__).with_name("peers.py"))]
VALUES = 100

Process = subprocess.Popen[str]


def row(label: str, *cells: str) -> None:
    print(f"  {label:<44}" + "".join(f"{cell:>16}" for cell in cells), flush=True)


def heading(text: str, *columns: str) -> None:
    print(f"\n{text}")
    row("", *columns)


def cpu_seconds(process: Process) -> float:
    return time.clock_gettime(~process.pid << 3 | 2)


def status_sum(process: Process, field: str, pattern: str = "status") -> int:
    return sum(int(number) for path in Path(f"/proc/{process.pid}").glob(pattern)
               for number in re.findall(rf"^{field}:\s+(\d+)", path.read_text(), re.M))


class Cost(NamedTuple):
    cpu: float          # milliseconds a second
    memory: float       # MB resident
    start: float        # seconds until every device had been read
    missed: int         # polls


class Rig(ExitStack):
    """Ends what it has started."""

    def __init__(self) -> None:
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.output = self.folder / "output"

    def run(self, *command: object, piped: bool = False) -> Process:
        process = self.enter_context(subprocess.Popen(
            [str(word) for word in command], text=True, stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if piped else self.enter_context(self.output.open("w")),
            stderr=self.enter_context((self.folder / "log").open("a")),
            env={**os.environ, "RUNTIME_DIRECTORY": str(self.folder)}))
        self.callback(process.kill)
        return process

    def write(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name

    def last_printed(self, prefix: str = "") -> float:
        lines = self.output.read_text().splitlines()[:-1]
        return float([line for line in lines if line.startswith(prefix)][-1][len(prefix):])

    def configure(self, ports: Sequence[int], keys: str = "", more: str = "") -> Path:
        """Declare a device dN of 100 scaled values rN for each port."""
        meter = self.write("meter.map", "[registers]\n" + "".join(
            f"r{n} = holding={n},scale=0.1\n" for n in range(VALUES)))
        return self.write("modbus.conf", more + "".join(
            f"MODBUS_DEVICE_d{n}=link=tcp://127.0.0.1:{port},map={meter},{keys}\n"
            for n, port in enumerate(ports)))

    def collectd(self, modbus: str, interval: int) -> Process:
        return self.run("/usr/sbin/collectd", "-f", "-C", self.write("collectd.conf", f"""
            BaseDir "{self.folder}"\nFQDNLookup false\nInterval {interval}
            TypesDB "/usr/share/collectd/types.db"\nLoadPlugin modbus\nLoadPlugin unixsock
            <Plugin unixsock>\nSocketFile "{self.folder}/socket"\n</Plugin>
            <Plugin modbus>\n{modbus}</Plugin>\n"""))

    def collectd_value(self, host: str, name: str) -> float:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(f"{self.folder}/socket")
            with connection.makefile("rw") as file:
                print(f"GETVAL {host}/modbus-slave_1/gauge-{name}", file=file, flush=True)
                assert file.readline().startswith("1 "), "collectd has no value"
                line = file.readline()
        return float(line.partition("=")[2])


def collectd_data(name: str, address: int, settings: str) -> str:
    return (f'<Data "{name}">\nRegisterBase {address}\nType gauge\nInstance "{name}"\n'
            f"{settings}\n</Data>\n")


def collectd_host(host: str, settings: str, names: Sequence[str]) -> str:
    return (f'<Host "{host}">\n{settings}\n<Slave 1>\n' +
            "".join(f'Collect "{name}"\n' for name in names) + "</Slave>\n</Host>\n")


class Fleet:
    def __init__(self, rig: Rig, count: int) -> None:
        self.process = rig.run(PROGRAMS / "fleet", count, piped=True)
        self.ports = self._numbers()

    def _numbers(self) -> list[int]:
        assert self.process.stdout
        return [int(word) for word in self.process.stdout.readline().split()]

    def polls(self) -> list[int]:
        print(file=self.process.stdin, flush=True)
        return [registers // VALUES for registers in self._numbers()]

    def wait_polled(self) -> None:
        deadline = time.monotonic() + 300
        while not all(self.polls()):
            assert time.monotonic() < deadline, "not every device is polled"
            time.sleep(0.002)


# Starts a poller on some ports, and returns it and a way to get r7 of the first device.
Poller = Callable[[Rig, list[int]], tuple[Process, Callable[[], float]]]


def measure(poller: Poller, devices: int) -> Cost:
    """Take the median of five spans of two seconds, and see that the work was done."""
    with Rig() as rig:
        fleet = Fleet(rig, devices)
        began = time.monotonic()
        process, value = poller(rig, fleet.ports)
        fleet.wait_polled()
        start = time.monotonic() - began
        time.sleep(2)

        before, began, spans = fleet.polls(), time.monotonic(), []
        for _ in range(5):
            cpu, clock = cpu_seconds(process), time.monotonic()
            time.sleep(2)
            spans.append(1000 * (cpu_seconds(process) - cpu) / (time.monotonic() - clock))
        # The ends of the span may each fall on the wrong side of a poll.
        least = int(time.monotonic() - began) - 1
        missed = sum(max(0, least - after + first) for first, after in zip(before, fleet.polls()))
        memory = status_sum(process, "VmRSS") / 1024

        seen = round(value() * 10)
        assert (7 + int(time.monotonic()) - seen) % 1000 <= 4, f"r7 is wrong or old: {seen}"
    return Cost(statistics.median(spans), memory, start, missed)


@contextmanager
def connected(port: int) -> Iterator[socket.socket]:
    def connect() -> socket.socket | None:
        try:
            return socket.create_connection(("127.0.0.1", port), timeout=30)
        except ConnectionRefusedError:
            return None
    connection = wait_until(connect, "the server")
    assert connection
    with connection:
        yield connection


def read_register(port: int, address: int) -> int | None:
    with connected(port) as connection:
        connection.sendall(bytes([0, 1, 0, 0, 0, 6, 1, 3, 0, address, 0, 1]))
        reply = connection.recv(11)
        return int.from_bytes(reply[9:]) if reply[7] == 3 else None
