#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# sanitized.sh FOLDER COMMAND...: run each.sh, then one more test: that no process has left
# a sanitizer's report in FOLDER. So a report counts even if its test ignores how a daemon ends.
set -u
shopt -s nullglob

rm -rf "$1"
mkdir -p "$1" || exit
export ASAN_OPTIONS="log_path=$1/report:handle_abort=1:detect_stack_use_after_return=1"
export UBSAN_OPTIONS="log_path=$1/report:print_stacktrace=1"
export TSAN_OPTIONS="log_path=$1/report:atexit_sleep_ms=0"

"${@:2}"
status=$?

reports=("$1"/report.*)
printf '#> begin reports\n1..1\n'
for report in "${reports[@]:0:5}"; do
	sed 's/^/# /' "$report"
done
[ ${#reports[@]} = 0 ] || printf 'not '
printf 'ok 1 %d reports in %s\n#> end 0\n' ${#reports[@]} "$1"
exit $status
