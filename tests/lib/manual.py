# SPDX-License-Identifier: GPL-2.0
"""The examples of the manual, so that tests can run them as they are printed."""

import re

from lib.paths import SOURCE


def examples(page: str, language: str = r"\w*") -> list[str]:
    """Return the fenced blocks of a page, which is named from the top of the tree."""
    blocks = re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", (SOURCE / page).read_text())
    return [text for tag, text in blocks if re.fullmatch(language, tag)]


def example(page: str, containing: str, instead: dict[str, object] | None = None) -> str:
    """Return the first fenced block of `page` that contains a text.

    `instead` replaces what differs on the test's machine, such as addresses.
    """
    text = next((block for block in examples(page) if containing in block), "")
    assert text, f"{page} has no example with {containing!r}"
    for theirs, ours in (instead or {}).items():
        assert theirs in text, f"the example in {page} has no {theirs!r}"
        text = text.replace(theirs, str(ours))
    return text
