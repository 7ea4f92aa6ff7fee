# SPDX-License-Identifier: GPL-2.0
"""The base of the tests that run under systemd, and modbusd.service as it shows it."""

import subprocess
import unittest

from lib import guest
from lib.wait import wait_until
from sim.peer import Peer, Unit


def systemctl(verb: str) -> None:
    guest.run("systemctl", verb, "modbusd")


def show(name: str) -> str:
    return guest.run("systemctl", "show", "--value", "--property", name, "modbusd").strip()


def wait_property(name: str, text: str) -> None:
    wait_until(lambda: show(name), f"'{text}' in {name}", lambda value: text in str(value))


def journal() -> str:
    return guest.run("journalctl", "--unit", "modbusd", "--output", "cat")


class ServiceTest(unittest.TestCase):
    def setUp(self) -> None:
        self.addCleanup(lambda: print(journal()))

    def tcp_peer(self, units: dict[int, Unit]) -> Peer:
        peer = Peer(units)
        self.addCleanup(peer.close)
        peer.serve_tcp()
        return peer

    def declare(self, properties: dict[str, str], match: str = guest.ON_CONTROL) -> None:
        self.addCleanup(guest.apply_rules)
        guest.apply_rules(guest.rule(match, properties))

    def succeed(self, *command: str) -> str:
        """Return all that the command printed."""
        result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                                text=True)
        self.assertEqual(result.returncode, 0, result.stdout)
        return result.stdout
