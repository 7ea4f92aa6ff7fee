# SPDX-License-Identifier: GPL-2.0
"""Local devices in the module, and servers that udev rules declare."""

import os
import select
import stat
from pathlib import Path

from lib import guest
from lib.clients import Client
from lib.e2e import EndToEnd
from lib.manual import examples
from lib.wait import PATIENCE_SECONDS, wait_until
from sim.peer import THT02, Unit


class Serving(EndToEnd):
    def test_first_example_of_the_manual(self):
        rule, script = examples("Documentation/serving.md")[:2]
        peer = self.tcp_peer({1: Unit(holding=THT02), 2: Unit(holding=[230])})
        guest.apply_rules(rule, guest.rule(guest.ON_CONTROL, {
            "DEVICE_greenhouse": f"link={peer.link},map=tz-tht02,timeout=10s",
            "DEVICE_mains": f"link={peer.link},unit_id=2,timeout=10s"}))
        daemon = self.start_daemon()
        self.online("site")
        wait_until(lambda: len(daemon.log("listening on")) == 2, "the servers")
        shell = guest.shell_as_nobody(f"set -e\n{script}", groups=("modbus",))
        self.assertEqual((shell.returncode, shell.stderr), (0, ""))
        self.assertRegex(shell.stdout, r"(?s)\[0\]:\s+215\n.*bus +SUCCESS.*plc +SUCCESS")
        self.assertEqual([Client(1502, unit).mbpoll("-r 0") for unit in (1, 2)], [["265"], ["230"]])

    def test_local_values_between_the_shell_and_modbus(self):
        layout = self.write_map("plc", """[registers]
            level = holding=0,type=int16,scale=0.1,access=rw,source=tank.level""")
        adapter = guest.ADAPTERS[0]
        guest.apply_rules(
            guest.rule(guest.ON_CONTROL, {
                "DEVICE_tank": "link=local:",
                "REGISTER_tank.level": "holding=0,type=float32,access=rw,max=100",
                "REGISTER_tank.brief": "holding=2,access=rw,ttl=500ms",
                "REGISTER_tank.fixed": "holding=3",
                "SERVER_net": f"listen=tcp://:1502,layout={layout},access=rw"}),
            guest.rule(adapter.match, {"LINK": "baud=115200", "SERVER_line": "layout=plc"}))
        daemon = self.start_daemon()
        tank, client = self.online("tank"), Client(1502)
        wait_until(lambda: len(daemon.log("listening on")) == 2, "the servers")
        self.assertEqual([stat.S_IMODE((tank.registers / name).stat().st_mode)
                          for name in ("level", "fixed")], [0o664, 0o444])
        self.assertEqual([tank.outcome(name) for name in ("level", "brief")], ["ENODATA"] * 2)

        shell = guest.shell_as_nobody("echo 21.5 >/run/modbus/tank/level && modbusctl",
                                      groups=("modbus",))
        self.assertRegex(shell.stdout, r"(?s)tank .*online.*line +SUCCESS_NO_ERR +rtu://")
        self.assertEqual(client.mbpoll("-r 0"), ["215"])
        self.assertEqual(Client(Path(adapter.far_end)).mbpoll("-r 0"), ["215"])
        with self.assertErrno("ERANGE"):
            tank.write("level", 101)

        events = os.open(tank.node, os.O_RDONLY)
        self.addCleanup(os.close, events)
        self.assertEqual(client.mbpoll("-r 0", 333), [])
        self.assertEqual(tank.read("level"), "33.3")
        self.assertTrue(select.select([events], [], [], PATIENCE_SECONDS)[0])
        self.assertIn(b"33.3\0", os.read(events, 4096))
        tank.write("brief", 1)
        tank.wait_value("brief", "ETIMEDOUT")

        daemon.kill()
        tank.wait_state("no-daemon")
        self.assertEqual(tank.read("level"), "33.3")
        with self.assertErrno("ENOTCONN"):
            tank.write("level", 1)
        self.start_daemon().wait_log("server net: listening")
        self.assertEqual([tank.outcome(name) for name in ("level", "brief", "fixed")],
                         ["33.3", "ETIMEDOUT", "ENODATA"])
        self.assertEqual(client.mbpoll("-r 0"), ["333"])
