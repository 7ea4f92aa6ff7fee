# SPDX-License-Identifier: GPL-2.0
"""Devices that misbehave on request, on TCP, on a pty and behind a tracker.

A wire serves in order, on one thread. For each request it calls its `behave`, which
answers by default; a test replaces that.
"""

import os
import select
import socket
import struct
import threading
import time
import tty
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pymodbus.utilities import computeCRC

from lib.wait import wait_until

# The size of a request by its function; a negative one gives the place of a byte count.
REQUEST_SIZES = {7: 1, 11: 1, 12: 1, 15: -5, 16: -5, 17: 1, 20: -1, 21: -1, 22: 7, 23: -9,
                 24: 3, 43: 4}


def rtu(unit: int, pdu: bytes) -> bytes:
    frame = bytes([unit]) + pdu
    return frame + struct.pack(">H", computeCRC(frame))


class Unit:
    """Register N of unit U holds 1000 * U + N until it is written; odd bits are set."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.words: dict[int, int] = {}
        self.bits: dict[int, int] = {}

    def word(self, address: int) -> int:
        return self.words.get(address, (1000 * self.number + address) & 0xFFFF)

    def read(self, function: int, address: int, count: int) -> bytes:
        if function > 2:
            data = b"".join(struct.pack(">H", self.word(address + i)) for i in range(count))
        else:
            bits = sum(self.bits.get(address + i, (address + i) & 1) << i for i in range(count))
            data = bits.to_bytes((count + 7) // 8, "little")
        return bytes([function, len(data)]) + data

    def store(self, address: int, data: bytes) -> None:
        for i, (word,) in enumerate(struct.iter_unpack(">H", data)):
            self.words[address + i] = word

    def execute(self, pdu: bytes) -> bytes:
        function = pdu[0]
        first, second = struct.unpack(">HH", pdu[1:5].ljust(4, b"\0"))
        if function == 23:
            self.store(struct.unpack(">H", pdu[5:7])[0], pdu[10:])
        if function in (1, 2, 3, 4, 23):
            return self.read(function, first, second)
        if function == 5:
            self.bits[first] = int(second != 0)
        elif function == 15:
            self.bits.update({first + i: pdu[6 + i // 8] >> i % 8 & 1 for i in range(second)})
        elif function in (6, 16):
            self.store(first, pdu[3:] if function == 6 else pdu[6:])
        elif function == 22:
            self.words[first] = self.word(first) & second | int.from_bytes(pdu[5:]) & ~second
        else:
            return bytes([function | 0x80, 1])
        return pdu if function == 22 else pdu[:5]


@dataclass
class Request:
    wire: "Wire"
    unit: int
    pdu: bytes
    frame: bytes
    time: float

    @property
    def function(self) -> int:
        return self.pdu[0]

    @property
    def addresses(self) -> range:
        """Return what a read covers; nothing for any other request."""
        if self.function > 4:
            return range(0)
        first, count = struct.unpack(">HH", self.pdu[1:])
        return range(first, first + count)

    def reply(self, pdu: bytes | None = None, unit: int | None = None) -> bytes:
        """Return the frame for a reply; without `pdu`, the request is carried out for it."""
        pdu = pdu or self.wire.units[self.unit].execute(self.pdu)
        return self.wire.frame(self, self.unit if unit is None else unit, pdu)

    def answer(self, pdu: bytes | None = None, unit: int | None = None) -> None:
        if pdu or self.unit in self.wire.units:
            self.wire.send(self.reply(pdu, unit))

    def refuse(self, exception: int) -> None:
        self.answer(bytes([self.function | 0x80, exception]))


class Wire:
    """RTU frames over a descriptor."""

    link = ""

    def __init__(self, *units: int) -> None:
        self.units = {number: Unit(number) for number in units or (1,)}
        self.requests: list[Request] = []
        self.behave: Callable[[Request], object] = Request.answer
        self.last_sent = 0.0
        self.fd = -1
        self._input = b""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> Self:
        self._stopping.clear()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        self.hang_up()

    @property
    def writes(self) -> list[bytes]:
        return [r.pdu for r in self.requests if r.function in (5, 6, 15, 16, 22, 23)]

    def wait_requests(self, count: int) -> list[Request]:
        """Wait for so many further requests, and return them."""
        first = len(self.requests)
        wait_until(lambda: len(self.requests) - first, f"{count} requests", count.__le__)
        return self.requests[first:first + count]

    def once(self, behave: Callable[[Request], object],
             when: Callable[[Request], object] = lambda _: True) -> threading.Event:
        """Behave so towards one request. The event is set after that."""
        usual, done = self.behave, threading.Event()

        def check(request: Request) -> None:
            if not when(request):
                usual(request)
                return
            self.behave = usual
            behave(request)
            done.set()
        self.behave = check
        return done

    def frame(self, request: Request, unit: int, pdu: bytes) -> bytes:
        return rtu(unit, pdu)

    def send(self, data: bytes) -> None:
        self.last_sent = time.monotonic()
        try:
            os.write(self.fd, data)
        except OSError:
            pass

    def has_input(self, seconds: float) -> bool:
        return bool(self._input or select.select([self.fd], [], [], seconds)[0])

    def hang_up(self) -> None:
        fd, self.fd, self._input = self.fd, -1, b""
        if fd >= 0:
            os.close(fd)

    def split(self, data: bytes) -> tuple[int, int, bytes] | None:
        """Return the size, unit and PDU of the frame that `data` begins with."""
        size = REQUEST_SIZES.get(data[1], 5) if len(data) > 1 else 5
        if size < 0:
            size = 1 - size + data[1 - size] if len(data) > 1 - size else len(data)
        if len(data) < size + 3:
            return None
        assert data[:size + 3] == rtu(data[0], data[1:size + 1]), data.hex()
        return size + 3, data[0], data[1:size + 1]

    def receive(self) -> bytes:
        """Return what has come; nothing if the other end has gone."""
        try:
            return os.read(self.fd, 4096)
        except OSError:
            return b""

    def idle(self) -> None:
        """Attend to anything else, without waiting."""

    def _serve(self) -> None:
        while not self._stopping.is_set():
            if not select.select([self.fd] if self.fd >= 0 else [], [], [], 0.01)[0]:
                self.idle()
            elif data := self.receive():
                self._take(data)
            else:
                self.hang_up()

    def _take(self, data: bytes) -> None:
        self._input += data
        while self._input and (found := self.split(self._input)):
            size, unit, pdu = found
            request = Request(self, unit, pdu, self._input[:size], time.monotonic())
            self._input = self._input[size:]
            self.requests.append(request)
            self.behave(request)


class Line(Wire):
    """A pty under a fixed name. Leaving and entering again is a re-plug."""

    def __init__(self, path: Path, *units: int) -> None:
        super().__init__(*units)
        self.path = path
        self.link = f"link=rtu://{path}"
        self.port_fd = -1

    def __enter__(self) -> Self:
        self.fd, self.port_fd = os.openpty()
        tty.setraw(self.port_fd)
        self.path.symlink_to(os.ttyname(self.port_fd))
        return super().__enter__()

    def __exit__(self, *_: object) -> None:
        if self.path.is_symlink():
            self.path.unlink()
            super().__exit__()
            os.close(self.port_fd)


class SerialServer(Wire):
    """RTU over TCP, for one client at a time. Its port stays its own while it refuses."""

    scheme = "rtu+tcp"

    def __init__(self, *units: int, host: str = "127.0.0.1") -> None:
        super().__init__(*units)
        self.accepted: list[float] = []
        self.on_idle: Callable[[], object] = lambda: None
        self._host = host
        self._holder = self._bind(0)
        self._listener: socket.socket | None = None
        self.port = self._holder.getsockname()[1]
        self.link = f"link={self.scheme}://{f'[{host}]' if ':' in host else host}:{self.port}"

    def _bind(self, port: int) -> socket.socket:
        bound = socket.socket(socket.AF_INET6 if ":" in self._host else socket.AF_INET)
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        bound.bind((self._host, port))
        return bound

    def __enter__(self) -> Self:
        self._listener = self._bind(self.port)
        self._listener.listen()
        return super().__enter__()

    def __exit__(self, *_: object) -> None:
        if self._listener:
            super().__exit__()
            self._listener.close()
            self._listener = None

    def __del__(self) -> None:
        self._holder.close()

    def idle(self) -> None:
        if self.fd >= 0:
            self.on_idle()
        elif self._listener and select.select([self._listener], [], [], 0)[0]:
            self.fd = self._listener.accept()[0].detach()
            self.accepted.append(time.monotonic())


class Server(SerialServer):
    """Modbus TCP."""

    scheme = "tcp"

    def frame(self, request: Request, unit: int, pdu: bytes) -> bytes:
        return request.frame[:4] + struct.pack(">HB", len(pdu) + 1, unit) + pdu

    def split(self, data: bytes) -> tuple[int, int, bytes] | None:
        size = 6 + int.from_bytes(data[4:6])
        return (size, data[6], data[7:size]) if len(data) >= max(size, 8) else None


def tracker_message(body: bytes) -> bytes:
    crc = 0
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return struct.pack(">II", 0, len(body)) + body + struct.pack(">I", crc)


def tracker_reply(payload: bytes, codec: int = 12) -> bytes:
    payload = bytes({12: 0, 13: 4, 15: 12}[codec]) + payload
    return tracker_message(struct.pack(">BBBI", codec, 1, 6, len(payload)) + payload + b"\1")


def tracker_login(port: int, imei: str) -> tuple[socket.socket, bytes]:
    """Return the connection, and the answer to the IMEI."""
    def connect() -> socket.socket | None:
        try:
            return socket.create_connection(("127.0.0.1", port), timeout=30)
        except ConnectionRefusedError:
            return None
    connection = wait_until(connect, "the daemon to listen")
    assert connection
    connection.sendall(struct.pack(">H", len(imei)) + imei.encode())
    return connection, connection.recv(1)


class Tracker(Wire):
    """A Teltonika tracker with units on its serial port. It logs in when entered."""

    def __init__(self, port: int, imei: str, *units: int) -> None:
        super().__init__(*units)
        self.port, self.imei = port, imei
        self.link = f"link=codec12://127.0.0.1:{port}/{imei}"
        self.acknowledged: list[int] = []

    def __enter__(self) -> Self:
        connection, answer = tracker_login(self.port, self.imei)
        assert answer == b"\1", answer
        connection.setblocking(True)
        self.fd = connection.detach()
        return super().__enter__()

    def frame(self, request: Request, unit: int, pdu: bytes) -> bytes:
        return tracker_reply(rtu(unit, pdu))

    def split(self, data: bytes) -> tuple[int, int, bytes] | None:
        if count := int.from_bytes(data[:4]):
            self.acknowledged.append(count)
            self._input = data[4:]
            return self.split(self._input)
        size = 12 + int.from_bytes(data[4:8])
        if len(data) < max(size, 12):
            return None
        assert data[:size] == tracker_message(data[8:size - 4]), data.hex()
        return size, data[15], data[16:size - 7]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])
