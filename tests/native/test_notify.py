# SPDX-License-Identifier: GPL-2.0
"""What modbusd tells systemd, heard on a socket that stands in for it."""

import os
import signal
import socket
import subprocess
import tempfile
import time
import unittest
from contextlib import suppress
from pathlib import Path

from lib.console import device
from lib.paths import BUILD
from lib.wait import PATIENCE_SECONDS, wait_until
from sim.peer import Peer, Unit

FEED = "WATCHDOG=1"


class Notify(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.manager = self.enterContext(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.manager.bind(str(self.folder / "notify"))
        self.manager.settimeout(PATIENCE_SECONDS)
        self.peer = Peer({1: Unit(holding=[1])})
        self.addCleanup(self.peer.close)
        self.peer.serve_tcp()

    def start(self, keys, **env):
        config = self.folder / "modbus.conf"
        config.write_text(device("d", f"link={self.peer.link},{keys}", r="holding=0"))
        self.daemon = self.enterContext(subprocess.Popen(
            [f"{BUILD}/modbusd", "--no-kernel", "--print", "-c", config],
            stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
            env=os.environ | env | {"NOTIFY_SOCKET": self.manager.getsockname(),
                                    "RUNTIME_DIRECTORY": str(self.folder)}))
        self.addCleanup(self.daemon.kill)
        self.assertIn("READY=1", self.hear())

    def hear(self):
        return self.manager.recv(4096).decode().splitlines()

    def wait_run(self, line, length=8):
        """Wait for messages in a row that have `line`, and return them."""
        deadline, run = time.monotonic() + PATIENCE_SECONDS, []
        while len(run) < length:
            self.assertLess(time.monotonic(), deadline, f"no run of {line}")
            message = self.hear()
            run = run + [message] if line in message else []
        return run

    def test_ready_reloading_and_stopping(self):
        self.start("interval=1s")
        self.daemon.send_signal(signal.SIGHUP)
        self.assertEqual(self.hear(), ["RELOADING=1"])
        self.assertIn("READY=1", self.hear())
        self.daemon.terminate()
        self.assertEqual(self.hear(), ["STOPPING=1"])
        self.assertEqual(self.daemon.wait(PATIENCE_SECONDS), 0)

    def test_idle_worker_is_alive(self):
        self.start("interval=60min", WATCHDOG_USEC="200000")
        self.assertIn(b"d/r 1\n", iter(self.daemon.stdout.readline, b""))
        self.wait_run(FEED)

    def test_worker_that_waits_for_a_silent_device_is_alive(self):
        self.peer.silent = True
        self.start("timeout=60s", WATCHDOG_USEC="200000")
        wait_until(lambda: self.peer.reads, "a request")
        self.wait_run(FEED)

    def test_stuck_worker_stops_the_feeding_until_it_moves(self):
        self.start("interval=20ms", WATCHDOG_USEC="200000")
        self.assertIn(b"d/r 1\n", iter(self.daemon.stdout.readline, b""))
        self.wait_run(FEED)

        # The worker prints each change itself, so a full pipe holds it and no other thread.
        pipe = os.open(f"/proc/self/fd/{self.daemon.stdout.fileno()}", os.O_WRONLY | os.O_NONBLOCK)
        self.addCleanup(os.close, pipe)
        with suppress(BlockingIOError):
            while True:
                os.write(pipe, b"\n")
        self.peer.units[1].holding[0] = 2
        for message in self.wait_run(f"STATUS=The worker of {self.peer.link} is stuck"):
            self.assertNotIn(FEED, message)

        self.assertIn(b"d/r 2\n", iter(self.daemon.stdout.readline, b""))
        self.assertIn("STATUS=Running", self.wait_run(FEED, 1)[0])
        self.wait_run(FEED)
