# SPDX-License-Identifier: GPL-2.0
"""The cost of polling TCP devices, natively."""

import time
from collections.abc import Callable

from bench import rig as rigs
from bench.rig import PEERS, PROGRAMS, VALUES, Fleet, Poller, Process, Rig, heading, row
from lib.paths import BUILD
from sim.faulty import free_port

Started = tuple[Process, Callable[[], float]]


def modbusd(rig: Rig, ports: list[int]) -> Started:
    """An idle gateway is the way to ask it for a value afterwards."""
    port = free_port()
    config = rig.configure(ports, more=f"MODBUS_SERVER_s=listen=tcp://:{port},gateway=d0\n")

    def value() -> float:
        word = rigs.read_register(port, 7)
        assert word is not None
        return word / 10
    return rig.run(BUILD / "modbusd", "--no-kernel", "--config", config), value


def printing(rig: Rig, ports: list[int]) -> Started:
    return (rig.run(BUILD / "modbusd", "--no-kernel", "--print", "--config", rig.configure(ports)),
            lambda: rig.last_printed("d0/r7 "))


def program(*command: object) -> Poller:
    return lambda rig, ports: (rig.run(*command, *ports), rig.last_printed)


def collectd(rig: Rig, ports: list[int]) -> Started:
    names = [f"r{n}" for n in range(VALUES)]
    data = [rigs.collectd_data(name, n, "Scale 0.1") for n, name in enumerate(names)]
    hosts = [rigs.collectd_host(f"d{n}", f'Address "127.0.0.1"\nPort "{port}"', names)
             for n, port in enumerate(ports)]
    return rig.collectd("".join(data + hosts), 1), lambda: rig.collectd_value("d0", "r7")


def cpu() -> None:
    heading("Polling 100 TCP devices of 100 changing values, once a second",
            "CPU ms/s", "times ours", "MB", "missed polls")
    ours, bare = 0.0, PROGRAMS / "bare_poller"
    for label, poller in (("modbusd --no-kernel", modbusd),
                          ("  printing every value", printing),
                          ("bare libmodbus, in one burst", program(bare, "burst")),
                          ("bare libmodbus, spread out", program(bare, "spread")),
                          ("pymodbus", program(*PEERS, "poll")),
                          ("collectd", collectd)):
        cost = rigs.measure(poller, 100)
        ours = ours or cost.cpu
        row(label, f"{cost.cpu:.1f}", f"{cost.cpu / ours:.2f}", f"{cost.memory:.1f}",
            str(cost.missed))


def scale() -> None:
    heading("Ten times the size", "CPU ms/s", "MB", "start-up ms", "missed polls")
    small, large = (rigs.measure(modbusd, devices) for devices in (100, 1000))
    for label, cost in ("100 devices", small), ("1,000 devices", large):
        row(label, f"{cost.cpu:.1f}", f"{cost.memory:.1f}", f"{cost.start * 1000:.0f}",
            str(cost.missed))
    row("ratio", *(f"{large[i] / small[i]:.1f}" for i in range(3)))


def idle() -> None:
    heading("Ten devices polled once a minute, for a minute", "polls", "wake-ups", "between polls")
    with Rig() as rig:
        fleet = Fleet(rig, 10)
        process = rig.run(BUILD / "modbusd", "--no-kernel", "--config",
                          rig.configure(fleet.ports, "interval=1min"))
        fleet.wait_polled()
        time.sleep(1)
        polls, wakes = [], []
        for _ in range(241):
            wakes.append(rigs.status_sum(process, "voluntary_ctxt_switches", "task/*/status"))
            polls.append(sum(fleet.polls()))
            time.sleep(0.25)
    between = sum(wakes[i + 1] - wakes[i] for i in range(1, 239) if polls[i - 1] == polls[i + 2])
    row("modbusd --no-kernel", str(polls[-1] - polls[0]), str(wakes[-1] - wakes[0]), str(between))
