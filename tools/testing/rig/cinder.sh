#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Print the directory in which Debian's cinder-rtstool is unpacked. Installing it would bring all
# of OpenStack's libraries, of which it uses two.
set -euo pipefail
# shellcheck source=tools/testing/rig/cache.sh
. "$(dirname "$0")/cache.sh"

unpack() {
	local package fetch=(apt-get -qq -o APT::Sandbox::User=root download python3-cinder cinder-common)
	cd "$1"
	"${fetch[@]}" >&2 || { update_lists && "${fetch[@]}" >&2; }
	for package in *.deb; do
		dpkg-deb -x "$package" .
	done
}

cached "cinder-$host_suite" unpack
