# SPDX-License-Identifier: GPL-2.0
"""Mosquitto on loopback, and the base of the tests that drive an agent through it."""

import itertools
import json
import os
import pwd
import signal
import socket
import subprocess
import tempfile
import threading
import unittest
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from lib.modbusd import Modbusd
from lib.paths import BUILD, SOURCE
from lib.wait import PATIENCE_SECONDS, wait_until
from sim.peer import Peer, Unit

HOST = "127.0.0.1"


def free_port() -> int:
    with socket.create_server((HOST, 0)) as listener:
        return int(listener.getsockname()[1])


def parse(text: str) -> Any:
    """Fractions stay exact."""
    return json.loads(text, parse_float=Decimal)


class Message(NamedTuple):
    topic: str
    text: str
    retained: bool


class Broker:
    """`port` is open to all, for the test. `extra` may configure `guarded_port`."""

    def __init__(self, folder: Path, extra: str = "") -> None:
        self.port, self.guarded_port = free_port(), free_port()
        self.config = folder / f"mosquitto-{self.port}.conf"
        self.log = self.config.with_suffix(".log")
        self.config.write_text(
            f"user {pwd.getpwuid(os.getuid()).pw_name}\nper_listener_settings true\n"
            f"set_tcp_nodelay true\nmax_queued_messages 0\n"
            f"listener {self.port} {HOST}\nallow_anonymous true\n"
            + (f"listener {self.guarded_port} {HOST}\n{extra}\n" if extra else ""))
        self.start()

    def start(self) -> None:
        with self.log.open("w") as log:
            self.process = subprocess.Popen(["/usr/sbin/mosquitto", "-c", self.config],
                                            stdout=log, stderr=log)
        wait_until(lambda: " running" in self.log.read_text(), f"the broker of {self.log}")

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def publish(self, topic: str, text: str | bytes, *options: str) -> None:
        """With the option -l, each line is a message."""
        how: list[str] = [] if "-l" in options else ["-s" if text else "-n"]
        subprocess.run(["mosquitto_pub", "-h", HOST, "-p", str(self.port), "-q", "1",
                        "-t", topic, *how, *options], check=True, timeout=PATIENCE_SECONDS,
                       input=text.encode() if isinstance(text, str) else text)


class Subscriber:
    """Everything that the broker retains, and all that it carries from now on."""

    def __init__(self, broker: Broker) -> None:
        self.messages: list[Message] = []
        broker.publish("~ready", "yes", "-r")
        self.process = subprocess.Popen(
            ["mosquitto_sub", "-h", HOST, "-p", str(broker.port), "-t", "#", "-F", "%r %x %t"],
            stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        self.reader = threading.Thread(target=self._read, daemon=True)
        self.reader.start()
        wait_until(lambda: self.texts("~ready"), "the subscription")

    def _read(self) -> None:
        assert self.process.stdout
        with self.process.stdout:
            for line in self.process.stdout:
                retained, payload, topic = line.rstrip("\n").split(" ", 2)
                self.messages.append(Message(
                    topic, bytes.fromhex(payload).decode(errors="replace"), retained == "1"))

    def texts(self, topic: str) -> list[str]:
        return [message.text for message in self.messages if message.topic == topic]

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self.reader.join()


class AgentTest(unittest.TestCase):
    """The agent's topic is "gw", and its device is "dev" unless a test says otherwise."""

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.config = self.folder / "modbus.conf"
        self.sessions = itertools.count(1)
        self.state_folder = ""

    def start_broker(self, extra: str = "") -> None:
        self.broker = Broker(self.folder, extra)
        self.addCleanup(self.broker.kill)
        self.listen()

    def listen(self) -> None:
        self.heard = Subscriber(self.broker)
        self.addCleanup(self.heard.close)

    def start_peer(self, unit: Unit) -> Peer:
        peer = Peer({1: unit})
        self.addCleanup(peer.close)
        peer.serve_tcp()
        return peer

    def agent(self, keys: str = "") -> dict[str, str]:
        return {"AGENT_a": f"broker=mqtt://{HOST}:{self.broker.port},topic=gw,{keys}"}

    def configure(self, properties: dict[str, str]) -> None:
        self.config.write_text("".join(f"MODBUS_{k}={v}\n" for k, v in properties.items()))

    def start_daemon(self, properties: dict[str, str], program: Path = BUILD / "modbusd") -> None:
        self.configure(properties)
        self.daemon = Modbusd(
            [str(program), "--no-kernel", "--config", str(self.config)], self.folder / "log",
            env={"RUNTIME_DIRECTORY": str(self.folder), "STATE_DIRECTORY": self.state_folder,
                 "MODBUS_MAP_PATH": str(SOURCE / "udev/maps")})
        self.addCleanup(self.end_daemon, self.daemon)

    def end_daemon(self, daemon: Modbusd) -> None:
        """A sanitizer's finding shows in the exit status."""
        daemon.process.send_signal(signal.SIGCONT)
        status = 0 if daemon.stopped else daemon.stop()
        print("\n".join(daemon.log()))
        self.assertEqual(status, 0)

    def reconfigure(self, properties: dict[str, str]) -> None:
        self.configure(properties)
        self.daemon.reload()

    def wait_text(self, topic: str, text: str) -> None:
        """Until `text` is the latest message there."""
        wait_until(lambda: self.heard.texts(f"gw/{topic}")[-1:], topic,
                   lambda latest: latest == [text])

    def documents(self, topic: str) -> list[Any]:
        return [parse(text) for text in self.heard.texts(f"gw/{topic}")]

    def wait_document(self, topic: str, accept: Callable[[Any], object] = bool,
                      after: int = 0) -> Any:
        """The first that `accept` takes. A busy machine may have got it a "bt", which goes."""
        found = wait_until(lambda: self.documents(topic)[after:], topic,
                           lambda documents: any(map(accept, documents)))
        document = next(filter(accept, found))
        if isinstance(document, dict):
            document.pop("bt", None)
        return document

    def send(self, text: str | bytes, *options: str, device: str = "dev") -> Any:
        """Publish a command as it is, and return the next reply."""
        before = len(self.documents(f"{device}/reply"))
        self.broker.publish(f"gw/{device}/command", text, *options)
        return self.wait_document(f"{device}/reply", after=before)

    def command(self, cmd: str, device: str = "dev", **keys: Any) -> Any:
        keys.setdefault("sessionID", f"session {next(self.sessions)}")
        reply = self.send(json.dumps({"cmd": cmd, **keys}), device=device)
        self.assertEqual(reply["sessionID"], keys["sessionID"])
        return reply

    def entries(self, cmd: str, *items: Any) -> list[dict[str, Any]]:
        return list(self.command(cmd, e=items)["sensorInfoList"]["e"])

    def codes(self, cmd: str, *items: Any) -> list[int]:
        return [entry["StatusCode"] for entry in self.entries(cmd, *items)]
