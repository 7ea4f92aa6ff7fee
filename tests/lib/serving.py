# SPDX-License-Identifier: GPL-2.0
"""The base of the native tests of servers: modbusd --no-kernel, and clients for it."""

import json
import os
import socket
import struct
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

from lib.clients import BAUD, Cable, Client
from lib.modbusd import Modbusd
from lib.paths import BUILD
from lib.wait import PATIENCE_SECONDS, wait_until
from sim.faulty import free_port


def server(name: str, keys: str) -> str:
    return f"MODBUS_SERVER_{name}={keys}\n"


def mbap(pdu: bytes, number: int = 1, unit: int = 1) -> bytes:
    return struct.pack(">HHHB", number, 0, len(pdu) + 1, unit) + pdu


def words(form: str, *values: object) -> list[int]:
    """Return the registers that hold `values`, packed big-endian by a struct format."""
    data = struct.pack(">" + form, *values)
    return list(struct.unpack(f">{len(data) // 2}H", data))


def receive(connection: socket.socket, size: int) -> bytes:
    """Return fewer bytes only if the connection ends."""
    data = b""
    try:
        while len(data) < size and (more := connection.recv(size - len(data))):
            data += more
    except ConnectionResetError:
        pass
    return data


class ServingTest(unittest.TestCase):
    """`self.listen` is the key for the server under test; a subclass sets `serial` for RTU."""

    serial = False

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.config = self.folder / "modbus.conf"
        self.env = {"RUNTIME_DIRECTORY": str(self.folder / "run"),
                    "MODBUS_MAP_PATH": str(self.folder)}
        self.port = free_port()
        self.listen = f"listen=tcp://127.0.0.1:{self.port}"
        if self.serial:
            self.cable = self.enterContext(Cable(self.folder))
            self.listen = f"listen=rtu://{self.cable.near},baud={BAUD}"

    def file(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name

    def start(self, *config: str, listening: bool = True) -> Modbusd:
        """Start the daemon, and wait until each of its servers listens."""
        self.config.write_text("".join(config))
        daemon = Modbusd([f"{BUILD}/modbusd", "--no-kernel", "--config", str(self.config)],
                         Path(tempfile.mkdtemp(dir=self.folder), "log"), env=self.env)
        self.addCleanup(self.stop, daemon)
        count = "".join(config).count("MODBUS_SERVER_") if listening else 0
        wait_until(daemon.log, "the servers", lambda _: len(daemon.log("listening on")) >= count)
        return daemon

    def stop(self, daemon: Modbusd) -> None:
        try:
            if not daemon.stopped:
                self.assertEqual(daemon.stop(), 0)
        finally:
            print(*daemon.log(), sep="\n")

    def reload(self, daemon: Modbusd, *config: str) -> None:
        self.config.write_text("".join(config))
        daemon.reload()

    def client(self, unit: int = 1, port: int = 0) -> Client:
        where: int | Path = self.cable.far if self.serial and not port else port or self.port
        client = Client(where, unit)
        self.addCleanup(client.close)
        return client

    def connect(self, source: str = "127.0.0.1") -> socket.socket:
        connection = self.enterContext(socket.create_connection(
            ("127.0.0.1", self.port), PATIENCE_SECONDS, (source, 0)))
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return connection

    def modbusctl(self, *arguments: object) -> subprocess.CompletedProcess[str]:
        return subprocess.run([BUILD / "modbusctl", *map(str, arguments)], text=True,
                              capture_output=True, env={**os.environ, **self.env})

    def statuses(self) -> dict[str, Any]:
        return {row["name"]: row for row in json.loads(self.modbusctl("servers", "-j").stdout)}

    def wait_status(self, name: str, word: str) -> str:
        """Return its details."""
        def details() -> list[str]:
            row = self.statuses().get(name)
            return ["\n".join(row["details"])] if row and row["status"] == word else []
        return wait_until(details, f"{name} to be {word}")[0]

    def wait_for(self, probe: Any, expected: object) -> None:
        wait_until(probe, repr(expected), lambda result: result == expected)

    def assertReplies(self, connection: socket.socket, sent: bytes, expected: bytes) -> None:
        connection.sendall(sent)
        self.assertEqual(receive(connection, len(expected)).hex(" "), expected.hex(" "))
