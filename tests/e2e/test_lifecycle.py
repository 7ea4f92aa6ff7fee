# SPDX-License-Identifier: GPL-2.0
"""The daemon and the module come and go; devices outlive the daemon."""

import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lib import guest
from lib.e2e import EndToEnd
from lib.wait import wait_until
from sim.peer import Unit, Write


class Lifecycle(EndToEnd):
    def setUp(self):
        super().setUp()
        self.peer = self.tcp_peer({1: Unit(holding=[5, 6])})
        self.plant = {"DEVICE_plant": f"link={self.peer.link},interval=200ms,timeout=20s",
                      "REGISTER_plant.brief": "holding=0,ttl=2s,access=rw",
                      "REGISTER_plant.lasting": "holding=1,ttl=10min"}

    def test_values_expire_after_kill_and_return_on_the_same_nodes(self):
        daemon = self.start_with(self.plant)
        plant = self.online("plant")
        self.assertEqual((plant.read("brief"), plant.read("lasting")), ("5", "6"))
        identity = plant.identity()
        held = self.enterContext(open(plant.registers / "brief", "rb", buffering=0))

        daemon.kill()
        plant.wait_state("no-daemon")
        plant.wait_value("brief", "ENOTCONN")
        self.assertEqual(plant.read("lasting"), "6")
        with self.assertErrno("ENOTCONN"):
            plant.write("brief", 1)

        self.peer.units[1].holding[0] = 50
        self.start_with(self.plant)
        plant.wait_value("brief", "50")
        plant.wait_state("online")
        self.assertEqual(plant.identity(), identity)
        self.assertEqual(os.pread(held.fileno(), 64, 0), b"50\n")
        self.assertEqual(self.peer.writes, [])

    def test_kill_during_a_write(self):
        daemon = self.start_with(self.plant)
        plant = self.online("plant")
        self.peer.ignore_writes = True
        with ThreadPoolExecutor(1) as pool:
            write = pool.submit(plant.write, "brief", 9)
            wait_until(lambda: self.peer.writes, "the write to arrive")
            daemon.kill()
            with self.assertErrno("ECONNABORTED"):
                write.result()

        self.peer.ignore_writes = False
        self.start_with(self.plant)
        plant.wait_state("online")
        plant.write("brief", 10)
        self.assertEqual(self.peer.writes, [Write(1, 6, 0, [9]), Write(1, 6, 0, [10])])

    def test_frozen_daemon_serves_no_old_value(self):
        daemon = self.start_with(self.plant)
        plant = self.online("plant")
        self.assertEqual(plant.read("brief"), "5")
        daemon.process.send_signal(signal.SIGSTOP)
        try:
            wait_until(lambda: plant.outcome("brief"), "the value to expire",
                       lambda seen: seen in ("ETIMEDOUT", "ENOTCONN"))
        finally:
            daemon.process.send_signal(signal.SIGCONT)
        plant.wait_value("brief", "5")

    def test_next_daemon_adopts_what_is_configured_and_removes_the_rest(self):
        daemon = self.start_with(self.plant | {"DEVICE_old": f"link={self.peer.link}",
                                               "REGISTER_old.value": "holding=0"})
        plant, old = self.online("plant"), self.online("old")
        identity = plant.identity()
        self.assertEqual(daemon.stop(), 0)
        plant.wait_state("no-daemon")
        old.wait_state("no-daemon")

        self.start_with(self.plant)
        old.wait_gone()
        plant.wait_state("online")
        self.assertEqual(plant.identity(), identity)

    def test_daemon_waits_for_the_module(self):
        guest.run("modprobe", "--remove", "modbus")
        guest.apply_rules(guest.rule(guest.ON_CONTROL, self.plant))
        daemon = self.start_daemon()
        daemon.wait_log("modprobe modbus")
        guest.run("modprobe", "modbus")
        self.assertEqual(self.online("plant").read("brief"), "5")
        self.assertEqual(len(daemon.log("modprobe modbus")), 1)

    def test_no_kernel_polls_and_leaves_the_module_alone(self):
        self.write_config(self.plant)
        self.start_daemon("--config", str(self.config), "--no-kernel")
        self.wait_polls(self.peer)
        self.assertEqual(guest.device_names(), set())
        self.assertEqual(guest.read(Path("/sys/module/modbus/refcnt")), "0")

    def test_module_unloads_only_without_a_daemon(self):
        daemon = self.start_with(self.plant)
        plant = self.online("plant")
        node = plant.node
        refused = subprocess.run(["rmmod", "modbus"], capture_output=True, text=True)
        self.assertIn("in use", refused.stderr)
        self.assertEqual(plant.read("lasting"), "6")

        self.assertEqual(daemon.stop(), 0)
        guest.run("rmmod", "modbus")
        plant.wait_gone()
        for path in node, Path("/dev/modbus-control"), Path("/sys/class/modbus"):
            self.assertFalse(path.exists(), path)
