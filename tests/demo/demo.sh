#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# "make demo" runs this in the virtual machine. It fails if a step does not
# give what it should.
set -eu

if [ ! -e /run/vm/job ]; then
	echo "demo.sh: this changes the system, so run it with 'make demo'" >&2
	exit 1
fi

here=$(realpath "$(dirname "$0")")
log=/run/modbusd.log

say() {
	printf '\n# %s\n' "$*"
}

fail() {
	echo "demo.sh: $1. The daemon's log:" >&2
	cat $log >&2
	exit 1
}

# show COMMAND [PATTERN that its output must match]
show() {
	local output

	echo "\$ $1"
	output=$(bash -c "$1" 2>&1) || true
	[ -z "$output" ] || echo "${output/#bash: line 1: /bash: }"
	# shellcheck disable=SC2053 # it is a pattern
	[[ $output == ${2-} ]] || fail "that should have given '${2-}'"
}

wait_until() {
	local deadline=$((SECONDS + 90))

	until "$@"; do
		[ $SECONDS -lt $deadline ] || fail "gave up waiting for: $*"
		sleep 0.2
	done
}

online() {
	grep -qsx online "/run/modbus/$1/../state"
}

listening() {
	(: <>/dev/tcp/127.0.0.1/1502) 2>/dev/null
}

say "Linux $(uname -r) is up, with modbus.ko. Starting two simulated devices."
: >$log
setsid /usr/bin/python3 -B "$here/../sim/peer.py" /dev/ttyS1 1502 </dev/null &
wait_until listening

say "One file of udev rules says which devices exist."
cp "$here/70-demo.rules" /etc/udev/rules.d
show "cat /etc/udev/rules.d/70-demo.rules" "*greenhouse*"
udevadm control --reload
udevadm trigger --settle --sysname-match=modbus-control --sysname-match='ttyUSB*'

say "Starting modbusd as its own user."
setsid setpriv --reuid modbusd --regid modbus --init-groups modbusd </dev/null >$log 2>&1 &
wait_until online greenhouse
wait_until online boiler

say "Every value is a file."
show "ls /run/modbus/greenhouse/" "*humidity*temperature"
show "cat /run/modbus/greenhouse/temperature" 26.5
show "cat /run/modbus/greenhouse/humidity" 43.7

say "A write returns once the device has acknowledged it."
show "cat /run/modbus/boiler/flow" 45.0
show "echo 21.5 > /run/modbus/boiler/flow"
show "cat /run/modbus/boiler/flow" 21.5

say "The rule says max=90, so this one never reaches the wire."
show "echo 91 > /run/modbus/boiler/flow" "*out of range"

if [ -t 0 ]; then
	say "Your turn. The daemon logs to $log; 'exit' ends the machine and its changes."
	cd /run/modbus
	PS1='demo:\w\$ ' bash --norc || true
else
	say "Done. On a terminal, 'make demo' leaves you a shell here."
fi
