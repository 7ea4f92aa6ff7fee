# SPDX-License-Identifier: GPL-2.0
"""What programs see with the real daemon behind the module: ioctls, events, hwmon, statistics."""

import ctypes
import fcntl
import os
import select
import signal
import struct
import subprocess
import threading

from lib import guest
from lib.e2e import EndToEnd
from lib.paths import BUILD
from lib.wait import wait_until
from sim import faulty
from sim.peer import THT02, Unit, Write

EXAMPLES = f"{BUILD}/examples"
COIL, HOLDING = 1, 3


def ioctl(fd, number, layout, *fields):
    """Call one that is declared with _IOWR, and return its structure."""
    argument = bytearray(struct.pack(layout, *fields))
    fcntl.ioctl(fd, 3 << 30 | len(argument) << 16 | 0xBD00 | number, argument)
    return struct.unpack(layout, argument)


def by_address(fd, number, table, address, items):
    data = ((ctypes.c_uint8 if table == COIL else ctypes.c_uint16) * len(items))(*items)
    ioctl(fd, number, "QIII36x", ctypes.addressof(data), table, address, len(items))
    return list(data)


class Programs(EndToEnd):
    def test_examples_sensors_and_events(self):
        peer = self.tcp_peer({1: Unit(holding=THT02)})
        self.start_with({"DEVICE_green-house": f"link={peer.link},map=tz-tht02,interval=200ms"})
        sensor = self.online("green-house")
        sensor.wait_value("temperature", "26.5")
        self.assertRegex(guest.run("sensors"), r"green_house-.*\n.*\ntemperature: +\+26\.5.C")
        self.assertEqual(guest.run(f"{EXAMPLES}/raw", sensor.link, "holding", "0", "2"),
                         "0 265\n1 437\n")
        self.assertEqual(guest.run(f"{EXAMPLES}/values", sensor.link, "baud_rate=4800", "humidity"),
                         "humidity 43.7 %RH\n")
        self.assertEqual(peer.writes, [Write(1, 6, 5, [4800])])

        events = self.enterContext(subprocess.Popen(
            [f"{EXAMPLES}/events", sensor.link, "temperature"], stdout=subprocess.PIPE, text=True))
        self.addCleanup(events.kill)
        file = self.enterContext(open(sensor.registers / "temperature", "rb", buffering=0))
        file.read()
        self.assertEqual(events.stdout.readline(), "temperature 26.5\n")
        peer.units[1].holding[0] = 270
        self.assertEqual(select.select([], [], [file], 30)[2], [file])
        self.assertEqual(events.stdout.readline(), "temperature 27.0\n")
        peer.stop()
        self.assertEqual(events.stdout.readline(),
                         "temperature: Transport endpoint is not connected\n")

    def test_every_raw_operation(self):
        server = self.enterContext(faulty.Server())
        self.start_with({"DEVICE_d": f"link=tcp://127.0.0.1:{server.port},timeout=10s",
                         "REGISTER_d.a": "holding=0,access=rw,max=900",
                         "REGISTER_d.b": "holding=1,access=rw",
                         "REGISTER_d.c": "coil=0,access=rw", "REGISTER_d.d": "coil=1,access=rw"})
        device = self.online("d")
        device.wait_value("a", "1000")
        fd = os.open(device.link, os.O_RDWR)
        self.addCleanup(os.close, fd)

        by_address(fd, 0x11, HOLDING, 0, [7, 0xFF00])
        by_address(fd, 0x11, COIL, 0, [1, 0])
        ioctl(fd, 0x12, "IHH24x", 1, 0xF0F0, 0x0101)
        self.assertEqual([device.read(name) for name in "abcd"], ["7", "61697", "1", "0"])
        self.assertEqual(by_address(fd, 0x10, COIL, 0, [0] * 4), [1, 0, 0, 1])

        words = (ctypes.c_uint16 * 3)(8)
        ioctl(fd, 0x13, "QQIIII16x", *[ctypes.addressof(words)] * 2, 0, 1, 0, 3)
        self.assertEqual(list(words), [8, 61697, 1002])
        _, size, _, reply = ioctl(fd, 0x14, "8xII16x256s256s", 5, 0, b"\4\0\2\0\1", b"")
        self.assertEqual(reply[:size], b"\4\2\3\xea")
        with self.assertErrno("EREMOTEIO"):
            ioctl(fd, 0x14, "8xI20x256s256x", 1, b"\7")
        for errno, address, word in ("ERANGE", 0, 901), ("EACCES", 2, 0):
            with self.assertErrno(errno):
                by_address(fd, 0x11, HOLDING, address, [word])

        self.assertEqual([pdu[0] for pdu in server.writes], [16, 15, 22, 23])
        statistics = {path.name: guest.read(path) for path in device.sysfs.glob("statistics/*")}
        self.assertEqual((statistics["writes"], statistics["exceptions"]), ("4", "1"))
        self.assertEqual(statistics["last_error"], "exception 1 (illegal function) to function 7")
        self.assertGreater(int(statistics["latency_us"]), 0)

    def test_signals_do_not_repeat_a_write(self):
        server, release = self.enterContext(faulty.Server()), threading.Event()
        self.addCleanup(release.set)
        self.start_with({"DEVICE_d": f"link=tcp://127.0.0.1:{server.port},timeout=60s",
                         "REGISTER_d.a": "holding=0,access=rw"})
        device = self.online("d")
        device.wait_value("a", "1000")
        server.once(lambda request: (release.wait(), request.answer()),
                    lambda request: request.function == 6)

        writer = self.enterContext(subprocess.Popen(
            ["bash", "-c", f"trap : USR1; echo 5 >{device.registers}/a"]))
        wait_until(lambda: server.writes, "the write")
        for how in (signal.SIGUSR1, signal.SIGSTOP, signal.SIGCONT) * 5:
            writer.send_signal(how)
        release.set()
        self.assertEqual((writer.wait(30), device.read("a")), (0, "5"))
        server.wait_requests(1)
        self.assertEqual(len(server.writes), 1)

    def test_sensor_behind_a_tracker(self):
        command = bytes.fromhex("00000000 00000010 0C 01 0E 00000008 010300000008440C 01 00001181")
        response = bytes.fromhex("00000000 0000001D 0C 01 06 00000015 "
                                 "010310010901B500000000000125800600000C489C 01 0000EFAA")
        tracker = faulty.Tracker(faulty.free_port(), "350000000000001")
        tracker.behave = lambda request: request.frame == command and tracker.send(response)
        self.start_with({"DEVICE_truck": f"{tracker.link},map=tz-tht02"})
        with tracker:
            truck = self.online("truck")
            truck.wait_value("temperature", "26.5")
            self.assertEqual(truck.read("humidity"), "43.7")
            self.assertTrue(truck.node.is_char_device())
        self.assertEqual({request.frame for request in tracker.requests}, {command})
