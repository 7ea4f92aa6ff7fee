# SPDX-License-Identifier: GPL-2.0
"""An SDM630 on a pty that is as slow as a real line: 11 bits a character, 10 ms turnaround."""

import random
import re
import statistics
import struct
import time
from pathlib import Path

from bench.rig import Rig, collectd_data, collectd_host, heading, row
from lib.console import Console
from lib.paths import BUILD
from lib.wait import wait_until
from sim.faulty import Line, Request

MAP = Path(__file__).parents[2] / "udev/maps/eastron-sdm630.map"
FLOATS = {name: int(address, 0)
          for name, address in re.findall(r"^(\w+) *= *input=(\w+)", MAP.read_text(), re.M)}
TURNAROUND = 0.010


class PacedLine(Line):
    def __init__(self, path: Path, baud: int) -> None:
        super().__init__(path)
        self.character = 11 / baud
        self.gap = max(3.5 * self.character, 0.00175)
        self.ends: list[float] = []
        self.behave = self.pace
        self.keys = f"{self.link},baud={baud},map={MAP},max_registers=125"
        for address in FLOATS.values():
            self.units[1].store(address, struct.pack(">f", 230.5))

    def duration(self, request: int, reply: int) -> float:
        """Return the time that frames of these sizes take, both gaps included."""
        return (request + reply) * self.character + 2 * self.gap + TURNAROUND

    def pace(self, request: Request) -> None:
        reply = request.reply()
        end = request.time + self.duration(len(request.frame), len(reply))
        time.sleep(max(0, end - self.gap - time.monotonic() - 0.0005))
        while time.monotonic() < end - self.gap:
            pass
        self.send(reply)
        self.ends.append(end)

    def scans(self, count: int) -> tuple[int, float]:
        """Return the requests and the median time of a scan, which begins at address 0."""
        def starts() -> list[int]:
            return [i for i, request in enumerate(self.requests) if 0 in request.addresses]
        at = wait_until(starts, "scans", lambda found: len(found) > count + 2)[2:]
        read = {n for request in self.requests[at[0]:at[1]] for n in request.addresses}
        assert read >= set(FLOATS.values()), "a scan leaves values out"
        return at[1] - at[0], statistics.median(self.ends[end - 1] - self.requests[first].time
                                                for first, end in zip(at, at[1:]))


def scan_by_modbusd(rig: Rig, line: PacedLine, baud: int) -> tuple[int, float]:
    config = rig.write("modbus.conf", f"MODBUS_DEVICE_m={line.keys}\n")
    rig.run(BUILD / "modbusd", "--no-kernel", "--print", "--config", config)
    result = line.scans(7)
    assert rig.output.read_text().count(" 230.5\n") == len(FLOATS)
    return result


def scan_by_collectd(rig: Rig, line: PacedLine, baud: int) -> tuple[int, float]:
    data = [collectd_data(name, address, "RegisterType Float\nRegisterCmd ReadInput")
            for name, address in FLOATS.items()]
    host = collectd_host("m", f'Device "{line.path}"\nBaudrate {baud}', list(FLOATS))
    rig.collectd("".join(data) + host, 4)
    result = line.scans(3)
    assert rig.collectd_value("m", "voltage_l1") == 230.5
    return result


def optimum(line: PacedLine) -> float:
    """Worked out here, apart from the planner."""
    addresses = sorted(FLOATS.values())
    best = [0.0]
    for end in addresses:
        best.append(min(cost + line.duration(8, 5 + 2 * (end + 2 - start))
                        for cost, start in zip(best, addresses) if end + 2 - start <= 125))
    return best[-1]


def scan() -> None:
    heading("One scan of an SDM630", "requests", "ms", "times optimum")
    for baud in 9600, 115200:
        for label, poller in ("modbusd", scan_by_modbusd), ("collectd", scan_by_collectd):
            with Rig() as rig:
                line = rig.enter_context(PacedLine(rig.folder / "tty", baud))
                requests, seconds = poller(rig, line, baud)
            row(f"{label} at {baud} baud", str(requests), f"{seconds * 1000:.1f}",
                f"{seconds / optimum(line):.3f}")


def write() -> None:
    heading("200 writes while polls fill that line at 9600 baud", "median ms", "99th ms")
    with Rig() as rig:
        line = rig.enter_context(PacedLine(rig.folder / "tty", 9600))
        console = Console(rig.folder, f"MODBUS_DEVICE_m={line.keys},interval=100ms,ttl=1min\n"
                          "MODBUS_REGISTER_m.limit=holding=0,access=rw\n", {})
        rig.callback(console.close)
        console.wait_value("m/voltage_l1", 230.5)
        rng, whole, excess = random.Random(1), [], []
        for number in range(200):
            time.sleep(rng.uniform(0.05, 0.3))
            asked = time.monotonic()
            assert console.set("m/limit", number) == "OK" and line.units[1].words[0] == number
            done = time.monotonic()
            in_flight = [end for request, end in zip(line.requests, line.ends)
                         if request.time <= asked + 0.0005 and request.function != 6][-1]
            whole.append(done - asked)
            excess.append(done - max(asked, in_flight) - line.duration(8, 8) + line.gap)
    for label, times in ("in all", whole), ("beyond the request in flight and its own", excess):
        row(label, *(f"{1000 * sorted(times)[rank]:.1f}" for rank in (100, 197)))
