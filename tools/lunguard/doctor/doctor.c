// SPDX-License-Identifier: GPL-2.0
/* lunguard doctor: what would leave a disk open, or keep the target from starting. */
#include <string.h>
#include <unistd.h>

#include "lib/clock.h"
#include "lib/configfs.h"
#include "lib/file.h"
#include "lib/local/local.h"
#include "lib/model/limits.h"
#include "lib/model/lio.h"
#include "lib/model/ports.h"
#include "lib/model/remedies.h"
#include "lib/model/reservations.h"
#include "lib/model/units.h"
#include "lib/reporter.h"
#include "lib/state_file.h"
#include "lunguard/doctor/doctor.h"
#include "lunguard/doctor/findings.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

#define ALIKE_MAX 8
/* What hosts cause is saved within a second. */
#define SAVE_OVERDUE_S 2
#define SAVE_PATIENCE_MS 800

/* An older module, until the reboot after an upgrade, has only the first hooks. */
#define NR_OLD_HOOKS 13

static bool has_logins(const struct visit *visit)
{
	json_object *first = json_object_array_get_idx(visit->coordinators, 0);

	return first && configfs_has(field(first, "name"), "logins");
}

static enum status check_hooks(struct visit *visit)
{
	static const char *const hooks[] = {
		"transport_lookup_cmd_lun",
		"transport_lookup_tmr_lun",
		"target_fabric_port_link",
		"target_fabric_port_unlink",
		"transport_generic_handle_tmr",
		"iscsit_setup_scsi_cmd",
		"target_remove_session",
		"transport_deregister_session",
		"transport_free_session",
		"iscsit_logout_closesession",
		"core_tpg_deregister",
		"iscsit_xmit_pdu",
		"iscsit_tmr_task_reassign",
		"iscsit_build_text_rsp",
		"iscsi_target_locate_portal",
		"core_tpg_check_initiator_node_acl",
		"iscsi_decode_text_input",
		"chap_main_loop",
		"iscsi_check_for_session_reinstatement",
		"iscsi_login_post_auth_non_zero_tsih",
	};
	AUTO_FREE char *kind = lio_read("/sys/module/lunguard/parameters", "hooks");
	AUTO_WIPE struct bytes traced = {};

	/* Nothing but unloading the module takes a filter out. */
	if (strcmp(kind, "filter") == 0)
		return STATUS_OK;
	if (file_read("/sys/kernel/tracing/enabled_functions", LG_MAX_TEXT, &traced) &&
	    file_read("/sys/kernel/debug/tracing/enabled_functions", LG_MAX_TEXT, &traced)) {
		find(visit, "unknown", "mount -t tracefs none /sys/kernel/tracing",
		     "ftrace's list of hooked functions can't be read");
		return STATUS_OK;
	}
	for (size_t i = 0; i < (has_logins(visit) ? ARRAY_SIZE(hooks) : NR_OLD_HOOKS); i++) {
		AUTO_FREE char *start = format("\n%s ", hooks[i]);

		if (!strstr(traced.data, start) && strstr(traced.data, start + 1) != traced.data)
			find(visit, "problem",
			     "stop LIO, look for ftrace errors in the kernel's log, and reboot",
			     "%s is not hooked", hooks[i]);
	}
	return STATUS_OK;
}

static enum status check_saved(struct visit *visit, const char *name, bool has_helper,
			       uint64_t deadline)
{
	uint64_t is_unsaved, seconds;

	for (;; usleep(50000)) {
		TRY(configfs_number(name, "unsaved", &is_unsaved));
		if (!is_unsaved)
			return STATUS_OK;
		TRY(configfs_number(name, "unsaved_seconds", &seconds));
		if (!has_helper || seconds >= SAVE_OVERDUE_S || time_steady() >= deadline)
			break;
	}
	if (!has_helper || seconds >= SAVE_OVERDUE_S)
		find(visit, "problem", "see lunguardd's log", "'%s' has unsaved changes", name);
	else
		find(visit, "unknown", "run this again",
		     "the latest changes of '%s' are still being saved", name);
	return STATUS_OK;
}

static enum status check_helper(struct visit *visit)
{
	AUTO_FREE char *running = lio_read("/sys/class/misc/lunguard", "connected");
	uint64_t deadline = time_steady() + SAVE_PATIENCE_MS;
	json_object *row;

	if (!*running)
		find(visit, "problem", "reboot, or destroy every coordinator and reload the module",
		     "the module in memory is older than this program");
	if (!strcmp(running, "0"))
		find(visit, "problem", "systemctl enable --now lunguardd",
		     "lunguardd is not running, so no change can be saved");
	for_each_row(row, visit->coordinators) {
		if (field_is(row, "durable", "false"))
			find(visit, "problem", "run 'lunguard set NAME --durable'",
			     "'%s' is volatile, so its ports are open after a reboot",
			     field(row, "name"));
		if (field_is(row, "status", "held"))
			find(visit, "problem", remedy_for("not-restored"),
			     "the stored state of '%s' can't be read", field(row, "name"));
		TRY(check_saved(visit, field(row, "name"), strcmp(running, "0") != 0, deadline));
	}
	return STATUS_OK;
}

static void check_left_out(struct visit *visit)
{
	AUTO_JSON json_object *targets = must(json_object_new_object());
	json_object *row;

	for_each_row(row, lio_ports())
		if (ports_match(visit->guarded, field(row, "port")))
			set_add(targets, field(row, "target"));
	for_each_row(row, lio_ports())
		if (set_has(targets, field(row, "target")) &&
		    !ports_match(visit->guarded, field(row, "port")))
			find(visit, "problem",
			     "name the whole target, as FABRIC/WWN, with 'lunguard adopt' or 'lunguard set --add-port'",
			     "%s is left out, though other portal groups of its target are guarded",
			     field(row, "port"));
}

static enum status check_exposure(struct visit *visit)
{
	json_object *coordinator, *row;

	for_each_row(coordinator, visit->coordinators)
		for_each_row(row, field_rows(coordinator, "units"))
			if (field_is(row, "exposure", "exposed"))
				find(visit, "problem",
				     "add that port with 'lunguard adopt' or 'lunguard set --add-port', or remove its LUN",
				     "%s is also exported on a port that '%s' does not guard",
				     disk_of(row), field(coordinator, "name"));
	check_left_out(visit);
	return STATUS_OK;
}

static void check_one_policy(struct visit *visit, json_object *coordinator)
{
	const char *name = field(coordinator, "name");
	json_object *row;

	for_each_row(row, field_rows(coordinator, "draining"))
		find(visit, "problem", remedy_for("not-drained"),
		     "a forbidden write of %s is still running on %s", field(row, "initiator"),
		     disk_of(row));
	if (field_is(coordinator, "status", "standby"))
		return;
	if (field_is(coordinator, "monitor", "true"))
		find(visit, "problem",
		     "run 'lunguard set NAME --no-monitor' once 'show' has no surprise",
		     "'%s' is in monitor mode, and refuses nothing", name);
	/* The first row is the coordinator's own. */
	if (field_is(coordinator, "status", "disabled") &&
	    json_object_array_length(field_rows(coordinator, "cbcs")) <= 1)
		find(visit, "problem", "run 'lunguard adopt' or 'lunguard grant'",
		     "'%s' has access controls disabled, and protects no disk", name);
	for_each_row(row, field_rows(coordinator, "reservations"))
		if (field_is(row, "stranded", "true"))
			find(visit, "problem", reservation_remedy(row),
			     "%s holds a reservation (%s) on %s, to which it can't write",
			     field(row, "holder"), field(row, "type"), disk_of(row));
	for_each_row(row, field_rows(coordinator, "limits")) {
		AUTO_FREE char *text = limit_describe(row);

		/* That one has a finding for its whole port. */
		if (!field_is(row, "reason", "login-only"))
			find(visit, "problem", limit_remedy(field(row, "reason")), "%s", text);
	}
	for_each_row(row, field_rows(coordinator, "ports"))
		if (field_is(row, "luns", "0"))
			find(visit, "problem", "check the name against 'targetcli ls'",
			     "LIO has no LUN at %s", field(row, "port"));
	for_each_row(row, field_rows(coordinator, "units"))
		if (!field_is(row, "state", "ok"))
			find(visit, "problem", remedy_for(field(row, "state")),
			     "no host can be given %s (%s)", disk_of(row), field(row, "state"));
}

static enum status check_policy(struct visit *visit)
{
	json_object *coordinator, *row;

	if (!json_object_array_length(visit->coordinators))
		find(visit, "problem", "run 'lunguard adopt'", "there is no coordinator");
	for_each_row(coordinator, visit->coordinators)
		check_one_policy(visit, coordinator);
	for_each_row(row, lio_ports())
		if (ports_match(visit->guarded, field(row, "port")) &&
		    lio_is_login_only(field(row, "directory")))
			find(visit, "problem",
			     "in targetcli, 'set attribute demo_mode_login_only=0' on the port, or give each host a node ACL and leave demo mode",
			     "%s has demo_mode_login_only, so grants to hosts without a node ACL lead nowhere",
			     field(row, "port"));
	return STATUS_OK;
}

/* Reading Pacemaker's XML is left to a script. */
static enum status check_cluster(struct visit *visit)
{
	/* NOLINTNEXTLINE(cert-env33-c): a fixed name */
	FILE *script = popen(LIBEXECDIR "/check-cluster", "re");
	AUTO_JSON json_object *findings = script ? json_object_from_fd(fileno(script)) : NULL;
	json_object *row;

	if (!script || pclose(script) || !json_object_is_type(findings, json_type_array)) {
		find(visit, "unknown", REINSTALL, "the cluster's configuration can't be checked");
		return STATUS_OK;
	}
	for_each_row(row, findings)
		find(visit, field(row, "state"), field(row, "remedy"), "%s", field(row, "finding"));
	return STATUS_OK;
}

static bool is_in_cluster(const struct visit *visit)
{
	json_object *row;

	for_each_row(row, visit->coordinators) {
		AUTO_FREE char *mount = format(CLUSTER_MOUNTS "/%s", field(row, "name"));

		if (field_is(row, "status", "standby") || !access(mount, F_OK))
			return true;
	}
	/* Pacemaker makes the first while it runs. The second names a saved configuration. */
	return !access("/run/crm", F_OK) || getenv("CIB_file");
}

static const struct {
	const char *name;
	enum status (*run)(struct visit *visit);
	const char *if_well;
} checks[] = {
	{ "hooks", check_hooks, "every hook is in place" },
	{ "helper", check_helper, "lunguardd is running, and all is saved" },
	{ "boot", check_boot, "LIO starts only after lunguard" },
	{ "authentication", check_authentication, "every iSCSI host has to prove its name" },
	{ "exposure", check_exposure, "no guarded backstore is exported elsewhere" },
	{ "policy", check_policy, "every coordinator is enforcing" },
	{ "credentials", check_credentials, "no host lacks a credential" },
	{ "names", check_names, "each host has what its groups have, at the same LUNs" },
	{ "history", check_history, "no history is damaged or behind" },
	{ "cluster", check_cluster, "each resource is ordered and placed with what it needs" },
};

/* A server with a target for each volume can have the same fault thousands of times. */
static void print_findings(json_object *findings)
{
	AUTO_JSON json_object *alike = index_rows(findings, "remedy");
	AUTO_JSON json_object *printed = must(json_object_new_object());
	json_object *row;

	for_each_row(row, findings) {
		const char *remedy = field(row, "remedy");
		size_t before = field_number(printed, remedy);
		size_t all = json_object_array_length(field_rows(alike, remedy));
		bool has_remedy = json_object_object_get(row, "remedy");

		row_set_number(printed, remedy, before + 1);
		if (has_remedy && before >= ALIKE_MAX)
			continue;
		printf("%-8s %-15s %s\n",
		       field_is(row, "state", "problem") ? "PROBLEM" : field(row, "state"),
		       field(row, "check"), field(row, "finding"));
		if (has_remedy && before + 1 == ALIKE_MAX && all > ALIKE_MAX)
			printf("%24s and %zu more like it, which --json lists\n", "",
			       all - ALIKE_MAX);
		if (has_remedy)
			printf("%24s Remedy: %s\n", "", remedy);
	}
}

const char *doctor_check_name(size_t index)
{
	return index < ARRAY_SIZE(checks) ? checks[index].name : NULL;
}

static enum status ask_reporter(json_object **findings)
{
	AUTO_JSON json_object *report = NULL;
	AUTO_WIPE struct bytes text = {};
	int error = reporter_ask(&text, "doctor");

	if (error)
		return fail_to_read("the doctor's findings", error);
	report = json_tokener_parse(text.data);
	*findings = json_object_get(field_rows(report, "findings"));
	if (!json_object_array_length(*findings))
		return fail(STATUS_FAILED, "run it as root to see why", "the doctor has failed");
	return STATUS_OK;
}

enum status doctor_examine(json_object *coordinators, json_object **findings)
{
	AUTO_JSON json_object *own = NULL, *guarded = NULL;
	bool is_loaded = !access(CONFIGFS_ROOT, F_OK);
	struct visit visit = { .check = "hooks" };

	if (is_loaded && is_operator())
		return ask_reporter(findings);
	*findings = visit.findings = must(json_object_new_array());
	if (!is_loaded)
		find(&visit, "problem",
		     "run 'modprobe lunguard'; if that fails, see 'dkms status' and Secure Boot in the manual",
		     "the module is not loaded, so nothing is guarded");
	else if (!coordinators)
		TRY(describe_coordinators(NULL, false, &own));
	visit.coordinators = coordinators ?: own;
	guarded = ports_of_all(visit.coordinators);
	visit.guarded = guarded;
	for (size_t i = 0; i < ARRAY_SIZE(checks); i++) {
		size_t before = json_object_array_length(*findings);

		if ((!is_loaded && checks[i].run != check_boot) ||
		    (checks[i].run == check_cluster && (!is_loaded || !is_in_cluster(&visit))))
			continue;
		visit.check = checks[i].name;
		TRY(checks[i].run(&visit));
		if (json_object_array_length(*findings) == before)
			find(&visit, "ok", NULL, "%s", checks[i].if_well);
	}
	return STATUS_OK;
}

enum status local_doctor(const struct invocation *call)
{
	AUTO_JSON json_object *findings = NULL;
	bool well = true;
	json_object *row;

	TRY(doctor_examine(NULL, &findings));
	if (option(call, OPT_JSON))
		print_report("findings", findings);
	else
		print_findings(findings);
	for_each_row(row, findings)
		well &= !field_is(row, "state", "problem");
	return well ? STATUS_OK : STATUS_FAILED;
}
