#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# setup.sh GROUP...: install the Debian packages of each group that are missing.
set -euo pipefail

python="python3 python3-pymodbus python3-serial python3-serial-asyncio"
declare -A groups=(
	[build]="gcc libc6-dev pkgconf libmodbus-dev libudev-dev libinih-dev libjson-c-dev
		 libcsv-dev libmosquitto-dev libsystemd-dev"
	[test]="g++ gcc-multilib xz-utils mosquitto mosquitto-clients openssl mbpoll $python"
	[vm]="qemu-system-x86 busybox-static cpio kmod udev xz-utils gcc-12 gcc-multilib
	      libelf1 libssl3 lm-sensors mbpoll mount passwd $python"
	[bench]="collectd-core"
	[sanitize]="clang libclang-rt-dev llvm xz-utils"
	[deb]="build-essential debhelper dh-dkms"
	[system]="git lintian systemd procps lsb-release openssl"
	[debug]="bc bison flex libelf-dev perl"
	[lint]="perl sparse shellcheck flake8 mypy"
)

if ! command -v dpkg-query >/dev/null; then
	echo "setup.sh: the tests and the demo need Debian 12, or a container of it" >&2
	exit 1
fi

installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n')
missing=()
for group; do
	for package in ${groups[$group]}; do
		grep -qxF "installed $package" <<<"$installed" ||
			[[ " ${missing[*]} " == *" $package "* ]] || missing+=("$package")
	done
done
[ ${#missing[@]} -gt 0 ] || exit 0

echo "Installing missing packages: ${missing[*]}"
as_root=(env DEBIAN_FRONTEND=noninteractive)
if [ "$(id -u)" != 0 ]; then
	if ! command -v sudo >/dev/null; then
		echo "setup.sh: there is no sudo: install them as root with apt-get" >&2
		exit 1
	fi
	as_root=(sudo "${as_root[@]}")
fi
"${as_root[@]}" apt-get -q update ||
	echo "setup.sh: going on with the package lists at hand" >&2
"${as_root[@]}" apt-get -q -y --no-install-recommends install "${missing[@]}"

# Its package starts a broker, now and at each boot. The tests start their own.
if [[ " ${missing[*]} " == *" mosquitto "* ]]; then
	"${as_root[@]}" update-rc.d mosquitto disable
	"${as_root[@]}" invoke-rc.d mosquitto stop
fi
