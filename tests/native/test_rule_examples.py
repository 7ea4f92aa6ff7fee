# SPDX-License-Identifier: GPL-2.0
"""The rules in the pages on configuration and links, with simulated devices in their places."""

import re

from lib.console import ConsoleTest
from lib.paths import SOURCE
from sim.faulty import Line, Server, Tracker, free_port

MAPS = {"MODBUS_MAP_PATH": str(SOURCE / "udev/maps")}


def rules(page, link):
    """Return each rule's properties as a file, where every link is `link`, or else a tty's."""
    text = (SOURCE / "Documentation" / page).read_text()
    text = re.sub(r"\\e?\n", "", text).replace("\\-", "-")
    found = (re.findall(r'ENV\{(\S+)\}="(.*?)"', line) for line in text.splitlines())
    return ["".join(f"{key}={redirect(key, keys, link)}\n" for key, keys in rule)
            for rule in found if rule]


def redirect(key, keys, link):
    others = [pair for pair in keys.split(",") if not pair.startswith("link=")]
    return ",".join([link] * key.startswith("MODBUS_DEVICE_") + others)


class Examples(ConsoleTest):
    def test_two_units_on_an_adapter(self):
        line = self.enterContext(Line(self.folder / "tty", 1, 2))
        console = self.start(rules("configuration.md", line.link)[0], **MAPS)
        console.wait_value("greenhouse/temperature", "100.0")
        console.wait_state("mains", "online")

    def test_network_device(self):
        server = self.enterContext(Server())
        console = self.start(rules("configuration.md", server.link)[1])
        self.assertEqual(console.set("boiler/flow", 21.5), "OK")
        self.assertEqual(server.units[1].words, {0: 215})

    def test_tracker(self):
        tracker = Tracker(free_port(), "350000000000001")
        console = self.start(*rules("links.md", tracker.link), **MAPS)
        self.enterContext(tracker)
        console.wait_value("truck/temperature", "100.0")

    def test_man_page(self):
        line = self.enterContext(Line(self.folder / "tty"))
        console = self.start(*rules("man/modbusd.8", line.link), **MAPS)
        console.wait_value("greenhouse/temperature", "100.0")
