# SPDX-License-Identifier: GPL-2.0
"""Modbus RTU through QEMU's USB serial adapters, matched by real rules."""

import os

from lib import guest
from lib.e2e import EndToEnd
from sim.peer import THT02, Read, Unit, Write

FIRST, SECOND = guest.ADAPTERS
GREENHOUSE = guest.rule(FIRST.match, {"LINK": "baud=9600,parity=none",
                                      "DEVICE_greenhouse": "unit_id=1,map=tz-tht02"})


class Serial(EndToEnd):
    def test_sensor_with_the_shipped_map(self):
        peer = self.rtu_peer(FIRST, {1: Unit(holding=THT02)})
        guest.apply_rules(GREENHOUSE)
        self.start_daemon()
        sensor = self.online("greenhouse")
        self.assertEqual(guest.run("cat", "/run/modbus/greenhouse/temperature"), "26.5\n")
        self.assertEqual({path.name: guest.read(path) for path in sensor.registers.iterdir()},
                         {"temperature": "26.5", "humidity": "43.7", "address": "1",
                          "baud_rate": "9600", "hardware_version": "1536",
                          "software_version": "12"})
        self.assertEqual(set(peer.reads), {Read(1, 3, 0, 8)})
        self.assertEqual(set(peer.replies),
                         {bytes.fromhex("01 03 10 0109 01B5 0000 0000 0001 2580 0600 000C 489C")})

        peer.units[1].holding[0] = 0xFFCE
        sensor.wait_value("temperature", "-5.0")
        with self.assertErrno("ERANGE"):
            sensor.write("baud_rate", 115200)
        sensor.write("baud_rate", 19200)
        self.assertEqual(peer.writes, [Write(1, 6, 5, [19200])])

    def test_replugged_adapter_resumes_on_the_same_node(self):
        peer = self.rtu_peer(FIRST, {1: Unit(holding=THT02)})
        guest.apply_rules(GREENHOUSE)
        self.start_daemon()
        sensor = self.online("greenhouse")
        identity, tty = sensor.identity(), FIRST.tty
        held = self.enterContext(open(sensor.registers / "temperature", "rb", buffering=0))

        # While its old name is taken, the adapter comes back under another.
        squatter = os.open(tty, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        self.addCleanup(os.close, squatter)
        FIRST.unplug()
        sensor.wait_state("unplugged")
        sensor.wait_value("temperature", "ENOTCONN")
        with self.assertErrno("ENOTCONN"):
            sensor.write("baud_rate", 4800)

        peer.units[1].holding[0] = 301
        FIRST.plug()
        self.assertNotEqual(FIRST.tty, tty)
        sensor.wait_value("temperature", "30.1")
        sensor.wait_state("online")
        self.assertEqual(sensor.identity(), identity)
        self.assertEqual(os.pread(held.fileno(), 64, 0), b"30.1\n")
        self.assertEqual(peer.writes, [])

    def test_adapter_plugged_in_after_start(self):
        self.rtu_peer(FIRST, {1: Unit(holding=THT02)})
        self.rtu_peer(SECOND, {1: Unit(holding=[100, *THT02[1:]])})
        FIRST.unplug()
        guest.apply_rules(GREENHOUSE, guest.rule(SECOND.match, {"DEVICE_cellar": "map=tz-tht02"}))
        self.start_daemon()
        self.assertEqual(self.online("cellar").read("temperature"), "10.0")
        self.assertEqual(guest.device_names(), {"cellar"})
        FIRST.plug()
        self.assertEqual(self.online("greenhouse").read("temperature"), "26.5")

    def test_units_share_a_line_with_an_absent_one(self):
        peer = self.rtu_peer(FIRST, {1: Unit(holding=THT02),
                                     2: Unit(coils=[0], inputs=[7], holding=[0, 0])})
        guest.apply_rules(guest.rule(FIRST.match, {
            "LINK": "baud=19200,timeout=700ms",
            "DEVICE_absent": "unit_id=9,map=tz-tht02",
            "DEVICE_greenhouse": "unit_id=1,map=tz-tht02",
            "DEVICE_pump": "unit_id=2",
            "REGISTER_pump.on": "coil=0,access=rw",
            "REGISTER_pump.level": "input=0,unit=%",
            "REGISTER_pump.limit": "holding=0,type=uint32,access=rw"}))
        self.start_daemon()
        guest.Device("absent").wait_value("temperature", "ETIMEDOUT")
        self.online("greenhouse").wait_value("temperature", "26.5")
        pump = self.online("pump")
        pump.wait_value("level", "7")
        pump.write("on", 1)
        pump.write("limit", 65538)
        self.assertEqual(peer.writes, [Write(2, 5, 0, [1]), Write(2, 16, 0, [1, 2])])

    def test_port_named_in_a_configuration_file(self):
        self.rtu_peer(FIRST, {1: Unit(holding=THT02)})
        self.start_with({"DEVICE_greenhouse": f"link=rtu://{FIRST.tty},map=tz-tht02"})
        self.assertEqual(self.online("greenhouse").read("humidity"), "43.7")

    def test_modem_manager_is_kept_off_tagged_ports_only(self):
        guest.apply_rules(GREENHOUSE)
        for name in "ID_MM_DEVICE_IGNORE", "ID_MM_PORT_IGNORE":
            self.assertEqual(guest.udev_properties(FIRST.tty).get(name), "1")
            self.assertNotIn(name, guest.udev_properties(SECOND.tty))
