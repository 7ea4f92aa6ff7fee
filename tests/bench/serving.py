# SPDX-License-Identifier: GPL-2.0
"""Server throughput."""

import statistics
import subprocess

from bench.rig import PEERS, PROGRAMS, VALUES, Fleet, Rig, heading, read_register, row
from lib.paths import BUILD
from lib.wait import wait_until
from sim.faulty import free_port

CLIENTS = (1, 8, 256)


def start_servers(rig: Rig) -> dict[str, int]:
    ports = {name: free_port() for name in ("libmodbus select()", "modbusd, a layout",
                                            "modbusd, a gateway", "pymodbus")}
    bare, layout, gateway, python = ports.values()
    served = rig.write("layout.map", "[registers]\n" + "".join(
        f"r{n} = holding={n},scale=0.1,source=d0.r{n}\n" for n in range(VALUES)))
    servers = "".join(f"MODBUS_SERVER_s{port}=listen=tcp://:{port},max_connections=600,{keys}\n"
                      for port, keys in ((layout, f"layout={served}"), (gateway, "gateway=d0")))
    rig.run(BUILD / "modbusd", "--no-kernel", "--config",
            rig.configure(Fleet(rig, 1).ports, more=servers))
    rig.run(PROGRAMS / "bare_server", bare)
    rig.run(*PEERS, "serve", python)
    for port in ports.values():
        wait_until(lambda: read_register(port, 0) is not None, "a value")
    return ports


def throughput() -> None:
    heading("Serving reads of 100 registers: replies a second (times libmodbus)",
            *(f"{count} client{'s' * (count > 1)}" for count in CLIENTS))
    with Rig() as rig:
        ports = start_servers(rig)
        rates: dict[tuple[str, int], list[float]] = {}
        # In turns, so that a noisy spell is spread over all of them.
        for _ in range(7):
            for count in CLIENTS:
                for name, port in ports.items():
                    rates.setdefault((name, count), []).append(float(subprocess.check_output(
                        [PROGRAMS / "clients", str(port), str(count)])))
    medians = {key: statistics.median(values) for key, values in rates.items()}
    for name in ports:
        row(name, *(f"{medians[name, count]:,.0f} "
                    f"({medians[name, count] / medians['libmodbus select()', count]:.2f})"
                    for count in CLIENTS))
