# SPDX-License-Identifier: GPL-2.0
"""modbusctl through the module, and the worked examples of the vendors' documents."""

import re
import shutil
import signal
import subprocess
from pathlib import Path

from lib import guest
from lib.e2e import EndToEnd
from lib.manual import example
from lib.modbusctl import DENIED, NO_ANSWER, NOT_FOUND, REFUSED, UNKNOWN, Modbusctl, rows
from lib.paths import SOURCE
from lib.wait import wait_until
from sim.peer import THT02, Peer, Unit, Write

FIRST, SECOND = guest.ADAPTERS
GET_MANY = "0x4020bd04"
PREFIX = Path(shutil.which("modbusctl")).parents[1]
COMPLETION = PREFIX / "share/bash-completion/completions/modbusctl.bash"

# Its own address is on loopback too, but has nobody listening: the rule's link must win.
MODBUS_INI = "\r\n".join([
    "[Platform]", "Name=WISE-4012E", "SlaveIP=127.0.0.1", "SlavePort=1",
    "[Digital Output]", "numberOfDO=1", "DO0=16,LED0",
    "[Analog Input]", "numberOfAI=1", "AI0=0, Voltage0, 0, 5, 0.001, V"])

ARANET_JSON = """{
  "inputRegisters": { "offset": 20000,
    "7": { "offset": 1, // A cold store
      "temperature": { "offset": 0, "dataType": "int32", "multiplier": 1000 },
      "rssi": { "offset": 4, "dataType": "int32", "multiplier": 1 },
      "time": { "offset": 6, "dataType": "uint32", "multiplier": 1 } } },
  "discretInputs": { "offset": 10000,
    "7": { "offset": 20, "rssiAlarm": { "offset": 1, "dataType": "bit", "multiplier": 1 } } }
}"""

MACCHINA_INI = "[macchina]\ntemperature = register=1000,type=int16,scale=10,offset=0,access=ro\n"

AEGIS = {address: 0 for first, last in [(100, 151), (200, 217), (300, 325), (400, 408), (500, 508)]
         for address in range(first, last + 1)}


class Commands(EndToEnd, Modbusctl):
    def cover(self, path, other):
        """Let `path` show `other` until the test ends."""
        guest.run("mount", "--bind", str(other), str(path))
        self.addCleanup(guest.run, "umount", "--lazy", str(path))

    def test_worked_examples_of_the_vendors(self):
        peer = self.tcp_peer({
            1: Unit(inputs=[4645, 0, 0], discretes=[0, 1], coils={16: 1, 17: 0}),
            2: Unit(discretes={10021: 1}, inputs=dict(enumerate(
                [0xFFFF, 0x61CC, 0, 14, 0xFFFF, 0xFFD8, 0x6298, 0xB6D6], 20001))),
            3: Unit(holding={1000: 215}),
            4: Unit(holding=THT02),
            5: Unit(holding={**AEGIS, 100: 0x44BB, 101: 0x8000, 104: 0xC7C3, 105: 0x5000, 300: 3})})
        for name, text in ("Modbus.ini", MODBUS_INI), ("a.json", ARANET_JSON), ("m", MACCHINA_INI):
            (self.folder / name).write_text(text)
        self.write_map("converted", self.ctl("convert", "Modbus.ini"))
        wise = {"Voltage0": "4.645", "LED0": "1"}
        aranet = {"temperature": "-40.500", "rssi": "-40", "time": "1654175446", "rssiAlarm": "1"}
        examples = [
            (1, "wise-4012e", wise), (1, self.folder / "Modbus.ini", wise), (1, "converted", wise),
            (2, "aranet-example", {**aranet, "battCharge": "0.14"}),
            (2, self.folder / "a.json", {f"7_{name}": value for name, value in aranet.items()}),
            (3, self.folder / "m", {"temperature": "21.5"}),
            (4, "tz-tht02", {"temperature": "26.5", "humidity": "43.7"}),
            (5, "aegis", {"input_a": "1500", "input_b": "0", "input_c": "ENODATA",
                          "input_a_alarmed": "1", "input_c_enabled": "0"})]
        self.start_with({"LINK": f"link={peer.link},interval=1h,timeout=10s",
                         **{f"DEVICE_d{i}": f"unit_id={unit},map={path}"
                            for i, (unit, path, _) in enumerate(examples)}})
        for i, (_, path, values) in enumerate(examples):
            device = self.online(f"d{i}")
            self.assertEqual({name: device.outcome(name) for name in values}, values, path)

    def test_commands_through_the_node(self):
        peer = self.tcp_peer({1: Unit(holding=[450, 7, 9])})
        properties = {"DEVICE_boiler": f"link={peer.link},interval=300ms,timeout=10s",
                      "REGISTER_boiler.flow": "holding=0,scale=0.1,unit=°C,access=rw,max=90",
                      "REGISTER_boiler.alarms": "holding=2,interval=0"}
        daemon = self.start_with(properties)
        boiler = self.online("boiler")
        self.assertEqual(rows(self.ctl())[1], ["boiler", "modbus0", "online", peer.link, "1", "2"])
        self.assertEqual(self.ctl("get", f"{boiler.link}/flow"), "45.0\n")
        self.assertRegex(self.ctl("show", "modbus0"),
                         r"(?s)statistics +requests \d.*\nflow +45\.0  °C .*\(on demand\)")
        self.assertNotIn(2, {read.address for read in peer.reads})
        self.assertEqual([v["value"] for v in self.ctl_json("get", "boiler", "alarms", "flow")],
                         [9, 45])
        page = (SOURCE / "Documentation/troubleshooting.md").read_text()
        grep = re.search(r"(?m)^grep .*", page)[0].replace("DEVICE", "boiler")
        self.assertIn("/timeouts:0", guest.run("sh", "-c", grep))
        self.assertFails(NOT_FOUND, 'did you mean "boiler"', "get", "bioler/flow")
        self.assertEqual(self.complete(COMPLETION, "get b"), {"boiler/"})
        self.assertEqual(self.complete(COMPLETION, "set boiler/f"), {"boiler/flow"})

        self.assertEqual(self.ctl("raw", "boiler", "holding", 0, 2, "--brief"), "01C2 0007\n")
        self.assertIn("illegal data address", self.ctl("raw", "boiler", 40009, status=REFUSED))
        self.assertFails(DENIED, "raw_write=yes", "raw", "boiler", 40001, "--function", 6)

        watch, wait_for = self.follow("watch")
        wait_for("boiler/flow 45.0 °C")
        self.ctl("set", "boiler/flow", 21.5)
        wait_for("boiler/flow 21.5 °C")
        self.assertFails(DENIED, "at most 90", "set", "boiler/flow", 95)

        outsider = guest.shell_as_nobody("modbusctl list --json; modbusctl get boiler/flow; "
                                         "modbusctl show boiler; modbusctl watch -c1 boiler; "
                                         "modbusctl get boiler/alarms; modbusctl set boiler/flow 1")
        self.assertRegex(outsider.stdout, r'(?s)"state":"online".*\n21\.5\n.*\nflow +21\.5 +rw\n'
                                          r".*Z boiler/flow 21\.5\n$")
        self.assertEqual((outsider.returncode, outsider.stderr.count("usermod -aG modbus")),
                         (DENIED, 3))
        self.assertEqual(peer.writes, [Write(1, 6, 0, [215])])

        self.write_config({**properties, "REGISTER_boiler.added": "holding=1"})
        daemon.reload()
        wait_for("boiler/added 7")
        self.assertFails(DENIED, "delete its rule", "remove", "boiler")
        self.stop_daemon(daemon)
        wait_for("boiler no-daemon")
        self.assertFails(NO_ANSWER, "modbusd is not running", "set", "boiler/flow", 20)
        self.ctl("remove", "boiler")
        self.assertEqual(watch.wait(30), NOT_FOUND)
        self.assertEqual(self.ctl_json("list"), [])

    def test_value_gets_the_unit_of_its_own_configuration(self):
        silent, peer = (self.tcp_peer({1: Unit(holding=[1500])}) for _ in range(2))
        silent.silent = True
        daemon = self.start_with({"DEVICE_meter": f"link={silent.link},timeout=60s",
                                  "REGISTER_meter.power": "holding=0,scale=0.001,unit=kW"})
        guest.Device("meter").wait_state("connecting")
        readers = [self.start_ctl(*words, "meter", stdout=subprocess.PIPE)
                   for words in (["get"], ["show"], ["watch", "-c1"])]
        for reader in readers:
            wait_until(lambda: GET_MANY in Path(f"/proc/{reader.pid}/syscall").read_text(),
                       "the reader to wait for the first poll")
        self.write_config({"DEVICE_meter": f"link={peer.link},timeout=60s",
                           "REGISTER_meter.power": "holding=0,unit=W"})
        daemon.reload()
        for reader in readers:
            self.assertRegex(reader.communicate(timeout=60)[0], r"power +1500 +W\b")

    def test_device_that_has_taken_the_number_of_another_gets_no_write(self):
        peer = self.tcp_peer({1: Unit(holding=[0]), 2: Unit(holding=[0])})
        self.start_with({"LINK": f"link={peer.link},timeout=10s",
                         "DEVICE_boiler": "unit_id=1", "DEVICE_pump": "unit_id=2",
                         "REGISTER_boiler.on": "holding=0,access=rw",
                         "REGISTER_pump.on": "holding=0,access=rw"})
        self.cover(self.online("boiler").node, self.online("pump").node)
        self.assertFails(NOT_FOUND, "is now pump", "set", "boiler/on", 1)
        self.assertEqual(peer.writes, [])

    def test_raw_write_to_a_device_that_then_goes_has_an_unknown_outcome(self):
        peer = self.tcp_peer({1: Unit(holding=[0])})
        peer.silent = True
        daemon = self.start_with({"DEVICE_pump": f"link={peer.link},raw_write=yes,timeout=3s"})
        pump = guest.Device("pump")
        pump.wait_state("connecting")
        process, wait_for = self.follow("raw", "pump", "--pdu", "06 0000 0001")
        wait_until(lambda: peer.writes, "the write")
        process.send_signal(signal.SIGSTOP)
        self.write_config({})
        daemon.reload()
        pump.wait_gone()
        process.send_signal(signal.SIGCONT)
        self.assertEqual(process.wait(30), UNKNOWN)
        wait_for("may or may not")

    def test_rule_for_a_port_with_no_serial_number_of_its_own(self):
        def scanned_match(port):
            rule = self.ctl("scan", port, "-u1", "-t1500ms")
            match = re.search(r'(?m)^ACTION!="remove", (.*), TAG', rule)[1]
            guest.apply_rules(rule)
            guest.run("udevadm", "trigger", "--settle", str(port))
            self.assertEqual([tty for tty in (FIRST.tty, SECOND.tty, SECOND.far_end)
                              if "MODBUS_DEVICE_unit1" in guest.udev_properties(tty)], [port])
            return match

        def pretend(attribute, text):
            fake = self.folder / f"{attribute}-{text}"
            fake.write_text(f"{text}\n")
            self.cover(FIRST.usb / attribute, fake)
        self.rtu_peer(FIRST, {1: Unit(holding=[5])})
        pretend("bNumInterfaces", "2")
        self.assertEqual(scanned_match(FIRST.tty),
                         f'{FIRST.match}, ENV{{ID_USB_INTERFACE_NUM}}=="00"')
        for serial in "", "KMB00002":
            pretend("serial", serial)
            self.assertEqual(scanned_match(FIRST.tty),
                             f'SUBSYSTEM=="tty", KERNELS=="{FIRST.usb.name}:1.0"')

        peer = Peer({1: Unit(holding=[5])})
        self.addCleanup(peer.close)
        peer.serve_rtu(str(SECOND.tty))
        self.addCleanup(guest.run, "udevadm", "trigger", "--settle", SECOND.far_end)
        self.addCleanup(guest.apply_rules)
        self.assertEqual(scanned_match(SECOND.far_end), 'KERNEL=="ttyS2"')

    def test_from_an_unknown_adapter_to_the_first_cat(self):
        script = example("Documentation/modbusctl.md", "sudo modbusctl scan")
        *commands, cat = script.splitlines()
        self.assertLess(len(commands), 5)
        self.rtu_peer(FIRST, {2: Unit(holding=THT02)})
        self.start_daemon()
        for command in commands:
            # An emulated machine may take longer to answer than a device does.
            for theirs, ours in {"sudo ": "", "/dev/ttyUSB0": str(FIRST.tty),
                                 "/etc/udev/rules.d/70-modbus.rules": str(guest.RULES),
                                 " scan ": " scan --timeout 1500ms "}.items():
                command = command.replace(theirs, ours)
            subprocess.run(["bash", "-o", "pipefail", "-c", command], check=True,
                           capture_output=True)
        self.assertIn(FIRST.match, guest.RULES.read_text())
        wait_until(lambda: subprocess.getoutput(cat), "the temperature", "26.5".__eq__)

        self.assertRegex(self.ctl("check"), r"^device greenhouse +ok +ttyUSB\d .*unit 2, 6 values")
        self.assertFails(NO_ANSWER, "if modbusd holds it", "scan", FIRST.tty)
        FIRST.unplug()
        guest.Device("greenhouse").wait_state("unplugged")
        untagged = guest.rule(SECOND.match, {"DEVICE_cellar": "map=tz-tht02"})
        guest.apply_rules(untagged.replace(' TAG+="modbus",', ""),
                          guest.rule(guest.ON_CONTROL, {"DEVICE_typo": "lnik=local:"}))
        self.assertFails(1, "(?s)MODBUS_DEVICE_typo: .*link.*ttyUSB.: .* but no tag", "check")
        self.ctl("remove", "greenhouse")
        guest.Device("greenhouse").wait_gone()
