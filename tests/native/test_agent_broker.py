# SPDX-License-Identifier: GPL-2.0
"""The agent and its broker: outages, TLS, credentials, and a build with no MQTT."""

import os
import signal
import socket
import subprocess

from lib.mqtt import HOST, AgentTest, Broker, free_port
from lib.paths import SOURCE
from lib.wait import PATIENCE_SECONDS, wait_until
from sim.peer import Unit, Write


class WithDevice(AgentTest):
    def setUp(self):
        super().setUp()
        self.unit = Unit(holding=[0])
        self.peer = self.start_peer(self.unit)
        self.device = {"DEVICE_dev": f"link={self.peer.link},interval=10ms,ttl=1min",
                       "REGISTER_dev.count": "holding=0"}

    def wait_polls(self, count):
        goal = len(self.peer.reads) + count
        wait_until(lambda: len(self.peer.reads) >= goal, "polls")

    def try_agent(self, keys, pattern):
        """Replace the agent, and return the first new line of the log that matches."""
        before = len(self.daemon.log(pattern))
        self.reconfigure({**self.device, "AGENT_a": f"topic=gw,{keys}"})
        return wait_until(lambda: self.daemon.log(pattern)[before:], pattern)[0]


class Outages(WithDevice):
    def restart_broker(self):
        """With the daemon held, so that we are listening before it is back."""
        self.daemon.process.send_signal(signal.SIGSTOP)
        self.broker.start()
        self.listen()
        self.daemon.process.send_signal(signal.SIGCONT)
        self.wait_text("status", "online")

    def test_changes_wait_for_a_killed_broker(self):
        self.start_broker()
        self.start_daemon({**self.device, **self.agent()})
        self.wait_text("dev/state", "online")
        self.command("get")
        self.broker.kill()
        self.daemon.wait_log("agent a: lost mqtt://")
        for count in 1, 2, 3:
            self.unit.holding[0] = count
            self.wait_polls(15)

        self.restart_broker()
        self.wait_text("dev/state", "online")
        self.wait_document("dev/capability")
        self.assertEqual(self.entries("get", "count")[0]["v"], 3)
        told = [pack[0]["v"] for pack in self.documents("dev/report")]
        self.assertEqual([count for count in dict.fromkeys(told) if count], [1, 2, 3])
        self.assertEqual(self.wait_document("statistics"), {"dropped": 0, "reconnects": 1})

    def test_the_queue_is_bounded_and_late_reports_are_dated(self):
        self.start_broker()
        self.broker.kill()
        self.start_daemon({**self.device,
                           **self.agent("format=wise,report=period,interval=100ms,queue=15")})
        self.daemon.wait_log("cannot connect to mqtt://.*refused")
        self.daemon.wait_log("messages are dropped")
        self.restart_broker()
        self.assertGreater(self.wait_document("statistics")["dropped"], 0)
        self.wait_document("dev/report", lambda report: "bt" not in report)
        self.assertIn("bt", self.documents("dev/report")[0])
        self.assertEqual(len(self.daemon.log("cannot connect")), 1)

    def test_a_bridge_brings_a_retained_set_again(self):
        """It passes the set on as a new message, so only the sessionID gives it away."""
        far = Broker(self.folder)
        self.addCleanup(far.kill)
        far.publish("gw/dev/command", '{"cmd":"set","sessionID":"1","e":[{"n":"count","v":5}]}',
                    "-r")
        far.process.send_signal(signal.SIGSTOP)
        for repeated in False, True:
            self.start_broker(f"connection far\naddress {HOST}:{far.port}\ncleansession true\n"
                              "topic gw/+/command in 1")
            self.start_daemon({**self.device, **self.agent("access=rw"),
                               "REGISTER_dev.count": "holding=0,access=rw"})
            self.wait_text("dev/state", "online")
            far.process.send_signal(signal.SIGCONT)
            reply = self.wait_document("dev/reply")
            self.assertEqual(self.peer.writes, [Write(1, 6, 0, [5])])
            self.assertEqual("repeated" in reply, repeated)
            self.assertEqual(self.daemon.stop(), 0)
            self.broker.kill()
            far.process.send_signal(signal.SIGSTOP)

    def test_the_will(self):
        self.start_broker()
        self.start_daemon({**self.device, **self.agent()})
        self.wait_text("dev/state", "online")
        self.broker.publish("gw/status", "offline", "-r")
        wait_until(lambda: self.heard.texts("gw/status"), "the will to be put right",
                   lambda texts: texts == ["online", "offline", "online"])
        self.daemon.kill()
        self.wait_text("status", "offline")
        self.listen()
        self.wait_text("status", "offline")

        self.start_daemon({**self.device, **self.agent()})
        self.wait_text("status", "online")
        self.reconfigure(self.device)
        self.wait_text("status", "offline")
        self.assertEqual({message.topic for message in self.heard.messages if message.retained},
                         {"~ready", "gw/status", "gw/statistics", "gw/dev/state"})

    def test_a_frozen_broker_holds_nothing_up(self):
        self.start_broker()
        self.start_daemon({**self.device, **self.agent("queue=1")})
        self.wait_text("dev/state", "online")
        self.broker.process.send_signal(signal.SIGSTOP)
        for self.unit.holding[0] in range(1, 30):
            self.wait_polls(1)
        self.daemon.wait_log("messages are dropped")
        self.assertEqual(self.daemon.stop(), 0)

    def test_a_broker_that_never_accepts_holds_nothing_up(self):
        # Past a full backlog, connect() hangs for minutes.
        listener = self.enterContext(socket.create_server((HOST, 0), backlog=0))
        self.enterContext(socket.create_connection(listener.getsockname()))
        self.start_broker()
        self.start_daemon({**self.device,
                           "AGENT_a": f"broker=mqtt://{HOST}:{listener.getsockname()[1]}"})
        self.wait_polls(10)
        self.reconfigure({**self.device, **self.agent()})
        self.wait_text("dev/state", "online")
        self.assertEqual(self.daemon.stop(), 0)


class Guarded(WithDevice):
    def certify(self, name, issuer=None, address=HOST):
        path = self.folder / name
        signed = ["-CA", f"{issuer}.crt", "-CAkey", f"{issuer}.key",
                  "-addext", f"subjectAltName=IP:{address}",
                  "-addext", "basicConstraints=CA:FALSE"] if issuer else []
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-noenc", "-days", "2", "-subj", f"/CN={name}",
                        "-keyout", f"{path}.key", "-out", f"{path}.crt", *signed],
                       check=True, capture_output=True)
        return path

    def start_tls(self, address=HOST, extra=""):
        self.ca = self.certify("ca")
        server = self.certify("server", self.ca, address)
        self.start_broker(f"allow_anonymous true\ncafile {self.ca}.crt\ncertfile {server}.crt\n"
                          f"keyfile {server}.key\n{extra}")
        self.start_daemon(self.device)
        self.wait_polls(1)
        return f"broker=mqtts://{HOST}:{self.broker.guarded_port}"

    def test_only_the_right_authority_is_trusted(self):
        broker = self.start_tls()
        for keys in f"ca={self.certify('stranger')}.crt", "":
            self.assertRegex(self.try_agent(f"{broker},{keys}", "connect"),
                             "cannot connect to mqtts://.*certificate verify failed; check ca=")
        self.assertIn("cannot connect", self.try_agent(broker.replace("mqtts", "mqtt"), "connect"))
        self.assertIn("cannot connect", self.try_agent(
            f"broker=mqtts://{HOST}:{self.broker.port},ca={self.ca}.crt", "connect"))
        self.assertEqual(self.heard.texts("gw/status"), [])

        self.try_agent(f"{broker},ca={self.ca}.crt", "connected to")
        self.wait_text("dev/state", "online")
        self.assertEqual(self.codes("get", *256 * [200 * "x"]), 256 * [404])

    def test_a_certificate_for_another_host_is_refused(self):
        broker = self.start_tls(address="127.0.0.2")
        self.assertRegex(self.try_agent(f"{broker},ca={self.ca}.crt", "connect"),
                         "cannot connect.*host name verification failed")
        self.assertEqual(self.heard.texts("gw/status"), [])

    def test_a_client_certificate(self):
        broker = self.start_tls(extra="require_certificate true") + f",ca={self.ca}.crt"
        self.assertIn("cannot connect", self.try_agent(broker, "connect"))
        client = self.certify("client", self.ca)
        self.try_agent(f"{broker},cert={client}.crt,key={client}.key", "connected to")
        self.wait_text("status", "online")

    def test_credentials(self):
        password = 'p=w, "#;x\N{NO-BREAK SPACE}\N{FULLWIDTH DIGIT ONE}'
        users, secret = self.folder / "users", self.folder / "secret"
        subprocess.run(["mosquitto_passwd", "-c", "-b", users, "gateway", password], check=True)
        self.start_broker(f"password_file {users}")
        self.start_daemon(self.device)
        self.wait_polls(1)
        keys = f"broker=mqtt://{HOST}:{self.broker.guarded_port},credentials={secret}"

        secret.write_text("username=gateway\npassword=wrong\n")
        secret.chmod(0o644)
        self.try_agent(keys, "secret: others have access to it; .*mode 600")
        secret.chmod(0o600)
        self.try_agent(keys, "not authorised; check credentials=")
        secret.write_text(f"username=gateway\n{password}\n")
        self.try_agent(keys, "secret:2: write username=NAME")
        secret.write_text(f"# For the fleet\n\nusername = gateway\npassword = {password}",
                          encoding="utf-8-sig", newline="\r\n")
        self.try_agent(keys, "connected to")
        self.wait_text("status", "online")
        self.assertEqual(self.daemon.log("p=w|wrong"), [])


class WithoutLibrary(WithDevice):
    def test_it_builds_and_says_what_is_missing(self):
        # pkg-config finds all but libmosquitto.
        finder = self.folder / "pkg-config"
        finder.write_text('#!/bin/sh\ncase "$*" in *mosquitto*) exit 1;; esac\n'
                          'exec pkg-config "$@"\n')
        finder.chmod(0o755)
        program = self.folder / "build/modbusd"
        subprocess.run(["make", "-s", f"-j{os.cpu_count()}", f"O={program.parent}", "CFLAGS=-O0",
                        f"PKG_CONFIG={finder}", "programs"], cwd=SOURCE, check=True,
                       env={"PATH": os.environ["PATH"]}, stdout=subprocess.DEVNULL,
                       timeout=15 * PATIENCE_SECONDS)
        self.assertNotIn(b"libmosquitto.so", program.read_bytes())
        self.start_daemon({**self.device, "AGENT_a": f"broker=mqtt://{HOST}:{free_port()}"},
                          program)
        self.daemon.wait_log("MODBUS_AGENT_a: .*built without MQTT; install libmosquitto-dev")
        self.wait_polls(1)
