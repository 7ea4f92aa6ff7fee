#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Record the output of each.sh, and count its TAP lines.

tally.py record LOG COMMAND...   run COMMAND, showing and keeping what it prints
tally.py sum LOG...              list the failures, then "N passed, N failed"

Only a plain "ok" passes. A skip, a crash, a missing plan and a count that
differs from the plan are failures.
"""

import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

PLAN = re.compile(r"1\.\.(\d+)")
RESULT = re.compile(r"(not )?ok \d+\b")
EXCUSED = re.compile(r"#\s*(SKIP|TODO|XFAIL)", re.IGNORECASE)
CHATTER = re.compile(r"$|TAP version|#\s+(RUN|OK) |# (Starting|PASSED|Totals)|#> (end|exit) 0$")


@dataclass
class Program:
    name: str
    plan: int | None = None
    status: int | None = None
    passed: int = 0
    failed: list[str] = field(default_factory=list)

    def feed(self, line: str) -> None:
        if plan := PLAN.match(line):
            self.plan = int(plan[1])
        elif result := RESULT.match(line):
            if result[1] or EXCUSED.search(line):
                self.failed.append(line)
            else:
                self.passed += 1
        elif line.startswith("#> end "):
            self.status = int(line.split()[2])

    def failures(self) -> list[str]:
        ran = self.passed + len(self.failed)
        if self.status is None:
            return self.failed + ["did not finish"]
        if not self.plan:
            return self.failed + [f"planned no tests (exit status {self.status})"]
        if ran != self.plan:
            return self.failed + [f"ran {ran} of {self.plan} tests (exit status {self.status})"]
        if self.status and not self.failed:
            return [f"exit status {self.status}"]
        return self.failed


def count(log: Path) -> tuple[int, list[str]]:
    """Return the number of passes, and a line for each failure."""
    lines = log.read_text(errors="replace").splitlines() if log.exists() else []
    programs: list[Program] = []
    for line in lines:
        if line.startswith("#> begin "):
            programs.append(Program(line.removeprefix("#> begin ")))
        elif programs:
            programs[-1].feed(line)

    failures = [f"{p.name}: {failure}" for p in programs for failure in p.failures()]
    if not programs:
        failures.append("ran nothing")
    elif lines[-1] != "#> exit 0":
        failures.append(f"the run itself failed: see {log}")
    return sum(p.passed for p in programs), failures


def record(log: Path, command: list[str]) -> int:
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("w", buffering=1) as out, subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace") as child:
        assert child.stdout
        for line in child.stdout:
            line = line.rstrip("\n")
            print(line, file=out)
            if not CHATTER.match(line):
                sys.stdout.write(f"[{log.stem}] {line}\n")
                sys.stdout.flush()
        print(f"#> exit {child.wait()}", file=out)
    return 0


def summarise(logs: list[Path]) -> int:
    counts = [(log.stem, *count(log)) for log in logs]
    print()
    for suite, _, failures in counts:
        for failure in failures:
            print(f"FAILED {suite}: {failure}")
    for suite, passed, failures in counts:
        print(f"{suite:16} {passed:4} of {passed + len(failures)}")
    failed = sum(len(failures) for _, _, failures in counts)
    print(f"{sum(passed for _, passed, _ in counts)} passed, {failed} failed")
    return 1 if failed else 0


def main(args: list[str]) -> int | str:
    match args:
        case ["record", log, *command] if command:
            return record(Path(log), command)
        case ["sum", *logs] if logs:
            return summarise([Path(log) for log in logs])
    return __doc__


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
