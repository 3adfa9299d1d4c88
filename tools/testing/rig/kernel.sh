#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# kernel.sh 6.1|6.12|newest|arm64|old-lio|patched|debug|patched-debug|unfixed-debug|kunit
# kernel.sh source|lio-source|loader
# kernel.sh --own		print the name of the stock kernel of the host's own release
#
# Print the cache directory of a guest kernel, making it first if need be.
# Debian's packages are unpacked, never installed, so /boot stays untouched.
# A kernel's directory holds vmlinuz, release, build/ and lib/modules/.
set -euo pipefail

here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tools/testing/rig/cache.sh
. "$here/cache.sh"
# shellcheck source=tools/testing/rig/lio.sh
. "$here/lio.sh"

# depends PACKAGE PATTERN: the first dependency of PACKAGE that matches
depends() {
	LC_ALL=C apt-cache depends "$1" |
		awk -v want="^$2" '/Depends:/ && $2 ~ want && !n++ { print $2 }
				   END { exit !n }' ||
		die "apt does not know $1: run apt-get update."
}

# unpack DIRECTORY PACKAGE...
unpack() {
	local dir=$1 deb
	shift
	say "Downloading $*"
	(cd "$dir" && apt-get -o APT::Sandbox::User="$(id -un)" download "$@" >&2) ||
		die "The download failed: run apt-get update, and try again."
	for deb in "$dir"/*.deb; do
		say "Unpacking ${deb##*/}"
		dpkg-deb -x "$deb" "$dir"
		rm "$deb"
	done
}

# describe DIRECTORY ROOT: make DIRECTORY that of the kernel that is unpacked in ROOT.
describe() {
	local dir=$1 root=$2 release
	[ -e "$dir/lib" ] || ln -rs "$root/usr/lib" "$dir/lib"
	release=$(ls "$dir/lib/modules")
	ln -rs "$(find "$root" -type f -name 'vmlinuz*')" "$dir/vmlinuz"
	depmod -b "$dir" "$release"
	echo "$release" >"$dir/release"
}

# make_native DIRECTORY FLAVOUR: a kernel of the host's release, for the host's compiler.
make_native() {
	local dir=$1 headers common kbuild
	update_lists
	headers=$(depends "linux-headers-$2" linux-headers-)
	common=$(depends "$headers" 'linux-headers-.*-common')
	kbuild=$(depends "$headers" linux-kbuild-)
	unpack "$dir" "linux-image-${headers#linux-headers-}" "$headers" "$common" "$kbuild"

	# The headers expect to be installed under /usr/src.
	sed -i -E "s|([ =])/usr/src/|\\1$dir/usr/src/|" "$dir/usr/src/$headers/Makefile"
	ln -s "usr/src/$headers" "$dir/build"
	describe "$dir" "$dir"
}

# make_foreign DIRECTORY SUITE: the kernel of another release, with that release's compiler.
make_foreign() {
	local dir=$1 suite=$2
	need bwrap:bubblewrap
	say "Downloading the kernel of $suite, and its compiler"
	extract_root "$suite" "$dir/root" \
		--include="linux-headers-amd64/$suite,linux-image-amd64/$suite" \
		--include=binutils,coreutils,dash,diffutils,findutils,grep,make,sed
	describe "$dir" "$dir/root"

	# Its kbuild needs another compiler and C library than ours, so it runs with its own /usr.
	mkdir "$dir/build"
	printf 'modules:\n\t+@bwrap --dev-bind / / --ro-bind %q /usr make -C %q $@\n' \
		"$dir/root/usr" "/usr/src/linux-headers-$(cat "$dir/release")" >"$dir/build/Makefile"
}

# make_arm64 DIRECTORY SUITE: beside the kernel, guest/ is the guest's root, and "enter COMMAND"
# runs a command among the cross tools.
make_arm64() {
	local dir=$1 suite=$2 libraries release
	need bwrap:bubblewrap
	libraries=$("$here/packages.sh" --list libraries)
	say "Downloading $suite for arm64, and a cross compiler"
	extract_root "$suite" "$dir/guest" --architectures=arm64 --include='?essential' \
		--include="linux-image-arm64 linux-headers-arm64 $libraries" \
		--include="$("$here/packages.sh" --list guest)"
	cp "$dir/guest/usr/share/base-passwd/passwd.master" "$dir/guest/etc/passwd"
	cp "$dir/guest/usr/share/base-passwd/group.master" "$dir/guest/etc/group"
	describe "$dir" "$dir/guest"
	release=$(cat "$dir/release")

	install_root "$suite" "$dir/cross" --architectures=amd64,arm64 \
		--include="build-essential crossbuild-essential-arm64 debhelper dh-dkms kmod python3" \
		--include="linux-kbuild-${release%-arm64} ${libraries// /:arm64 }:arm64"
	# The headers' package would have brought a compiler that runs on arm64.
	mv "$dir"/guest/usr/src/linux-headers-* "$dir/cross/usr/src"
	ln -s "/usr/src/linux-headers-$release" "$dir/build"
	{
		echo '#!/bin/bash'
		printf 'exec bwrap --dev-bind / /'
		for name in usr etc var/lib/dpkg; do
			printf ' --ro-bind %q /%s' "$dir/cross/$name" $name
		done
		echo ' "$@"'
	} >"$dir/enter"
	chmod +x "$dir/enter"
	# The guest would compile these anew at each boot.
	"$dir/enter" /usr/bin/python3 -W ignore -m compileall -qq -j 0 "$dir"/guest/usr/lib/python3*
	mkdir -p "$dir/guest/run/dbus"
	"$dir/enter" useradd --prefix "$dir/guest" --system messagebus
}

make_source() {
	case $host_suite in
	bookworm | trixie)
		mkdir "$1/package"
		update_lists
		unpack "$1/package" linux-source-6.12
		;;
	*) extract_root trixie "$1/package" --include=linux-source-6.12 ;;
	esac
	say "Extracting the kernel's source"
	tar -C "$1" --strip-components=1 -xf "$1/package/usr/src/linux-source-6.12.tar.xz"
	rm -r "${1:?}/package"
}

# Debian's signed shim and GRUB.
make_loader() {
	update_lists
	unpack "$1" shim-signed shim-helpers-amd64-signed grub-efi-amd64-signed
}

# make_own DIRECTORY NAME: build a kernel from NAME.config.
make_own() {
	local dir=$1 config=$here/$2.config source lost kmake
	source=$("$0" source)
	kmake=(make -C "$source" O="$dir/build" -j"$(nproc)")

	# The source is shared, and may have been mended for an earlier kernel.
	patch -d "$source" -p1 -s -f -R --dry-run <"$here/debug.patch" >/dev/null ||
		patch -d "$source" -p1 -s -f <"$here/debug.patch" >&2
	"${kmake[@]}" -s KCONFIG_ALLCONFIG="$config" allnoconfig >&2
	if lost=$(grep ^CONFIG "$config" | grep -vxFf "$dir/build/.config"); then
		say "The kernel's configuration dropped: $lost"
		return 1
	fi
	say "Building the $2 kernel, once"
	"${kmake[@]}" bzImage modules |
		awk '/^  CC/ && ++n % 100 == 0 { print "  " n " files"; fflush() }' >&2
	"${kmake[@]}" -s INSTALL_MOD_PATH="$dir" modules_install >&2
	ln -s build/arch/x86/boot/bzImage "$dir/vmlinuz"
	cp "$dir/build/include/config/kernel.release" "$dir/release"
}

# own NAME: a directory's name that changes with what is built there
own() {
	echo "$1-$(grep ^CONFIG "$here/$1.config" | sort | cat - "$here/debug.patch" | sha256sum |
		cut -c1-12)"
}

case $*/$host_suite in
6.1/bookworm) cached stock-6.1 make_native amd64 ;;
6.1/*) cached bookworm make_foreign bookworm ;;
6.12/bookworm) cached stock-6.12 make_native 6.12-amd64 ;;
6.12/trixie) cached stock-trixie make_native amd64 ;;
6.12/*) cached trixie make_foreign trixie ;;
newest/*) cached trixie-backports make_foreign trixie-backports ;;
arm64/*) cached trixie-arm64 make_arm64 trixie ;;
old-lio/*) with_lio old-lio 6.12 "$here/old-lio.patch" ;;
patched/*) with_lio patched 6.12 "${series[@]}" ;;
patched-debug/*) with_lio patched-debug debug "${series[@]}" ;;
unfixed-debug/*) with_lio unfixed-debug debug /dev/null ;;
loader/*) cached "loader-$host_suite" make_loader ;;
source/*) cached source-6.12 make_source ;;
lio-source/*) cached lio-6.12 copy_lio ;;
debug/* | kunit/*) cached "$(own "$1")" make_own "$1" ;;
--own/bookworm) echo 6.1 ;;
--own/*) echo 6.12 ;;
*)
	say "usage: $0 6.1|6.12|newest|arm64|old-lio|patched|debug|patched-debug|unfixed-debug"
	say "       $0 kunit|source|lio-source|loader"
	exit 2
	;;
esac
