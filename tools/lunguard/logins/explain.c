// SPDX-License-Identifier: GPL-2.0
/* lunguard explain without a LUN: what a host's login would meet at each port. */
#include "lib/model/limits.h"
#include "lib/model/lio.h"
#include "lib/model/node_acls.h"
#include "lib/model/remedies.h"
#include "lunguard/logins/logins.h"
#include "lunguard/report/show.h"

#define ALIKE_MAX 8

struct question {
	struct lg_id host;
	struct lg_network source;
	bool has_source;
	json_object *coordinator;
	struct gate gate;
	json_object *devices; /* the target devices where the host has something */
	bool has_all;
};

static void add_devices(struct question *question, json_object *by_naa, json_object *rows)
{
	json_object *row, *export;

	for_each_row(row, rows)
		for_each_row(export, field_rows(by_naa, field(row, "naa")))
			set_add(question->devices, field(export, "target"));
}

static void find_devices(struct question *question)
{
	json_object *coordinator = question->coordinator, *row;
	AUTO_JSON json_object *by_naa = index_rows(field_rows(coordinator, "exports"), "naa");
	AUTO_JSON json_object *enrolled = must(json_object_new_object());
	AUTO_JSON json_object *others = must(json_object_new_array());

	for_each_row(row, field_rows(coordinator, "initiators"))
		if (names_host(field(row, "initiator"), &question->host))
			set_add(enrolled, field(row, "access_id"));
	for_each_row(row, field_rows(coordinator, "hosts")) {
		if (!names_host(field(row, "host"), &question->host) &&
		    !set_has(enrolled, field(row, "host")))
			continue;
		/* On the only device, even a disk that is absent counts. */
		question->has_all |= field_is(row, "all", "true") ||
				     (!field_is(coordinator, "many_targets", "true") &&
				      json_object_array_length(field_rows(row, "luns")));
		add_devices(question, by_naa, field_rows(row, "luns"));
		add_devices(question, by_naa, field_rows(row, "matches"));
	}
	for (int i = 0; i < 2; i++)
		for_each_row(row, field_rows(coordinator, i ? "taken" : "luns"))
			if (names_host(field(row, "initiator"), &question->host) &&
			    (i || field_is(row, "source", "proxy")))
				json_object_array_add(others, json_object_get(row));
	add_devices(question, by_naa, others);
}

static bool comes_from_within(const struct question *question, json_object *rule)
{
	json_object *networks = field_rows(rule, "from"), *item;
	struct lg_network network;

	for_each_row(item, networks)
		if (lg_network_parse(&network, json_object_get_string(item)) &&
		    lg_network_has(&network, &question->source.address))
			return true;
	return !question->has_source || !json_object_array_length(networks);
}

static const char *find_refusal(const struct question *question, json_object *export)
{
	const char *port = field(export, "port");
	const char *refusal = gate_refusal(&question->gate, &question->host, port);
	json_object *rule = gate_rule(&question->gate, &question->host);

	if (refusal || !is_iscsi_port(port))
		return refusal;
	if (!comes_from_within(question, rule))
		return "wrong-network";
	if (field_is(question->coordinator, "logins", "granted") &&
	    field_is(question->coordinator, "status", "enabled") &&
	    !field_is(rule, "admitted", "true") && !question->has_all &&
	    !set_has(question->devices, field(export, "target")))
		return "nothing-granted";
	return NULL;
}

static char *describe_conditions(const struct question *question, const char *port)
{
	json_object *rule = gate_rule(&question->gate, &question->host), *item;
	const char *acl = node_acl_of(port, &question->host), *gap = ", and comes from ";
	AUTO_FREE char *directory = lio_port_directory(port);
	AUTO_FREE char *shared = lio_read(directory ?: "", "attrib/authentication");
	AUTO_CHAP struct chap own = {};
	struct bytes text = {};
	FILE *stream = bytes_open(&text);

	if (!is_iscsi_port(port))
		fputs("the fabric vouches for its name", stream);
	else if (field_is(rule, "also_takes", "none") && !question->gate.requires_chap)
		fputs("it may prove its CHAP secret, but need not yet", stream);
	else if (json_object_object_get(rule, "chap"))
		fprintf(stream, "if it proves the CHAP secret of %s%s", field(rule, "user"),
			field_is(rule, "also_takes", "old-secret") ? " or its old one" : "");
	else if (acl ? node_acl_chap(acl, &own) : !strcmp(shared, "1"))
		fprintf(stream, "if it proves the CHAP secret of %s",
			acl ? "its node ACL" : "the port, which all hosts share");
	else
		fputs("it has no CHAP secret, so anyone can claim its name", stream);
	for_each_row(item, field_rows(question->has_source ? NULL : rule, "from")) {
		fprintf(stream, "%s%s", gap, json_object_get_string(item));
		gap = " or ";
	}
	bytes_close(stream);
	return text.data;
}

static void answer(const struct question *question, json_object *export, json_object *answers)
{
	const char *port = field(export, "port"), *refusal = find_refusal(question, export);
	bool is_lifted = refusal && question->gate.is_open;
	json_object *row = row_add(answers);
	char host[LG_ID_TEXT_SIZE];
	AUTO_FREE char *why = NULL;

	if ((!refusal || is_lifted) && !lio_lets_in(port, &question->host)) {
		refusal = "no-node-acl";
		is_lifted = false;
		why = format("%s; %s", limit_cause(refusal), limit_remedy(refusal));
	} else if (refusal) {
		why = format("%s; %s", message_for(refusal), remedy_for(refusal));
	} else {
		why = describe_conditions(question, port);
	}
	lg_id_format(&question->host, host);
	row_set(row, "coordinator", field(question->coordinator, "name"));
	row_set(row, "host", host);
	row_set(row, "port", port);
	row_set(row, "verdict", !refusal ? "allowed" : is_lifted ? "monitored" : "refused");
	row_set(row, "reason", refusal);
	row_set(row, "why", why);
}

static void ask(struct question *question, json_object *answers, json_object *refused)
{
	json_object *coordinator = question->coordinator, *row;
	AUTO_JSON json_object *rules = index_rows(field_rows(coordinator, "login_rules"), "host");
	AUTO_JSON json_object *by_port = index_rows(field_rows(coordinator, "exports"), "port");
	AUTO_JSON json_object *devices = must(json_object_new_object());
	json_object_iter port;

	question->gate = (struct gate){ rules, field_is(coordinator, "require_chap", "true"),
					field_is(coordinator, "monitor", "true") };
	question->devices = devices;
	question->has_all = false;
	find_devices(question);
	json_object_object_foreachC(by_port, port)
		if (fits_port(&question->host, port.key))
			answer(question, json_object_array_get_idx(port.val, 0), answers);
	for_each_row(row, field_rows(coordinator, "refused_logins"))
		if (names_host(field(row, "host"), &question->host))
			json_object_array_add(refused, json_object_get(row));
}

/* A server with a target for each volume has the same answer thousands of times. */
static void print_answers(json_object *answers)
{
	AUTO_JSON json_object *alike = index_rows(answers, "why");
	json_object_iter group;

	json_object_object_foreachC(alike, group) {
		size_t count = json_object_array_length(group.val);
		json_object *row = NULL;

		for (size_t i = 0; i < count && i < ALIKE_MAX; i++) {
			row = json_object_array_get_idx(group.val, i);
			printf("%s: %s, at %s\n", field(row, "coordinator"), field(row, "host"),
			       field(row, "port"));
		}
		if (count > ALIKE_MAX)
			printf("and at %zu more ports, which --json lists\n", count - ALIKE_MAX);
		if (field_is(row, "verdict", "allowed"))
			printf("  login  allowed: %s\n", group.key);
		else
			printf("  login  %s (%s): %s\n",
			       field_is(row, "verdict", "refused") ?
				       "REFUSED" :
				       "let through by MONITOR MODE, or else refused",
			       field(row, "reason"), group.key);
	}
}

enum status explain_logins(const struct invocation *call, json_object *coordinators,
			   const struct lg_id *ids, size_t count)
{
	AUTO_JSON json_object *report = must(json_object_new_object());
	json_object *answers = row_add_rows(report, "logins");
	json_object *refused = row_add_rows(report, "refused_logins");
	struct question question = { .has_source = option(call, OPT_FROM) };

	if (question.has_source) {
		TRY(require(call, OPT_FROM));
		TRY(parse_network(option(call, OPT_FROM), &question.source));
	}
	for (size_t i = 0; i < count; i++) {
		question.host = ids[i];
		for_each_row(question.coordinator, coordinators)
			ask(&question, answers, refused);
	}
	if (!json_object_array_length(answers))
		return fail(STATUS_NOT_FOUND, "'lunguard show' lists the ports",
			    "no guarded port of that host's fabric exports a disk");
	if (option(call, OPT_JSON)) {
		puts(json_pretty(report));
		return STATUS_OK;
	}
	print_answers(answers);
	print_refused_logins(refused);
	return STATUS_OK;
}
