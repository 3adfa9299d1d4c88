#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# packages.sh demo|test|lint|html|packages|bench
#
# Install the Debian packages that a job lacks. None of them is a kernel.
set -euo pipefail

build=(gcc make libc6-dev libelf1 pahole libjson-c-dev libiscsi-dev libsgutils2-dev libssl-dev
	libsystemd-dev libudev-dev kmod xz-utils python3)
guest=(qemu-system-x86 busybox-static cpio targetcli-fb open-iscsi sg3-utils dbus iproute2 mount)
kernel=(bc bison flex libelf-dev patch perl)

case ${1:-} in
demo) wanted=("${build[@]}" "${guest[@]}") ;;
test) wanted=("${build[@]}" "${guest[@]}" "${kernel[@]}" python3-pytest python3-pytest-xdist git
	libiscsi-bin e2fsprogs
	systemd procps strace openssl fio dmsetup fdisk clang libclang-rt-dev bash-completion
	python3-prometheus-client tcmu-runner libfaketime udev multipath-tools
	mmdebstrap bubblewrap) ;;
packages) wanted=("${build[@]}" build-essential debhelper dh-dkms dkms lintian git) ;;
bench) wanted=("${build[@]}" "${guest[@]}" fio linux-perf) ;;
html) wanted=(python3-sphinx) ;;
lint) wanted=("${build[@]}" perl sparse clang-format clang-tidy shellcheck flake8 mypy
	python3-pytest python3-sphinx groff-base git) ;;
*)
	echo "usage: $0 demo|test|lint|html|packages|bench" >&2
	exit 2
	;;
esac

missing=()
for package in "${wanted[@]}"; do
	dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null | grep -qx installed ||
		missing+=("$package")
done

as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)

# kernel.sh downloads kernels through apt's lists too, and old lists name versions that are gone.
if [ ${#missing[@]} != 0 ] || ! "$(dirname "$0")/kernel.sh" --cached-for "$1"; then
	echo "Updating apt's package lists"
	"${as_root[@]}" apt-get -q update || echo "Going on with the lists as they are" >&2
fi
if [ ${#missing[@]} != 0 ]; then
	echo "Installing: ${missing[*]}"
	"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
		apt-get -q install -y --no-install-recommends "${missing[@]}"
fi
