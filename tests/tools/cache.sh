#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Unpack Debian's kernel packages into the cache, and print the entry's path.
# Nothing is installed, and root is not needed.
#
#   cache.sh linux-6.1 | linux-6.12   vmlinuz, release, lib/modules/, build/
#   cache.sh linux-debug              the same, built from source with tests/vm/debug.config
#   cache.sh tools                    kselftest/, scripts/checkpatch.pl
#   cache.sh cross-arm64 | -armhf     bin/cross-gcc and so on, build/, sysroot/
#   cache.sh dkms                     dkms.deb, for the guest to install
set -euo pipefail
shopt -s inherit_errexit

cache=${XDG_CACHE_HOME:-$HOME/.cache}/kmodbus
debug_config=$(realpath "$(dirname "$0")/../vm/debug.config")
apt_options=(-qq -o "APT::Sandbox::User=$(id -un)")

# dependency PACKAGE REGEX: the first package that PACKAGE needs and that matches.
dependency() {
	apt-cache "${apt_options[@]}" depends "$1" |
		awk -v want="$2" '/Depends:/ && $2 ~ want && !found++ { print $2 }
				  END { exit !found }'
}

download_kernel() {
	local image headers common kbuild

	image=$(dependency "linux-image-$1" '^linux-image-') &&
		headers=linux-headers-${image#linux-image-} &&
		common=$(dependency "$headers" '-common$') &&
		kbuild=$(dependency "$headers" '^linux-kbuild-') &&
		download "$image" "$headers" "$common" "$kbuild"
}

download_source() {
	apt-get "${apt_options[@]}" download linux-source-6.1
}

use_private_lists() {
	mkdir -p lists/partial
	apt_options+=(-o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD/lists" "$@")
	apt-get "${apt_options[@]}" update
}

# The machine's package lists may be absent or stale: then use a private set.
with_lists() {
	"$@" && return
	echo "Trying again with fresh package lists"
	rm -f ./*.deb
	use_private_lists
	"$@"
}

download() {
	apt-get "${apt_options[@]}" download "$@"
}

# unpack FOLDER DEB...
unpack() {
	local deb

	mkdir -p "$1"
	for deb in "${@:2}"; do
		dpkg-deb -x "$deb" "$1"
		rm "$deb"
	done
}

fill_kernel() {
	local release

	with_lists download_kernel "$1"
	unpack new ./*.deb
	release=$(basename new/boot/vmlinuz-*)
	release=${release#vmlinuz-}
	echo "$release" >new/release
	ln -s "boot/vmlinuz-$release" new/vmlinuz
	ln -s "usr/src/linux-headers-$release" new/build
	[ -e new/lib ] || ln -s usr/lib new/lib
	sed -i "s| /usr/src/| $entry/usr/src/|" new/build/Makefile
	# With this file, Kbuild would want pahole to add BTF to the module.
	rm -f new/build/vmlinux
	PATH=$PATH:/usr/sbin:/sbin depmod -b new "$release"
}

# Installed, Debian's cross compilers would push out gcc-multilib, which the kselftests need.
fill_compiler() {
	local arch=$1 triplet=$2 tool

	with_lists download {gcc-12,cpp-12,binutils}-"$triplet" "libgcc-12-dev-$arch-cross" \
		{libgcc-s1,libatomic1}-"$arch-cross" linux-kbuild-6.1
	unpack new ./*.deb
	mkdir new/bin
	ln -s "$triplet-gcc-12" "new/usr/bin/$triplet-gcc"
	for tool in gcc gcc-12 ar ld nm objcopy objdump; do
		cat >"new/bin/cross-$tool" <<-EOF
			#!/bin/sh
			export LD_LIBRARY_PATH='$entry/usr/lib/x86_64-linux-gnu'
			exec '$entry/usr/bin/$triplet-$tool' "\$@"
		EOF
		chmod +x "new/bin/cross-$tool"
	done
}

# fill_cross ARCHITECTURE TRIPLET KERNEL-FLAVOUR
fill_cross() {
	local headers link

	fill_compiler "$1" "$2"

	# Apt is told of an empty machine of that architecture, so dpkg need not know of it.
	rm -rf lists
	: >status
	use_private_lists -o "APT::Architecture=$1" -o "APT::Architectures=$1" \
		-o "Dir::State::Status=$PWD/status"
	headers=$(dependency "linux-headers-$3" '^linux-headers-')
	download "$headers" "$(dependency "$headers" '-common$')"
	unpack new ./*.deb
	ln -s "usr/src/$headers" new/build
	sed -i "s| /usr/src/| $entry/usr/src/|" new/build/Makefile

	download libc6{,-dev} linux-libc-dev libmodbus{5,-dev} libudev{1,-dev} libinih{1,-dev} \
		libjson-c{5,-dev} libcsv{3,-dev} libsystemd{0,-dev} libmosquitto{1,-dev}
	unpack new/sysroot ./*.deb
	find new/sysroot -lname '/*' | while read -r link; do
		ln -sfn "$entry/sysroot$(readlink "$link")" "$link"
	done
}

fill_dkms() {
	with_lists download dkms
	mkdir new
	mv ./*.deb new/dkms.deb
}

fill_tools() {
	with_lists download_source
	dpkg-deb -x ./*.deb source
	mkdir new
	tar -xf source/usr/src/linux-source-6.1.tar.xz -C new --strip-components=1 \
		--wildcards --no-wildcards-match-slash \
		'*/scripts/'{checkpatch.pl,spelling.txt,const_structs.checkpatch} \
		'*/tools/testing/selftests/'{lib.mk,'kselftest*'}
	ln -s tools/testing/selftests new/kselftest
}

# Kconfig silently drops an option whose dependencies are not met.
configure_debug() {
	make -s tinyconfig >/dev/null
	scripts/kconfig/merge_config.sh -m .config "$debug_config" >/dev/null
	make -s olddefconfig 2> >(grep -v 'changes choice state' >&2)
	if grep ^CONFIG_ "$debug_config" | grep -vxFf .config; then
		echo "cache.sh: the kernel did not take these options"
		return 1
	fi
}

# KASAN is slow to build and to run, and this code never touches the module's memory.
exempt_from_kasan() {
	local folder

	for folder in arch/x86/events/{.,amd,intel} drivers/{acpi,acpi/acpica,pci,tty,virtio} \
		fs/{9p,overlayfs,proc} kernel/{events,trace} net/{9p,core,ipv4}; do
		echo "KASAN_SANITIZE := n" >>"$folder/Makefile"
	done
}

fill_debug() {
	local release

	with_lists download_source
	dpkg-deb -x ./*.deb source
	mkdir -p tree new/build
	tar -xf source/usr/src/linux-source-6.1.tar.xz -C tree --strip-components=1

	echo "Building the debug kernel, which takes about eight minutes on two cores"
	# The variables of a calling make, such as O, mean something else to Kbuild.
	unset MAKEFLAGS MAKELEVEL MFLAGS O KERNEL
	cd tree
	configure_debug
	exempt_from_kasan
	make -s -j"$(nproc)" bzImage modules
	make -s modules_install INSTALL_MOD_PATH=../new DEPMOD=true
	release=$(make -s kernelrelease)
	cp arch/x86/boot/bzImage ../new/vmlinuz
	cp -a --parents Makefile .config Module.symvers include scripts tools/objtool/objtool \
		arch/x86/{Makefile,include} ../new/build
	cd ..

	echo "$release" >new/release
	cp "$debug_config" new
	rm -f "new/lib/modules/$release"/{build,source}
	PATH=$PATH:/usr/sbin:/sbin depmod -b new "$release"
}

# The debug kernel is made again when its configuration has changed.
is_filled() {
	[ -d "$entry" ] &&
		{ [ "${fill[0]}" != fill_debug ] || cmp -s "$debug_config" "$entry/debug.config"; }
}

case ${1-} in
linux-6.1) fill=(fill_kernel amd64) ;;
linux-6.12) fill=(fill_kernel 6.12-amd64) ;;
linux-debug) fill=(fill_debug) ;;
tools) fill=(fill_tools) ;;
cross-arm64) fill=(fill_cross arm64 aarch64-linux-gnu arm64) ;;
cross-armhf) fill=(fill_cross armhf arm-linux-gnueabihf armmp) ;;
dkms) fill=(fill_dkms) ;;
*)
	echo "cache.sh: no entry '${1-}': the top of this file lists them" >&2
	exit 2
	;;
esac
entry=$cache/$1

if ! is_filled; then
	mkdir -p "$cache"
	exec 9>"$entry.lock"
	flock 9
fi
if ! is_filled; then
	echo "Downloading and unpacking $1 into $cache (once; nothing is installed)" >&2
	rm -rf "$entry" "$entry.part"
	mkdir "$entry.part"
	trap 'rm -rf "$entry.part"' EXIT
	cd "$entry.part"
	"${fill[@]}" >&2
	mv new "$entry"
fi
echo "$entry"
