# SPDX-License-Identifier: GPL-2.0
"""python3 -m bench NAME...: run benchmarks by name."""

import resource
import sys

from bench import guest, line, polling, serving

BENCHMARKS = {function.__name__: function for function in (
    polling.cpu, polling.scale, polling.idle, line.scan, line.write, serving.throughput,
    guest.cached, guest.rings, guest.memory)}

resource.setrlimit(resource.RLIMIT_NOFILE, resource.getrlimit(resource.RLIMIT_NOFILE)[1:] * 2)
for name in sys.argv[1:]:
    BENCHMARKS[name]()
