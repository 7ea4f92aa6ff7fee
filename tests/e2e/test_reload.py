# SPDX-License-Identifier: GPL-2.0
"""Changed and wrong rules and maps: only what changed is touched."""

import os
import re
from pathlib import Path

from lib import guest
from lib.e2e import EndToEnd
from lib.wait import wait_until
from sim.peer import Unit

MAP = "[device]\ndescription = Test\n\n[registers]\n"


class Reload(EndToEnd):
    def setUp(self):
        super().setUp()
        self.peer = self.tcp_peer({1: Unit(holding=[10, 20])})

    def device(self, name, options="", register="holding=0"):
        properties = {f"DEVICE_{name}": f"link={self.peer.link}{options}"}
        return properties | ({f"REGISTER_{name}.value": register} if register else {})

    def apply(self, *devices):
        guest.apply_rules(*(guest.rule(guest.ON_CONTROL, device) for device in devices))

    def assertOneMessage(self, daemon, bad_value, *parts):
        lines = daemon.wait_log(re.escape(bad_value))
        self.assertEqual(len(lines), 1, lines)
        for part in parts:
            self.assertRegex(lines[0], part)

    def test_rules_are_applied_by_difference(self):
        quiet = self.tcp_peer({1: Unit(holding=[1])})
        same = {"DEVICE_same": f"link={quiet.link},interval=10min",
                "REGISTER_same.value": "holding=0"}
        self.apply(same, self.device("edited"), self.device("dropped"))
        self.start_daemon()
        kept, edited, dropped = map(self.online, ["same", "edited", "dropped"])
        identities = kept.identity(), edited.identity()
        held = self.enterContext(open(dropped.registers / "value", "rb", buffering=0))

        self.apply(same, self.device("edited", register="holding=1"), self.device("added"))
        self.assertEqual(self.online("added").read("value"), "10")
        edited.wait_value("value", "20")
        dropped.wait_gone()
        with self.assertErrno("ENODEV"):
            os.pread(held.fileno(), 64, 0)
        self.assertEqual((kept.identity(), edited.identity()), identities)
        self.assertEqual(kept.read("value"), "1")
        self.assertEqual(len(quiet.reads), 1, "the unchanged device was polled afresh")

        self.apply()
        kept.wait_gone()

    def test_changed_number_moves_the_links(self):
        daemon = self.start_with(self.device("plant", ",number=3"))
        plant = self.online("plant")
        self.write_config(self.device("plant", ",number=4") | self.device("zother", ",number=3",
                                                                          "holding=1"))
        daemon.reload()
        other = self.online("zother")
        plant.wait_value("value", "10")
        guest.settle()
        self.assertEqual((plant.node.name, plant.sysfs.name), ("modbus4", "modbus4"))
        self.assertEqual((other.node.name, other.read("value")), ("modbus3", "20"))

    def numbered(self, **numbers):
        properties = {}
        for i, (name, number) in enumerate(numbers.items()):
            properties |= self.device(name, f",number={number}", f"holding={i % 2}")
        return properties

    def assertNumbers(self, **numbers):
        def found():
            return {guest.outcome(path): int(path.parent.name.removeprefix("modbus"))
                    for path in Path("/sys/class/modbus").glob("modbus[0-9]*/name")}
        wait_until(found, f"the numbers {numbers}", numbers.__eq__)
        guest.settle()
        for i, (name, number) in enumerate(numbers.items()):
            device = self.online(name)
            device.wait_value("value", ("10", "20")[i % 2])
            self.assertEqual((device.node.name, device.sysfs.name), (f"modbus{number}",) * 2)

    def test_old_name_never_leads_to_the_next_owner_of_its_number(self):
        clock = {"DEVICE_clock": f"link={self.peer.link},interval=100ms",
                 "REGISTER_clock.value": "holding=0"}
        daemon = self.start_with(self.numbered(a=3, b=4) | clock)
        a = self.online("a")
        self.online("b")
        guest.settle()
        guest.run("udevadm", "control", "--stop-exec-queue")
        try:
            self.write_config(self.numbered(a=4, b=3) | clock)
            daemon.reload()
            wait_until(lambda: a.outcome("value"), "a's node to go", "10".__ne__)
            self.wait_polls(self.peer, 5)
            self.assertEqual(a.outcome("value"), "ENOENT")

            daemon.wait_log("/run/modbus/a: still there")
            wait_until(guest.device_names, "the daemon to go on", {"a", "b", "clock"}.__eq__)
        finally:
            guest.run("udevadm", "control", "--start-exec-queue")
        guest.settle()
        self.assertEqual([self.online(name).read("value") for name in "ab"], ["10", "20"])

    def test_devices_trade_numbers(self):
        daemon = self.start_with(self.numbered(a=3, b=4, c=5))
        self.assertNumbers(a=3, b=4, c=5)
        self.write_config(self.numbered(a=4, b=3, c=5))
        daemon.reload()
        self.assertNumbers(a=4, b=3, c=5)
        daemon.stop()
        self.start_with(self.numbered(a=3, b=5, c=4))
        self.assertNumbers(a=3, b=5, c=4)

    def test_contested_trade_of_numbers_changes_nothing(self):
        daemon = self.start_with(self.numbered(a=3, b=4))
        identities = [self.online(name).identity() for name in "ab"]
        self.write_config(self.numbered(a=4, b=3, c=3))
        daemon.reload()
        daemon.wait_log("number=3 belongs to a.*device c is skipped")
        self.assertNumbers(a=3, b=4)
        self.assertEqual([self.online(name).identity() for name in "ab"], identities)

    def test_sighup_applies_a_changed_map(self):
        self.write_map("meter", MAP + "a = holding=0\nb = holding=1\n")
        self.apply(self.device("plant", ",map=meter", None))
        daemon = self.start_daemon()
        plant = self.online("plant")
        identity = plant.identity()

        self.write_map("meter", MAP + "a = holding=0,scale=2\nc = holding=1,access=rw\n")
        daemon.reload()
        plant.wait_value("c", "20")
        plant.wait_value("a", "20")
        self.assertCountEqual(os.listdir(plant.registers), ["a", "c"])
        self.assertEqual(plant.identity(), identity)
        guest.settle()
        self.assertEqual((plant.registers / "c").group(), "modbus")

    def test_wrong_rules_are_skipped_with_one_message_each(self):
        self.apply(self.device("good"), self.device("typo", ",intervall=2s"),
                   self.device("unit", ",unit_id=7777"), self.device("lost", ",map=nonesuch"),
                   self.device("type", register="holding=0,type=flaot32"))
        daemon = self.start_daemon()
        self.assertEqual(self.online("good").read("value"), "10")
        self.assertOneMessage(daemon, "intervall", "MODBUS_DEVICE_typo", r"\binterval\b")
        self.assertOneMessage(daemon, "7777", "MODBUS_DEVICE_unit", r"\b(247|255)\b")
        self.assertOneMessage(daemon, "nonesuch", "MODBUS_DEVICE_lost", "/etc/modbus/maps")
        self.assertOneMessage(daemon, "flaot32", "MODBUS_REGISTER_type.value", "float32")
        self.assertEqual(guest.device_names(), {"good"})

    def test_wrong_map_is_named_with_its_line(self):
        self.write_map("meter", MAP + "a = holding=0\nb = holding=1,scael=0.1\n")
        daemon = self.start_with(self.device("good") | self.device("bad", ",map=meter", None))
        self.assertEqual(self.online("good").read("value"), "10")
        self.assertOneMessage(daemon, "scael", r"meter\.map:6\b", r"\bscale\b")
        self.assertEqual(guest.device_names(), {"good"})

    def test_wrong_configuration_file_is_named_with_its_line(self):
        daemon = self.start_with(self.device("good") | self.device("bad", ",timeout=soon"))
        self.assertEqual(self.online("good").read("value"), "10")
        self.assertOneMessage(daemon, "soon", r"modbus\.conf:3\b", r"\d(ms|s)\b")
        self.assertEqual(guest.device_names(), {"good"})

    def test_broken_rule_keeps_the_running_configuration(self):
        self.apply(self.device("plant"))
        daemon = self.start_daemon()
        plant = self.online("plant")
        identity = plant.identity()

        self.apply(self.device("plant", register="holding=1,scael=2"), self.device("added"))
        self.online("added")
        self.assertOneMessage(daemon, "scael", "MODBUS_REGISTER_plant.value")
        self.peer.units[1].holding[0] = 11
        plant.wait_value("value", "11")

        self.apply(self.device("plant", register="holding=1,scale=2"))
        plant.wait_value("value", "40")
        self.assertEqual(plant.identity(), identity)

    def test_broken_map_keeps_the_running_configuration(self):
        self.write_map("meter", MAP + "a = holding=0\n")
        daemon = self.start_with(self.device("plant", ",map=meter", None))
        plant = self.online("plant")

        self.write_map("meter", MAP + "a = holding=70000\n")
        daemon.reload()
        self.assertOneMessage(daemon, "70000", r"meter\.map:5\b", "65535")
        self.peer.units[1].holding[0] = 11
        plant.wait_value("a", "11")

    def test_missing_configuration_file_keeps_the_running_one(self):
        daemon = self.start_with(self.device("plant"))
        plant = self.online("plant")
        self.config.unlink()
        daemon.reload()
        daemon.wait_log(r"modbus\.conf.*No such file")
        self.peer.units[1].holding[0] = 11
        plant.wait_value("value", "11")
