#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# lint.sh CHECKPATCH: run the style checkers over the tree, from its top.
set -u

# sources FIND-TEST...
sources() {
	find .ci Documentation daemon include kmod tests udev -type f \( "$@" \) | sort
}

check() {
	echo "  LINT    $1"
	"${@:2}" || failed+=" $1"
}

mapfile -t c < <(sources -name '*.[ch]')
mapfile -t shell < <(sources -name '*.sh' -o -name '*.bash' -o -name '*.postinst' \
	-o -name '*.postrm' -o -path .ci/run -o -path tests/vm/init)
mapfile -t python < <(sources -name '*.py' -o -path tests/vm/run)
mapfile -t typed < <(printf '%s\n' "${python[@]}" | grep -v '/test_[^/]*$')
failed=

checkpatch() {
	printf '%s\n' "${c[@]}" | xargs -P "$(nproc)" -n 8 perl "$1" --file
}

check checkpatch checkpatch "$1"
check shellcheck shellcheck "${shell[@]}"
check flake8 /usr/bin/python3 -m flake8 "${python[@]}"
check mypy /usr/bin/python3 -m mypy --cache-dir "$KMODBUS_BUILD/lint/mypy" "${typed[@]}"

if [ "$failed" ]; then
	echo "lint.sh: failed:$failed" >&2
	exit 1
fi
