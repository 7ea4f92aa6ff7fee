# SPDX-License-Identifier: GPL-2.0
"""The figures that need the module, and so the virtual machine."""

import re
import statistics
import subprocess
from pathlib import Path

from bench import polling
from bench.rig import PROGRAMS, VALUES, Fleet, Rig, heading, measure, row
from lib.paths import BUILD
from lib.wait import wait_until

R7 = Path("/sys/class/modbus/modbus0/registers/r7")


def through_module(rig: Rig, ports: list[int]) -> polling.Started:
    return (rig.run(BUILD / "modbusd", "--config", rig.configure(ports)),
            lambda: float(R7.read_text()))


def slab_bytes() -> int:
    return 1024 * int(re.findall(r"SUnreclaim: +(\d+)", Path("/proc/meminfo").read_text())[0])


def cached() -> None:
    heading("In the VM: one cached read", "microseconds", "times faster")
    with Rig() as rig:
        fleet = Fleet(rig, 1)
        through_module(rig, fleet.ports)
        fleet.wait_polled()
        runs = [subprocess.check_output([PROGRAMS / "reader", "/dev/modbus0", R7,
                                         str(fleet.ports[0])]).split() for _ in range(7)]
    times = [statistics.median(map(float, column)) for column in zip(*runs)]
    for label, time in zip(("ioctl", "pread in sysfs", "libmodbus round trip on loopback"), times):
        row(label, f"{time:.2f}", f"{times[2] / time:.0f}")


def rings() -> None:
    heading("In the VM: polling 100 devices of 100 values", "CPU ms/s", "ratio", "missed polls")
    pairs = [(measure(polling.modbusd, 100), measure(through_module, 100)) for _ in range(3)]
    without = statistics.median(pair[0].cpu for pair in pairs)
    for label, costs in zip(("modbusd --no-kernel", "through the rings"), zip(*pairs)):
        cpu = statistics.median(cost.cpu for cost in costs)
        row(label, f"{cpu:.1f}", f"{cpu / without:.2f}", str(sum(cost.missed for cost in costs)))


def memory() -> None:
    heading("In the VM: kernel memory for 100,000 values on 1,000 devices", "bytes a value")
    with Rig() as rig:
        fleet = Fleet(rig, 1)
        before, known = slab_bytes(), len(list(R7.parents[2].iterdir()))
        through_module(rig, fleet.ports * 1000)
        for number in range(100, 1001, 100):
            wait_until((R7.parents[2] / f"modbus{number - 1}/registers/r99").exists, "devices")
        row("slab", f"{(slab_bytes() - before) / ((1000 - known) * VALUES):.0f}")
