# SPDX-License-Identifier: GPL-2.0
"""The agent's operations and formats, between Mosquitto and pymodbus."""

import json
import re
import shlex
import shutil
import subprocess
import tempfile
import time
from decimal import Decimal

from lib.mqtt import HOST, AgentTest, parse
from lib.manual import examples
from lib.paths import BUILD, SOURCE
from lib.wait import PATIENCE_SECONDS, wait_until
from sim.peer import THT02, Unit, Write

MANUAL = "Documentation/agent.md"

# The example of Advantech's guide, with the address of our stand-in.
MODBUS_INI = """[Platform]
Name=WISE-4012E
SlaveIP=127.0.0.1
SlavePort={port}
[Digital Input]
numberOfDI=2
DI0=0,Switch0
DI1=1,Switch1
[Digital Output]
numberOfDO=2
DO0=16,LED0
DO1=17,LED1
[Analog Input]
numberOfAI=2
AI0=0,Voltage0,0,5,0.001,V
AI1=1,Voltage1,0,5,0.001,V
"""
LED0 = "Modbus_Handler/Digital Output/LED0"


def handler(groups):
    return {"Modbus_Handler": {name: {"bn": name, "e": e} for name, e in groups.items()}}


def items(document):
    return {entry["n"]: entry for group in document["Modbus_Handler"].values()
            for entry in group["e"]}


def records(pack):
    return {record["n"]: record for record in pack}


def modbusctl(*words, status=0):
    done = subprocess.run([BUILD / "modbusctl", *map(str, words)], capture_output=True, text=True,
                          timeout=PATIENCE_SECONDS)
    assert done.returncode == status, done
    return done.stdout.splitlines()


class Wise4012E(AgentTest):
    def start(self, keys=""):
        self.unit = Unit(discretes=[1, 1], coils={16: 1, 17: 1}, inputs=[4645, 4659])
        self.peer = self.start_peer(self.unit)
        ini = self.folder / "Modbus.ini"
        ini.write_text(MODBUS_INI.format(port=self.peer.port), newline="\r\n")
        self.start_broker()
        self.start_daemon({"DEVICE_dev": f"map={ini},interval=50ms,ttl=1min",
                           **self.agent(f"format=wise,{keys}")})
        self.wait_text("dev/state", "online")

    def everything(self, read={}, write={}, analog={}):
        return handler({
            "Platform": [{"n": "Name", "sv": "WISE-4012E", **read},
                         {"n": "SlaveIP", "sv": "127.0.0.1", **read},
                         {"n": "SlavePort", "sv": str(self.peer.port), **read},
                         {"n": "Connection", "bv": True, **read}],
            "Digital Input": [{"n": "Switch0", "bv": True, **read},
                              {"n": "Switch1", "bv": True, **read}],
            "Digital Output": [{"n": "LED0", "bv": True, **write},
                               {"n": "LED1", "bv": True, **write}],
            "Analog Input": [{"n": "Voltage0", "v": Decimal("4.645000"), **analog},
                             {"n": "Voltage1", "v": Decimal("4.659000"), **analog}]})

    def test_capability(self):
        self.start("report=off")
        expected = self.everything({"asm": "r"}, {"asm": "rw"},
                                   {"max": 5, "min": 0, "asm": "r", "u": "V"})
        self.assertEqual(self.wait_document("dev/capability"), expected)
        self.command("get")
        before = len(self.documents("dev/capability"))
        self.assertEqual(self.command("capability")["StatusCode"], 200)
        self.assertEqual(self.wait_document("dev/capability", after=before), expected)
        self.assertEqual(self.documents("dev/report"), [])

    def test_report_of_everything_a_group_and_an_item(self):
        self.start("report=off")
        groups = self.everything()["Modbus_Handler"]
        for name, expected in {
            "/Modbus_Handler/": self.everything(),
            "/Modbus_Handler/Digital Input/": handler({"Digital Input":
                                                       groups["Digital Input"]["e"]}),
            LED0: handler({"Digital Output": [{"n": "LED0", "bv": True}]}),
        }.items():
            reply = self.command("report", e=[{"n": name}], interval="100ms")
            self.assertEqual(reply["StatusCode"], 200)
            again = len(self.documents("dev/report")) + 1
            self.assertEqual(self.wait_document("dev/report", after=again), expected)

        reply = self.command("report", e=["Modbus_Handler/Digital"])
        self.assertEqual(reply["StatusCode"], 404)
        self.assertIn("Modbus_Handler/Digital", reply["message"])
        again = len(self.documents("dev/report"))
        self.assertEqual(self.wait_document("dev/report", after=again), expected)

    def test_upload_ends_by_itself_and_report_on_command(self):
        self.start("report=period,interval=100ms")
        self.command("upload", interval="100ms", timeout="350ms")
        self.assertEqual(self.wait_document("dev/upload"), self.everything())
        # The one that runs is the clock for the one that does not.
        self.wait_document("dev/report", after=len(self.documents("dev/report")) + 8)
        self.assertLessEqual(len(self.documents("dev/upload")), 4)

        self.command("stop")
        reports, uploads = (len(self.documents(f"dev/{leaf}")) for leaf in ("report", "upload"))
        self.command("upload", e=[LED0], interval="100ms", timeout="1h")
        self.wait_document("dev/upload", after=uploads + 3)
        self.assertEqual(len(self.documents("dev/report")), reports)

    def test_get(self):
        self.start()
        self.unit.inputs.update({0: 4653, 1: 4675})
        self.unit.discretes[1] = 0
        for name, value in {"Voltage1": Decimal("4.675"), "Switch1": False}.items():
            self.wait_document("dev/report", lambda d: value in items(d).get(name, {}).values())
        expected = [
            {"n": "Modbus_Handler/Analog Input/Voltage1", "v": Decimal("4.675000")},
            {"n": "Modbus_Handler/Analog Input/Voltage0", "v": Decimal("4.653000")},
            {"n": "Modbus_Handler/Digital Input/Switch1", "bv": False},
            {"n": "Modbus_Handler/Digital Input/Switch0", "bv": True}]
        session = "3B579DA6D9E804D10316E5285586304F"
        self.assertEqual(
            self.command("get", sessionID=session, e=[{"n": e["n"]} for e in expected]),
            {"sessionID": session,
             "sensorInfoList": {"e": [{**e, "StatusCode": 200} for e in expected]}})
        self.assertEqual([e["n"] for e in self.entries("get", "/Modbus_Handler/Digital Output/")],
                         [LED0, "Modbus_Handler/Digital Output/LED1"])

    def test_set_then_get(self):
        self.start("access=rw")
        self.assertEqual(self.entries("set", {"n": LED0, "bv": False}),
                         [{"n": LED0, "StatusCode": 200}])
        self.assertEqual(self.peer.writes, [Write(1, 5, 16, [0])])
        self.assertEqual(self.entries("get", LED0), [{"n": LED0, "bv": False, "StatusCode": 200}])

    def test_modbusctl_says_the_same(self):
        self.start()
        device = f"map={self.folder}/Modbus.ini"
        (capability,) = map(parse, modbusctl("capability", device))
        self.assertEqual(capability, self.wait_document("dev/capability"))
        (report,) = map(parse, modbusctl("get", "--format", "wise", device))
        self.assertEqual(report, self.everything())
        (change,) = map(parse, modbusctl("watch", "-c1", "--format", "wise", device, "LED1"))
        self.assertEqual(change, handler({"Digital Output": [{"n": "LED1", "bv": True}]}))
        self.assertRegex(modbusctl("check", "--config", self.config)[-1], "^agent a +ok")

        self.peer.stop()
        (capability,) = map(parse, modbusctl("capability", device, status=4))
        self.assertIs(items(capability)["Connection"]["bv"], False)
        self.assertEqual(items(capability)["LED0"],
                         {"n": "LED0", "StatusCode": 500, "error": "ENOTCONN", "asm": "rw"})

    def test_set_is_off_by_default(self):
        self.start()
        self.assertEqual(self.codes("set", {"n": LED0, "bv": False}), [405])
        self.assertEqual(self.peer.writes, [])


class Boiler(AgentTest):
    REGISTERS = {
        "flow": "holding=0,type=int16,scale=0.1,unit=°C,access=rw,min=10,max=80",
        "mode": "holding=1,access=rw,states=0:off|1:heat",
        "total": "holding=2,type=uint64,scale=0.001,unit=kWh,access=rw",
        "tag": "holding=6,type=string,size=4,access=rw",
        "pressure": "input=0,unit=psi,invalid=0xffff",
        "reset": "holding=20,access=wo",
        "log": "holding=30,interval=0",
        "absent": "holding=40,access=rw",
    }

    def properties(self, keys, device="ttl=1min"):
        return {"DEVICE_dev": f"link={self.peer.link},interval=50ms,merge=adjacent,{device}",
                **{f"REGISTER_dev.{name}": spec for name, spec in self.REGISTERS.items()},
                **self.agent(keys)}

    def start(self, keys="access=rw", device="ttl=1min"):
        self.unit = Unit(holding={**dict(enumerate([450, 1] + 8 * [0])), 20: 0, 30: 7},
                         inputs=[21])
        self.peer = self.start_peer(self.unit)
        self.start_broker()
        self.start_daemon(self.properties(keys, device))
        self.wait_text("dev/state", "online")

    def next_record(self, name, after):
        return records(self.wait_document("dev/report", lambda p: name in records(p), after))[name]

    def test_refusals_send_nothing(self):
        self.start()
        cases = [({"n": "flo", "v": 20}, 404), ({"n": "Modbus_Handler/", "v": 20}, 404),
                 ({"n": "pressure", "v": 1}, 405),
                 ({"n": "Modbus_Handler/Platform/Name", "sv": "x"}, 405),
                 ({"n": "flow"}, 415), ({"n": "flow", "sv": "warm"}, 415),
                 ({"n": "flow", "bv": True}, 415), ({"n": "flow", "v": "20"}, 415),
                 ({"n": "flow", "v": None}, 415), ({"n": "flow", "v": 20, "sv": "30"}, 415),
                 ({"n": "flow", "sv": "20\0"}, 415), ({"n": "tag", "v": 1}, 415),
                 ({"n": "flow", "v": 80.1}, 416), ({"n": "mode", "v": 2}, 416),
                 ({"n": "total", "v": 10 ** 30}, 416), ({"n": "tag", "sv": 300 * "x"}, 416)]
        self.assertEqual(self.codes("set", *(c[0] for c in cases)), [c[1] for c in cases])
        self.assertEqual(self.codes("get", "flo", "reset", "flow"), [404, 405, 200])
        self.assertEqual(self.command("get", device="other")["StatusCode"], 404)
        self.assertEqual(self.peer.writes, [])

    def test_values_of_each_kind_go_both_ways_exactly(self):
        self.start()
        reply = self.send('{"cmd":"set","sessionID":"1","e":[{"n":"total","v":9007199254740.993},'
                          '{"n":"mode","sv":"off"},{"n":"tag","vs":"a\\"\\\\/#+"}]}')
        self.assertEqual([e["StatusCode"] for e in reply["sensorInfoList"]["e"]], 3 * [200])
        self.assertEqual(self.peer.writes[0], Write(1, 16, 2, [0x20, 0, 0, 1]))
        got = self.entries("get", "total", "mode", "tag")
        self.assertEqual([entry.get("v", entry.get("sv")) for entry in got],
                         [Decimal("9007199254740.993"), "off", 'a"\\/#+'])

    def test_failures_of_the_device(self):
        self.start(device="ttl=1min,timeout=1s")
        failed = [{"n": "absent", "StatusCode": 500, "error": "EREMOTEIO", "exception": 2}]
        self.assertEqual(self.entries("get", "absent"), failed)
        self.assertEqual(self.entries("set", {"n": "absent", "v": 1}), failed)
        self.peer.ignore_writes = True
        self.assertEqual(self.entries("set", {"n": "flow", "v": 20}),
                         [{"n": "flow", "StatusCode": 500, "error": "ETIMEDOUT"}])
        self.assertEqual(self.peer.writes[1:], [Write(1, 6, 0, [200])])

    def test_busy_and_nothing_is_written_after_the_agent_ends(self):
        self.start(device="ttl=1min,timeout=2s")
        self.peer.ignore_writes = True
        self.broker.publish("gw/dev/command", "".join(
            json.dumps({"cmd": "set", "sessionID": str(i), "e": [{"n": "reset", "v": i}]}) + "\n"
            for i in range(100)), "-l")
        reply = self.wait_document("dev/reply", lambda reply: reply["sessionID"] == "99")
        self.assertEqual(reply["sensorInfoList"]["e"],
                         [{"n": "reset", "StatusCode": 503, "error": "EBUSY"}])

        self.reconfigure(self.properties("access=rw,report=off", "ttl=1min,timeout=2s"))
        wait_until(lambda: self.daemon.log("connected to")[1:], "the new agent")
        self.wait_text("status", "online")
        self.peer.ignore_writes = False
        self.assertEqual(self.codes("set", {"n": "reset", "v": 1000}), [200])
        written = [write.values[0] for write in self.peer.writes]
        self.assertEqual(written, [*range(len(written) - 1), 1000])
        self.assertLess(len(written), 30)

    def test_a_set_that_comes_again_is_written_once(self):
        self.start()
        text = '{"cmd":"set","sessionID":"once","e":[{"n":"flow","v":21.5},{"n":"flow","v":5}]}'
        first = self.send(text, "-r")
        self.assertEqual([e["StatusCode"] for e in first["sensorInfoList"]["e"]], [200, 416])
        self.assertEqual(self.send(text), {**first, "repeated": True})
        self.assertIn("give each set its own", self.send(text.replace("21.5", "22"))["message"])

        # The broker gives what it retains to a new agent, and to a machine that has rebooted.
        self.reconfigure(self.properties("access=rw,report=off"))
        self.assertEqual(self.wait_document("dev/reply", after=3), {**first, "repeated": True})
        self.assertEqual(self.daemon.stop(), 0)
        (ledger,) = self.folder.glob("*/sets.ledger")
        ledger.unlink()
        self.start_daemon(self.properties("access=rw"))
        refusal = self.wait_document("dev/reply", after=4)
        self.assertEqual([e["StatusCode"] for e in refusal["sensorInfoList"]["e"]], [405, 405])
        self.assertEqual(self.peer.writes, [Write(1, 6, 0, [215])])

    def test_a_killed_daemon_leaves_its_sets_to_the_next(self):
        self.start(device="ttl=1min,timeout=20s")
        done, lost = (json.dumps({"cmd": "set", "sessionID": str(v), "e": [{"n": "flow", "v": v}]})
                      for v in (20, 30))
        first = self.send(done)
        self.peer.ignore_writes = True
        self.broker.publish("gw/dev/command", lost)
        wait_until(lambda: self.peer.writes[1:], "the second write")
        self.daemon.kill()
        self.wait_text("status", "offline")

        self.peer.ignore_writes = False
        self.start_daemon(self.properties("access=rw"))
        self.wait_text("status", "online")
        self.assertEqual(self.send(done), {**first, "repeated": True})
        self.assertEqual(self.send(lost)["sensorInfoList"]["e"],
                         [{"n": "flow", "StatusCode": 500, "error": "ECONNABORTED"}])
        self.assertEqual(self.peer.writes, [Write(1, 6, 0, [200]), Write(1, 6, 0, [300])])

    def test_a_set_is_not_written_again_after_a_reboot(self):
        self.state_folder = self.enterContext(tempfile.TemporaryDirectory())
        self.start()
        text = '{"cmd":"set","sessionID":"1","e":[{"n":"flow","v":20}]}'
        first = self.send(text)
        self.daemon.kill()
        self.wait_text("status", "offline")
        for runtime in self.folder.glob("config-*"):
            shutil.rmtree(runtime)

        self.start_daemon(self.properties("access=rw"))
        self.wait_text("status", "online")
        self.assertEqual(self.send(text), {**first, "repeated": True})
        self.assertEqual(self.peer.writes, [Write(1, 6, 0, [200])])

    def test_without_a_disk_sets_still_outlast_the_daemon(self):
        self.state_folder = str(self.folder / "absent")
        self.test_a_killed_daemon_leaves_its_sets_to_the_next()
        self.daemon.wait_log("absent/.*No such file.* after a reboot is written again")

    def test_agents_that_share_a_topic_write_once(self):
        self.start()
        text = '{"cmd":"set","sessionID":"1","e":[{"n":"flow","v":20}]}'
        first = self.send(text)
        properties = self.properties("access=rw")
        self.reconfigure({**properties, "AGENT_b": properties["AGENT_a"]})
        wait_until(lambda: self.heard.texts("gw/status")[1:], "the second agent")
        self.send(text)
        self.assertEqual(self.wait_document("dev/reply", after=2), {**first, "repeated": True})
        self.assertEqual(self.peer.writes, [Write(1, 6, 0, [200])])

    def test_sets_work_where_they_cannot_be_kept(self):
        self.start()
        self.assertEqual(self.codes("set", {"n": "flow", "v": 20}), [200])
        self.assertEqual(self.daemon.stop(), 0)
        self.wait_text("status", "offline")
        (ledger,) = self.folder.glob("*/sets.ledger")
        ledger.unlink()
        ledger.mkdir()

        self.start_daemon(self.properties("access=rw"))
        self.wait_text("status", "online")
        text = '{"cmd":"set","sessionID":"1","e":[{"n":"flow","v":30}]}'
        first = self.send(text)
        self.assertEqual(self.send(text), {**first, "repeated": True})
        self.assertEqual(self.peer.writes[1:], [Write(1, 6, 0, [300])])
        self.daemon.wait_log("sets.ledger: Is a directory, so a set that comes again")

    def test_bad_commands_are_answered(self):
        self.start()
        for text, words in {
            b"get flow": "send one JSON object",
            b'{"cmd":"set","e":[{"n":"flow","v":20}]}': 'needs "sessionID"',
            b'{"cmd":"get","e":["\xff"]}': "item 1 has no name",
            b'{"cmd":"get"}' + 70000 * b" ": "limit of 65536",
        }.items():
            reply = self.send(text)
            self.assertEqual(reply["StatusCode"], 415)
            self.assertIn(words, reply["message"])
        self.assertEqual(self.command("fetch")["StatusCode"], 415)
        self.broker.publish("gw/no name/command", '{"cmd":"get"}')
        self.assertEqual(self.wait_document("reply")["StatusCode"], 404)
        self.assertEqual(self.peer.writes, [])

    def test_on_demand_values_are_read_only_by_name(self):
        self.start("report=period,interval=100ms")
        capability = records(self.wait_document("dev/capability"))
        self.assertEqual((capability["log:access"]["vs"], capability["reset:access"]["vs"]),
                         ("r", "w"))
        self.assertEqual([capability["flow"][key] for key in ("min", "max", "asm")], [10, 80, "rw"])
        self.wait_document("dev/report", after=1)
        self.entries("get", "Modbus_Handler/Analog Output")
        self.assertNotIn(30, [read.address for read in self.peer.reads])

        self.assertEqual(self.entries("get", "log"), [{"n": "log", "v": 7, "StatusCode": 200}])
        self.assertEqual([read.address for read in self.peer.reads].count(30), 1)
        self.command("report", e=["log"], interval="100ms")
        self.assertEqual(self.next_record("log", 0)["v"], 7)

    def test_senml(self):
        began = time.time()
        self.start()
        pack = self.wait_document("dev/report")
        for record in pack:
            self.assertRegex(pack[0]["bn"] + record["n"], r"^[A-Za-z0-9][A-Za-z0-9:./_-]*$")
            self.assertTrue(began - 1 < pack[0]["bt"] + record.pop("t", 0) < time.time() + 1)
        del pack[0]["bt"]
        self.assertEqual(pack, [
            {"bn": "dev/", "bver": 26, "n": "absent:error", "vs": "EREMOTEIO", "exception": 2},
            {"n": "flow", "u": "Cel", "v": 45}, {"n": "mode", "vs": "heat"},
            {"n": "pressure", "unit": "psi", "v": 21}, {"n": "tag", "vs": ""},
            {"n": "total", "u": "kWh", "v": 0}])

    def test_senml_from_modbusctl(self):
        self.start()
        path = self.folder / "dev.map"
        path.write_text("[registers]\n" + "".join(f"{k}={v}\n" for k, v in self.REGISTERS.items()))
        device = f"link={self.peer.link},map={path},merge=adjacent"

        def timeless(pack):
            self.assertEqual(pack[0]["bn"], "dev/")
            return {record["n"]: {key: value for key, value in record.items()
                                  if key not in ("bn", "bt", "bver", "t")} for record in pack}

        for topic, words, status in (("report", ["get"], 5), ("report", ["watch", "-c6"], 0),
                                     ("capability", ["capability"], 0)):
            (pack,) = map(parse, modbusctl(*words, "--format", "senml", device, status=status))
            self.assertEqual(timeless(pack), timeless(self.wait_document(f"dev/{topic}")))
        self.assertNotIn(30, [read.address for read in self.peer.reads])

    def test_only_changes_are_reported(self):
        self.start()
        self.wait_document("dev/report")
        self.command("get")
        before = len(self.documents("dev/report"))
        self.unit.holding[0] = 455
        self.assertEqual(self.next_record("flow", before)["v"], Decimal("45.5"))
        self.unit.inputs[0] = 0xffff
        self.assertEqual(self.next_record("pressure:error", before)["vs"], "ENODATA")
        self.assertEqual([list(records(pack)) for pack in self.documents("dev/report")[before:]],
                         [["flow"], ["pressure:error"]])

    def test_a_lost_device_is_an_error_until_it_is_back(self):
        self.start("format=wise", "ttl=400ms")
        self.wait_document("dev/report", lambda d: "v" in items(d).get("flow", {}))
        self.peer.stop()
        self.wait_text("dev/state", "offline")
        lost = {"n": "flow", "StatusCode": 500, "error": "ENOTCONN"}
        self.wait_document("dev/report", lambda d: items(d).get("flow") == lost)
        self.assertEqual(self.entries("get", "flow"), [lost])
        self.assertIs(self.entries("get", "Modbus_Handler/Platform/Connection")[0]["bv"], False)

        before = len(self.documents("dev/report"))
        self.peer.serve_tcp()
        self.wait_document("dev/report", lambda d: items(d).get("flow", {}).get("v") == 45, before)
        self.wait_text("dev/state", "online")


class Devices(AgentTest):
    def test_a_value_goes_stale_with_no_poll(self):
        self.start_broker()
        self.start_daemon({"DEVICE_dev": "link=local:", **self.agent("access=rw"),
                           "REGISTER_dev.level": "holding=0,access=rw,ttl=1s"})
        self.wait_text("dev/state", "online")
        self.assertEqual(self.wait_document("dev/report")[0]["vs"], "ENODATA")
        self.assertEqual(self.codes("set", {"n": "level", "v": 3}), [200])
        self.wait_document("dev/report", lambda pack: pack[0].get("vs") == "ETIMEDOUT")
        self.assertEqual([pack[0]["v"] for pack in self.documents("dev/report") if "v" in pack[0]],
                         [3])

    def test_text_from_a_map_stays_in_the_payload(self):
        self.start_broker()
        self.start_daemon({"DEVICE_dev": 'link=local:,description="a ""b"" \\ #"',
                           "REGISTER_dev.x": 'coil=0,access=rw,group="../""+/#",label=é/ü',
                           **self.agent("format=wise,access=rw")})
        capability = self.wait_document("dev/capability")
        self.assertEqual(items(capability)["Name"]["sv"], 'a "b" \\ #')
        self.assertEqual(capability["Modbus_Handler"]['../"+/#']["e"][0]["n"], "é/ü")
        self.assertEqual(self.codes("set", {"n": 'Modbus_Handler/../"+/#/é/ü', "bv": True}), [200])
        for message in self.heard.messages:
            self.assertRegex(message.topic, r"^(~ready|gw/(dev/)?[a-z]+)$")

    def test_devices_come_change_and_go(self):
        peer = self.start_peer(Unit(holding=THT02))
        self.start_broker()
        self.broker.publish("gw/old/state", "online", "-r")
        rest = {"DEVICE_hidden": "link=local:", "REGISTER_hidden.x": "coil=0",
                **self.agent("format=wise,report=off,devices=dev|old")}
        self.start_daemon(rest)
        self.wait_text("old/state", "")

        device = {"DEVICE_dev": f"link={peer.link}", **rest}
        self.reconfigure({"REGISTER_dev.t": "holding=0", **device})
        self.wait_text("dev/state", "online")
        self.command("report", e=["t"])
        self.assertEqual(items(self.wait_document("dev/report")), {"t": {"n": "t", "v": 265}})

        self.reconfigure({"REGISTER_dev.t": "holding=0,scale=0.1", "REGISTER_dev.h": "holding=1",
                          **device})
        self.wait_document("dev/capability", lambda document: "h" in items(document))
        self.wait_document("dev/report", lambda d: items(d) == {"t": {"n": "t", "v": 26.5}})
        self.assertEqual(self.command("get", device="hidden")["StatusCode"], 404)

        self.reconfigure(rest)
        self.wait_text("dev/state", "")
        self.assertEqual(self.heard.texts("gw/dev/state")[-2], "offline")
        self.assertEqual(self.heard.texts("gw/hidden/state"), [])
        self.assertEqual(self.heard.texts("gw/status"), ["online"])


class Manual(AgentTest):
    """The examples, straight from the page."""

    PAGE = (SOURCE / MANUAL).read_text()

    def wait_shown(self, topic, text):
        """Times aside. Three dots stand for anything."""
        def timeless(text):
            return re.sub(r',"b?t":[-.0-9]+|(?<={)"bt":[0-9]+,', "", text)

        pattern = re.escape(timeless(text)).replace(re.escape("..."), ".*")
        wait_until(lambda: self.heard.texts(topic), text,
                   lambda texts: any(re.fullmatch(pattern, timeless(t)) for t in texts))

    def test_the_first_session(self):
        peer = self.start_peer(Unit(holding=[455]))
        self.start_broker()
        name, keys = re.search(r'ENV{MODBUS_(AGENT_\w+)}="(.*)"', self.PAGE).groups()
        self.start_daemon({
            name: re.sub("//[^,]*", f"//{HOST}:{self.broker.port}", keys),
            "DEVICE_boiler": f"link={peer.link},ttl=1min",
            "REGISTER_boiler.flow": "holding=0,scale=0.1,unit=°C,access=rw"})
        for line in "".join(examples(MANUAL, "console")).splitlines():
            if line.startswith("$ mosquitto_pub"):
                subprocess.run([*shlex.split(line)[1:], "-h", HOST, "-p", str(self.broker.port)],
                               check=True, timeout=PATIENCE_SECONDS)
            elif not line.startswith("$ mosquitto_sub"):
                self.wait_shown(*line.split(" ", 1))

    def test_a_set_and_a_refusal(self):
        self.start_broker()
        self.start_daemon({"DEVICE_dev": "link=local:", **self.agent("access=rw"),
                           "REGISTER_dev.led": "coil=0,access=rw,label=LED0",
                           "REGISTER_dev.flow": "holding=0,access=rw,max=80"})
        self.wait_text("dev/state", "online")
        command, reply = examples(MANUAL, "json")[0].split("\n", 1)
        self.assertEqual(self.send(command), parse(reply))
        refusal = parse(re.search('`({.*"StatusCode":415.*})`', self.PAGE)[1])
        self.assertEqual(self.command("upload", sessionID="7f3a", interval="1s"), refusal)

    def test_the_formats(self):
        self.start_broker()
        voltage = "scale=0.001,unit=V,access=rw,group=Analog Input"
        properties = {"DEVICE_wise": "link=local:",
                      "REGISTER_wise.Voltage0": f"holding=0,{voltage}",
                      "REGISTER_wise.Voltage1": f"holding=1,{voltage},ttl=100ms"}
        self.start_daemon({**properties, **self.agent("access=rw")})
        self.wait_text("wise/state", "online")
        self.command("set", "wise", e=[{"n": "Voltage0", "v": 4.645}, {"n": "Voltage1", "v": 1}])

        wise, senml = re.sub(r"\n +", "", examples(MANUAL, "json")[1]).splitlines()
        for count, (keys, text) in enumerate({"format=wise": wise, "format=senml": senml}.items()):
            self.reconfigure({**properties, **self.agent(keys)})
            wait_until(lambda: self.heard.texts("gw/wise/capability")[count + 1:], "the new agent")
            self.command("report", "wise", e=["Voltage0", "Voltage1"], interval="100ms")
            self.wait_shown("gw/wise/report", text)
