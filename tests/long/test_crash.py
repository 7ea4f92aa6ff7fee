# SPDX-License-Identifier: GPL-2.0
"""The three promises hold while the daemon is killed and frozen under busy callers."""

import errno
import random
import signal
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from lib import guest
from lib.e2e import EndToEnd
from lib.wait import wait_until
from sim.peer import Peer, Unit

WRITERS, TTL_MS = 3, 500
NOT_SENT = {"ENOTCONN", "EBUSY"}
UNKNOWN = {"ETIMEDOUT", "ECONNABORTED"}
NO_VALUE = {"ENOTCONN", "ETIMEDOUT"}


def milliseconds():
    return time.clock_gettime_ns(time.CLOCK_BOOTTIME) // 1_000_000


class Clock(Peer):
    """Its input registers hold the time at which the request arrived."""

    def _record(self, request):
        inputs = self.units[1].inputs
        inputs[0], inputs[1] = divmod(milliseconds(), 1 << 16)
        super()._record(request)


class Caller:
    """Keeps the outcome of each call, and each breach of a promise."""

    def __init__(self, device, name):
        self.device, self.name = device, name
        self.outcomes, self.breaches = [], []

    def run(self, stop):
        while not stop.is_set():
            self.outcomes.append(self.call())
            time.sleep(self.pause if self.outcomes[-1] == "OK" else 0.05)

    def read(self):
        text = self.device.outcome(self.name)
        return text if text in NO_VALUE else int(text)


class Reader(Caller):
    pause = 0.02

    def call(self):
        asked = milliseconds()
        if (seen := self.read()) in NO_VALUE:
            return seen
        if asked - seen > TTL_MS:
            self.breaches.append(f"served a value that was {asked - seen} ms old")
        return "OK"


class Writer(Caller):
    """Writes 0, 1, 2 and so on, so that outcomes[N] is what became of N."""

    pause = 0

    def call(self):
        number = len(self.outcomes)
        try:
            self.device.write(self.name, number)
        except OSError as error:
            return errno.errorcode[error.errno]
        # A write with an unknown outcome may arrive late, on the connection before.
        seen = self.read()
        if seen != number and seen not in NO_VALUE and self.outcomes[seen] not in UNKNOWN:
            self.breaches.append(f"read {seen} after {number} was acknowledged")
        return "OK"


class Crash(EndToEnd):
    def setUp(self):
        super().setUp()
        self.random = random.Random(1)
        self.peer = Clock({1: Unit(inputs=[0, 0], holding=[0] * 2 * WRITERS)})
        self.addCleanup(self.peer.close)

    def start(self, link):
        self.daemon = self.start_with({
            "DEVICE_plant": f"link={link},interval=100ms,ttl={TTL_MS}ms,timeout=400ms",
            "REGISTER_plant.clock": "input=0,type=uint32",
            **{f"REGISTER_plant.w{i}": f"holding={2 * i},type=uint32,access=rw"
               for i in range(WRITERS)}})
        plant = self.online("plant")
        self.writers = [Writer(plant, f"w{i}") for i in range(WRITERS)]
        self.reader = Reader(plant, "clock")
        self.callers = [*self.writers, self.reader]
        self.running = []

    def wait_callers(self, what, accept):
        """Wait until each caller has ended another call, with an outcome to accept."""
        starts = [len(caller.outcomes) for caller in self.callers]

        def waiting():
            for future in self.running:
                if future.done():
                    future.result()
            return [caller.name for caller, start in zip(self.callers, starts)
                    if not any(map(accept, caller.outcomes[start:]))]
        wait_until(waiting, f"every caller to {what}", lambda names: not names)

    def wait_service(self):
        self.wait_callers("succeed", "OK".__eq__)

    def wait_errors(self):
        self.wait_callers("be given an error", "OK".__ne__)

    def kill(self):
        self.assertTrue(self.daemon.running)
        self.daemon.kill()
        if self.random.random() < 0.1:
            self.wait_errors()
        self.daemon = self.start_daemon("--config", str(self.config))

    def freeze(self):
        """On waking, the daemon finds the requests whose callers were told 'not sent'."""
        self.daemon.process.send_signal(signal.SIGSTOP)
        try:
            self.wait_errors()
        finally:
            self.daemon.process.send_signal(signal.SIGCONT)

    def torment(self, kills, freezes):
        blows = [self.kill] * kills + [self.freeze] * freezes
        self.random.shuffle(blows)
        for blow in blows:
            # Some kills hit a daemon that is still starting.
            if blow == self.freeze or self.random.random() < 0.85:
                self.wait_service()
            time.sleep(self.random.uniform(0, 0.1))
            blow()
        self.wait_service()

    def check_writes(self, index, outcomes):
        arrived = Counter(write.values[0] << 16 | write.values[1]
                          for write in self.peer.writes if write.address == 2 * index)
        allowed = {"OK": [1], **dict.fromkeys(NOT_SENT, [0]), **dict.fromkeys(UNKNOWN, [0, 1])}
        self.assertEqual([f"{number} gave {outcome}, and arrived {arrived[number]} times"
                          for number, outcome in enumerate(outcomes)
                          if arrived[number] not in allowed.get(outcome, [])], [])
        self.assertLess(max(arrived), len(outcomes))

    def run_callers(self, kills, freezes):
        stop = threading.Event()
        with ThreadPoolExecutor(len(self.callers)) as pool:
            self.running = [pool.submit(caller.run, stop) for caller in self.callers]
            try:
                self.torment(kills, freezes)
            finally:
                stop.set()
        for future in self.running:
            future.result()
        self.stop_daemon(self.daemon)
        print(f"# {kills} kills, {freezes} freezes", file=sys.stderr)

    def check_promises(self):
        writes = Counter(outcome for writer in self.writers for outcome in writer.outcomes)
        print(f"# writes: {dict(writes)}; reads: {dict(Counter(self.reader.outcomes))}",
              file=sys.stderr)
        for index, writer in enumerate(self.writers):
            self.check_writes(index, writer.outcomes)
        self.assertEqual([breach for caller in self.callers for breach in caller.breaches], [])
        self.assertLessEqual({"OK", "ENOTCONN", "ECONNABORTED"}, set(writes))

    def test_over_tcp(self):
        self.peer.serve_tcp()
        self.start(self.peer.link)
        self.run_callers(kills=200, freezes=20)
        wait_until(lambda: not self.peer.connections, "the device to read all that was sent")
        self.check_promises()

    def test_over_rtu(self):
        """The line outlives the daemon, and with it the replies to the one that was killed."""
        adapter = guest.ADAPTERS[0]
        self.peer.serve_rtu(adapter.far_end)
        self.start(f"rtu://{adapter.tty},baud=115200")
        self.run_callers(kills=40, freezes=4)
        self.check_promises()
