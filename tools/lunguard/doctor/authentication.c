// SPDX-License-Identifier: GPL-2.0
/* lunguard doctor: whose name anyone could claim, and which login rules are amiss. */
#include "lib/local/local.h"
#include "lib/model/limits.h"
#include "lib/model/lio.h"
#include "lib/model/node_acls.h"
#include "lib/model/ports.h"
#include "lib/model/remedies.h"
#include "lib/names/description.h"
#include "lunguard/doctor/findings.h"

#define GIVE_SECRETS \
	"give each host a secret with 'lunguard chap set', then run 'lunguard set NAME --require-chap'"
#define ROTATE "replace it: 'lunguard chap new', then 'lunguard chap set --keep-old'"

#define ANY_PORT "*"

struct survey {
	struct visit *visit;
	json_object *coordinator;
	struct gate gate;
	json_object *secrets; /* an index of "chap_secrets" by host */
	/* The iSCSI hosts that have a disk, but no secret here: a set for each port in a rule. */
	json_object *unproved;
	json_object *ports; /* LIO's, for each port or pattern that has come up */
};

static json_object *ports_of(const struct survey *survey, json_object *listed)
{
	const char *text = json_object_get_string(listed);

	if (!set_has(survey->ports, text))
		json_object_object_add(survey->ports, text, lio_ports_of(text));
	return field_rows(survey->ports, text);
}

static bool has_secret(const struct survey *survey, const struct lg_id *id)
{
	return json_object_object_get(gate_rule(&survey->gate, id), "chap");
}

/* Return: whether the two have the same name and secret, whatever they have for the target. */
static bool agrees(const struct chap *theirs, json_object *row)
{
	AUTO_CHAP struct chap ours = {};

	chap_of_row(&ours, row);
	return !strcmp(ours.user, theirs->user) && !strcmp(ours.secret, theirs->secret);
}

static void check_node_acls(const struct survey *survey, const char *port, bool is_open)
{
	json_object_iter acl;

	json_object_object_foreachC(node_acls_at(port), acl) {
		json_object *own = json_object_array_get_idx(field_rows(survey->secrets, acl.key),
							     0);
		AUTO_CHAP struct chap chap = {};
		bool is_demanded = node_acl_chap(json_object_get_string(acl.val), &chap);

		if (own && *chap.secret && !agrees(&chap, own))
			find(survey->visit, "problem",
			     "if the host uses that one, run 'lunguard chap clear'; if not, take it out of the node ACL",
			     "the node ACL of %s at %s has another CHAP secret, which is not accepted",
			     acl.key, port);
		if (own || is_demanded || survey->gate.requires_chap)
			continue;
		find(survey->visit, "problem", GIVE_SECRETS,
		     is_open ? "%s asks for no CHAP, so any host can claim the name %s" :
			       "anyone can log in to %s as %s without CHAP",
		     port, acl.key);
	}
}

/* Return: a granted host that would come in through demo mode with no secret of its own. */
static const char *find_unproved(const struct survey *survey, const char *port)
{
	const char *places[] = { ANY_PORT, port };
	struct lg_id id;

	for (size_t i = 0; i < ARRAY_SIZE(places); i++)
		for_each_member(host, field_object(survey->unproved, places[i]))
			if (lg_id_parse(&id, host.key) && !node_acl_of(port, &id))
				return host.key;
	return NULL;
}

static void check_port(const struct survey *survey, const char *port, const char *directory)
{
	AUTO_FREE char *required = lio_read(directory, "attrib/authentication");
	AUTO_FREE char *demo = lio_read(directory, "attrib/generate_node_acls");
	bool is_open = strcmp(required, "1") != 0;
	const char *host;

	check_node_acls(survey, port, is_open);
	if (strcmp(demo, "1") != 0 || survey->gate.requires_chap)
		return;
	host = find_unproved(survey, port);
	/* Once each granted host has a secret, a stranger gets nothing by any name. */
	if (!host && field_is(survey->coordinator, "status", "enabled"))
		return;
	if (is_open)
		find(survey->visit, "problem", GIVE_SECRETS,
		     "%s asks for no CHAP, so any host can claim %s%s", port,
		     host ? "the name " : "any name", host ?: "");
	else
		find(survey->visit, "problem", GIVE_SECRETS,
		     "%s is in demo mode, where hosts share one CHAP password and can claim %s%s",
		     port, host ? "the name " : "each other's names", host ?: "");
}

static void check_secrets(const struct survey *survey, json_object *rows)
{
	AUTO_JSON json_object *index = must(json_object_new_object());
	AUTO_CHAP struct chap chap = {};
	AUTO_JSON json_object *owners = index_owners(survey->coordinator);
	const char *host, *other;
	json_object *row;

	for_each_row(row, rows) {
		chap_of_row(&chap, row);
		if (chap_fault(&chap))
			find(survey->visit, "problem", ROTATE, "the CHAP secret of %s %s",
			     field(row, "host"), chap_fault(&chap));
		host = name_or_self(owners, field(row, "host"));
		other = chap_sharer(index, host, &chap) ?: chap_mirror(index, host, &chap);
		if (other)
			find(survey->visit, "problem", ROTATE, "%s and %s share a CHAP secret",
			     other, host);
		chap_index_add(index, host, &chap);
	}
}

static void check_rule(const struct survey *survey, json_object *rule)
{
	json_object *port;
	struct lg_id id;

	if (json_object_object_get(rule, "also_takes"))
		find(survey->visit, "problem",
		     "once the host has its new secret, run 'lunguard chap set' again without --keep-old",
		     "%s can still log in as it did before its new CHAP secret",
		     field(rule, "host"));
	if (lg_id_parse(&id, field(rule, "host")) && id.kind != LG_ID_ISCSI &&
	    json_object_array_length(field_rows(rule, "from")))
		find(survey->visit, "problem", remedy_for("unenforceable"),
		     "%s gets no disk, since its fabric has no addresses to check",
		     field(rule, "host"));
	for_each_row(port, field_rows(rule, "via")) {
		if (!json_object_array_length(ports_of(survey, port)))
			find(survey->visit, "problem", "check the name against 'targetcli ls'",
			     "%s is restricted to %s, which LIO does not have", field(rule, "host"),
			     json_object_get_string(port));
	}
}

static void check_sessions(const struct survey *survey)
{
	json_object *row;

	for_each_row(row, field_rows(survey->coordinator, "sessions")) {
		if (field_is(row, "state", "unproved"))
			find(survey->visit, "problem",
			     "give the host its secret, and have it log out and in; 'lunguard logout' ends a session that is not the host's",
			     "%s has not proved its present CHAP secret at %s",
			     field(row, "initiator"), field(row, "port"));
		if (field_is(row, "state", "unenforceable"))
			find(survey->visit, "problem", remedy_for("unenforceable"),
			     "%s gets no disk at %s, which can't check its CHAP secret or its networks",
			     field(row, "initiator"), field(row, "port"));
	}
}

static void note_unproved(const struct survey *survey, const char *name)
{
	json_object *via, *listed, *row;
	char host[LG_ID_TEXT_SIZE];
	struct lg_id id;

	if (!lg_id_parse(&id, name) || id.kind != LG_ID_ISCSI || has_secret(survey, &id))
		return;
	id.has_isid = false;
	lg_id_format(&id, host);
	via = field_rows(gate_rule(&survey->gate, &id), "via");
	if (!json_object_array_length(via))
		set_add(row_object(survey->unproved, ANY_PORT), host);
	for_each_row(listed, via)
		for_each_row(row, ports_of(survey, listed))
			set_add(row_object(survey->unproved, field(row, "port")), host);
}

static enum status check_coordinator(struct visit *visit, json_object *coordinator)
{
	AUTO_JSON json_object *rules = index_rows(field_rows(coordinator, "login_rules"), "host");
	AUTO_JSON json_object *listed = ports_index(field_rows(coordinator, "ports"));
	AUTO_JSON json_object *unproved = must(json_object_new_object());
	AUTO_JSON json_object *rows = NULL, *secrets = NULL, *ports = object_new();
	struct survey survey = { visit,
				 coordinator,
				 { rules, field_is(coordinator, "require_chap", "true") },
				 .unproved = unproved,
				 .ports = ports };
	struct source source;
	json_object *row;

	TRY(bare_source(field(coordinator, "name"), false, &source));
	TRY(list_rows(&source, "chap_secrets", &rows));
	secrets = index_rows(rows, "host");
	survey.secrets = secrets;
	for_each_row(row, field_rows(coordinator, "hosts"))
		note_unproved(&survey, field(row, "host"));
	/* What a host has by enrollment or by a token goes by its name too. */
	for_each_row(row, field_rows(coordinator, "luns"))
		note_unproved(&survey, field(row, "initiator"));

	for_each_row(row, lio_ports()) {
		enum lg_port_match match = ports_match(listed, field(row, "port"));

		if (match && match == ports_match(visit->guarded, field(row, "port")) &&
		    is_iscsi_port(field(row, "port")))
			check_port(&survey, field(row, "port"), field(row, "directory"));
	}
	check_secrets(&survey, rows);
	for_each_row(row, field_rows(coordinator, "login_rules"))
		check_rule(&survey, row);
	check_sessions(&survey);
	return STATUS_OK;
}

enum status check_authentication(struct visit *visit)
{
	json_object *coordinator;

	for_each_row(coordinator, visit->coordinators)
		TRY(check_coordinator(visit, coordinator));
	return STATUS_OK;
}
