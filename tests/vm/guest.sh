#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# shellcheck disable=SC2154 # the job file sets the lower-case variables
#
# Process 1 of the guest: prepare the system, run the job, report its status.
set -eu

if [ $$ != 1 ]; then
	echo "guest.sh: only tests/vm/run starts this, inside the virtual machine" >&2
	exit 1
fi

export PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin HOME=/run/vm LANG=C.UTF-8
# shellcheck source=/dev/null
. /run/vm/job

prepare_system() {
	mount -t proc proc /proc
	mount -t sysfs sys /sys
	mkdir -p /dev/pts /dev/shm
	mount -t devpts -o gid=5,mode=620 pts /dev/pts
	mount -t tmpfs shm /dev/shm
	ln -s /proc/self/fd /dev/fd
	ln -s fd/0 /dev/stdin
	ln -s fd/1 /dev/stdout
	ln -s fd/2 /dev/stderr
	[ "$kernel" != debug ] || mount -t debugfs debug /sys/kernel/debug
	busybox ip link set lo up
	echo vm >/proc/sys/kernel/hostname
}

# The host's own Modbus set-up must not leak in, and its private account files
# cannot be read unless QEMU runs as root.
forget_host() {
	local dir

	for dir in /etc/udev/rules.d /etc/modbus /etc/modprobe.d; do
		mkdir -p $dir
		mount -t tmpfs -o mode=755 empty $dir
	done
	rm -f /etc/{shadow,gshadow}{,-} /etc/{passwd,group}- /etc/.pwd.lock
}

make_install() {
	make -s -C "$KMODBUS_SOURCE" -o programs -o module install O="$KMODBUS_BUILD"
}

install_product() {
	forget_host
	make_install
	SYSTEMD_LOG_LEVEL=warning /lib/systemd/systemd-udevd --daemon >/run/vm/udevd.log 2>&1
	modprobe -a xhci_pci ftdi_sio modbus
	udevadm trigger --action=add --subsystem-match=misc --sysname-match=modbus-control
	udevadm wait --timeout=60 --settle /dev/ttyUSB0 /dev/ttyUSB1
}

# None of the host's services may start, and the guest is no container even if the host is.
prepare_boot() {
	forget_host
	umount /etc/modbus
	rm -rf /etc/{modbus,systemd,rc?.d,modules,modules-load.d,fstab,crypttab} \
		/var/log/journal /.dockerenv /usr/sbin/policy-rc.d
	mkdir -p /etc/systemd/system
	tr -d - </proc/sys/kernel/random/uuid >/etc/machine-id
	printf '[Manager]\nDefaultTimeoutStartSec=5min\n' >/etc/systemd/system.conf
	# The first would empty /tmp, where the source may be. The others only take time.
	systemctl --quiet mask systemd-tmpfiles-setup.service systemd-logind.service getty.target \
		timers.target
	make_install
	systemctl --quiet enable modbusd
}

wait_for_boot() {
	until [ -S /run/systemd/private ]; do
		sleep 0.5
	done
	systemctl start multi-user.target
}

run_job() {
	case $product in
	module) insmod "$KMODBUS_MODULE" ;;
	installed) install_product ;;
	service) wait_for_boot ;;
	esac
	cd "$directory"
	if [ "$terminal" ]; then
		# shellcheck disable=SC2086 # rows and columns
		stty -F /dev/hvc0 $terminal
		setsid --ctty --wait "${command[@]}" <>/dev/hvc0 >&0 2>&0
	else
		"${command[@]}"
	fi
	[ "$kernel" != debug ] || "$KMODBUS_SOURCE/tests/vm/audit.sh"
}

report_job() {
	set +e
	(
		set -e
		run_job
	)
	echo "$verdict $?"
}

prepare_system
port=$(grep -lx output /sys/class/virtio-ports/*/name)
port=${port%/name}

# A virtio port opens only once, so /dev/stdout has to be a pipe to it.
exec </dev/null > >(cat >"/dev/${port##*/}") 2>&1
if [ "$product" = service ]; then
	prepare_boot
	report_job &
	exec /lib/systemd/systemd --unit=multi-user.target
fi
report_job
sleep infinity
