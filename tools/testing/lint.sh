#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# lint.sh [CHECK...]: run every linter, or those named, and fail if any has a complaint.
set -uo pipefail
cd "$(dirname "$0")/../.." || exit
unset MAKEFLAGS MAKELEVEL MFLAGS
kernel=tools/testing/rig/kernel.sh

files() { git ls-files --cached --others --exclude-standard -z -- "$@"; }

check_checkpatch() {
	local source
	source=$($kernel source) || return
	# With a repository in sight, it would run a script that needs the kernel's own.
	files 'drivers/*' 'include/*' 'kunit/*' |
		GIT_DIR=/nonexistent xargs -0 -n 30 -P "$(nproc)" "$source/scripts/checkpatch.pl" \
			--root="$source" --strict --terse --no-summary --show-types --file
}

# MAINTAINERS covers any new file in drivers/target already.
check_patches() {
	local source lio patch status=0
	source=$($kernel source) && lio=$($kernel lio-source) || return
	for patch in tools/patches/*.patch; do
		GIT_DIR=/nonexistent "$source/scripts/checkpatch.pl" --root="$source" --strict --terse \
			--no-summary --show-types --ignore FILE_PATH_CHANGES "$patch" || status=1
		patch -d "$lio" -p1 -s -f -F0 --dry-run <"$patch" ||
			{ echo "$patch does not apply alone" && status=1; }
	done
	return $status
}

# quiet COMMAND...: kbuild's warnings don't change its exit status.
quiet() {
	local said
	said=$("$@" 2>&1 | grep -v '^Skipping BTF generation')
	[ -z "$said" ] || { echo "$said"; false; }
}

check_kernel_doc() {
	local source
	source=$($kernel source) || return
	files 'drivers/*.[ch]' 'include/*.h' | quiet xargs -0 "$source/scripts/kernel-doc" -none -Wall &&
		/usr/bin/python3 tools/testing/undocumented.py
}

check_sparse() {
	local name dir status=0
	# sparse runs on this system, so it can have only the kernels that this compiler builds for.
	for name in $(printf '%s\n' "$($kernel --own)" 6.12 | sort -u); do
		dir=$($kernel "$name") || return
		rm -rf build/lint
		quiet make -s -j"$(nproc)" module O=build/lint W=1 C=2 \
			KVER="$(cat "$dir/release")" KDIR="$dir/build" || status=1
		/usr/bin/python3 tools/testing/layers.py calls build/lint/*/drivers/target || status=1
	done
	return $status
}

check_compiler() { make -s -j"$(nproc)" tools O=build/lint CFLAGS='-O2 -Werror'; }
check_layers() {
	# The object of a source that has moved would be checked too.
	rm -rf build/lint/tools
	/usr/bin/python3 tools/testing/layers.py includes && check_compiler &&
		/usr/bin/python3 tools/testing/layers.py calls build/lint/tools/obj &&
		/usr/bin/python3 tools/testing/layers.py exits build/lint/tools/obj
}
check_clang_format() { files 'tools/*.[ch]' | xargs -0 clang-format --dry-run --Werror; }
check_clang_tidy() {
	{ make -s -C tools tidy && make -s -C tools/testing/fuzz tidy; } 2>&1 |
		{ grep -v 'warnings\? generated' || true; }
}
check_shellcheck() {
	files '*.sh' .ci/run tools/testing/rig/init 'debian/*.p*rm' 'debian/*.postinst' | xargs -0 shellcheck -x &&
		shellcheck -s bash tools/completion/*.bash
}
check_flake8() { files '*.py' | xargs -0 /usr/bin/python3 -m flake8 --config=tools/testing/setup.cfg; }
check_mypy() {
	local mypy=(/usr/bin/python3 -m mypy --cache-dir=/dev/null --config-file=tools/testing/setup.cfg)
	"${mypy[@]}" tools/testing/{rig,guest,layers.py,undocumented.py} tools/{targetcli,cluster} \
		Documentation/conf.py &&
		MYPYPATH=tools/ansible "${mypy[@]}" --explicit-package-bases tools/ansible/plugins
}

# As Ansible's own tools find it: built, and installed under its name.
check_ansible() (
	work=$(mktemp -d) || exit
	trap 'rm -r "$work"' EXIT
	export HOME=$work ANSIBLE_COLLECTIONS_PATH=$work LC_ALL=C.UTF-8
	exec </dev/null
	{
		ansible-galaxy collection build --output-path "$work" tools/ansible &&
			ansible-galaxy collection install --offline -p "$work" "$work"/*.tar.gz &&
			cp tools/ansible/galaxy.yml "$work/ansible_collections/lunguard/target" &&
			cd "$work/ansible_collections/lunguard/target" && rm ./*.json &&
			for module in plugins/modules/*.py; do
				ansible-doc "lunguard.target.$(basename "$module" .py)" | grep -q ^EXAMPLES || exit
			done && ansible-lint --offline --strict --profile production
	} 2>&1 | cat >"$work/log" || { cat "$work/log"; false; }
)

check_manual() {
	local page status=0
	/usr/bin/python3 -B -m sphinx -q -W -E Documentation build/lint/html || status=1
	for page in Documentation/man/*; do
		quiet groff -t -man -ww -z "$page" || status=1
	done
	return $status
}

checks=("$@")
[ $# != 0 ] || mapfile -t checks < <(compgen -A function check_ | cut -c7-)
failed=()
for check in "${checks[@]}"; do
	echo "== $check"
	"check_$check" || failed+=("$check")
done
[ ${#failed[@]} = 0 ] || { echo "Failed: ${failed[*]}"; exit 1; }
