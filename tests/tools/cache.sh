#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Unpack Debian's kernel packages into the cache, and print the entry's path.
# Nothing is installed, and root is not needed.
#
#   cache.sh linux-6.1 | linux-6.12   vmlinuz, release, lib/modules/, build/
#   cache.sh tools                    kselftest/, scripts/checkpatch.pl
set -euo pipefail
shopt -s inherit_errexit

cache=${XDG_CACHE_HOME:-$HOME/.cache}/kmodbus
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
		apt-get "${apt_options[@]}" download "$image" "$headers" "$common" "$kbuild"
}

download_source() {
	apt-get "${apt_options[@]}" download linux-source-6.1
}

# The machine's package lists may be absent or stale: then use a private set.
with_lists() {
	"$@" && return
	echo "Trying again with fresh package lists"
	rm -f ./*.deb
	mkdir -p lists/partial
	apt_options+=(-o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD/lists")
	apt-get "${apt_options[@]}" update
	"$@"
}

fill_kernel() {
	local deb release

	with_lists download_kernel "$1"
	for deb in ./*.deb; do
		dpkg-deb -x "$deb" new
	done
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

case ${1-} in
linux-6.1) fill=(fill_kernel amd64) ;;
linux-6.12) fill=(fill_kernel 6.12-amd64) ;;
tools) fill=(fill_tools) ;;
*)
	echo "cache.sh: no entry '${1-}': choose linux-6.1, linux-6.12 or tools" >&2
	exit 2
	;;
esac
entry=$cache/$1

if [ ! -d "$entry" ]; then
	mkdir -p "$cache"
	exec 9>"$entry.lock"
	flock 9
fi
if [ ! -d "$entry" ]; then
	echo "Downloading and unpacking $1 into $cache (once; nothing is installed)" >&2
	rm -rf "$entry.part"
	mkdir "$entry.part"
	trap 'rm -rf "$entry.part"' EXIT
	cd "$entry.part"
	"${fill[@]}" >&2
	mv new "$entry"
fi
echo "$entry"
