# SPDX-License-Identifier: GPL-2.0
"""The service as 'make install' leaves it, on a machine that systemd has booted."""

import os
import pwd
import shutil
import signal
import tempfile
from pathlib import Path

from pymodbus.client import ModbusTcpClient

from lib import guest
from lib.mqtt import HOST, Broker, Subscriber
from lib.service import ServiceTest, journal, show, systemctl, wait_property
from lib.wait import wait_until
from sim.peer import THT02, Peer, Unit, Write

SET_POINT = {"DEVICE_plan": "link=local:", "REGISTER_plan.goal": "holding=0,access=rw"}


class Boot(ServiceTest):
    def test_daemon_is_attached_and_runs_as_its_own_user(self):
        wait_property("StatusText", "Running")
        self.assertEqual(show("ActiveState"), "active")
        process = Path("/proc", show("MainPID"))
        status = (process / "status").read_text()
        self.assertIn(f"Uid:\t{pwd.getpwnam('modbusd').pw_uid}\t", status)
        self.assertIn("CapBnd:\t0000000000000400\n", status)
        self.assertIn("Seccomp:\t2\n", status)


class Service(ServiceTest):
    def wait_restart(self, old):
        wait_until(lambda: show("MainPID"), "a new daemon", lambda pid: pid not in ("0", old))
        wait_property("SubState", "running")

    def test_device_by_host_name_and_reload_of_its_map(self):
        peer = self.tcp_peer({1: Unit(holding=[450])})
        path = Path("/etc/modbus/maps/boiler.map")
        path.parent.mkdir(parents=True)
        self.addCleanup(shutil.rmtree, "/etc/modbus")
        path.write_text("[registers]\nflow = holding=0,access=rw\n")
        self.declare({"DEVICE_boiler": f"link=tcp://localhost:{peer.port},map=boiler"})
        boiler = guest.Device("boiler")
        boiler.wait_value("flow", "450")
        boiler.write("flow", 215)
        self.assertEqual(peer.writes, [Write(1, 6, 0, [215])])

        pid = show("MainPID")
        path.write_text("[registers]\nflow = holding=0,scale=0.1\n")
        systemctl("reload")
        boiler.wait_value("flow", "21.5")
        wait_property("SubState", "running")
        self.assertEqual(show("MainPID"), pid)

    def test_adapter_whose_driver_is_loaded_after_the_start(self):
        guest.run("modprobe", "--remove", "ftdi_sio", "usbserial")
        self.assertNotIn("ttyUSB", Path("/proc/devices").read_text())
        systemctl("restart")
        guest.run("modprobe", "ftdi_sio")
        adapter = guest.ADAPTERS[0]
        peer = Peer({1: Unit(holding=THT02)})
        self.addCleanup(peer.close)
        peer.serve_rtu(adapter.far_end)
        self.declare({"DEVICE_greenhouse": "map=tz-tht02,timeout=5s"}, adapter.match)
        guest.Device("greenhouse").wait_value("temperature", "26.5")

    def test_server_on_port_502(self):
        self.declare(SET_POINT | {"SERVER_scada": "listen=tcp://127.0.0.1:502,gateway=plan"})
        plan = guest.Device("plan")
        plan.wait_value("goal", "ENODATA")
        plan.write("goal", 21)
        client = ModbusTcpClient("127.0.0.1", 502, timeout=30)
        self.addCleanup(client.close)
        wait_until(client.connect, "the server")
        self.assertEqual(client.read_holding_registers(0, 1, slave=1).registers, [21])

    def test_agent_keeps_its_sets_on_the_disk(self):
        peer = self.tcp_peer({1: Unit(holding=[0])})
        broker = Broker(Path(self.enterContext(tempfile.TemporaryDirectory(dir="/run"))))
        self.addCleanup(broker.kill)
        heard = Subscriber(broker)
        self.addCleanup(heard.close)
        self.declare({"DEVICE_pump": f"link={peer.link},timeout=10s",
                      "REGISTER_pump.speed": "holding=0,access=rw",
                      "AGENT_up": f"broker=mqtt://{HOST}:{broker.port},topic=gw,access=rw"})
        wait_until(lambda: heard.texts("gw/pump/capability"), "a capability")
        broker.publish("gw/pump/command", '{"cmd":"set","sessionID":"1","e":[{"n":"speed","v":7}]}')
        wait_until(lambda: heard.texts("gw/pump/reply"), "the reply")
        self.assertEqual(peer.writes, [Write(1, 6, 0, [7])])
        self.assertGreater(Path("/var/lib/modbusd/udev.sets").stat().st_size, 0)

    def test_local_value_survives_a_stop_and_a_crash(self):
        self.declare({key.replace("plan", "kept"): value for key, value in SET_POINT.items()})
        kept = guest.Device("kept")
        kept.wait_value("goal", "ENODATA")
        kept.write("goal", 7)

        systemctl("stop")
        self.assertEqual(show("Result"), "success")
        kept.wait_state("no-daemon")
        systemctl("start")
        kept.wait_state("online")
        self.assertEqual(kept.read("goal"), "7")

        pid = show("MainPID")
        os.kill(int(pid), signal.SIGKILL)
        self.wait_restart(pid)
        kept.wait_state("online")
        self.assertEqual(kept.read("goal"), "7")

    def test_watchdog_is_fed_and_replaces_a_frozen_daemon(self):
        self.assertEqual(show("WatchdogUSec"), "2min")
        drop_in = Path("/run/systemd/system/modbusd.service.d/short.conf")
        drop_in.parent.mkdir(parents=True)
        drop_in.write_text("[Service]\nWatchdogSec=12\n")
        self.addCleanup(systemctl, "restart")
        self.addCleanup(guest.run, "systemctl", "--quiet", "revert", "modbusd")
        guest.run("systemctl", "daemon-reload")
        systemctl("restart")

        pid, first = show("MainPID"), int(show("WatchdogTimestampMonotonic"))
        wait_until(lambda: int(show("WatchdogTimestampMonotonic")), "a whole span of feeding",
                   lambda last: last > first + 12_000_000)
        self.assertEqual(show("MainPID"), pid)
        os.kill(int(pid), signal.SIGSTOP)
        self.wait_restart(pid)
        wait_until(lambda: "Watchdog timeout" in journal(), "systemd's reason")

    def test_starts_without_the_module_and_attaches_when_modules_load_brings_it(self):
        systemctl("stop")
        guest.run("modprobe", "--remove", "modbus")
        block = Path("/etc/modprobe.d/absent.conf")
        block.write_text("install modbus /bin/false\n")
        try:
            systemctl("start")
            self.assertEqual(show("ActiveState"), "active")
            self.assertIn("the module is not loaded", show("StatusText"))
        finally:
            block.unlink()
            # As at boot, where the unit's own modprobe would cover for this.
            guest.run("systemctl", "restart", "systemd-modules-load")
        wait_property("StatusText", "Running")
