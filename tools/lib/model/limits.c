// SPDX-License-Identifier: GPL-2.0
#include "lib/model/limits.h"

#include "lib/model/node_acls.h"
#include "lib/model/units.h"

#define WARNINGS_MAX 8

static const struct {
	const char *reason, *cause, *remedy;
} reasons[] = {
	/* clang-format off */
	{ "no-node-acl", "LIO has no node ACL for it", "in targetcli, 'set attribute generate_node_acls=1 demo_mode_write_protect=0' on the port, or make a node ACL" },
	{ "login-only", "with demo_mode_login_only LIO gives a host without a node ACL no LUN", "in targetcli, 'set attribute demo_mode_login_only=0' on the port, or make a node ACL" },
	{ "not-mapped", "its node ACL does not map the disk", "in targetcli, map the LUN in that node ACL" },
	{ "write-protected", "LIO has the disk write-protected for it", "in targetcli, clear write_protect on the mapped LUN, or demo_mode_write_protect on the port" },
	{ "wrong-port", "it is restricted to other ports", "run 'lunguard restrict' with a port that has the disk" },
	{ "no-secret", "CHAP is required, and it has no secret", "give it one with 'lunguard chap set'" },
	{ "unenforceable", "only iSCSI can check its CHAP secret or its networks", "run 'lunguard chap clear', or 'lunguard restrict' without --from" },
	/* clang-format on */
};

static size_t find_reason(const char *reason)
{
	size_t i = 0;

	while (i + 1 < ARRAY_SIZE(reasons) && strcmp(reasons[i].reason, reason) != 0)
		i++;
	return i;
}

const char *limit_cause(const char *reason)
{
	return reasons[find_reason(reason)].cause;
}

const char *limit_remedy(const char *reason)
{
	return reasons[find_reason(reason)].remedy;
}

json_object *gate_rule(const struct gate *gate, const struct lg_id *id)
{
	char name[LG_ID_TEXT_SIZE];
	struct lg_id host = *id;
	json_object *rows;

	host.has_isid = false;
	lg_id_truncate(&host);
	lg_id_format(&host, name);
	rows = json_object_object_get(gate->rules, name);
	/* FC and SAS addresses are spelled apart, and are the same host. */
	if (!rows && host.kind == LG_ID_WWN) {
		host.protocol = host.protocol == LG_PROTOCOL_FCP ? LG_PROTOCOL_SAS :
								   LG_PROTOCOL_FCP;
		lg_id_format(&host, name);
		rows = json_object_object_get(gate->rules, name);
	}
	return rows ? json_object_array_get_idx(rows, 0) : NULL;
}

bool fits_port(const struct lg_id *id, const char *port)
{
	if (!strncmp(port, "loopback/", strlen("loopback/")) ||
	    !strncmp(port, "vhost/", strlen("vhost/")))
		return (id->kind == LG_ID_ISCSI) == !!strstr(port, "/iqn.");
	if (!strncmp(port, "srpt/", strlen("srpt/")))
		return id->kind == LG_ID_SRP;
	return is_iscsi_port(port) ? id->kind == LG_ID_ISCSI :
				     id->kind != LG_ID_ISCSI && id->kind != LG_ID_SRP;
}

static bool is_via(json_object *rule, const char *port)
{
	json_object *listed;

	for_each_row(listed, field_rows(rule, "via"))
		if (lg_port_covers(json_object_get_string(listed), port))
			return true;
	return !json_object_array_length(field_rows(rule, "via"));
}

const char *gate_refusal(const struct gate *gate, const struct lg_id *id, const char *port)
{
	json_object *rule = gate_rule(gate, id);
	bool has_secret = json_object_object_get(rule, "chap");

	if (!is_via(rule, port))
		return "wrong-port";
	if (is_iscsi_port(port))
		return gate->requires_chap && !has_secret ? "no-secret" : NULL;
	return has_secret || json_object_array_length(field_rows(rule, "from")) ? "unenforceable" :
										  NULL;
}

/* The higher, the more it says of the path that the host is meant to take. */
static int rank(const char *reason)
{
	return !strcmp(reason, "write-protected") ? 2 : strcmp(reason, "wrong-port") != 0;
}

void add_limit(json_object *limits, const struct gate *gate, const char *host, const char *access,
	       json_object *disk, json_object *exports)
{
	static const char *const names[] = { "naa", "plugin", "backstore" };
	const char *best = NULL, *best_port = NULL;
	json_object *row;
	struct lg_id id;

	if (!lg_id_parse(&id, host) || id.kind == LG_ID_ACCESS || field_is(disk, "backstore", "-"))
		return;
	for_each_row(row, exports) {
		const char *port = field(row, "port"), *reason;

		if (!fits_port(&id, port))
			continue;
		reason = (gate->is_open ? NULL : gate_refusal(gate, &id, port)) ?:
				 lio_limit(port, &id, disk);
		if (!reason || (!strcmp(reason, "write-protected") && !strcmp(access, "ro")))
			return;
		if (!best || rank(reason) > rank(best)) {
			best = reason;
			best_port = port;
		}
	}
	if (!best)
		return;
	row = row_add(limits);
	row_set(row, "host", host);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		row_set(row, names[i], field(disk, names[i]));
	row_set(row, "access", strcmp(best, "write-protected") ? "none" : "ro");
	row_set(row, "port", best_port);
	row_set(row, "reason", best);
}

/* The hosts that have a node ACL at any port of @coordinator. */
static json_object *find_node_acls(json_object *coordinator)
{
	AUTO_JSON json_object *ports = set_of(field_rows(coordinator, "exports"), "port");
	json_object *hosts = object_new();

	for_each_member(port, ports)
		for_each_member(acl, node_acls_at(port.key))
			set_add(hosts, acl.key);
	return hosts;
}

/* Hosts of one kind with no login rule and no node ACL fare alike, so one stands for the rest. */
static void add_limits_of_all(json_object *coordinator, const struct gate *gate,
			      json_object *exports)
{
	json_object *limits = field_rows(coordinator, "limits"), *host, *row;
	AUTO_JSON json_object *with_acls = NULL, *unlimited = object_new();
	char key[LG_ID_TEXT_SIZE];
	struct lg_id id;

	for_each_row(host, field_rows(coordinator, "hosts")) {
		size_t before = json_object_array_length(limits);
		AUTO_FREE char *kind = NULL;

		if (!field_is(host, "all", "true") || !lg_id_parse(&id, field(host, "host")))
			continue;
		with_acls = with_acls ?: find_node_acls(coordinator);
		if (!gate_rule(gate, &id) && !set_has(with_acls, node_acl_key(key, id)))
			kind = format("%d", id.kind);
		if (kind && set_has(unlimited, kind))
			continue;
		for_each_row(row, field_rows(coordinator, "units"))
			add_limit(limits, gate, field(host, "host"), "rw", row,
				  field_rows(exports, field(row, "naa")));
		if (kind && json_object_array_length(limits) == before)
			set_add(unlimited, kind);
	}
}

void add_limits(json_object *coordinator)
{
	static const char *const kinds[] = { "luns", "matches" };
	AUTO_JSON json_object *rules = index_rows(field_rows(coordinator, "login_rules"), "host");
	AUTO_JSON json_object *exports = index_rows(field_rows(coordinator, "exports"), "naa");
	const struct gate gate = { rules, field_is(coordinator, "require_chap", "true"),
				   field_is(coordinator, "monitor", "true") };
	json_object *limits = row_add_rows(coordinator, "limits"), *host, *row;

	add_limits_of_all(coordinator, &gate, exports);
	for_each_row(host, field_rows(coordinator, "hosts")) {
		for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
			for_each_row(row, field_rows(host, kinds[i]))
				add_limit(limits, &gate, field(host, "host"), field(row, "access"),
					  row, field_rows(exports, field(row, "naa")));
	}
}

char *limit_describe(json_object *limit)
{
	return format("%s is granted %s, but %s at %s: %s", field(limit, "host"), disk_of(limit),
		      field_is(limit, "access", "ro") ? "can't write to it" : "won't get it",
		      field(limit, "port"), limit_cause(field(limit, "reason")));
}

void warn_of_limits(json_object *limits)
{
	size_t count = json_object_array_length(limits);

	for (size_t i = 0; i < count && i < WARNINGS_MAX; i++) {
		json_object *limit = json_object_array_get_idx(limits, i);
		AUTO_FREE char *text = limit_describe(limit);

		say("warning: %s; %s", text, limit_remedy(field(limit, "reason")));
	}
	if (count > WARNINGS_MAX)
		say("warning: so are %zu more grants limited; 'lunguard show --json' lists them",
		    count - WARNINGS_MAX);
}
