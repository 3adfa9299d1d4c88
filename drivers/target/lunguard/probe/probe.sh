#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# probe.sh COMPILER FLAG...: print a #define for each probe that compiles.
set -eu

probes=$(dirname "$0")/probes.c

# A compiler that fails for another reason must not pass for a kernel that has nothing.
"$@" -fsyntax-only "$probes"

sed -n 's/^#ifdef //p' "$probes" | while read -r name; do
	if "$@" -fsyntax-only -Werror=implicit-function-declaration "-D$name" "$probes" \
		2>/dev/null; then
		echo "#define $name"
	fi
done
