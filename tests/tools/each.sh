#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# each.sh TEST...: run TAP programs and Python test files in turn, and frame
# the output of each for tally.py.

PYTHONPATH=$(realpath "$(dirname "$0")/..")
export PYTHONPATH PYTHONDONTWRITEBYTECODE=1

for test; do
	command=("$test")
	[[ $test != *.py ]] || command=(/usr/bin/python3 -m lib.tap "$test")
	echo "#> begin ${test##*tests/}"
	timeout --foreground --kill-after=10 "${FILE_SECONDS:-600}" "${command[@]}" </dev/null 2>&1
	printf '\n#> end %d\n' $?
done
