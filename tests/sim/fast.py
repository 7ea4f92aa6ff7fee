# SPDX-License-Identifier: GPL-2.0
"""Running tests/native/fast_peer.c, which describes the device that it plays."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

from lib.paths import BUILD


@contextmanager
def fast_peer(count: int = 1) -> Iterator[list[str]]:
    """Give `count` different links, all of which lead to the one device."""
    command = [f"{BUILD}/tests/fast_peer", str(count)]
    with subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *command],
                          stdout=subprocess.PIPE, text=True) as peer:
        try:
            assert peer.stdout
            ports = peer.stdout.readline().split()
            assert len(ports) == count, "fast_peer could not listen"
            yield [f"tcp://127.0.0.1:{port}" for port in ports]
        finally:
            peer.kill()
