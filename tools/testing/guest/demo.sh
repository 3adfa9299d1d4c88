#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# demo.sh [--shell]: the guest's first process during "make demo".
set -euo pipefail
# The root is gone before the power is, so no program can start in between.
trap 'echo o >/proc/sysrq-trigger; while :; do :; done' EXIT
cd /run/home

domain=iqn.2026-01.org.example
store=$domain:store

title() { printf '\n\033[1m== %s\033[0m\n' "$*"; }
show() {
	echo "\$ $*"
	"$@"
}

scsi_host() {
	local session
	session=$(dirname "$(grep -lx "$domain:$1" /sys/class/iscsi_session/*/initiatorname)")
	basename "$(readlink -f "$session/device/..")"
}

log_in() {
	printf 'iface.iscsi_ifacename = %s\niface.transport_name = tcp\niface.initiatorname = %s\n' \
		"$1" "$domain:$1" | tee "/etc/iscsi/ifaces/$1" >"/var/lib/iscsi/ifaces/$1"
	iscsiadm -m node -T $store -p 127.0.0.1 -I "$1" -o new >/dev/null
	iscsiadm -m node -T $store -I "$1" -o update -n node.session.auth.authmethod -v CHAP \
		-n node.session.auth.username -v "$(sed -n 1p "$1.chap")" \
		-n node.session.auth.password -v "$(sed -n 2p "$1.chap")"
	show iscsiadm -m node -T $store -I "$1" --login | sed '/^Logging in/d'
	echo "- - -" >"/sys/class/scsi_host/$(scsi_host "$1")/scan"
}

# disk HOST LUN
disk() {
	local host blocks
	host=$(scsi_host "$1")
	until blocks=("/sys/class/scsi_device/${host#host}:0:0:$2/device/block/"*) &&
		[ -b "/dev/${blocks[0]##*/}" ]; do
		sleep 0.1
	done
	echo "/dev/${blocks[0]##*/}"
}

list_disks() {
	local host device node
	host=$(scsi_host "$1")
	for device in "/sys/class/scsi_device/${host#host}:"*; do
		node=$(disk "$1" "${device##*:}")
		echo "$1 has LUN ${device##*:} as $node, which holds: $(head -n 1 "$node")"
	done
}

refused() {
	if show "$@" 2>&1; then
		echo "That should have been refused."
		exit 1
	fi
}

title "An unmodified Debian kernel, and its SCSI target"
show uname -r
modprobe -a configfs iscsi_target_mod target_core_file iscsi_tcp sd_mod sg
mount -t configfs none /sys/kernel/config
dbus-daemon --system --fork --nosyslog
mkdir /etc/iscsi/ifaces /var/lib/iscsi/ifaces
echo "InitiatorName=$domain:guest" >/etc/iscsi/initiatorname.iscsi
echo "node.session.scan = manual" >/etc/iscsi/iscsid.conf
iscsid -f 2>/dev/null &
for name in pages orders archive; do
	echo "the $name" >"$name.img"
	truncate -s 16M "$name.img"
done
cat >setup <<END
/backstores/fileio create pages $PWD/pages.img
/backstores/fileio create orders $PWD/orders.img
/backstores/fileio create archive $PWD/archive.img
/iscsi create $store
/iscsi/$store/tpg1 set attribute generate_node_acls=1 demo_mode_write_protect=0
/iscsi/$store/tpg1/luns create /backstores/fileio/pages
/iscsi/$store/tpg1/luns create /backstores/fileio/orders
/iscsi/$store/tpg1/luns create /backstores/fileio/archive
END
sed 's/^/$ targetcli /' setup
echo exit >>setup
targetcli <setup >targetcli.log 2>&1
echo "So far, any host that logs in gets all three disks."

title "Give each host a secret, and its own disks"
show modprobe lunguard
echo '$ lunguardd &'
lunguardd 2>lunguardd.log &
until grep -qs ready lunguardd.log; do sleep 0.1; done
show lunguard create main --port iscsi/$store --require-chap --logins granted
for name in web db manager; do
	show lunguard chap new $name.chap
	show lunguard chap set main --host $domain:$name --chap-file $name.chap
done
show lunguard grant main --host $domain:web --lun 0=pages --lun 1=archive:ro
show lunguard grant main --host $domain:db --lun 0=orders

title "Both log in to the same port, and see different disks"
log_in web
log_in db
list_disks web
list_disks db
show lunguard show

title "Another host claims web's name, with db's secret"
refused lunguard show iscsi://127.0.0.1/$store/0 --initiator $domain:web --chap-file db.chap
show lunguard explain $domain:web

title "web tries to write to the archive"
refused sg_raw --readonly -s 512 -i /dev/zero "$(disk web 1)" 2a 00 00 00 00 00 00 00 01 00

title "Take db's disk away; its next read is refused"
show lunguard revoke main --host $domain:db --yes
refused sg_raw -r 512 "$(disk db 0)" 28 00 00 00 00 00 00 00 01 00

title "Make the pages demand a credential"
show lunguard cbcs new-master-key pages.master
show lunguard cbcs enable main pages --master-key-file pages.master --yes
show lunguard grant main --host $domain:manager --lun 0=pages:ro
refused sg_raw -r 512 "$(disk web 0)" 28 00 00 00 00 00 00 00 01 00

title "A manager issues one, and web's agent attaches it"
cat >/etc/lunguard/manager.json <<END
{"targets": [{"name": "store", "url": "iscsi://127.0.0.1/$store", "initiator": "$domain:manager",
  "chap_file": "$PWD/manager.chap",
  "units": [{"name": "pages", "lun": 0, "master_key_file": "$PWD/pages.master"}]}]}
END
echo '{"rules": [{"clients": ["web"], "units": ["store/pages"], "allow": ["read", "write"]}]}' \
	>/etc/lunguard/manager-policy.json
echo '{"manager": "localhost", "certificate": "web.pem"}' >/etc/lunguard/agent.json
show cat /etc/lunguard/manager-policy.json
show lunguard-manager init
show lunguard-manager issue web /etc/lunguard/web.pem
echo '$ lunguard-manager serve &'
lunguard-manager serve 2>manager.log &
until grep -qs 'all is well' manager.log; do sleep 0.1; done
echo '$ lunguard-agent serve &'
lunguard-agent serve 2>agent.log &
until lunguard-agent status 2>&1 | grep attached >/dev/null; do sleep 0.2; done
grep issued manager.log
show lunguard-agent status
echo "web reads: $(dd if="$(disk web 0)" iflag=direct count=1 status=none | tr -d '\0')"

title "Revoke it at the manager"
show lunguard-manager revoke --client web
until lunguard-agent status 2>&1 | grep -w refused >/dev/null; do sleep 0.2; done
refused sg_raw -r 512 "$(disk web 0)" 28 00 00 00 00 00 00 00 01 00

title "The end"
if [ "${1:-}" = --shell ]; then
	echo "This shell is in the guest. Try 'lunguard --help'; leave with 'exit'."
	setsid --ctty --wait bash --norc -i || true
fi
