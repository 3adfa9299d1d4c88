// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "lib/model/limits.h"
#include "lib/model/remedies.h"
#include "lib/model/reservations.h"
#include "lib/model/units.h"
#include "lib/model/warnings.h"

/* Whether @statements have @name where a disk's would be. */
static bool mentions(const char *statements, const char *name)
{
	for (const char *at = statements; (at = strstr(at + 1, name));)
		if (strchr(" =", at[-1]) && strchr(" :\n", at[strlen(name)]))
			return true;
	return false;
}

static bool is_touched(json_object *unit, const char *statements)
{
	AUTO_FREE char *path = unit_path(unit);

	return strstr(statements, " all\n") || strstr(statements, " match=") ||
	       mentions(statements, path) || mentions(statements, field(unit, "backstore")) ||
	       mentions(statements, field(unit, "naa"));
}

static bool has_row(json_object *rows, json_object *row)
{
	json_object *other;

	for_each_row(other, rows)
		if (json_object_equal(other, row))
			return true;
	return false;
}

static void warn_of_unit(const char *name, json_object *unit)
{
	if (!field_is(unit, "state", "ok"))
		say("warning: no host can be given %s (%s): %s", disk_of(unit),
		    field(unit, "state"), remedy_for(field(unit, "state")) ?: "see the manual");
	if (field_is(unit, "exposure", "exposed"))
		say("warning: %s is also exported on a port that '%s' does not guard; add that port, or remove its LUN",
		    disk_of(unit), name);
}

void warn_of_draining(json_object *rows)
{
	json_object *row;

	for_each_row(row, rows) {
		if (field_is(row, "port", "-"))
			say("warning: a forbidden write of %s is still running",
			    field(row, "initiator"));
		else
			say("warning: a forbidden write of %s is still running on %s, at LUN %s of %s",
			    field(row, "initiator"), disk_of(row), field(row, "lun"),
			    field(row, "port"));
	}
}

void warn_if_stranded(json_object *reservation)
{
	if (field_is(reservation, "stranded", "true"))
		say("warning: %s can't write to %s, but its reservation (%s) stays, and can block other hosts; %s",
		    field(reservation, "holder"), disk_of(reservation), field(reservation, "type"),
		    reservation_remedy(reservation));
}

/*
 * Warn of what is amiss with @coordinator. After a change, give its state from @before and the
 * change's @statements: ports and disks that are as they were and were not named are left out.
 */
void warn_of_coordinator(json_object *coordinator, json_object *before, const char *statements)
{
	const char *name = field(coordinator, "name");
	json_object *row;

	if (field_is(coordinator, "monitor", "true"))
		say("warning: '%s' is in monitor mode, and refuses nothing until 'lunguard set %s --no-monitor'",
		    name, name);
	if (field_is(coordinator, "status", "held"))
		say("warning: the stored state of '%s' can't be read, so ports are closed; see lunguardd's log",
		    name);
	warn_of_draining(field_rows(coordinator, "draining"));
	if (field_is(coordinator, "status", "standby")) {
		say("'%s' is on standby here, and keeps its ports closed", name);
		return;
	}
	for_each_row(row, field_rows(coordinator, "suspended"))
		say("warning: %s is suspended, and can use no disk until 'lunguard resume'",
		    field(row, "host"));
	for_each_row(row, field_rows(coordinator, "reservations"))
		warn_if_stranded(row);
	warn_of_limits(field_rows(coordinator, "limits"));
	for_each_row(row, field_rows(coordinator, "ports"))
		if (field_is(row, "luns", "0") &&
		    !(before && has_row(field_rows(before, "ports"), row)))
			say("warning: LIO has no LUN at %s yet; check the name against 'targetcli ls'",
			    field(row, "port"));
	for_each_row(row, field_rows(coordinator, "units"))
		if ((!field_is(row, "state", "ok") || field_is(row, "exposure", "exposed")) &&
		    (!before || is_touched(row, statements) ||
		     !has_row(field_rows(before, "units"), row)))
			warn_of_unit(name, row);
}
