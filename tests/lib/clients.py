# SPDX-License-Identifier: GPL-2.0
"""Modbus clients that we did not write, and a cable for them to reach a serial server."""

import logging
import os
import re
import select
import subprocess
import threading
import tty
from pathlib import Path
from typing import Any, Self

from pymodbus import bit_read_message, bit_write_message, mei_message
from pymodbus import register_read_message, register_write_message
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from lib.wait import PATIENCE_SECONDS

BAUD = 115200

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class Cable:
    """Two ptys joined back to back, under the names `near` and `far`."""

    def __init__(self, folder: Path) -> None:
        self.near, self.far = folder / "near", folder / "far"

    def __enter__(self) -> Self:
        self._ptys = os.openpty(), os.openpty()
        self._stop = os.pipe()
        for path, (_, port) in zip((self.near, self.far), self._ptys):
            tty.setraw(port)
            path.symlink_to(os.ttyname(port))
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        os.write(self._stop[1], b".")
        self._thread.join()
        self.near.unlink()
        self.far.unlink()
        for fd in *self._stop, *self._ptys[0], *self._ptys[1]:
            os.close(fd)

    def _carry(self) -> None:
        (one, _), (other, _) = self._ptys
        while self._stop[0] not in (ready := select.select([one, other, self._stop[0]], [], [])[0]):
            for fd in ready:
                os.write(one + other - fd, os.read(fd, 4096))


class Client:
    """pymodbus, on a loopback port or a tty. An exception is returned as its code."""

    def __init__(self, where: int | Path, unit: int = 1) -> None:
        self.where, self.unit = where, unit
        self._client = (
            ModbusTcpClient("127.0.0.1", where, timeout=PATIENCE_SECONDS, retries=0)
            if isinstance(where, int) else
            ModbusSerialClient(str(where), baudrate=BAUD, timeout=PATIENCE_SECONDS, retries=0))

    def close(self) -> None:
        self._client.close()

    def ask(self, request: Any) -> Any:
        request.unit_id = self.unit
        reply = self._client.execute(request)
        assert not isinstance(reply, Exception), reply
        return reply.exception_code if reply.isError() else reply

    def _bits(self, request: Any) -> list[int] | int:
        reply = self.ask(request)
        return reply if isinstance(reply, int) else list(map(int, reply.bits[:request.count]))

    def _registers(self, request: Any) -> list[int] | int:
        reply = self.ask(request)
        return reply if isinstance(reply, int) else list(reply.registers)

    def _write(self, request: Any) -> int:
        reply = self.ask(request)
        return reply if isinstance(reply, int) else 0

    def coils(self, address: int, count: int = 1) -> list[int] | int:
        return self._bits(bit_read_message.ReadCoilsRequest(address, count))

    def discretes(self, address: int, count: int = 1) -> list[int] | int:
        return self._bits(bit_read_message.ReadDiscreteInputsRequest(address, count))

    def holding(self, address: int, count: int = 1) -> list[int] | int:
        return self._registers(register_read_message.ReadHoldingRegistersRequest(address, count))

    def inputs(self, address: int, count: int = 1) -> list[int] | int:
        return self._registers(register_read_message.ReadInputRegistersRequest(address, count))

    def write(self, address: int, value: int | list[int]) -> int:
        """Use function 6 for a number, and 16 for a list."""
        return self._write(register_write_message.WriteSingleRegisterRequest(address, value)
                           if isinstance(value, int) else
                           register_write_message.WriteMultipleRegistersRequest(address, value))

    def write_coils(self, address: int, value: int | list[int]) -> int:
        return self._write(bit_write_message.WriteSingleCoilRequest(address, value)
                           if isinstance(value, int) else
                           bit_write_message.WriteMultipleCoilsRequest(address, value))

    def mask(self, address: int, and_mask: int, or_mask: int) -> int:
        return self._write(
            register_write_message.MaskWriteRegisterRequest(address, and_mask, or_mask))

    def exchange(self, address: int, values: list[int], read: int, count: int) -> list[int] | int:
        return self._registers(register_read_message.ReadWriteMultipleRegistersRequest(
            write_address=address, write_registers=values, read_address=read, read_count=count))

    def identify(self, code: int, first: int) -> dict[int, bytes] | int:
        reply = self.ask(mei_message.ReadDeviceInformationRequest(code, first))
        return reply if isinstance(reply, int) else dict(reply.information)

    def mbpoll(self, options: str, *values: object) -> list[str] | str:
        """Run mbpoll once in our place. Return the values that it prints, or its complaint."""
        self.close()
        way = (f"-p {self.where} 127.0.0.1" if isinstance(self.where, int) else
               f"-m rtu -b {BAUD} -P none {self.where}")
        result = subprocess.run(
            [*f"mbpoll -1 -0 -q -o 10 -a {self.unit} {options} {way}".split(), *map(str, values)],
            capture_output=True, text=True)
        if result.returncode:
            return result.stderr.strip().rpartition(": ")[2]
        return re.findall(r"^\[\d+\]:\s+(\S+)", result.stdout, re.MULTILINE)
