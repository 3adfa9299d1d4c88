#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# ocf:lunguard:manager
# shellcheck disable=SC2154 # Pacemaker and ocf-shellfuncs set the OCF_ variables.

: "${OCF_FUNCTIONS_DIR=${OCF_ROOT:-/usr/lib/ocf}/lib/heartbeat}"
# shellcheck source=/dev/null
. "$OCF_FUNCTIONS_DIR/ocf-shellfuncs"
PATH=$PATH:@SBINDIR@

meta_data() {
	cat <<'END'
<?xml version="1.0"?>
<!DOCTYPE resource-agent SYSTEM "ra-api-1.dtd">
<resource-agent name="manager" version="1.0">
<version>1.0</version>
<longdesc lang="en">
Runs lunguard's security manager. Keep its configuration, policy and store on a replicated file
system, and start it after that and after the address at which it listens.
</longdesc>
<shortdesc lang="en">lunguard's CbCS security manager</shortdesc>
<parameters>
<parameter name="config" unique="1">
<longdesc lang="en">Its configuration file, which names the policy and the store.</longdesc>
<shortdesc lang="en">The configuration file</shortdesc>
<content type="string" default="/etc/lunguard/manager.json"/>
</parameter>
</parameters>
<actions>
<action name="start" timeout="60s"/>
<action name="stop" timeout="30s"/>
<action name="monitor" timeout="20s" interval="10s" depth="0"/>
<action name="meta-data" timeout="5s"/>
<action name="validate-all" timeout="60s"/>
</actions>
</resource-agent>
END
}

config=${OCF_RESKEY_config:-/etc/lunguard/manager.json}
files=$HA_RSCTMP/lunguard-manager-$(printf %s "$config" | cksum | cut -d' ' -f1)

# Sets pid. Another process may have been given that number since.
is_running() {
	pid=$(cat "$files.pid" 2>/dev/null) &&
		tr '\0' '\n' 2>/dev/null <"/proc/$pid/cmdline" | grep -qxF -e "$config"
}

# The manager's log goes to syslog. Its first lines are also kept, to tell why a start has failed.
run() {
	sh -c 'echo $$ >"$0.pid"; exec lunguard-manager --config "$1" serve' "$files" "$config" 2>&1 |
		{
			while IFS= read -r line; do
				printf '%s\n' "$line" | tee -a "$files.log"
				[ "$line" = "lunguard-manager: ready" ] && break
			done
			cat
		} | logger -t lunguard-manager -p daemon.info
}

start() {
	is_running && return "$OCF_SUCCESS"
	mkdir -p "$HA_RSCTMP"
	: >"$files.log"
	: >"$files.pid"
	setsid -f "$0" run </dev/null >/dev/null 2>&1
	# Pacemaker's timeout ends the wait for an address that does not come.
	until grep -qx "lunguard-manager: ready" "$files.log"; do
		if [ -s "$files.pid" ] && ! is_running; then
			sleep 1
			ocf_exit_reason "%s" "$(tail -n 1 "$files.log")"
			return "$OCF_ERR_GENERIC"
		fi
		sleep 0.1
	done
}

stop() {
	is_running && kill "$pid"
	for _ in $(seq 100); do
		is_running || break
		sleep 0.1
	done
	# The store is safe at any moment.
	while is_running; do
		kill -KILL "$pid"
		sleep 0.1
	done
}

validate() {
	# Without its file system there is nothing to look at.
	[ -e "$config" ] || [ "$OCF_CHECK_LEVEL" = 10 ] || return "$OCF_SUCCESS"
	said=$(lunguard-manager --config "$config" check 2>&1 >/dev/null) && return
	ocf_exit_reason "%s" "$(printf '%s\n' "$said" | tail -n 1)"
	return "$OCF_ERR_ARGS"
}

case $1 in
meta-data) meta_data ;;
usage | help) echo "Usage: $0 start|stop|monitor|validate-all|meta-data" ;;
run) run ;;
start) check_binary lunguard-manager; start ;;
stop) stop ;;
monitor) is_running || exit "$OCF_NOT_RUNNING" ;;
validate-all) check_binary lunguard-manager; validate ;;
*) exit "$OCF_ERR_UNIMPLEMENTED" ;;
esac
