#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# kbuild.sh KDIR TREE DIRECTORY OPTION: build the module in DIRECTORY, from the top of the source.
# kbuild puts objects beside their sources, so each kernel gets a TREE of links.
set -eu

kdir=$1 tree=$2 directory=$3 option=$4
if [ ! -d "$kdir" ]; then
	echo "There are no headers in $kdir: install linux-headers for that kernel, or set KVER." >&2
	exit 1
fi
# Our O is not kbuild's, and Linux 7 refuses even an empty one.
MAKEFLAGS=$(printf '%s' "${MAKEFLAGS-}" | sed -E 's/ O=(\\.|[^ \\])*//g')
unset O

mkdir -p "$tree"
tree=$(cd "$tree" && pwd)
find "$tree" -xtype l -delete
cp -rsn "$PWD/drivers" "$PWD/include" "$PWD/kunit" "$tree"

# kbuild can't have a space, a comma or a colon in a path, so such a tree is built from a copy.
case $tree in
*[!A-Za-z0-9/._+-]*)
	copy=$(mktemp -d)
	trap 'rm -r "$copy"' EXIT
	cp -r drivers include kunit "$copy"
	make -C "$kdir" M="$copy/$directory" "$option=m" modules
	cp "$copy/$directory"/*.ko "$tree/$directory"
	;;
*)
	make -C "$kdir" M="$tree/$directory" "$option=m" modules
	;;
esac
