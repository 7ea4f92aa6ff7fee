# SPDX-License-Identifier: GPL-2.0
"""The base of the end-to-end tests. Each starts with no daemon, rule or device."""

import errno
import tempfile
import unittest
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lib import guest
from lib.modbusd import Modbusd
from lib.wait import wait_until
from sim.peer import Peer, Unit


class EndToEnd(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(dir="/run")))
        self.folder.chmod(0o755)
        self.config = self.folder / "modbus.conf"
        self.daemons: list[Modbusd] = []
        self.addCleanup(self.restore_system)
        self.addCleanup(self.print_logs)

    def restore_system(self) -> None:
        if guest.RULES.exists():
            guest.apply_rules()
            guest.RULES.unlink()
        for adapter in guest.ADAPTERS:
            adapter.plug()
        # Devices outlive the daemon, but not the module.
        guest.run("modprobe", "--remove", "modbus")
        guest.run("modprobe", "modbus")
        guest.settle()

    def print_logs(self) -> None:
        for daemon in self.daemons:
            for line in daemon.log():
                print("log:", line)

    def tcp_peer(self, units: dict[int, Unit]) -> Peer:
        peer = Peer(units)
        self.addCleanup(peer.close)
        peer.serve_tcp()
        return peer

    def rtu_peer(self, adapter: guest.Adapter, units: dict[int, Unit]) -> Peer:
        peer = Peer(units)
        self.addCleanup(peer.close)
        peer.serve_rtu(adapter.far_end)
        return peer

    def write_map(self, name: str, text: str) -> Path:
        """Write a map that the daemon finds as map=NAME."""
        path = self.folder / f"{name}.map"
        path.write_text(text)
        return path

    def write_config(self, properties: dict[str, str]) -> None:
        """Write self.config, with a line MODBUS_KEY=VALUE for each item."""
        self.config.write_text("".join(f"MODBUS_{k}={v}\n" for k, v in properties.items()))

    def start_daemon(self, *options: str) -> Modbusd:
        """Start the installed daemon as its own user. It must not die unasked."""
        daemon = Modbusd(["modbusd", *options], self.folder / f"log{len(self.daemons)}",
                         user="modbusd", env={"MODBUS_MAP_PATH": str(self.folder)})
        self.daemons.append(daemon)
        self.addCleanup(self.stop_daemon, daemon)
        return daemon

    def stop_daemon(self, daemon: Modbusd) -> None:
        if not daemon.stopped:
            self.assertTrue(daemon.running, f"modbusd ended with {daemon.process.returncode}")
            self.assertEqual(daemon.stop(), 0)

    def start_with(self, properties: dict[str, str]) -> Modbusd:
        """Start the daemon on a configuration file, which is quicker than rules."""
        self.write_config(properties)
        return self.start_daemon("--config", str(self.config))

    def online(self, name: str) -> guest.Device:
        device = guest.Device(name)
        device.wait_state("online")
        return device

    def wait_polls(self, peer: Peer, count: int = 2) -> None:
        """Wait for further reads: then whatever was to be sent before them has been."""
        goal = len(peer.reads) + count
        wait_until(lambda: len(peer.reads), f"{goal} reads", goal.__le__)

    @contextmanager
    def assertErrno(self, name: str) -> Iterator[None]:
        with self.assertRaises(OSError) as caught:
            yield
        self.assertEqual(errno.errorcode[caught.exception.errno], name)
