#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Modbus devices played by pymodbus, so that we are tested against another's code.

As a program it plays the demo's devices: peer.py TTY TCP_PORT
"""

import asyncio
import logging
import signal
import sys
import threading
import time
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any, NamedTuple

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSparseDataBlock
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.framer.socket_framer import ModbusSocketFramer
from pymodbus.server.async_io import (ModbusConnectedRequestHandler, ModbusSerialServer,
                                      ModbusTcpServer)

# A TZ-THT02 at 26.5 °C and 43.7 %RH.
THT02 = [0x0109, 0x01B5, 0, 0, 0x0001, 0x2580, 0x0600, 0x000C]

Table = dict[int, int] | list[int]

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class Read(NamedTuple):
    unit: int
    function: int
    address: int
    quantity: int


class Write(NamedTuple):
    unit: int
    function: int
    address: int
    values: list[int]


class Unit:
    """Four tables by wire address. Any other address gets exception 2."""

    def __init__(self, coils: Table | None = None, discretes: Table | None = None,
                 inputs: Table | None = None, holding: Table | None = None) -> None:
        blocks = [ModbusSparseDataBlock(t or {}) for t in (coils, discretes, inputs, holding)]
        self.coils, self.discretes, self.inputs, self.holding = (b.values for b in blocks)
        self.context = ModbusSlaveContext(zero_mode=True)
        self.context.store = dict(zip("cdih", blocks))


class PatientRtuFramer(ModbusRtuFramer):
    """pymodbus drops a request that comes in pieces, which a UART's do."""

    GIVE_UP_SECONDS = 0.5
    last_byte = 0.0

    def addToFrame(self, message: bytes) -> None:
        if time.monotonic() - self.last_byte > self.GIVE_UP_SECONDS:
            self.resetFrame()
        self.last_byte = time.monotonic()
        super().addToFrame(message)

    def isFrameReady(self) -> bool:
        try:
            request = self.decoder.lookupPduClass(self._buffer[1])
            return bool(len(self._buffer) >= request.calculateRtuFrameSize(self._buffer))
        except IndexError:
            return False


class Peer:
    """A server on a thread of its own, which records what it is asked.

    While `silent` is set, requests are recorded but neither obeyed nor answered.
    `ignore_writes` does the same to writes alone.
    """

    def __init__(self, units: dict[int, Unit]) -> None:
        self.units = units
        self.reads: list[Read] = []
        self.writes: list[Write] = []
        self.replies: list[bytes] = []
        self.silent = False
        self.ignore_writes = False
        self.port = 0
        self._context = ModbusServerContext(
            {number: unit.context for number, unit in units.items()}, single=False)
        self._server: Any = None
        self._listener: asyncio.AbstractServer | None = None
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    @property
    def link(self) -> str:
        return f"tcp://127.0.0.1:{self.port}"

    @property
    def connections(self) -> int:
        return len(self._server.active_connections)

    def serve_tcp(self, port: int = 0) -> None:
        """Listen on loopback: on `port`, else on the last one, else on a free one."""
        async def start() -> None:
            self._server = ModbusTcpServer(self._context, self._recording(ModbusSocketFramer))
            listener = await self._loop.create_server(
                partial(ModbusConnectedRequestHandler, self._server),
                "127.0.0.1", port or self.port)
            self._listener, self.port = listener, listener.sockets[0].getsockname()[1]
        self._call(start())

    def serve_rtu(self, tty: str) -> None:
        async def start() -> None:
            self._server = ModbusSerialServer(self._context, self._recording(PatientRtuFramer),
                                              port=tty, baudrate=9600)
            await self._server.start()
            if not self._server.transport:
                raise OSError(f"cannot serve on {tty}")
        self._call(start())

    def stop(self) -> None:
        """Drop every connection and stop serving. The tables and records stay."""
        async def stop() -> None:
            if self._listener:
                self._listener.close()
                for handler in list(self._server.active_connections.values()):
                    handler.transport.abort()
            elif self._server:
                await self._server.shutdown()
            self._listener = self._server = None
            await asyncio.gather(*(asyncio.all_tasks() - {asyncio.current_task()}),
                                 return_exceptions=True)
        self._call(stop())

    def close(self) -> None:
        self.stop()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _call(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result(timeout=30)

    def _record(self, request: Any) -> None:
        head = request.unit_id, request.function_code, request.address
        if request.function_code <= 4:
            self.reads.append(Read(*head, request.count))
        else:
            values = [request.value] if request.function_code <= 6 else request.values
            self.writes.append(Write(*head, [int(value) for value in values]))

    def _recording(self, framer: Any) -> Any:
        peer = self

        class Recording(framer):
            def processIncomingPacket(self, data: bytes, callback: Callable[[Any], None],
                                      **options: Any) -> None:
                def handle(request: Any) -> None:
                    obey = not (peer.silent or peer.ignore_writes and request.function_code > 4)
                    peer._record(request)
                    if obey:
                        callback(request)
                super().processIncomingPacket(data, handle, **options)

            def buildPacket(self, message: Any) -> bytes:
                packet: bytes = super().buildPacket(message)
                peer.replies.append(packet)
                return packet

        return Recording


def main(tty: str, port: str) -> None:
    Peer({1: Unit(holding=THT02)}).serve_rtu(tty)
    Peer({1: Unit(holding=[450], coils=[0])}).serve_tcp(int(port))
    signal.pause()


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
