#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# in-suite.sh SUITE COMMAND...
#
# Run a command as a newcomer would: in a fresh clone, in a minimal root of that Debian release.
# The root is cached, with whatever the command installs there.
set -euo pipefail

here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tools/testing/rig/cache.sh
. "$here/cache.sh"
suite=$1
shift

make_minimal() {
	say "Downloading a minimal $suite"
	bootstrap "$suite" "$1/root" --variant=minbase --include=git,make \
		--dpkgopt=force-unsafe-io >&2
	# What gets installed must start no service.
	printf '#!/bin/sh\nexit 101\n' | install -m 755 /dev/stdin "$1/root/usr/sbin/policy-rc.d"
}

[ "$(id -u)" = 0 ] || die "Installing packages in a root of $suite needs root."
need bwrap:bubblewrap
root=$(cached "minimal-$suite" make_minimal)/root
rm -rf "$root/srv/lunguard"
git clone -q --no-local "$here/../../.." "$root/srv/lunguard"
unset MAKEFLAGS MAKELEVEL MFLAGS LUNGUARD_CACHE XDG_CACHE_HOME
exec bwrap --bind "$root" / --dev /dev --dev-bind-try /dev/kvm /dev/kvm --proc /proc \
	--ro-bind /sys /sys --ro-bind /etc/resolv.conf /etc/resolv.conf \
	--ro-bind /etc/hosts /etc/hosts --unshare-pid --die-with-parent --cap-add ALL \
	--setenv HOME /root --chdir /srv/lunguard "$@"
