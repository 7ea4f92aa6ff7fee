# SPDX-License-Identifier: GPL-2.0
"""Where the source tree is, and what was built from it."""

import os
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("KMODBUS_BUILD", SOURCE / "build"))
