# SPDX-License-Identifier: GPL-2.0
"""The virtual machine as a user sees it: devices, udev rules and USB adapters."""

import errno
import grp
import os
import pwd
import subprocess
import time
from pathlib import Path

from lib.wait import wait_until

RULES = Path("/etc/udev/rules.d/70-test.rules")
ON_CONTROL = 'KERNEL=="modbus-control"'

if not Path("/run/vm/job").exists():
    raise RuntimeError("these tests change the system, so run them with 'make test-e2e'")


def run(*command: str) -> str:
    return subprocess.check_output(command, text=True)


def shell_as_nobody(script: str, groups: tuple[str, ...] = ()) -> subprocess.CompletedProcess[str]:
    nobody = pwd.getpwnam("nobody")
    return subprocess.run(["bash", "-c", script], capture_output=True, text=True, cwd="/",
                          user=nobody.pw_uid, group=nobody.pw_gid,
                          extra_groups=[grp.getgrnam(name).gr_gid for name in groups])


def rule(match: str, properties: dict[str, str]) -> str:
    """Return a rule that sets MODBUS_KEY for each KEY of `properties`."""
    settings = (f'ENV{{MODBUS_{key}}}="{value.replace("%", "%%")}"'
                for key, value in properties.items())
    return f'ACTION!="remove", {match}, TAG+="modbus", {", ".join(settings)}\n'


def apply_rules(*rules: str) -> None:
    """Replace the test's rules, and return when udev's database shows that they apply."""
    def attempt() -> bool:
        mark = str(time.monotonic_ns())
        draft = RULES.with_suffix(".draft")
        draft.write_text(f'KERNEL=="modbus-control|ttyUSB*", ENV{{TEST_MARK}}="{mark}"\n' +
                         "".join(rules))
        draft.replace(RULES)
        run("udevadm", "control", "--reload")
        run("udevadm", "trigger", "--settle",
            "--sysname-match=modbus-control", "--sysname-match=ttyUSB*")
        nodes = [*Path("/dev").glob("modbus-control"), *Path("/dev").glob("ttyUSB*")]
        return all(f"TEST_MARK={mark}" in database_entry(node) for node in nodes)
    wait_until(attempt, "udev to apply the rules")


def database_entry(node: Path) -> str:
    number = node.stat().st_rdev
    entry = Path(f"/run/udev/data/c{os.major(number)}:{os.minor(number)}")
    return entry.read_text() if entry.exists() else ""


def settle() -> None:
    run("udevadm", "settle")


def udev_properties(path: Path) -> dict[str, str]:
    lines = run("udevadm", "info", "--query=property", str(path)).splitlines()
    return dict(line.split("=", 1) for line in lines)


def device_names() -> set[str]:
    """Return the devices that the module has, whatever udev has made of them."""
    return {outcome(path) for path in Path("/sys/class/modbus").glob("*/name")}


def read(path: Path) -> str:
    """Return the one line of a sysfs file, without its newline."""
    text = path.read_text()
    assert text.endswith("\n") and text.count("\n") == 1, f"{path} holds {text!r}"
    return text[:-1]


def outcome(path: Path) -> str:
    """Like read(), but a failure gives the errno's name."""
    try:
        return read(path)
    except OSError as error:
        return errno.errorcode[error.errno]


class Device:
    """A Modbus device, reached through its stable links."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.registers = Path("/run/modbus", name)
        self.link = Path("/dev/modbus/by-name", name)

    @property
    def node(self) -> Path:
        return self.link.resolve(strict=True)

    @property
    def sysfs(self) -> Path:
        return self.registers.resolve(strict=True).parent

    def identity(self) -> tuple[Path, int]:
        """Return something that changes if the device is removed and made again."""
        return self.node, self.sysfs.stat().st_ino

    def read(self, register: str) -> str:
        return read(self.registers / register)

    def outcome(self, register: str) -> str:
        return outcome(self.registers / register)

    def write(self, register: str, value: object) -> None:
        """Make one write(), as echo does. A buffered file would repeat a failed one."""
        fd = os.open(self.registers / register, os.O_WRONLY)
        try:
            os.write(fd, f"{value}\n".encode())
        finally:
            os.close(fd)

    def wait_value(self, register: str, expected: str) -> None:
        """Wait for a value, or for an errno given by name."""
        wait_until(lambda: self.outcome(register), f"{self.name}/{register} to give {expected}",
                   expected.__eq__)

    def wait_state(self, expected: str) -> None:
        wait_until(lambda: outcome(self.registers / "../state"), f"{self.name} to be {expected}",
                   expected.__eq__)

    def wait_gone(self) -> None:
        wait_until(lambda: not (self.name in device_names() or self.registers.is_symlink()
                                or self.link.is_symlink()), f"{self.name} and its links to go")


class Adapter:
    """One of QEMU's USB serial adapters. What it sends arrives on `far_end`."""

    def __init__(self, serial: str, far_end: str) -> None:
        self.match = f'SUBSYSTEM=="tty", ATTRS{{serial}}=="{serial}"'
        self.far_end = far_end
        self.usb = next(path.parent for path in Path("/sys/bus/usb/devices").glob("*/serial")
                        if read(path) == serial)

    @property
    def tty(self) -> Path | None:
        return next((Path("/dev", path.name) for path in self.usb.glob("*:*/ttyUSB*")), None)

    def unplug(self) -> None:
        (self.usb / "authorized").write_text("0")

    def plug(self) -> None:
        if not self.tty:
            (self.usb / "authorized").write_text("1")
            wait_until(lambda: self.tty, "the adapter's tty")
            settle()


ADAPTERS = [Adapter("KMB00001", "/dev/ttyS1"), Adapter("KMB00002", "/dev/ttyS2")]
