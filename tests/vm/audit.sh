#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The end of each run on the debug kernel: unload the module, and fail if memory
# has leaked or a checker has stopped checking.
set -eu

kmemleak=/sys/kernel/debug/kmemleak

# Not ours: what the kernel lost while it booted, and a class's name, which Linux 6.1
# does not free when shortage_test makes class_register() fail.
only_ours() {
	awk 'function flush() {
		if (entry !~ /comm "swapper|kobject_set_name\+[^\n]*\n[^\n]* __class_register\+/)
			printf "%s", entry
		entry = ""
	     }
	     /^unreferenced/ { flush() }
	     { entry = entry $0 "\n" }
	     END { flush() }'
}

# kmemleak spares an object that is under 5 s old, or has changed since the last scan.
scan() {
	local leaks

	echo scan >$kmemleak
	sleep 5
	echo scan >$kmemleak
	leaks=$(only_ours <$kmemleak)
	[ "$leaks" ] || return 0
	head -n 100 <<<"$leaks" | sed 's/^/# /'
	echo "audit.sh: $(grep -c ^unreferenced <<<"$leaks") objects leaked $1"
	return 1
}

# First with the module loaded, for only then do its functions have names.
scan "while the module was loaded"
if [ -d /sys/module/modbus ]; then
	rmmod modbus
	scan "when the module was unloaded"
fi

if ! grep -q 'debug_locks: *1$' /proc/lockdep_stats; then
	echo "audit.sh: lockdep has made a report, and turned itself off"
	exit 1
fi
