# SPDX-License-Identifier: GPL-2.0
"""Local devices, set and read through a gateway."""

import time

from lib.console import device
from lib.serving import ServingTest, server, words

ADDRESS, VALUE, NO_VALUE = 2, 3, 4


class Local(ServingTest):
    def declare(self, keys="", **registers):
        return (device("p", f"link=local:,{keys}", **{
            name: f"{spec},access=rw" for name, spec in registers.items()}) +
            server("s", f"{self.listen},gateway=p,access=rw"))

    def test_values_and_their_shared_registers(self):
        self.start(self.declare(whole="holding=0", low="holding=0,bit=0-7,max=99", on="coil=0",
                                wide="holding=1,type=uint32"))
        client = self.client()
        self.assertEqual([client.holding(0), client.coils(0), client.mask(1, 1, 0),
                          client.holding(3), client.write(0, [100, 0, 0])],
                         [NO_VALUE, NO_VALUE, ADDRESS, ADDRESS, VALUE])
        self.assertEqual(client.exchange(0, [0x1205, 1, 2], 0, 3), [0x1205, 1, 2])
        self.assertEqual(client.mask(0, 0xFF00, 9) or client.holding(0), [0x1209])
        self.assertEqual(client.write_coils(0, 1) or client.coils(0), [1])

    def test_values_survive_with_their_age(self):
        config = self.declare("ttl=1h", text="holding=0,type=string,size=2", unset="holding=2",
                              brief="holding=3,ttl=500ms")
        daemon = self.start(config)
        for number, stop in enumerate(("kill", "stop")):
            client, text = self.client(), words("4s", b"run%d" % number)
            self.assertEqual([client.write(0, text), client.write(3, 1)], [0, 0])
            getattr(daemon, stop)()
            self.assertEqual(self.statuses(), {})
            time.sleep(0.5)
            daemon = self.start(config)
            client = self.client()
            self.assertEqual([client.holding(3), client.holding(2), client.holding(0, 2)],
                             [NO_VALUE, NO_VALUE, text])

    def test_value_is_kept_only_while_it_means_the_same(self):
        before = dict(moved="holding=0", scaled="holding=1", limited="holding=2")
        after = dict(moved="holding=5", scaled="holding=1,scale=0.1", limited="holding=2,max=1")
        daemon = self.start(self.declare(**before))
        client = self.client()
        client.write(0, [1, 2, 3])
        self.reload(daemon, self.declare(**after))
        self.wait_for(lambda: client.holding(5), [1])
        self.assertEqual([client.holding(1), client.holding(2)], [NO_VALUE] * 2)

        daemon.kill()
        daemon = self.start(self.declare(**before))
        client = self.client()
        self.assertEqual([client.holding(0), client.holding(1)], [[1], NO_VALUE])

        self.reload(daemon, "")
        self.wait_for(lambda: list(self.folder.glob("run/*/*")), [])

    def test_damaged_file_gives_no_value(self):
        config = self.declare(x="holding=0")
        daemon = self.start(config)
        self.client().write(0, 1)
        daemon.kill()
        path, = self.folder.glob("run/*/p.values")
        saved = path.read_bytes()
        for damaged in saved[:-9], saved[:16] + b"another boot" + saved[28:], b"":
            path.write_bytes(damaged)
            daemon = self.start(config)
            self.assertEqual(self.client().holding(0), NO_VALUE)
            daemon.kill()

    def test_without_a_runtime_folder(self):
        self.env["RUNTIME_DIRECTORY"] = str(self.folder / "no/such")
        daemon = self.start(self.declare(x="holding=0"))
        client = self.client()
        client.write(0, 1)
        self.reload(daemon, self.declare(x="holding=1"))
        self.wait_for(lambda: client.holding(1), [1])
        self.assertEqual(len(daemon.log("RUNTIME_DIRECTORY")), 1)
