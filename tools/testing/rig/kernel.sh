#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# kernel.sh 6.1|6.12|newest|debug|kunit|source
# kernel.sh --cached-for JOB	succeed if the job needs no download
#
# Print the cache directory of a guest kernel, making it first if need be.
# Debian's packages are unpacked, never installed, so /boot stays untouched.
# A kernel's directory holds vmlinuz, release, build/ and lib/modules/.
set -euo pipefail

here=$(dirname "$(readlink -f "$0")")
cache=${LUNGUARD_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/lunguard}
PATH=$PATH:/usr/sbin:/sbin

say() { echo "$*" >&2; }

# depends PACKAGE PATTERN: the first dependency of PACKAGE that matches
depends() {
	LC_ALL=C apt-cache depends "$1" |
		awk -v want="^$2" '/Depends:/ && $2 ~ want && !n++ { print $2 }
				   END { exit !n }' ||
		{ say "apt does not know $1: run apt-get update"; return 1; }
}

# unpack DIRECTORY PACKAGE...
unpack() {
	local dir=$1 deb
	shift
	say "Downloading $*"
	(cd "$dir" && apt-get -o APT::Sandbox::User="$(id -un)" download "$@" >&2)
	for deb in "$dir"/*.deb; do
		say "Unpacking ${deb##*/}"
		dpkg-deb -x "$deb" "$dir"
		rm "$deb"
	done
}

# make_stock DIRECTORY FLAVOUR
make_stock() {
	local dir=$1 headers common kbuild release
	headers=$(depends "linux-headers-$2" linux-headers-)
	common=$(depends "$headers" 'linux-headers-.*-common')
	kbuild=$(depends "$headers" linux-kbuild-)
	release=${headers#linux-headers-}
	unpack "$dir" "linux-image-$release" "$headers" "$common" "$kbuild"

	# The headers expect to be installed under /usr/src.
	sed -i "s| /usr/src/| $dir/usr/src/|" "$dir/usr/src/$headers/Makefile"
	ln -s "usr/src/$headers" "$dir/build"
	ln -s "boot/vmlinuz-$release" "$dir/vmlinuz"
	depmod -b "$dir" "$release"
	echo "$release" >"$dir/release"
}

# make_foreign DIRECTORY SUITE: the kernel of that suite's backports, with its compiler.
make_foreign() {
	local dir=$1 suite=$2 mirror release
	mirror=$(apt-get indextargets --format "\$(REPO_URI)" 'Label: Debian' | sort -u | sed -n 1p)
	: "${mirror:=http://deb.debian.org/debian}"
	say "Downloading the kernel of $suite-backports, and its compiler"
	mmdebstrap --quiet --variant=extract --mode=chrootless \
		--include="linux-headers-amd64/$suite-backports,linux-image-amd64/$suite-backports" \
		--include=binutils,coreutils,dash,diffutils,findutils,grep,make,mawk,sed \
		"$suite" "$dir/root" "deb $mirror $suite main" "deb $mirror $suite-backports main" >&2

	release=$(ls "$dir/root/usr/lib/modules")
	ln -s mawk "$dir/root/usr/bin/awk"
	ln -s root/usr/lib "$dir/lib"
	ln -s "$(find "$dir/root" -type f -name 'vmlinuz*')" "$dir/vmlinuz"
	depmod -b "$dir" "$release"
	echo "$release" >"$dir/release"

	# Its kbuild needs a newer compiler and C library than ours, so it runs with its own /usr.
	mkdir "$dir/build"
	printf 'modules:\n\t+@bwrap --dev-bind / / --ro-bind %q /usr make -C %q $@\n' \
		"$dir/root/usr" "/usr/src/linux-headers-$release" >"$dir/build/Makefile"
}

make_source() {
	unpack "$1" linux-source-6.12
	say "Extracting the kernel's source"
	tar -C "$1" --strip-components=1 -xf "$1"/usr/src/linux-source-6.12.tar.xz
	rm -r "${1:?}/usr/src" "${1:?}/usr/share"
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

case $* in
6.1) name=stock-6.1 recipe=make_stock flavour=amd64 ;;
6.12) name=stock-6.12 recipe=make_stock flavour=6.12-amd64 ;;
newest) name=trixie-backports recipe=make_foreign flavour=trixie ;;
source) name=source-6.12 recipe=make_source ;;
debug | kunit) name=$(own "$1") recipe=make_own flavour=$1 ;;
"--cached-for packages" | "--cached-for html") exit 0 ;;
"--cached-for demo" | "--cached-for bench") exec test -e "$cache/stock-6.1/.complete" ;;
"--cached-for "*)
	exec test -e "$cache/stock-6.1/.complete" -a -e "$cache/stock-6.12/.complete" \
		-a -e "$cache/source-6.12/.complete"
	;;
*)
	say "usage: $0 6.1|6.12|newest|debug|kunit|source"
	exit 2
	;;
esac

mkdir -p "$cache"
exec 9>"$cache/$name.lock"
flock 9
if [ ! -e "$cache/$name/.complete" ]; then
	rm -rf "${cache:?}/$name"
	mkdir "$cache/$name"
	# The caller's make must not steer the kernel's.
	unset MAKEFLAGS MAKELEVEL MFLAGS
	"$recipe" "$cache/$name" "${flavour:-}"
	touch "$cache/$name/.complete"
fi
echo "$cache/$name"
