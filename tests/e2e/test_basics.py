# SPDX-License-Identifier: GPL-2.0
"""Reading and writing values, against pymodbus over TCP."""

from concurrent.futures import ThreadPoolExecutor

from lib import guest
from lib.e2e import EndToEnd
from lib.wait import wait_until
from sim.peer import Read, Unit, Write

FLOW = "holding=0,type=int16,scale=0.1,unit=°C,access=rw,min=-20,max=90"


class Basics(EndToEnd):
    def plant(self, unit, registers, options="interval=200ms,ttl=20s,timeout=5s"):
        self.peer = self.tcp_peer({1: unit})
        self.start_with({"DEVICE_plant": f"link={self.peer.link},{options}",
                         **{f"REGISTER_plant.{name}": spec for name, spec in registers.items()}})
        return self.online("plant")

    def test_rule_cat_and_echo(self):
        peer = self.tcp_peer({1: Unit(holding=[450])})
        guest.apply_rules(guest.rule(guest.ON_CONTROL, {
            "DEVICE_boiler": f"link={peer.link},unit_id=1,number=7",
            "REGISTER_boiler.flow": FLOW}))
        self.start_daemon()
        boiler = self.online("boiler")
        self.assertEqual(str(boiler.node), "/dev/modbus7")
        self.assertEqual(guest.run("cat", "/sys/class/modbus/modbus7/name"), "boiler\n")
        self.assertEqual(guest.run("cat", "/run/modbus/boiler/flow"), "45.0\n")

        guest.run("bash", "-c", "echo 21.5 > /run/modbus/boiler/flow")
        self.assertEqual(boiler.read("flow"), "21.5")
        self.assertEqual(peer.units[1].holding[0], 215)
        self.wait_polls(peer)
        self.assertEqual(peer.writes, [Write(1, 6, 0, [215])])

    def test_refused_writes_send_nothing(self):
        plant = self.plant(Unit(holding=[450, 7]), {"flow": FLOW, "fixed": "holding=1"})
        for register, value, error in [("flow", "91", "ERANGE"), ("flow", "-20.1", "ERANGE"),
                                       ("flow", "warm", "EINVAL"), ("flow", "", "EINVAL"),
                                       ("flow", "21.5 22", "EINVAL"), ("fixed", "1", "EACCES")]:
            with self.subTest(register=register, value=value), self.assertErrno(error):
                plant.write(register, value)
        self.wait_polls(self.peer)
        self.assertEqual(self.peer.writes, [])
        plant.write("flow", 90)
        self.assertEqual(self.peer.writes, [Write(1, 6, 0, [900])])

    def test_every_table_is_read(self):
        unit = Unit(coils={3: 1}, discretes={4: 0}, holding={5: 55}, inputs={6: 66})
        plant = self.plant(unit, {"c": "coil=3", "d": "discrete=4",
                                  "h": "holding=5", "i": "input=6"})
        self.assertEqual([plant.read(name) for name in "cdhi"], ["1", "0", "55", "66"])
        self.assertEqual(set(self.peer.reads), {Read(1, 1, 3, 1), Read(1, 2, 4, 1),
                                                Read(1, 3, 5, 1), Read(1, 4, 6, 1)})
        unit.coils[3], unit.discretes[4], unit.holding[5], unit.inputs[6] = 0, 1, 56, 67
        for name, value in zip("cdhi", ["0", "1", "56", "67"]):
            plant.wait_value(name, value)

    def test_types_are_decoded(self):
        words = [0xFF9C, 0x0001, 0x0002, 0xFFFF, 0xFFFE, 0x4148, 0x0000, 650, 0x0008]
        plant = self.plant(Unit(holding=words), {
            "int16": "holding=0,type=int16", "uint32": "holding=1,type=uint32",
            "int32": "holding=3,type=int32", "float32": "holding=5,type=float32",
            "shifted": "holding=7,scale=0.1,offset=-40", "bit": "holding=8,bit=3"})
        self.assertEqual({path.name: guest.read(path) for path in plant.registers.iterdir()},
                         {"int16": "-100", "uint32": "65538", "int32": "-2", "float32": "12.5",
                          "shifted": "25.0", "bit": "1"})

    def test_write_functions(self):
        plant = self.plant(Unit(coils=[0], holding=[0] * 5), {
            "coil": "coil=0,access=rw", "word": "holding=0,type=int16,access=rw",
            "long": "holding=1,type=uint32,access=rw", "real": "holding=3,type=float32,access=rw"})
        for name, value in [("coil", "1"), ("word", "-2"), ("long", "65538"), ("real", "12.5")]:
            plant.write(name, value)
            self.assertEqual(plant.read(name), value)
        self.assertEqual(self.peer.writes, [Write(1, 5, 0, [1]), Write(1, 6, 0, [0xFFFE]),
                                            Write(1, 16, 1, [1, 2]), Write(1, 16, 3, [0x4148, 0])])

    def test_device_that_takes_only_multiple_writes(self):
        plant = self.plant(Unit(coils=[0], holding=[0]),
                           {"coil": "coil=0,access=rw", "word": "holding=0,access=rw"},
                           "write_function=multiple,timeout=5s")
        for name, value in [("coil", "1"), ("word", "7")]:
            plant.write(name, value)
            self.assertEqual(plant.read(name), value)
        self.assertEqual(self.peer.writes, [Write(1, 15, 0, [1]), Write(1, 16, 0, [7])])

    def test_neighbours_share_a_request(self):
        registers = {f"r{n}": f"holding={n}" for n in [*range(10), 5000]}
        plant = self.plant(Unit(holding={n: n + 1 for n in [*range(10), 5000]}), registers)
        self.assertEqual((plant.read("r9"), plant.read("r5000")), ("10", "5001"))
        self.assertEqual(set(self.peer.reads), {Read(1, 3, 0, 10), Read(1, 3, 5000, 1)})

    def test_long_run_is_split_at_the_protocol_limit(self):
        plant = self.plant(Unit(inputs=list(range(200))),
                           {f"r{n}": f"input={n}" for n in range(200)})
        self.assertEqual([plant.read(f"r{n}") for n in range(200)], [str(n) for n in range(200)])
        self.assertEqual(len(set(self.peer.reads)), 2)

    def test_reads_come_from_the_cache(self):
        plant = self.plant(Unit(holding=[5]), {"value": "holding=0"}, "interval=10min")
        self.assertEqual({plant.read("value") for _ in range(50)}, {"5"})
        self.assertEqual(len(self.peer.reads), 1)

    def test_interval_zero_reads_on_demand(self):
        unit = Unit(holding=[1], inputs=[5])
        plant = self.plant(unit, {"polled": "holding=0", "asked": "input=0,interval=0"})
        self.wait_polls(self.peer)
        self.assertNotIn(Read(1, 4, 0, 1), self.peer.reads)
        self.assertEqual(plant.read("asked"), "5")
        unit.inputs[0] = 6
        self.assertEqual(plant.read("asked"), "6")

    def test_read_after_write_never_shows_the_older_value(self):
        plant = self.plant(Unit(holding=[0]), {"value": "holding=0,access=rw"},
                           "interval=10ms,ttl=20s,timeout=5s")
        for value in range(1, 41):
            plant.write("value", value)
            self.assertEqual(plant.read("value"), str(value))

    def test_concurrent_writes_each_arrive_once(self):
        plant = self.plant(Unit(holding=[0]), {"value": "holding=0,access=rw"})
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda value: plant.write("value", value), range(40)))
        self.assertCountEqual(self.peer.writes, [Write(1, 6, 0, [n]) for n in range(40)])

    def test_exception_spoils_only_its_register(self):
        plant = self.plant(Unit(holding=[5]), {"good": "holding=0",
                                               "absent": "holding=900,access=rw"})
        self.assertEqual(plant.outcome("absent"), "EREMOTEIO")
        with self.assertErrno("EREMOTEIO"):
            plant.write("absent", 1)
        self.assertEqual(plant.read("good"), "5")

    def test_silent_device(self):
        plant = self.plant(Unit(holding=[450]), {"flow": FLOW}, "interval=200ms,ttl=2s,timeout=1s")
        self.peer.silent = True
        plant.wait_value("flow", "ETIMEDOUT")
        plant.wait_state("offline")
        self.peer.silent = False
        plant.wait_value("flow", "45.0")
        plant.wait_state("online")

    def test_unanswered_write_is_not_repeated(self):
        plant = self.plant(Unit(holding=[450]), {"flow": FLOW}, "interval=200ms,timeout=2s")
        self.peer.ignore_writes = True
        with self.assertErrno("ETIMEDOUT"):
            plant.write("flow", 30)
        self.peer.ignore_writes = False
        self.wait_polls(self.peer)
        self.assertEqual(plant.read("flow"), "45.0")
        plant.write("flow", 31)
        self.assertEqual(self.peer.writes, [Write(1, 6, 0, [300]), Write(1, 6, 0, [310])])

    def test_connection_lost_during_a_write(self):
        plant = self.plant(Unit(holding=[450]), {"flow": FLOW}, "timeout=20s")
        self.peer.ignore_writes = True
        with ThreadPoolExecutor(1) as pool:
            write = pool.submit(plant.write, "flow", 30)
            wait_until(lambda: self.peer.writes, "the write to arrive")
            self.peer.stop()
            with self.assertErrno("ECONNABORTED"):
                write.result()

    def test_server_goes_and_returns(self):
        plant = self.plant(Unit(holding=[450]), {"flow": FLOW}, "interval=200ms,ttl=2s")
        self.peer.stop()
        plant.wait_value("flow", "ENOTCONN")
        with self.assertErrno("ENOTCONN"):
            plant.write("flow", 30)
        self.peer.serve_tcp()
        plant.wait_value("flow", "45.0")
        self.wait_polls(self.peer)
        self.assertEqual(self.peer.writes, [])

    def test_units_share_a_connection(self):
        peer = self.tcp_peer({1: Unit(holding=[11]), 2: Unit(holding=[22])})
        self.start_with({"DEVICE_a": f"link={peer.link}", "REGISTER_a.value": "holding=0",
                         "DEVICE_b": f"link={peer.link},unit_id=2",
                         "REGISTER_b.value": "holding=0"})
        self.assertEqual([self.online(name).read("value") for name in "ab"], ["11", "22"])
        self.assertEqual(peer.connections, 1)

    def test_devices_that_are_down_delay_nothing_else(self):
        mute, refusing, good = (self.tcp_peer({1: Unit(holding=[5])}) for _ in range(3))
        mute.silent = True
        refusing.stop()
        # The mute device holds its link for longer than the test is willing to wait.
        links = {"a": f"{mute.link},timeout=1min", "b": refusing.link,
                 "c": "rtu:///dev/ttyUSB99", "d": good.link}
        self.start_with({f"DEVICE_{name}": f"link={link}" for name, link in links.items()}
                        | {f"REGISTER_{name}.value": "holding=0,access=rw" for name in links})
        device = self.online("d")
        wait_until(lambda: mute.reads, "the mute device to be asked")
        device.write("value", 6)
        self.assertEqual(device.read("value"), "6")
        guest.Device("b").wait_value("value", "ENOTCONN")
        guest.Device("c").wait_value("value", "ENOTCONN")
