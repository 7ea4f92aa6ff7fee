# SPDX-License-Identifier: GPL-2.0
"""At each stated limit the daemon works. Past it, it says which, and the rest goes on."""

import os
import re
import tempfile
import unittest
from pathlib import Path

from lib.console import device, holding
from lib.modbusd import Modbusd
from lib.paths import BUILD
from lib.wait import PATIENCE_SECONDS, wait_until
from sim.fast import fast_peer

LINKS, DEVICES, VALUES, FILE_SIZE, NAME = 1000, 4096, 16384, 8 << 20, 63

# Processor time stands in for speed, as other load does not stretch it. The memory is
# what is reserved, touched or not: half of it goes on the stacks of 1,000 links.
CPU_SECONDS, MEMORY = 10, 512 << 20
CAPS = ["prlimit", f"--cpu={CPU_SECONDS}", f"--data={MEMORY}"]
if "KMODBUS_SANITIZER" in os.environ:
    CAPS = []
QUIET = "interval=1min,timeout=30s"


class Limits(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.config = self.folder / "modbus.conf"
        self.link, = self.enterContext(fast_peer())
        self.witness = device("witness", f"link={self.link},{QUIET}", r7="holding=7")

    def launch(self, config):
        daemon = Modbusd([*CAPS, f"{BUILD}/modbusd", "--no-kernel",
                          "--print", "--config", str(config)], self.folder / "log",
                         env={"RUNTIME_DIRECTORY": str(self.folder)})
        self.addCleanup(lambda: print(*daemon.log("^modbusd:")[-20:], sep="\n"))
        return daemon

    def start(self, *lines):
        self.config.write_text("".join(lines))
        self.daemon = daemon = self.launch(self.config)
        self.addCleanup(lambda: self.assertEqual(daemon.stop(), 0))

    def wait_values(self, count):
        """Exactly so many values come, and each rN is N."""
        def values():
            self.assertTrue(self.daemon.running, f"ended with {self.daemon.process.returncode}")
            return set(re.findall(r"^(\S+)/r(\d+) \2\n", self.daemon.log_path.read_text(), re.M))
        wait_until(lambda: len(values()), f"{count} values", count.__eq__)

    def assertComplaints(self, *patterns):
        complaints = self.daemon.log("limit|skipped")
        self.assertEqual(len(complaints), len(patterns), complaints[:5])
        for complaint, pattern in zip(complaints, patterns):
            self.assertRegex(complaint, pattern)

    def devices(self, links):
        return (device(f"d{i:06}", f"link={link},{QUIET}", **holding([i % 65536]))
                for i, link in enumerate(links))

    def mapped(self, text):
        path = self.folder / "big.map"
        path.write_text(text)
        return device("big", f"link={self.link},{QUIET},map={path}")

    def registers(self, count):
        return "[registers]\n" + "".join(f"r{i} = holding={i % 65536}\n" for i in range(count))

    def padded(self, text, size):
        comments = ("#" * 63 + "\n") * (size // 64 + 1)
        return comments[len(text) - size:] + text

    def test_most_links(self):
        self.start(*self.devices(self.enterContext(fast_peer(LINKS))))
        self.wait_values(LINKS)
        self.assertComplaints()

    def test_one_link_more(self):
        self.start(*self.devices(self.enterContext(fast_peer(LINKS + 1))))
        self.wait_values(LINKS)
        self.assertComplaints("past the limit of 1000 links")

    def test_most_devices(self):
        self.start(*self.devices([self.link] * DEVICES))
        self.wait_values(DEVICES)
        self.assertComplaints()

    def test_most_devices_with_many_requests_each(self):
        path = self.folder / "many.map"
        path.write_text(self.registers(20))
        self.start(*(device(f"d{i}", f"link={self.link},{QUIET},merge=none,map={path}")
                     for i in range(DEVICES)))
        self.wait_values(20 * DEVICES)
        self.assertComplaints()

    def test_one_device_more(self):
        self.start(*self.devices([self.link] * (DEVICES + 1)))
        self.wait_values(DEVICES)
        self.assertComplaints("d004096: past the limit of 4096 devices")

    def test_a_file_full_of_devices(self):
        self.start(*self.devices([self.link] * 60_000))
        self.wait_values(DEVICES)
        self.assertComplaints("past the limit of 4096 devices")

    def test_most_devices_on_most_links(self):
        self.start(*self.devices((self.enterContext(fast_peer(LINKS)) * 5)[:DEVICES]))
        self.wait_values(DEVICES)
        self.assertComplaints()

    def test_most_values_in_a_map(self):
        self.start(self.mapped(self.registers(VALUES)))
        self.wait_values(VALUES)
        self.assertComplaints()

    def test_most_values_as_properties(self):
        self.start(device("big", f"link={self.link},{QUIET}", **holding(range(VALUES))))
        self.wait_values(VALUES)
        self.assertComplaints()

    def test_one_value_more_in_a_map(self):
        self.start(self.mapped(self.registers(VALUES + 1)), self.witness)
        self.wait_values(1)
        self.assertComplaints("r16384: past the limit of 16384 values")

    def test_one_value_more_as_a_property(self):
        self.start(device("big", f"link={self.link}", **holding(range(VALUES + 1))), self.witness)
        self.wait_values(1)
        self.assertComplaints("past the limit of 16384 values")

    def test_a_map_full_of_values(self):
        self.start(self.mapped(self.registers(350_000)), self.witness)
        self.wait_values(1)
        self.assertComplaints("past the limit of 16384 values")

    def test_largest_files(self):
        big = self.mapped(self.padded(self.registers(1), FILE_SIZE))
        self.start(self.padded(big, FILE_SIZE))
        self.assertEqual(self.config.stat().st_size, FILE_SIZE)
        self.wait_values(1)
        self.assertComplaints()

    def test_one_byte_more_in_a_map(self):
        self.start(self.mapped(self.padded(self.registers(1), FILE_SIZE + 1)), self.witness)
        self.wait_values(1)
        self.assertComplaints("big.map: larger than the limit of 8 MiB")

    def test_one_byte_more_at_a_reload(self):
        self.start(self.witness)
        self.wait_values(1)
        self.config.write_text(self.padded("", FILE_SIZE + 1))
        self.daemon.reload()
        self.daemon.wait_log("modbus.conf: larger than the limit of 8 MiB")
        self.assertEqual(self.daemon.log("removed"), [])

    def test_a_file_larger_than_the_memory(self):
        with self.config.open("w") as file:
            file.truncate(8 * MEMORY)
        daemon = self.launch(self.config)
        self.addCleanup(daemon.kill)
        self.assertEqual(daemon.process.wait(PATIENCE_SECONDS), 1)
        self.assertTrue(daemon.log("modbus.conf: larger than the limit of 8 MiB"))

    def test_longest_name_and_one_byte_more(self):
        self.start(*(device("n" * size, f"link={self.link}", r1="holding=1")
                     for size in (NAME, NAME + 1)))
        self.wait_values(1)
        self.assertComplaints("too long; the limit is 63 bytes")
