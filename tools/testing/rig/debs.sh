#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# debs.sh DIRECTORY [arm64]: build the packages there, from a copy of the source, and run lintian
# on them.
set -euo pipefail

unset MAKEFLAGS MAKELEVEL MFLAGS
build=(dpkg-buildpackage --no-sign --jobs=auto)
if [ "${2:-}" = arm64 ]; then
	build=("$("$(dirname "$0")/kernel.sh" arm64)/enter" "${build[@]}" --host-arch arm64)
fi
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
mkdir "$work/lunguard"
git ls-files --cached --others --exclude-standard -z |
	tar --null -T - --ignore-failed-read -c | tar -x -C "$work/lunguard"
(cd "$work/lunguard" && "${build[@]}" >../log 2>&1) ||
	{ cat "$work/log"; exit 1; }
lintian --fail-on error,warning "$work"/*.changes
rm -rf "$1"
mkdir -p "$1"
cp "$work"/lunguard-{client,dkms,server}_*.deb "$1"
ls "$1"
