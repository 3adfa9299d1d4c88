#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# packages.sh JOB...			install the packages that jobs lack; none is a kernel
# packages.sh --list libraries|guest	print those that another root needs
set -euo pipefail
# shellcheck source=tools/testing/rig/cache.sh
. "$(dirname "$0")/cache.sh"

libraries=(libjson-c-dev libiscsi-dev libsgutils2-dev libssl-dev libsystemd-dev libudev-dev
	zlib1g-dev)
build=(gcc make libc6-dev libelf-dev pahole kmod xz-utils python3 "${libraries[@]}")
guest=(busybox-static targetcli-fb open-iscsi sg3-utils dbus iproute2 mount kmod python3)
test_guest=(libiscsi-bin e2fsprogs procps strace dmsetup fdisk tcmu-runner udev multipath-tools
	kpartx lvm2 python3-eventlet python3-oslo.i18n)
machine=(qemu-system-x86 cpio)
kernel=(bc bison flex patch perl)
other_suites=(mmdebstrap bubblewrap debian-archive-keyring)
case $host_suite in
bookworm | trixie) ;;
*) build+=("${other_suites[@]}") ;;
esac

case $* in
"--list libraries") exec echo "${libraries[*]}" ;;
"--list guest") exec echo "${guest[*]} ${test_guest[*]}" ;;
esac

wanted=()
for job; do
	case $job in
	demo) wanted+=("${build[@]}" "${guest[@]}" "${machine[@]}") ;;
	test) wanted+=("${build[@]}" "${guest[@]}" "${test_guest[@]}" "${machine[@]}"
		"${kernel[@]}" "${other_suites[@]}" python3-pytest python3-pytest-xdist git systemd
		openssl fio clang libclang-rt-dev bash-completion python3-prometheus-client libfaketime
		pacemaker-cli-utils resource-agents fence-agents libxml2-utils ansible-core prometheus
		prometheus-node-exporter python3-yaml) ;;
	fleet) wanted+=(openssh-client openssh-server python3-apt) ;;
	pair) wanted+=(pacemaker pacemaker-resource-agents corosync drbd-utils pcs) ;;
	arm64) wanted+=(qemu-system-arm) ;;
	secure-boot) wanted+=(ovmf mokutil) ;;
	suite) wanted+=("${other_suites[@]}" git) ;;
	packages) wanted+=("${build[@]}" build-essential debhelper dh-dkms dkms lintian git) ;;
	rpm) wanted+=("${build[@]}" rpm rpmlint git) ;;
	bench) wanted+=("${build[@]}" "${guest[@]}" "${machine[@]}" fio linux-perf) ;;
	html) wanted+=(python3-sphinx) ;;
	lint) wanted+=("${build[@]}" "${other_suites[@]}" perl patch sparse clang-format clang-tidy shellcheck
		flake8 mypy python3-pytest python3-sphinx groff-base git ansible-lint) ;;
	*)
		say "$0: there is no job '$job'"
		exit 2
		;;
	esac
done

command -v apt-get >/dev/null || die "The rig needs Debian or a system like it: there is no apt-get."
[ "$(dpkg --print-architecture)" = amd64 ] ||
	die "The rig needs an amd64 system, and this is $(dpkg --print-architecture)."

missing=()
for package in $(printf '%s\n' "${wanted[@]}" | sort -u); do
	dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
		missing+=("$package")
done
[ ${#missing[@]} != 0 ] || exit 0

[ "$(id -u)" = 0 ] || command -v sudo >/dev/null ||
	die "There is no sudo, so have root run: apt-get install ${missing[*]}"
update_lists
unknown=()
for package in "${missing[@]}"; do
	[ -n "$(apt-cache madison "$package")" ] || unknown+=("$package")
done
[ ${#unknown[@]} = 0 ] || die "The rig needs packages that apt can't find: ${unknown[*]}"
echo "Installing: ${missing[*]}"
as_root env DEBIAN_FRONTEND=noninteractive \
	apt-get -q install -y --no-install-recommends "${missing[@]}"
