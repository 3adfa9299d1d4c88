// SPDX-License-Identifier: GPL-2.0
/* lunguard explain: what a READ and a WRITE would meet, in the order of the module's checks. */
#include <lunguard/refusals.h>
#include <string.h>

#include "lib/model/limits.h"
#include "lib/model/lio.h"
#include "lib/model/listings.h"
#include "lib/model/ports.h"
#include "lib/model/remedies.h"
#include "lib/model/reservations.h"
#include "lib/model/units.h"
#include "lib/policy/policy.h"
#include "lunguard/admin/admin.h"
#include "lunguard/logins/logins.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

struct question {
	json_object *coordinator; /* as 'show' has it, with "credentials" */
	struct lg_id host;
	char lun[8];
	const char *initiator, *port; /* of one nexus; NULL if the host is not logged in */
	const char *device; /* the target device in question; NULL if there is only one */
	json_object *by_naa; /* the exports */
};

/* Where the LUN leads. */
struct route {
	json_object *disk; /* a row with its names, or NULL */
	const char *refusal; /* of any command */
	bool is_final; /* monitor mode does not lift it */
	bool read_only, locked; /* by the policy, and by LIO */
	const char *why;
};

static bool is_of_nexus(json_object *row, const struct question *question)
{
	return question->initiator && field_is(row, "initiator", question->initiator) &&
	       field_is(row, "port", question->port);
}

static json_object *find_row(json_object *rows, const char *name, const char *value)
{
	json_object *row;

	for_each_row(row, rows)
		if (field_is(row, name, value))
			return row;
	return NULL;
}

/* Whether the disk of @row is in the target device. One that is absent is in none, called "-". */
static bool is_in_device(const struct question *question, json_object *row)
{
	json_object *exports = field_rows(question->by_naa, field(row, "naa"));

	return !question->device || find_row(exports, "target", question->device) ||
	       (!json_object_array_length(exports) && !strcmp(question->device, "-"));
}

/* The one of @rows whose @column has the LUN. */
static json_object *find_at_lun(const struct question *question, json_object *rows,
				const char *column)
{
	json_object *row;

	for_each_row(row, rows)
		if (field_is(row, column, question->lun) && is_in_device(question, row))
			return row;
	return NULL;
}

static json_object *nexus_row(const struct question *question, const char *listing, bool at_lun)
{
	json_object *row;

	for_each_row(row, field_rows(question->coordinator, listing))
		if (is_of_nexus(row, question) && (!at_lun || field_is(row, "lun", question->lun)))
			return row;
	return NULL;
}

/* The mapping at the LUN in the ACE of the host, or else of @access_id if that is given. */
static json_object *find_grant(const struct question *question, const char *access_id)
{
	json_object *host;
	struct lg_id id = question->host;

	if (question->initiator)
		lg_id_parse(&id, question->initiator);
	for_each_row(host, field_rows(question->coordinator, "hosts")) {
		if (access_id ? !field_is(host, "host", access_id) :
				!names_host(field(host, "host"), &id))
			continue;
		if (field_is(host, "all", "true"))
			return find_at_lun(question, field_rows(question->coordinator, "units"),
					   "default_lun");
		/* A rule is listed as giving a LUN only where it does. */
		return find_at_lun(question, field_rows(host, "matches"), "lun") ?:
			       find_at_lun(question, field_rows(host, "luns"), "lun");
	}
	return NULL;
}

/* @grant is a mapping, or with Grant All a unit. */
static bool is_unavailable(json_object *grant)
{
	return field_is(grant, "backstore", "-") ||
	       (json_object_object_get(grant, "state") && !field_is(grant, "state", "ok"));
}

static const char *why_unavailable(const struct question *question, json_object *grant)
{
	json_object *unit = json_object_object_get(grant, "state") ?
				    grant :
				    find_row(field_rows(question->coordinator, "units"), "naa",
					     field(grant, "naa"));

	if (!unit &&
	    find_row(field_rows(question->coordinator, "replaced"), "old_naa", field(grant, "naa")))
		return "the disk that is granted there was made anew with another serial; grant it again, or use a rule";
	if (!unit)
		return "the disk that is granted there is absent: no guarded port exports it";
	if (field_is(unit, "state", "default-lun-conflict"))
		return "the disk that is granted there is refused, since another had its default LUN first";
	if (field_is(unit, "state", "no-serial"))
		return "the disk that is granted there is refused, since it has no unit serial";
	return "the disk that is granted there is refused, since another had its NAA name first";
}

/* Whether the host gets no LUN at @port from LIO, for want of a node ACL. */
static bool only_logs_in(const struct question *question, const char *port)
{
	AUTO_JSON json_object *all = lio_ports_of(port);
	json_object *first = json_object_array_get_idx(all, 0);
	const char *directory = first ? field(first, "directory") : NULL;
	AUTO_GLOB glob_t acls = {};

	if (!directory || !lio_is_login_only(directory))
		return false;
	acls = lio_list(directory, "acls/*");
	for_each_path(path, acls)
		if (names_host(strrchr(path, '/') + 1, &question->host))
			return false;
	return true;
}

/* At its port or, if it is not logged in, at all of them. */
static bool can_only_log_in(const struct question *question)
{
	json_object *ports = field_rows(question->coordinator, "ports"), *row;

	if (question->port)
		return only_logs_in(question, question->port);
	for_each_row(row, ports)
		if (!only_logs_in(question, field(row, "port")))
			return false;
	return json_object_array_length(ports);
}

static struct route route_without_disk(const struct question *question, json_object *grant)
{
	struct route route = { grant, "unmapped", true };

	if (field_is(question->coordinator, "status", "disabled"))
		route.why = "access controls are disabled, and LIO has nothing there for this host";
	else if (!grant)
		route.why = "nothing is granted at that LUN; see 'lunguard grant'";
	else if (is_unavailable(grant))
		route.why = why_unavailable(question, grant);
	else if (can_only_log_in(question))
		route.why =
			"the disk is granted, but with demo_mode_login_only LIO gives a host without a node ACL no LUN";
	else
		route.why = "the disk is granted, but this port or LIO's node ACL does not have it";
	return route;
}

/* For a host that is not logged in, by what it would meet at the best port that has the disk. */
static struct route route_granted(const struct question *question, json_object *grant)
{
	struct route route = { grant, .read_only = field_is(grant, "access", "ro"),
			       .why = "it is granted to this host" };
	json_object *limit;

	for_each_row(limit, field_rows(question->coordinator, "limits")) {
		const char *reason = field(limit, "reason");

		if (!field_is(limit, "naa", field(grant, "naa")) ||
		    !names_host(field(limit, "host"), &question->host))
			continue;
		if (field_is(limit, "access", "ro"))
			route.locked = true;
		else if (sense_for(reason))
			return (struct route){ grant, reason, true };
		else
			return (struct route){ grant, "unmapped", true,
					       .why = limit_cause(reason) };
	}
	return route;
}

static struct route route_logged_out(const struct question *question)
{
	json_object *units = field_rows(question->coordinator, "units");
	json_object *native = find_at_lun(question, units, "default_lun");
	json_object *grant = find_grant(question, NULL), *row;
	struct lg_id whole_host = question->host;

	whole_host.has_isid = false;
	for_each_row(row, field_rows(question->coordinator, "luns"))
		if (names_host(field(row, "initiator"), &whole_host) &&
		    field_is(row, "lun", question->lun) && field_is(row, "access", "moved") &&
		    is_in_device(question, row))
			return (struct route){ row, "moved", true };
	if (grant && !is_unavailable(grant) && !can_only_log_in(question))
		return route_granted(question, grant);
	for_each_row(row, field_rows(question->coordinator, "initiators")) {
		json_object *enrolled = names_host(field(row, "initiator"), &question->host) ?
						find_grant(question, field(row, "access_id")) :
						NULL;

		if (enrolled && !is_unavailable(enrolled))
			return (struct route){ enrolled, "pending-enrolled" };
	}
	if (native && field_is(question->coordinator, "status", "disabled"))
		return (struct route){
			native, .why = "access controls are disabled, so LIO alone decides"
		};
	if (native && field_is(question->coordinator, "monitor", "true"))
		return (struct route){ native, "unmapped" };
	return route_without_disk(question, grant);
}

static bool is_suspended(const struct question *question)
{
	json_object *row;
	struct lg_id id;

	for_each_row(row, field_rows(question->coordinator, "suspended"))
		if (lg_id_parse(&id, field(row, "host")) &&
		    !lg_id_compare_hosts(&id, &question->host))
			return true;
	return false;
}

static json_object *find_taken(const struct question *question)
{
	json_object *row;

	for_each_row(row, field_rows(question->coordinator, "taken"))
		if (field_is(row, "initiator", question->initiator) &&
		    field_is(row, "lun", question->lun) && !field_is(row, "backstore", "-") &&
		    is_in_device(question, row))
			return row;
	return NULL;
}

static struct route find_route(const struct question *question)
{
	json_object *live = nexus_row(question, "luns", true), *grant = find_grant(question, NULL);
	json_object *self = nexus_row(question, "initiators", false);
	json_object *session = nexus_row(question, "sessions", false);
	struct route route = { live, .why = "it is granted to this host" };

	if (field_is(question->coordinator, "status", "held"))
		return (struct route){ NULL, "not-restored", true };
	if (field_is(question->coordinator, "status", "standby"))
		return (struct route){ NULL, "standby", true };
	/* Its state is then the reason for which the login would have been refused. */
	if (session && sense_for(field(session, "state")) &&
	    !field_is(question->coordinator, "monitor", "true"))
		return (struct route){ grant, field(session, "state"), true };
	if (is_suspended(question))
		return (struct route){ live ?: grant, "suspended", true };
	if (!question->initiator)
		return route_logged_out(question);
	if (!grant || field_is(live, "source", "access-id"))
		grant = find_grant(question, field(self, "access_id"));
	if (!live && !grant && find_taken(question))
		return (struct route){ find_taken(question), "taken", true };
	if (!live)
		return route_without_disk(question, grant);
	if (field_is(live, "access", "moved"))
		return (struct route){ live, "moved", true };

	if (field_is(live, "source", "access-id")) {
		route.why = "it is granted to the AccessID that this host is enrolled under";
		if (field_is(self, "enrollment", "pending-enrolled"))
			route.refusal = "pending-enrolled";
	} else if (field_is(live, "source", "proxy")) {
		route.why = "this host has it by a proxy token";
		route.read_only = field_is(live, "access", "ro");
	} else if (field_is(live, "source", "default")) {
		route.why = "access controls are disabled, so LIO alone decides";
		if (field_is(question->coordinator, "status", "enabled"))
			route.refusal = "unmapped";
	}
	route.read_only |= field_is(grant, "access", "ro");
	route.locked = field_is(live, "access", "ro") &&
		       (!route.read_only || field_is(question->coordinator, "monitor", "true"));
	return route;
}

static bool lists(const char *list, const char *word)
{
	AUTO_FREE char *all = format(",%s,", list), *one = format(",%s,", word);

	return strstr(all, one);
}

/* The reason is the newest credential's, as in the module. */
static const char *check_credentials(const struct question *question, json_object *disk,
				     const char *permission)
{
	const char *refusal = NULL;
	json_object *row = find_row(field_rows(question->coordinator, "cbcs"), "naa",
				    field(disk, "naa"));

	if (!row)
		return NULL;
	if (field_is(row, "wrapped_only", "true"))
		return "wrapped-only";
	for_each_row(row, field_rows(question->coordinator, "credentials")) {
		if (!is_of_nexus(row, question) || !field_is(row, "naa", field(disk, "naa")))
			continue;
		if (field_is(row, "state", "ok") && lists(field(row, "allow"), permission))
			return NULL;
		refusal = refusal			       ?:
				  field_is(row, "state", "ok") ? "no-permission" :
								 field(row, "state");
	}
	return refusal ?: "no-credential";
}

/* LIO looks at reservations after all our checks. Return: NULL if none is in the way. */
static json_object *judge_reservation(const struct question *question, json_object *disk,
				      bool writes)
{
	json_object *reservation = find_row(field_rows(question->coordinator, "reservations"),
					    "naa", field(disk, "naa"));
	struct lg_id id = question->host;
	AUTO_FREE char *why = NULL;
	json_object *verdict;

	if (question->initiator)
		lg_id_parse(&id, question->initiator);
	if (!reservation || !reservation_blocks(reservation, &id, writes))
		return NULL;
	why = format("it is blocked by the reservation (%s) of %s%s%s", field(reservation, "type"),
		     field(reservation, "holder"),
		     field_is(reservation, "stranded", "true") ? ", which can't write there; " : "",
		     field_is(reservation, "stranded", "true") ? reservation_remedy(reservation) :
								 "");
	verdict = must(json_object_new_object());
	row_set(verdict, "verdict", "refused");
	row_set(verdict, "reason", "reservation-conflict");
	row_set(verdict, "sense", NULL);
	row_set(verdict, "why", why);
	row_set(verdict, "holder", field(reservation, "holder"));
	return verdict;
}

static json_object *judge_policy(const struct question *question, const struct route *route,
				 const char *permission)
{
	bool writes = !strcmp(permission, "write");
	json_object *verdict = must(json_object_new_object());
	const char *refusal = route->refusal,
		   *why = route->is_final || !refusal ? route->why : NULL;
	bool is_final = route->is_final || (writes && route->locked);
	char sense[16] = "";
	uint32_t code;

	if (!refusal) {
		refusal = check_credentials(question, route->disk, permission);
		if (!refusal && writes && route->read_only)
			refusal = "read-only";
		why = refusal ? NULL : why;
	}
	if (writes && route->locked &&
	    (!refusal || field_is(question->coordinator, "monitor", "true"))) {
		refusal = "read-only";
		why = "LIO has this LUN write-protected for this host";
	}
	if (refusal && !strcmp(refusal, "moved"))
		why = "this host has written to another disk through that LUN; see 'lunguard release'";
	if (refusal) {
		code = sense_for(refusal);
		why = why ?: message_for(refusal);
		snprintf(sense, sizeof(sense), "%02x/%02x/%02x", LG_SENSE_KEY(code),
			 LG_SENSE_ASC(code), LG_SENSE_ASCQ(code));
	}
	row_set(verdict, "verdict",
		!refusal							? "allowed" :
		!is_final && field_is(question->coordinator, "monitor", "true") ? "monitored" :
										  "refused");
	row_set(verdict, "reason", refusal);
	row_set(verdict, "sense", sense);
	row_set(verdict, "why", why);
	return verdict;
}

static json_object *judge(const struct question *question, const struct route *route,
			  const char *permission)
{
	AUTO_JSON json_object *verdict = judge_policy(question, route, permission);
	json_object *conflict = field_is(verdict, "verdict", "refused") ?
					NULL :
					judge_reservation(question, route->disk,
							  !strcmp(permission, "write"));

	return conflict ?: json_object_get(verdict);
}

/* The row that says where the grant of @disk comes from, and how long it lasts; or NULL. */
static json_object *find_terms(const struct question *question, json_object *disk)
{
	json_object *host;

	for_each_row(host, field_rows(question->coordinator, "hosts"))
		if (disk && names_host(field(host, "host"), &question->host))
			return field_is(host, "all", "true") ? host :
							       find_row(field_rows(host, "luns"),
									"naa", field(disk, "naa"));
	return NULL;
}

static void add_answer(const struct question *question, const struct route *route,
		       json_object *answers)
{
	static const char *const names[] = { "naa", "plugin", "backstore" };
	static const char *const terms[] = { "group", "until" };
	json_object *row = row_add(answers), *grant = find_terms(question, route->disk);
	char host[LG_ID_TEXT_SIZE];

	row_set(row, "coordinator", field(question->coordinator, "name"));
	row_set(row, "initiator", question->initiator ?: host_name(host, &question->host, false));
	row_set(row, "port", question->port);
	if (*question->lun)
		row_set_number(row, "lun", strtoul(question->lun, NULL, 10));
	else
		row_set(row, "lun", NULL);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		row_set(row, names[i],
			json_object_get_string(json_object_object_get(route->disk, names[i])));
	for (size_t i = 0; i < ARRAY_SIZE(terms); i++)
		if (json_object_object_get(grant, terms[i]))
			json_object_object_add(
				row, terms[i],
				json_object_get(json_object_object_get(grant, terms[i])));
	json_object_object_add(row, "read", judge(question, route, "read"));
	json_object_object_add(row, "write", judge(question, route, "write"));
}

static void answer(const struct question *question, json_object *answers)
{
	const struct route route = find_route(question);

	add_answer(question, &route, answers);
}

/* Answer for the target device of each disk among @rows that has the LUN, unless that is @done. */
static void ask_at_disks(struct question *question, json_object *rows, const char *column,
			 json_object *done, json_object *answers)
{
	json_object *row, *export;

	for_each_row(row, rows) {
		export = json_object_array_get_idx(field_rows(question->by_naa, field(row, "naa")),
						   0);
		question->device = field(export, "target");
		if (!field_is(row, column, question->lun) || set_has(done, question->device))
			continue;
		set_add(done, question->device);
		answer(question, answers);
	}
}

/* Each target device has its own LUN numbers, so each that may give the host that one counts. */
static void ask_at_devices(struct question *question, json_object *done, json_object *answers)
{
	json_object *units = field_rows(question->coordinator, "units"), *host;

	if (field_is(question->coordinator, "status", "disabled") ||
	    field_is(question->coordinator, "monitor", "true"))
		ask_at_disks(question, units, "default_lun", done, answers);
	for_each_row(host, field_rows(question->coordinator, "hosts")) {
		if (!names_host(field(host, "host"), &question->host))
			continue;
		if (field_is(host, "all", "true"))
			ask_at_disks(question, units, "default_lun", done, answers);
		ask_at_disks(question, field_rows(host, "luns"), "lun", done, answers);
		ask_at_disks(question, field_rows(host, "matches"), "lun", done, answers);
	}
}

static void ask(struct question *question, json_object *answers)
{
	json_object *exports = field_rows(question->coordinator, "exports"), *row, *export;
	AUTO_JSON json_object *by_naa = index_rows(exports, "naa");
	AUTO_JSON json_object *by_port = index_rows(exports, "port");
	AUTO_JSON json_object *done = must(json_object_new_object());
	bool many = field_is(question->coordinator, "many_targets", "true");
	size_t before = json_object_array_length(answers);

	question->by_naa = by_naa;
	for_each_row(row, field_rows(question->coordinator, "initiators")) {
		if (!json_object_object_get(row, "port") ||
		    !names_host(field(row, "initiator"), &question->host))
			continue;
		question->initiator = field(row, "initiator");
		question->port = field(row, "port");
		export = json_object_array_get_idx(field_rows(by_port, question->port), 0);
		question->device = !many ? NULL : export ? field(export, "target") : question->port;
		set_add(done, question->device ?: "");
		answer(question, answers);
	}
	question->initiator = question->port = NULL;
	if (many)
		ask_at_devices(question, done, answers);
	question->device = NULL;
	if (json_object_array_length(answers) == before)
		answer(question, answers);
}

static enum status warn_of_open_ports(const struct lg_id *host, json_object *coordinators)
{
	const char *name = field(json_object_array_get_idx(coordinators, 0), "name");
	AUTO_JSON json_object *sessions = NULL;
	struct source source;
	AUTO_JSON json_object *guarded = ports_of_all(coordinators);
	json_object *row;

	TRY(local_source(name, false, &source));
	TRY(list_rows(&source, "sessions", &sessions));
	for_each_row(row, sessions)
		if (names_host(field(row, "initiator"), host) &&
		    !ports_match(guarded, field(row, "port")))
			say("warning: %s is logged in at %s, where this answer does not hold",
			    field(row, "initiator"), field(row, "port"));
	return STATUS_OK;
}

static void print_verdict(json_object *row, const char *name)
{
	json_object *verdict = json_object_object_get(row, name);

	if (field_is(verdict, "verdict", "allowed"))
		printf("  %-5s  allowed: %s\n", name, field(verdict, "why"));
	else if (field_is(verdict, "sense", "-"))
		printf("  %-5s  REFUSED (%s): %s\n", name, field(verdict, "reason"),
		       field(verdict, "why"));
	else
		printf("  %-5s  %s (%s, sense %s): %s\n", name,
		       field_is(verdict, "verdict", "refused") ?
			       "REFUSED" :
			       "let through by MONITOR MODE, or else refused",
		       field(verdict, "reason"), field(verdict, "sense"), field(verdict, "why"));
}

static void add_lun_of(json_object *luns, json_object *rows, const char *column, const char *naa)
{
	json_object *row;

	for_each_row(row, rows)
		if (field_is(row, "naa", naa))
			set_add(luns, field(row, column));
}

/* Where the host has the disk of @unit, or had it, or would have it. */
static json_object *find_luns(const struct question *question, json_object *unit)
{
	json_object *coordinator = question->coordinator, *luns = object_new(), *row;
	const char *naa = field(unit, "naa");

	for_each_row(row, field_rows(coordinator, "hosts")) {
		if (!names_host(field(row, "host"), &question->host))
			continue;
		if (field_is(row, "all", "true"))
			set_add(luns, field(unit, "default_lun"));
		add_lun_of(luns, field_rows(row, "luns"), "lun", naa);
		add_lun_of(luns, field_rows(row, "matches"), "lun", naa);
	}
	for (int i = 0; i < 2; i++)
		for_each_row(row, field_rows(coordinator, i ? "taken" : "luns"))
			if (field_is(row, "naa", naa) &&
			    names_host(field(row, "initiator"), &question->host))
				set_add(luns, field(row, "lun"));
	if (!count_members(luns) && (field_is(coordinator, "status", "disabled") ||
				     field_is(coordinator, "monitor", "true")))
		set_add(luns, field(unit, "default_lun"));
	return luns;
}

static void ask_about_disks(struct question *question, json_object *answers)
{
	AUTO_JSON json_object *units = index_rows(field_rows(question->coordinator, "units"),
						  "naa");

	for_each_member(naa, units) {
		json_object *unit = json_object_array_get_idx(naa.val, 0);
		AUTO_JSON json_object *luns = find_luns(question, unit);

		for_each_member(lun, luns) {
			snprintf(question->lun, sizeof(question->lun), "%s", lun.key);
			ask(question, answers);
		}
		question->lun[0] = '\0';
		if (!count_members(luns))
			add_answer(
				question,
				&(struct route){
					unit, "unmapped", true,
					.why = "the host is not granted that disk; see 'lunguard grant'" },
				answers);
	}
}

static enum status explain_commands(const struct invocation *call, json_object *coordinators,
				    const struct lg_id *ids, size_t count)
{
	AUTO_JSON json_object *answers = must(json_object_new_array());
	struct question question = {};
	char when[TIME_SIZE];
	unsigned int lun = 0;
	json_object *row;

	if (option(call, OPT_FROM))
		return fail(STATUS_USAGE, "leave the LUN out", "--from is for explaining a login");
	if (call->words[1])
		TRY(parse_lun(call->words[1], &lun));
	if (!json_object_array_length(coordinators))
		return fail(STATUS_NOT_FOUND, NULL,
			    "there is no coordinator, so LIO alone decides");
	for (size_t i = 0; i < count; i++) {
		question.host = ids[i];
		snprintf(question.lun, sizeof(question.lun), "%u", lun);
		for_each_row(question.coordinator, coordinators)
			(call->words[1] ? ask : ask_about_disks)(&question, answers);
		if (!option(call, OPT_DISK))
			TRY(warn_of_open_ports(&question.host, coordinators));
	}

	if (option(call, OPT_JSON)) {
		print_report("explanations", answers);
		return STATUS_OK;
	}
	for_each_row(row, answers) {
		if (!json_object_object_get(row, "lun"))
			printf("%s: %s, %s\n", field(row, "coordinator"), field(row, "initiator"),
			       disk_of(row));
		else
			printf("%s: %s, %s%s, LUN %s%s%s\n", field(row, "coordinator"),
			       field(row, "initiator"),
			       field_is(row, "port", "-") ? "not logged in" : "at ",
			       field_is(row, "port", "-") ? "" : field(row, "port"),
			       field(row, "lun"), field_is(row, "naa", "-") ? "" : ", which is ",
			       field_is(row, "naa", "-") ? "" : disk_of(row));
		print_verdict(row, "read");
		print_verdict(row, "write");
		if (json_object_object_get(row, "group"))
			printf("  It has the disk through the group %s.\n", field(row, "group"));
		if (json_object_object_get(row, "until"))
			printf("  That grant ends at %s.\n",
			       time_format(when, 1000 * field_number(row, "until")));
	}
	return STATUS_OK;
}

enum status local_explain(const struct invocation *call)
{
	const char *disks[] = { call->words[1], NULL };
	char *host[] = { call->words[0], NULL };
	AUTO_JSON json_object *coordinators = NULL;
	struct invocation own = *call;
	struct lg_id *ids = NULL;
	enum status status;
	size_t count = 0;

	/* The second operand is a LUN, or else a disk. */
	if (*disks && !option(call, OPT_DISK) && (*disks)[strspn(*disks, "-0123456789")]) {
		own.options[OPT_DISK].values = disks;
		own.options[OPT_DISK].count = 1;
		own.words = host;
	}
	TRY(describe_coordinators(call->target, false, &coordinators));
	status = choose_explained(&own, coordinators, &ids, &count) ?:
			 select_by_options(&own, coordinators);
	if (!status && !own.words[1] && (!option(&own, OPT_DISK) || option(&own, OPT_FROM)))
		status = explain_logins(&own, coordinators, ids, count);
	else if (!status)
		status = explain_commands(&own, coordinators, ids, count);
	free(ids);
	return status;
}
