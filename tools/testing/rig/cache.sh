# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the scripts that fetch things from Debian's archive and keep them. None of this
# touches the host's apt sources.

cache=${LUNGUARD_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/lunguard}
# shellcheck source=/dev/null disable=SC2034
host_suite=$(. /etc/os-release && echo "${VERSION_CODENAME:-}")
PATH=$PATH:/usr/sbin:/sbin

say() { echo "$*" >&2; }

die() {
	say "$*"
	exit 1
}

# need PROGRAM:PACKAGE...
need() {
	local pair
	for pair; do
		command -v "${pair%:*}" >/dev/null || die "The rig needs ${pair%:*}: install ${pair#*:}."
	done
}

# as_root COMMAND...
as_root() {
	if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# Old lists name versions that the archive no longer has.
update_lists() {
	say "Updating apt's package lists"
	as_root apt-get -q update >&2 || say "Going on with the lists as they are"
}

# cached NAME RECIPE ARGUMENT...: print NAME's directory, once "RECIPE DIRECTORY ARGUMENT..." has
# filled it.
cached() {
	local dir=$cache/$1 recipe=$2
	shift 2
	mkdir -p "$cache"
	exec 9>"$dir.lock"
	flock 9
	if [ ! -e "$dir/.complete" ]; then
		rm -rf "$dir"
		mkdir "$dir"
		# The caller's make must not steer the kernel's.
		unset MAKEFLAGS MAKELEVEL MFLAGS
		"$recipe" "$dir" "$@"
		touch "$dir/.complete"
	fi
	exec 9>&-
	echo "$dir"
}

# bootstrap SUITE TARGET OPTION...: mmdebstrap, from the host's mirror. SUITE may be backports.
bootstrap() {
	local suite=$1 target=$2 base=${1%-backports} mirror sources
	shift 2
	need mmdebstrap:mmdebstrap
	mirror=$(apt-get indextargets --format "\$(REPO_URI)" 'Label: Debian' | sort -u | sed -n 1p)
	: "${mirror:=http://deb.debian.org/debian}"
	sources=("deb $mirror $base main")
	[ "$suite" = "$base" ] || sources+=("deb $mirror $suite main")
	mmdebstrap --quiet "$@" "$base" "$target" "${sources[@]}" ||
		die "Debian's $suite could not be fetched from $mirror."
}

# extract_root SUITE DIRECTORY OPTION...: unpack packages, and run nothing of theirs.
extract_root() {
	local dir=$2 name
	for name in bin lib lib64 sbin; do
		mkdir -p "$dir/usr/$name"
		ln -s "usr/$name" "$dir/$name"
	done
	bootstrap "$@" --variant=extract --mode=chrootless --skip=check/empty --include=mawk >&2
	ln -s mawk "$dir/usr/bin/awk"
}

# install_root SUITE DIRECTORY OPTION...: install packages, into files that the caller owns.
install_root() {
	local suite=$1 dir=$2
	shift 2
	mkdir "$dir"
	bootstrap "$suite" - --variant=apt --dpkgopt=force-unsafe-io "$@" |
		tar -x -C "$dir" --no-same-owner --exclude='./dev/*'
}
