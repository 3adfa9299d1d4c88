#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# Warn of each kernel that has LIO but not lunguard. dpkg and rpm run this when they have finished:
# a kernel's own hooks come before its headers are there, and stop at the first one that fails.
# A kernel is named again only after a boot, or after its modules have changed.

stamp=/run/lunguard-kernels-checked

for list in /lib/modules/*/modules.dep; do
	[ ! -e $stamp ] || [ -n "$(find "$list" -newer $stamp 2>/dev/null)" ] || continue
	grep -qs '/target_core_mod\.ko' "$list" || continue
	! grep -q '/lunguard\.ko' "$list" || continue
	version=$(basename "${list%/*}")
	if [ -e "${list%/*}/build" ]; then
		remedy="'dkms autoinstall -k $version' tells why it does not build."
	else
		remedy="Install that kernel's headers."
	fi
	cat >&2 <<-END

		********************************************************************************
		WARNING: the lunguard module is not built for Linux $version.
		If this server boots that kernel, LIO WILL NOT START, and no host gets a disk.
		$remedy
		********************************************************************************

	END
	logger -p daemon.crit -t lunguard \
		"the module is not built for $version, under which LIO would not start" 2>/dev/null
done
touch $stamp 2>/dev/null
# A failure would only break the package manager.
exit 0
