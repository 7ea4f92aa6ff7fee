# SPDX-License-Identifier: GPL-2.0
"""An agent from a udev rule, beside the module, and modbusctl's view of the same device."""

import json
from decimal import Decimal

from lib import guest
from lib.e2e import EndToEnd
from lib.manual import examples
from lib.mqtt import HOST, Broker, Subscriber, parse
from lib.wait import wait_until
from sim.peer import THT02, Unit, Write


class Agent(EndToEnd):
    def test_the_broker_sysfs_and_modbusctl_agree(self):
        peer = self.tcp_peer({1: Unit(holding=[450], coils=[1])})
        broker = Broker(self.folder)
        self.addCleanup(broker.kill)
        heard = Subscriber(broker)
        self.addCleanup(heard.close)
        guest.apply_rules(guest.rule('KERNEL=="modbus-control"', {
            "DEVICE_boiler": f"link={peer.link},ttl=1min,timeout=10s",
            "REGISTER_boiler.flow": "holding=0,scale=0.1,unit=°C,access=rw,max=80.5,"
                                    "group=Heating,label=Flow temperature",
            "REGISTER_boiler.pump": "coil=0,states=0:off|1:on",
            "AGENT_up": f"broker=mqtt://{HOST}:{broker.port},topic=gw,format=wise,access=rw"}))
        self.start_daemon()
        boiler = self.online("boiler")

        said = parse(wait_until(lambda: heard.texts("gw/boiler/capability"), "a capability")[0])
        member = guest.shell_as_nobody("modbusctl capability boiler", ("modbus",))
        self.assertEqual(parse(member.stdout)["Modbus_Handler"], said["Modbus_Handler"])
        self.assertEqual(said["Modbus_Handler"]["Heating"]["e"], [
            {"n": "Flow temperature", "v": 45, "max": Decimal("80.5"), "asm": "rw", "u": "°C"}])
        self.assertIn("usermod", guest.shell_as_nobody("modbusctl capability boiler").stderr)

        broker.publish("gw/boiler/command", json.dumps(
            {"cmd": "set", "sessionID": "1",
             "e": [{"n": "Modbus_Handler/Heating/Flow temperature", "v": 21.5}]}))
        wait_until(lambda: heard.texts("gw/boiler/reply"), "the reply")
        self.assertEqual(peer.writes, [Write(1, 6, 0, [215])])
        self.assertEqual(boiler.read("flow"), "21.5")
        (record,) = parse(guest.run("modbusctl", "get", "--format", "senml", "boiler/flow"))
        self.assertEqual((record["bn"], record["n"], record["v"]), ("boiler/", "flow", 21.5))

        boiler.write("flow", 33.5)
        wait_until(lambda: heard.texts("gw/boiler/report"), "the change",
                   lambda texts: '"v":33.5' in texts[-1])

    def test_the_shell_examples_of_the_manual(self):
        peer = self.tcp_peer({1: Unit(holding=THT02)})
        device = f"link={peer.link},ttl=1min,timeout=10s"
        self.start_with({"DEVICE_greenhouse": device, "REGISTER_greenhouse.t": "holding=0",
                         "DEVICE_mains": device, "REGISTER_mains.frequency": "holding=1"})
        self.online("greenhouse")
        self.online("mains")
        script = examples("Documentation/agent.md", "sh")[0]
        get, watch, capability = (
            [parse(line) for line in guest.run("sh", "-c", command).splitlines()]
            for command in script.replace(" watch ", " watch -c1 ").splitlines())
        self.assertEqual([pack[0]["bn"] + pack[0]["n"] for pack in get],
                         ["greenhouse/t", "mains/frequency"])
        self.assertEqual(watch[-1]["Modbus_Handler"]["Analog Output"]["e"], [{"n": "t", "v": 265}])
        self.assertEqual(capability[0]["Modbus_Handler"]["Analog Output"]["e"],
                         [{"n": "t", "v": 265, "asm": "r"}])
