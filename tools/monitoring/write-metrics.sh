#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# write-metrics DIRECTORY [OPTION...]
#
# Put the metrics of this machine's lunguard programs into DIRECTORY/lunguard.prom, in one step.
# The options are for 'lunguard stats'.
set -eu
directory=${1:?"name the directory of node_exporter's textfile collector"}
shift
part=$(mktemp)
next=$(mktemp "$directory/.lunguard.XXXXXX")
trap 'rm -f "$part" "$next"' EXIT
outcomes='' status=0

# report PROGRAM UNIT ARGUMENT...: a failure counts only if that unit is meant to run, or is "-".
report() {
	program=$1 unit=$2
	shift 2
	if timeout -k 5 50 "@SBINDIR@/$program" "$@" >"$part"; then
		cat "$part" >>"$next"
		ok=1
	elif [ "$unit" = - ] || systemctl -q is-enabled "$unit" 2>/dev/null; then
		ok=0 status=1
	else
		return 0
	fi
	outcomes="${outcomes}lunguard_report_ok{program=\"$program\"} $ok
"
}

[ ! -e @SBINDIR@/lunguardd ] || report lunguard - stats --prometheus "$@"
for name in manager agent; do
	[ ! -e "/etc/lunguard/$name.json" ] ||
		report "lunguard-$name" "lunguard-$name.service" status --prometheus
done
cat >>"$next" <<END
# HELP lunguard_report_ok Whether a program has given its metrics.
# TYPE lunguard_report_ok gauge
$outcomes# HELP lunguard_report_timestamp_seconds When these metrics were written.
# TYPE lunguard_report_timestamp_seconds gauge
lunguard_report_timestamp_seconds $(date +%s)
END
chmod 644 "$next"
mv "$next" "$directory/lunguard.prom"
exit $status
