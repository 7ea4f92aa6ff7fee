# SPDX-License-Identifier: GPL-2.0
"""The first examples that a reader meets work as they are printed."""

import re

from lib import guest
from lib.e2e import EndToEnd
from lib.manual import example
from sim.peer import THT02, Unit, Write

FIRST = guest.ADAPTERS[0]
OUR_ADAPTER = {'SUBSYSTEM=="tty", ATTRS{serial}=="A50285BI"': FIRST.match}


class Manual(EndToEnd):
    def start_greenhouse(self, *other_rules):
        self.rtu_peer(FIRST, {1: Unit(holding=THT02)})
        guest.apply_rules(example("README.md", "MODBUS_DEVICE", OUR_ADAPTER), *other_rules)
        self.start_daemon()
        self.online("greenhouse").wait_value("temperature", "26.5")

    def test_first_screen_of_the_readme_and_a_write(self):
        peer = self.tcp_peer({1: Unit(holding=[450])})
        self.start_greenhouse(guest.rule(guest.ON_CONTROL, {
            "DEVICE_boiler": f"link={peer.link}",
            "REGISTER_boiler.flow": "holding=0,scale=0.1,access=rw"}))
        self.online("boiler")
        session = example("README.md", "$ cat")
        for command, output in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", session):
            self.assertEqual(guest.run("sh", "-c", command), output)
        guest.run("sh", "-c", example("Documentation/sysfs.md", "echo"))
        self.assertEqual(peer.writes, [Write(1, 6, 0, [215])] * 2)

    def test_rules_of_the_configuration_page(self):
        self.rtu_peer(FIRST, {1: Unit(holding=THT02), 2: Unit(inputs=[0x4366, 0] * 256)})
        peer = self.tcp_peer({1: Unit(holding=[450])})
        guest.apply_rules(example("Documentation/configuration.md", "MODBUS_DEVICE_mains",
                                  {**OUR_ADAPTER, "tcp://127.0.0.1:1502": peer.link}))
        self.start_daemon()
        self.online("greenhouse").wait_value("temperature", "26.5")
        self.online("boiler").wait_value("flow", "45.0")
        self.assertEqual(self.online("mains").node.name, "modbus7")

    def test_program_of_the_ioctl_page(self):
        headers = "err.h", "fcntl.h", "stdio.h", "sys/ioctl.h", "linux/modbus.h"
        source, program = self.folder / "first.c", self.folder / "first"
        source.write_text("".join(f"#include <{name}>\n" for name in headers) +
                          f"int main(void) {{ {example('Documentation/ioctl.md', 'open(')} }}")
        guest.run("gcc", "-Wall", "-Werror", source, "-o", program)
        self.start_greenhouse()
        self.assertEqual(guest.run(program), "26.5 °C\n")
