# SPDX-License-Identifier: GPL-2.0
"""The servers' status words, the commands servers, check, layout and simulate, and the manual."""

import json
import os
import socket
import subprocess

from lib.clients import Client
from lib.console import device
from lib.manual import examples
from lib.paths import BUILD, SOURCE
from lib.serving import ServingTest, server, words
from lib.wait import PATIENCE_SECONDS
from sim.faulty import free_port

POINT = device("p", "link=local:", x="holding=0,access=rw")
MAPS = SOURCE / "udev/maps"
MANUAL = "Documentation/serving.md"


class Status(ServingTest):
    def test_words_of_servers_that_do_not_run(self):
        def layout(name, text):
            return f"{self.listen},layout={self.file(name, text)}"

        cases = {
            "off": (f"{self.listen},gateway=p,enabled=no", "MODBUS_DISABLED_BY_USER", "enabled=no"),
            "port": ("listen=tcp://:70000,gateway=p", "SERV_SETTINGS_ERR_WRONG_PORT", "65535"),
            "key": ("gatewy=p", "SERV_SETTINGS_ERR_CONFIG_LOAD", '"gateway"'),
            "idle": (self.listen, "SERV_SETTINGS_ERR_CONFIG_LOAD", "nothing to serve"),
            "empty": ("", "SERV_SETTINGS_ERR_JSON_EMPTY", "nothing to serve"),
            "json": (layout("a", '{ "inputRegisters": '), "ERR_CONFIG_JSON_FAILED", "/a:1"),
            "line": (layout("b", "[registers]\nx = input=0"), "ERR_CONFIG_JSON_FAILED",
                     "/b:2: x: no device is named"),
            "offset": (layout("c", '{ "inputRegisters": {} }'), "ERR_OFFSET_MISSING", "add one"),
            "tty": (f"listen=rtu://{self.folder}/tty,gateway=p", "ERR_LISTEN_FAILED", "No such"),
        }
        daemon = self.start(POINT, *(server(name, case[0]) for name, case in cases.items()),
                            listening=False)
        for name, (_, word, detail) in cases.items():
            self.assertIn(detail, self.wait_status(name, word))
        result = self.modbusctl("servers")
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stdout, r"(?ms)^port +SERV_SETTINGS_ERR_WRONG_PORT +-$.*^port: ")
        self.assertIn(result.stdout, self.modbusctl().stdout)

        self.reload(daemon, POINT)
        self.wait_for(self.statuses, {})

    def test_life_of_a_server(self):
        line = "[registers]\nx = holding=%d,access=rw,source=p.x"
        layout = self.file("layout", line % 0)
        declared = server("s", f"{self.listen},layout={layout},access=rw")
        with socket.create_server(("127.0.0.1", self.port)):
            daemon = self.start(declared, listening=False)
            self.assertIn("in use", self.wait_status("s", "ERR_LISTEN_FAILED"))
        self.assertIn("no device p", self.wait_status("s", "WARN_SOURCE_UNUSABLE"))
        client = self.client()
        self.assertEqual((client.holding(0), client.write(0, 1)), (4, 4))

        # Neither a new device nor a broken change costs a client its connection.
        self.reload(daemon, declared, POINT)
        self.wait_status("s", "SUCCESS_NO_ERR")
        self.assertEqual(self.modbusctl("servers").returncode, 0)
        self.assertEqual(client.write(0, 5), 0)
        layout.write_text("[registers]\nx = holdng=0")
        daemon.reload()
        self.wait_status("s", "ERR_CONFIG_JSON_FAILED")
        self.assertEqual(client.holding(0), [5])

        layout.write_text(line % 1)
        daemon.reload()
        self.wait_for(lambda: self.client().mbpoll("-r 1"), ["5"])
        layout.write_text('{ "inputRegisters": { "offset": 65000, "p": { "offset": 600,'
                          '"x": { "offset": 0 } } } }')
        daemon.reload()
        self.assertIn("65600", self.wait_status("s", "WARN_OFFSET_OR_ADDRESS_OUT_OF_RANGE"))

    def test_details_are_printable(self):
        sensors = {"a\x1b\x7f\x9b": {"offset": 0, "x": {"offset": 0}},
                   "b" + "é" * 40: {"offset": 9, "x": {"offset": 0}}}
        layout = self.file("layout", json.dumps({"inputRegisters": {"offset": 0, **sensors}}))
        self.start(server("s", f"{self.listen},layout={layout}"))
        self.assertRegex(self.wait_status("s", "WARN_SOURCE_UNUSABLE"),
                         r": a\?+\.x: .*\n.*: bé+\?\.x: ")

    def test_check(self):
        good = self.file("good", "[macchina]\np.x = register=0\ny = register=1")
        bad = self.file("bad", "[registers]\nx = input=0,type=int32\ny = input=1")
        self.assertEqual(self.modbusctl("check", "--layout", good).stdout,
                         f"{good}: ok, 2 values\n")
        self.config.write_text(POINT + server("s", f"layout={bad},source=p"))
        for arguments in ("--layout", bad), ("--config", self.config):
            result = self.modbusctl("check", *arguments)
            self.assertEqual(result.returncode, 1)
            self.assertIn(f"{bad}:3: y: another value is at input=1 too", result.stderr)
        self.assertFalse((self.folder / "run").exists())


class Tools(ServingTest):
    def simulate(self, *arguments):
        """Return the process, and the device string that it has printed."""
        process = self.enterContext(subprocess.Popen(
            [BUILD / "modbusctl", "simulate", *map(str, arguments)], text=True, bufsize=1,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, env={**os.environ, **self.env}))
        self.addCleanup(lambda: (process.terminate(),
                                 self.assertEqual(process.wait(PATIENCE_SECONDS), 0)))
        return process, process.stdout.readline().strip()

    def test_simulate(self):
        path = self.file("boiler.map", """[device]
            holes = holding:4
            [registers]
            flow = holding=0,type=int16,scale=0.1
            goal = holding=2,scale=0.1,access=rw,max=90
            far  = holding=5
            pump = coil=0,access=rw""")
        pty = self.folder / "pty"
        for where, option in ((self.port, f"--listen=tcp://:{self.port}"), (pty, f"--pty={pty}")):
            process, string = self.simulate(option, "--keys", "unit_id=7", path, "flow=-2.5")
            client = Client(where, 7)
            self.assertEqual(client.holding(0, 3), words("3h", -25, 0, 0))
            self.assertEqual([client.holding(3, 2), client.holding(6), client.inputs(0),
                              client.write(0, 1), client.write(2, 901)], [2, 2, 2, 2, 3])
            self.assertEqual([client.write(2, 215), client.mbpoll("-t 0 -r 0", 1)], [0, []])
            self.assertEqual([process.stdout.readline() for _ in range(2)],
                             ["goal=21.5\n", "pump=1\n"])
            print("far=9", file=process.stdin)
            self.wait_for(lambda: client.mbpoll("-r 5"), ["9"])
            self.assertEqual(self.modbusctl("get", string, "goal").stdout, "21.5\n")
        process.terminate()
        self.wait_for(pty.is_symlink, False)

        self.assertIn('did you mean "flow"', self.modbusctl("simulate", path, "flo=1").stderr)
        self.assertIn("in use", self.modbusctl("simulate", f"-ltcp://:{self.port}", path).stderr)

    def test_generated_layouts_serve_the_same_values(self):
        path = self.file("all.map", """[registers]
            heat  = holding=0,type=int16,scale=0.1,offset=-0.25,unit=°C
            power = holding=1,type=float32
            total = holding=3,type=uint32,scale=10
            big   = holding=5,type=uint64
            on    = coil=0
            tag   = holding=9,type=string,size=2
            event = holding=11,interval=0
            meter = holding=12,type=uint32,scale_from=sf
            sf    = holding=14,type=int16""")
        values = dict(heat=-21.55, power=1234.5, total=42949672950, big=2 ** 64 - 1, on=1)
        _, string = self.simulate(f"-ltcp://:{free_port()}", path, "tag=ok", "meter=123456789",
                                  *(f"{name}={value}" for name, value in values.items()))
        devices = device("d", string) + POINT
        for form in "aranet", "native":
            self.config.write_text(devices)
            text = self.modbusctl("layout", "-c", self.config, "-f", form, "d").stdout
            self.assertIn("event is left out", text)
            layout = self.file(form, text)
            daemon = self.start(devices, server("s", f"{self.listen},layout={layout}"))
            daemon.wait_log("d: online")
            self.wait_status("s", "SUCCESS_NO_ERR")

            # A layout is also the map that reads it.
            reader = f"link=tcp://127.0.0.1:{self.port},map={layout}"
            self.wait_for(lambda: [json.loads(self.modbusctl("get", reader, f"d_{name}").stdout or
                                              "null") for name in values], list(values.values()))
            if form == "native":
                self.assertEqual(self.modbusctl("get", reader, "d_meter").stdout, "123456789\n")
            self.assertEqual(daemon.stop(), 0)

    def test_layouts_of_odd_devices_are_sound(self):
        self.config.write_text(device("empty", "link=local:") +
                               device("offset", "link=local:", x="holding=0,access=rw"))
        for form in "aranet", "native":
            layout = self.file(form, self.modbusctl("layout", "-c", self.config, "-f", form).stdout)
            self.assertIn(": ok, ", self.modbusctl("check", "--layout", layout).stdout)

    def test_layouts_of_the_shipped_maps_are_sound(self):
        self.config.write_text("".join(device(path.stem, f"link=tcp://127.0.0.1,map={path}")
                                       for path in MAPS.glob("*.map")))
        for form in "aranet", "native":
            layout = self.file(form, self.modbusctl("layout", "-c", self.config, "-f", form).stdout)
            self.assertRegex(self.modbusctl("check", "--layout", layout).stdout,
                             r"ok, \d{3} values")
        self.assertEqual(self.modbusctl("layout", "-c", self.config, "absent").returncode, 3)

    def test_layouts_in_the_manual(self):
        native, macchina = (self.file(f"layout{i}", text)
                            for i, text in enumerate(examples(MANUAL, "ini")))
        ports = free_port(), free_port()
        self.start(device("boiler", "link=local:", flow="holding=0,scale=0.1,access=rw",
                          pump="coil=0,access=rw",
                          alarms="holding=1,type=bitfield,size=2,access=rw"),
                   device("greenhouse", "link=local:", temperature="holding=0,access=rw"),
                   server("native", f"{self.listen},layout={native},access=rw"),
                   server("macchina", f"listen=tcp://:{ports[0]},layout={macchina},access=rw"),
                   server("direct", f"listen=tcp://:{ports[1]},gateway=boiler,access=rw"))
        for name in "native", "macchina":
            self.wait_status(name, "SUCCESS_NO_ERR")
        first, second, boiler = self.client(), *(self.client(port=port) for port in ports)
        self.assertEqual([first.write(0, words("f", 81)), first.write(0, words("f", 21.5)),
                          first.write_coils(0, 1), boiler.write(1, [5, 1])], [3, 0, 0, 0])
        self.assertEqual([first.inputs(0), first.discretes(0), boiler.coils(0)],
                         [[0x8000], [0], [1]])
        self.assertEqual(second.holding(1000, 3), [215, 5, 1])
        self.assertEqual(second.discretes(0, 3), [1, 0, 1])

    def test_stand_in_of_the_manual(self):
        self.env["MODBUS_MAP_PATH"] = str(MAPS)
        text = examples(MANUAL, "console")[0].replace("/tmp/", f"{self.folder}/")
        simulate, string, get, value = text.replace("/usr/local/share/modbus/maps",
                                                    str(MAPS)).splitlines()
        self.assertEqual(self.simulate(*simulate.split()[3:-1])[1], string)
        self.assertEqual(self.modbusctl(*get.split()[2:]).stdout, f"{value}\n")
