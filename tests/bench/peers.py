# SPDX-License-Identifier: GPL-2.0
"""pymodbus beside us: peers.py poll PORT..., or peers.py serve PORT."""

import logging
import sys
import time

from pymodbus.client import ModbusTcpClient
from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server import StartTcpServer


def poll(ports: list[int]) -> None:
    clients = [ModbusTcpClient("127.0.0.1", port) for port in ports]
    while True:
        values = [[word * 0.1 for word in client.read_holding_registers(0, 100, 1).registers]
                  for client in clients]
        print(f"{values[0][7]:.1f}", flush=True)
        time.sleep(1 - time.monotonic() % 1)


def serve(ports: list[int]) -> None:
    logging.disable()
    unit = ModbusSlaveContext(hr=ModbusSequentialDataBlock(0, list(range(100))), zero_mode=True)
    StartTcpServer(context=ModbusServerContext(unit), address=("127.0.0.1", ports[0]))


if __name__ == "__main__":
    {"poll": poll, "serve": serve}[sys.argv[1]]([int(port) for port in sys.argv[2:]])
