# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Sourced by kernel.sh: LIO from patched source, as modules for a kernel that is there already.

# shellcheck disable=SC2034
series=("$here"/../../patches/*.patch)
# The fabrics outside drivers/target that the tests use. They share LIO's structures.
other_fabrics=(drivers/infiniband/ulp/isert drivers/infiniband/ulp/srpt drivers/vhost)

# copy_lio DIRECTORY: LIO's source as Debian has it.
copy_lio() {
	local source
	source=$("$here/kernel.sh" source)
	(cd "$source" && cp -r --parents {drivers,include}/target "${other_fabrics[@]}" "$1")
	# The source is shared, and may have been mended for the debug kernel.
	! patch -d "$1" -p1 -s -f -R --dry-run <"$here/debug.patch" >/dev/null ||
		patch -d "$1" -p1 -s -f -R <"$here/debug.patch" >&2
}

# make_lio DIRECTORY KERNEL PATCH...
make_lio() {
	local dir=$1 base=$2 release tree=$1/lio file module headers
	shift 2
	release=$(cat "$base/release")
	say "Building LIO from patched source, once"
	mkdir -p "$tree" "$dir/lib/modules" "$dir/build"
	copy_lio "$tree"
	for file; do
		patch -d "$tree" -p1 -s -f <"$file" >&2 || die "${file##*/} does not apply."
	done
	printf 'obj-m += %s/\n' drivers/target "${other_fabrics[@]}" >"$tree/Kbuild"
	sed -i '/^obj-/{/vhost_scsi/!d}' "$tree/drivers/vhost/Makefile"
	sed -i '/cxgbit\|sbp\|tcm_remote/d' "$tree"/drivers/target/{,iscsi/}Makefile
	# kbuild has this variable ahead of the kernel's own headers.
	headers="NOSTDINC_FLAGS=-nostdinc -I$tree/include"
	make -s -C "$base/build" M="$tree" "$headers" KCFLAGS=-g0 CONFIG_DEBUG_INFO_BTF_MODULES= \
		-j"$(nproc)" modules >&2
	printf 'modules:\n\t+@make -C %q %q KBUILD_EXTRA_SYMBOLS=%q $@\n' \
		"$base/build" "$headers" "$tree/Module.symvers" >"$dir/build/Makefile"

	ln -s "$base"/{release,vmlinuz} "$dir"
	cp -al "$base/lib/modules/$release" "$dir/lib/modules"
	while read -r file; do
		module=$dir/lib/modules/$release/kernel/$file
		rm -f "$module"{,.xz}
		strip -g -o "$module" "$tree/$file"
	done < <(find "$tree" -name '*.ko' -printf '%P\n')
	depmod -b "$dir" "$release"
}

# with_lio NAME KERNEL PATCH...: print the directory, whose name changes with what is built there.
with_lio() {
	local name=$1 base
	base=$("$here/kernel.sh" "$2")
	shift 2
	cached "$name-$({ echo "$base" && cat "$@"; } | sha256sum | cut -c1-12)" make_lio "$base" "$@"
}
