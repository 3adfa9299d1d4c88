#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# ocf:lunguard:coordinator. lunguardd does the work; this speaks OCF for it.
# shellcheck disable=SC2154 # Pacemaker and ocf-shellfuncs set the OCF_ variables.

: "${OCF_FUNCTIONS_DIR=${OCF_ROOT:-/usr/lib/ocf}/lib/heartbeat}"
# shellcheck source=/dev/null
. "$OCF_FUNCTIONS_DIR/ocf-shellfuncs"
PATH=$PATH:@SBINDIR@

meta_data() {
	cat <<'END'
<?xml version="1.0"?>
<!DOCTYPE resource-agent SYSTEM "ra-api-1.dtd">
<resource-agent name="coordinator" version="1.0">
<version>1.0</version>
<longdesc lang="en">
Runs a lunguard coordinator from a directory on a replicated file system. On a node where it is
not running, its ports are closed. Start it after that file system, and before the targets.
</longdesc>
<shortdesc lang="en">A lunguard coordinator, which guards LIO's ports</shortdesc>
<parameters>
<parameter name="name" required="1" unique="1">
<longdesc lang="en">
The coordinator's name. If the directory has no state for it, one of that name on the node is moved
in. Failing that, a new one is made, which grants nothing.
</longdesc>
<shortdesc lang="en">The coordinator's name</shortdesc>
<content type="string"/>
</parameter>
<parameter name="directory" required="1">
<longdesc lang="en">Where its state is kept, on the replicated file system.</longdesc>
<shortdesc lang="en">The directory for its state</shortdesc>
<content type="string"/>
</parameter>
<parameter name="ports" required="1">
<longdesc lang="en">
The ports, targets or patterns that it guards, with spaces or commas between them, such as
iscsi/iqn.2026-01.org.example:store.
</longdesc>
<shortdesc lang="en">The ports that it guards</shortdesc>
<content type="string"/>
</parameter>
<parameter name="max_skew">
<longdesc lang="en">
With a protected disk, it does not start on a node whose clock is more seconds than this behind the
last node's, since expired credentials would be good again. 0 allows any difference.
</longdesc>
<shortdesc lang="en">How far the clock may be behind</shortdesc>
<content type="integer" default="300"/>
</parameter>
<parameter name="state_dir">
<longdesc lang="en">The --state-dir of the node's lunguardd.</longdesc>
<shortdesc lang="en">lunguardd's own directory</shortdesc>
<content type="string" default="/var/lib/lunguard"/>
</parameter>
</parameters>
<actions>
<action name="start" timeout="60s"/>
<action name="stop" timeout="60s"/>
<action name="monitor" timeout="30s" interval="10s" depth="0"/>
<action name="meta-data" timeout="5s"/>
<action name="validate-all" timeout="10s"/>
</actions>
</resource-agent>
END
}

state_dir=${OCF_RESKEY_state_dir:-/var/lib/lunguard}

# The ports that it guards where it runs, as the other nodes learn them from Pacemaker.
shared_ports=
property() { crm_attribute --type crm_config --name "lunguard-$OCF_RESKEY_name-ports" --quiet "$@"; }

share_ports() {
	in_force=$(cut -d' ' -f1 "/sys/kernel/config/lunguard/$OCF_RESKEY_name/ports" | paste -sd,)
	[ "$in_force" = "$(property --query 2>/dev/null)" ] || property --update "$in_force" 2>/dev/null ||
		ocf_log warn "the other nodes can't be told which ports to keep closed"
}

# act ACTION: have lunguardd do it, and pass on what it says.
act() {
	set -f -- "--$1=$OCF_RESKEY_name" "--directory=$OCF_RESKEY_directory" \
		"--state-dir=$state_dir" "--max-skew=${OCF_RESKEY_max_skew:-300}"
	for port in $(printf %s "$OCF_RESKEY_ports $shared_ports" | tr , ' '); do
		set -- "$@" "--port=$port"
	done
	said=$(lunguardd "$@" 2>&1)
	status=$?
	case $status:$said in
	*:) ;;
	0:*) ocf_log info "$said" ;;
	*) ocf_exit_reason "%s" "$(printf %s "$said" | tr '\n' ' ')" ;;
	esac
	return $status
}

load_module() {
	[ -d /sys/kernel/config/lunguard ] && return
	modprobe lunguard || return
	[ -d /sys/kernel/config/lunguard ] || mount -t configfs none /sys/kernel/config
}

is_mounted() { [ -d "/run/lunguard/$OCF_RESKEY_name" ]; }

has_helper() { grep -qx 1 /sys/class/misc/lunguard/connected; }

start_helper() {
	has_helper && return
	if [ -d /run/systemd/system ]; then
		systemctl start lunguardd
		return
	fi
	setsid -f lunguardd "--state-dir=$state_dir" </dev/null >/dev/null 2>&1
	for _ in $(seq 100); do
		has_helper && return
		sleep 0.1
	done
	false
}

case $1 in
meta-data) meta_data; exit "$OCF_SUCCESS" ;;
usage | help) echo "Usage: $0 start|stop|monitor|validate-all|meta-data"; exit "$OCF_SUCCESS" ;;
start | stop | monitor | validate-all) ;;
*) exit "$OCF_ERR_UNIMPLEMENTED" ;;
esac

check_binary lunguardd
act validate
status=$?
if [ $status != 0 ]; then
	[ "$1" = stop ] && ! is_mounted && exit "$OCF_SUCCESS"
	# The first bans the resource from every node, so it is only for what is wrong on all.
	case $status in
	2) exit "$OCF_ERR_CONFIGURED" ;;
	126 | 127) exit "$OCF_ERR_INSTALLED" ;;
	*) exit "$OCF_ERR_GENERIC" ;;
	esac
fi
[ "$1" = validate-all ] && exit "$OCF_SUCCESS"
if ! load_module; then
	ocf_exit_reason "the lunguard module can't be loaded"
	[ "$1" = stop ] && exit "$OCF_SUCCESS"
	exit "$OCF_ERR_INSTALLED"
fi
if [ "$1" = start ] && ! start_helper; then
	ocf_exit_reason "lunguardd can't be started"
	exit "$OCF_ERR_GENERIC"
fi
# A stop saves what is behind. I/O needs no helper, so a monitor does not fail for want of one.
is_mounted && ! start_helper &&
	ocf_log warn "lunguardd can't be started, so changes are not saved"

# Not for a start, which would add them to the state.
[ "$1" = monitor ] && ! is_mounted && shared_ports=$(property --query 2>/dev/null)
act "$1"
status=$?
[ $status = 0 ] && is_mounted && share_ports
# A failed stop has the node fenced. That is of no use once the coordinator is not running: it
# would neither save its last changes, nor close the ports of one that never ran here.
[ "$1" = stop ] && ! is_mounted &&
	! grep -qsx enabled "/sys/kernel/config/lunguard/$OCF_RESKEY_name/status" && status=0
case $1:$status in
*:0) exit "$OCF_SUCCESS" ;;
monitor:3) exit "$OCF_NOT_RUNNING" ;;
*:2) exit "$OCF_ERR_ARGS" ;;
*:6) exit "$OCF_ERR_INSTALLED" ;;
*) exit "$OCF_ERR_GENERIC" ;;
esac
