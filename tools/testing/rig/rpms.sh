#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# rpms.sh DIRECTORY: build the RPM packages there, and run rpmlint on them.
set -euo pipefail

unset MAKEFLAGS MAKELEVEL MFLAGS
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
name=lunguard-$(make -s -C tools version)
git ls-files --cached --others --exclude-standard -z |
	tar --null -T - --ignore-failed-read --transform="s|^|$name/|" -czf "$work/$name.tar.gz"
# Debian's rpm can't see what dpkg has installed, leaves symbols in, and compresses only under bash.
rpmbuild --nodeps --define "_topdir $work" -ta "$work/$name.tar.gz" \
	--define 'build_ldflags -s -Wl,-z,relro,-z,now' \
	--define '__os_install_post bash /usr/lib/rpm/brp-compress' \
	>"$work/log" 2>&1 || { cat "$work/log"; exit 1; }
rpmlint --strict --config tools/rpm/rpmlint.toml "$work"/SRPMS/*.rpm "$work"/RPMS/*/*.rpm
rm -rf "$1"
mkdir -p "$1"
cp "$work"/SRPMS/*.rpm "$work"/RPMS/*/*.rpm "$1"
ls "$1"
