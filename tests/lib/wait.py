# SPDX-License-Identifier: GPL-2.0
"""Waiting on conditions. The limit only ends a test that has already failed."""

import os
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

PATIENCE_SECONDS = 120.0 if "KMODBUS_SANITIZER" in os.environ else 30.0


def wait_until(probe: Callable[[], T], what: str, accept: Callable[[T], object] = bool) -> T:
    """Return the first result of `probe` that `accept` takes."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not accept(result := probe()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what}; last saw {result!r}")
        time.sleep(0.05)
    return result
