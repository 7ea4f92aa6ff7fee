#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Run each harness in $FUZZERS for $FUZZ_SECONDS, and print TAP. Its corpus, its log and
# the input that failed it are kept in a folder beside it.
#
# NAME.seeds has a seed on each line, with the escapes of printf's %b. A backslash at
# the end continues the line, and @GLOB stands for files.
set -u

# sow SEEDS FOLDER
sow() {
	local line count=0

	while IFS= read -r line; do
		count=$((count + 1))
		case $line in
		'#'*) ;;
		@*) compgen -G "${line#@}" | xargs cp -t "$2" || return ;;
		*) printf %b "$line" >"$2/seed-$count" ;;
		esac
	done < <(sed -e :a -e '/\\$/{N;s/\\\n//;ba}' "$1")
	[ -s "$1" ]
}

RUNTIME_DIRECTORY=$(mktemp -d) || exit
export RUNTIME_DIRECTORY UBSAN_OPTIONS=print_stacktrace=1
trap 'rm -rf "$RUNTIME_DIRECTORY"' EXIT

read -ra fuzzers <<<"${FUZZERS:?}"
echo "1..${#fuzzers[@]}"
number=0
for fuzzer in "${fuzzers[@]}"; do
	folder=${fuzzer%_fuzz}
	name=${folder##*/}
	mkdir -p "$folder/corpus"
	if sow "$(dirname "$0")/$name.seeds" "$folder/corpus" >"$folder/log" 2>&1 &&
		"$fuzzer" -max_total_time="$FUZZ_SECONDS" -max_len=4096 -timeout=20 \
			-close_fd_mask=3 -artifact_prefix="$folder/" "$folder/corpus" \
			>"$folder/log" 2>&1
	then
		echo "ok $((++number)) $name ($(sed -n 's/^Done //p' "$folder/log"))"
	else
		grep -av '^#[0-9]' "$folder/log" | cut -c -200 | tail -n 80 | sed 's/^/# /'
		echo "not ok $((++number)) $name"
	fi
done
