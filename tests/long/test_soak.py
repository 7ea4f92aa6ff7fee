# SPDX-License-Identifier: GPL-2.0
"""A million transactions of every kind leave memory, descriptors and threads flat."""

import itertools
import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

from lib.console import HOLDING, MASK_WRITE, READ, WRITE, ConsoleTest, device, holding
from lib.wait import wait_until
from sim.fast import fast_peer

WARM_UP, TRANSACTIONS = 100_000, 1_000_000
# What the allocator may add unasked. One smallest block lost at every hundredth
# transaction would be more.
SLACK_KIB = 256


class Usage(NamedTuple):
    kib: int
    descriptors: int
    threads: int


def usage(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return Usage(int(re.search(r"RssAnon:\s*(\d+)", status)[1]),
                 len(os.listdir(f"/proc/{pid}/fd")), len(os.listdir(f"/proc/{pid}/task")))


class Soak(ConsoleTest):
    def setUp(self):
        super().setUp()
        self.links = self.enterContext(fast_peer(3))
        self.rounds = itertools.count()
        self.console = self.start(self.config(extra=False))

    def config(self, extra):
        first, second, third = (f"link={link},timeout=20s,ttl=1min" for link in self.links)
        return (device("busy", f"{first},interval=10ms,merge=none", **holding(range(100, 300)))
                + device("plant", f"{second},interval=10ms,raw_write=yes",
                         served="input=0,type=uint32,interval=0", changing="input=1",
                         target="holding=0,type=uint32,access=rw", absent="input=9,interval=0",
                         hang_up="coil=0,access=wo")
                + (device("extra", third, r7="holding=7") if extra else ""))

    def use(self, number):
        console = self.console
        self.assertEqual(console.set("plant/target", number), "OK")
        self.assertEqual(console.get("plant/target"), str(number))
        self.assertEqual(console.set("plant/target", "x"), "EINVAL")
        self.assertEqual(console.get("plant/absent"), "EREMOTEIO")
        self.assertEqual(console.raw("plant", WRITE, (HOLDING, 10, 1), [0x1234]), [])
        self.assertEqual(console.raw("plant", MASK_WRITE, (HOLDING, 10, 1), [0xff, 0]), [])
        self.assertEqual(console.raw("plant", READ, (HOLDING, 10, 2)), [0x34, 11])
        self.assertEqual(console.get("busy/r299"), "299")

    def disturb(self):
        """Lose a connection, and start and end a link."""
        console = self.console
        reconnects = console.status("plant")["reconnects"]
        self.assertEqual(console.set("plant/hang_up", 1), "OK")
        console.wait_status("plant", "reconnects", reconnects.__lt__)
        console.reload(self.config(extra=True))
        console.wait_value("extra/r7", 7)
        console.reload(self.config(extra=False))

    def run_until(self, goal):
        while (served := int(self.console.get("plant/served"))) < goal:
            number = next(self.rounds)
            self.use(number)
            if number % 200 == 0:
                self.disturb()
        return served

    def test_a_million_transactions(self):
        pid = self.console.process.pid
        start = self.run_until(WARM_UP)
        before = usage(pid)
        end = self.run_until(start + TRANSACTIONS)
        after = wait_until(lambda: usage(pid), f"no more descriptors and threads than {before}",
                           lambda now: now.descriptors <= before.descriptors
                           and now.threads <= before.threads)
        print(f"# {end - start} transactions, {next(self.rounds)} rounds of calls, "
              f"{self.console.status('plant')['reconnects']} reconnections: {before} to {after}",
              file=sys.stderr)
        self.assertLessEqual(after.kib, before.kib + SLACK_KIB)
