# SPDX-License-Identifier: GPL-2.0
"""The examples of the manual, so that tests can run them as they are printed."""

import re
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]


def example(page: str, containing: str, instead: dict[str, object] | None = None) -> str:
    """Return the first fenced block of `page` that contains a text.

    `instead` replaces what differs on the test's machine, such as addresses.
    """
    blocks = re.findall(r"(?ms)^```\w*\n(.*?)^```$", (SOURCE / page).read_text())
    text: str = next((block for block in blocks if containing in block), "")
    assert text, f"{page} has no example with {containing!r}"
    for theirs, ours in (instead or {}).items():
        assert theirs in text, f"the example in {page} has no {theirs!r}"
        text = text.replace(theirs, str(ours))
    return text
