# SPDX-License-Identifier: GPL-2.0
"""A running modbusd, and its log."""

import os
import pwd
import re
import signal
import subprocess
from pathlib import Path

from lib.wait import PATIENCE_SECONDS, wait_until


class Modbusd:
    def __init__(self, command: list[str], log: Path, user: str | None = None,
                 env: dict[str, str] | None = None) -> None:
        self.log_path = log
        self.stopped = False
        gid = pwd.getpwnam(user).pw_gid if user else os.getgid()
        with log.open("w") as out:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=out, stderr=out, cwd="/",
                env={**os.environ, **(env or {})}, user=user, group=gid,
                extra_groups=os.getgrouplist(user, gid) if user else None)

    @property
    def running(self) -> bool:
        return self.process.poll() is None

    def log(self, pattern: str = "") -> list[str]:
        """Return the lines logged so far that match the regular expression."""
        lines = self.log_path.read_text(errors="replace").splitlines()
        return [line for line in lines if re.search(pattern, line)]

    def wait_log(self, pattern: str) -> list[str]:
        return wait_until(lambda: self.log(pattern), f"'{pattern}' in the log")

    def reload(self) -> None:
        self.process.send_signal(signal.SIGHUP)

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        """Return the exit status. A daemon that ignores the signal is killed."""
        self.stopped = True
        self.process.send_signal(how)
        try:
            return self.process.wait(PATIENCE_SECONDS)
        finally:
            self.process.kill()
            self.process.wait()

    def kill(self) -> None:
        self.stop(signal.SIGKILL)
