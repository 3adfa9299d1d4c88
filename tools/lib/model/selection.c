// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "lib/model/listings.h"
#include "lib/model/selection.h"
#include "lib/model/units.h"

typedef bool row_test(json_object *row, const char *column, const void *data);

/* Keep only those rows of the array @name, if @object has it, that pass. */
static void keep(json_object *object, const char *name, const char *column, row_test *passes,
		 const void *data)
{
	AUTO_JSON json_object *all = json_object_get(json_object_object_get(object, name));
	json_object *kept = all ? row_add_rows(object, name) : NULL, *row;

	if (all)
		for_each_row(row, all)
			if (passes(row, column, data))
				json_object_array_add(kept, json_object_get(row));
}

static bool is_in(json_object *row, const char *column, const void *set)
{
	return set_has((json_object *)set, field(row, column)) ||
	       field_is(row, "scope", "coordinator");
}

/* The hosts that are asked for: some by their names, and some ports by their AccessIDs. */
struct choice {
	struct lg_id *ids;
	size_t count;
	json_object *others; /* a set of fingerprints and initiator ports */
};

static bool is_chosen(json_object *row, const char *column, const void *data)
{
	const struct choice *choice = data;
	struct lg_id id;

	if (set_has(choice->others, field(row, column)))
		return true;
	if (!lg_id_parse(&id, field(row, column)))
		return false;
	for (const struct lg_id *host = choice->ids; host < choice->ids + choice->count; host++)
		if (!lg_id_compare_hosts(&id, host) &&
		    (!id.has_isid || !host->has_isid || !lg_id_compare(&id, host)))
			return true;
	return false;
}

static bool lists_any(json_object *row, const char *column, const void *set)
{
	json_object *item;

	for_each_row(item, field_rows(row, column))
		if (set_has((json_object *)set, json_object_get_string(item)))
			return true;
	return false;
}

static bool has_rows(json_object *row, const char *column, const void *unused)
{
	return json_object_array_length(field_rows(row, column));
}

/* Or about a rule or Grant All, which may give such a disk. */
static bool may_be_in(json_object *row, const char *column, const void *set)
{
	return !json_object_object_get(row, column) || is_in(row, column, set);
}

static bool covers_any(json_object *row, const char *column, const void *ports)
{
	json_object_iter port;

	json_object_object_foreachC((json_object *)ports, port)
		if (lg_port_covers(field(row, column), port.key))
			return true;
	return false;
}

static bool has_any(json_object *host, const char *column, const void *unused)
{
	return field_is(host, "all", "true") ||
	       json_object_array_length(field_rows(host, "luns")) ||
	       json_object_array_length(field_rows(host, "matches"));
}

static void add_all(json_object *set, json_object *rows, const char *column)
{
	json_object *row;

	for_each_row(row, rows)
		set_add(set, field(row, column));
}

/* Keep what is about the disks with @naas, and with @at_ports only the sessions that reach one. */
static void keep_disks(json_object *coordinator, json_object *naas, bool at_ports)
{
	static const char *const of_disks[] = { "units",	"exports",     "cbcs",	   "luns",
						"tokens",	"credentials", "draining", "taken",
						"reservations", "limits" };
	static const char *const of_ports[] = { "sessions", "initiators", "objections" };
	AUTO_JSON json_object *ports = NULL;
	json_object *host;

	for (size_t i = 0; i < ARRAY_SIZE(of_disks); i++)
		keep(coordinator, of_disks[i], "naa", is_in, naas);
	keep(coordinator, "replaced", "old_naa", is_in, naas);
	keep(coordinator, "expiries", "naa", may_be_in, naas);
	for_each_row(host, field_rows(coordinator, "hosts")) {
		keep(host, "luns", "naa", is_in, naas);
		keep(host, "matches", "naa", is_in, naas);
	}
	ports = set_of(field_rows(coordinator, "exports"), "port");
	for (size_t i = 0; at_ports && i < ARRAY_SIZE(of_ports); i++)
		keep(coordinator, of_ports[i], "port", is_in, ports);
	add_all(ports, field_rows(coordinator, "sessions"), "port");
	keep(coordinator, "ports", "port", covers_any, ports);
}

/* Keep the named hosts that have one of the @initiators, and their groups. */
static void keep_names(json_object *coordinator, json_object *initiators)
{
	AUTO_JSON json_object *names = NULL;

	keep(coordinator, "named_hosts", "initiators", lists_any, initiators);
	names = set_of(field_rows(coordinator, "named_hosts"), "name");
	keep(coordinator, "groups", "hosts", lists_any, names);
}

/* Keep their own ACEs, and those of the AccessIDs that they are enrolled under. */
static void keep_chosen(json_object *coordinator, const struct choice *choice, json_object *typed)
{
	static const char *const of_hosts[] = { "sessions", "initiators",  "luns",     "objections",
						"graces",   "credentials", "draining", "taken" };
	static const char *const of_logins[] = { "login_rules", "chap_secrets", "refused_logins",
						 "limits", "drift" };
	AUTO_JSON json_object *names = NULL, *naas = NULL;
	json_object *host, *row;

	for_each_row(row, field_rows(coordinator, "initiators"))
		if (set_has(choice->others, field(row, "access_id")))
			set_add(choice->others, field(row, "initiator"));
	for (size_t i = 0; i < ARRAY_SIZE(of_hosts); i++)
		keep(coordinator, of_hosts[i], "initiator", is_chosen, choice);
	keep(coordinator, "tokens", "owner", is_chosen, choice);
	for (size_t i = 0; i < ARRAY_SIZE(of_logins); i++)
		keep(coordinator, of_logins[i], "host", is_chosen, choice);

	names = set_of(field_rows(coordinator, "initiators"), "access_id");
	naas = set_of(field_rows(coordinator, "luns"), "naa");
	for_each_row(host, field_rows(coordinator, "hosts"))
		if (is_chosen(host, "host", choice))
			set_add(names, field(host, "host"));
	keep(coordinator, "hosts", "host", is_in, names);
	keep(coordinator, "expiries", "host", is_in, names);
	for_each_row(host, field_rows(coordinator, "hosts")) {
		add_all(naas, field_rows(host, "luns"), "naa");
		add_all(naas, field_rows(host, "matches"), "naa");
		if (field_is(host, "all", "true"))
			add_all(naas, field_rows(coordinator, "units"), "naa");
	}
	for_each_row(row, typed)
		set_add(names, json_object_get_string(row));
	keep_names(coordinator, names);
	keep_disks(coordinator, naas, false);
}

static enum status keep_hosts(json_object *coordinator, json_object *hosts)
{
	AUTO_JSON json_object *others = object_new();
	struct choice choice = { must(calloc(json_object_array_length(hosts) + 1,
					     sizeof(*choice.ids))),
				 .others = others };
	bool are_hosts = true;
	json_object *item;

	for_each_row(item, hosts) {
		AUTO_FREE char *typed = lower_case(json_object_get_string(item));
		struct lg_id *id = &choice.ids[choice.count];

		if (!strncmp(typed, FINGERPRINT_PREFIX, strlen(FINGERPRINT_PREFIX)))
			set_add(others, typed);
		else if (host_parse(id, json_object_get_string(item)) && id->kind != LG_ID_ACCESS)
			choice.count++;
		else
			are_hosts = false;
	}
	if (are_hosts)
		keep_chosen(coordinator, &choice, hosts);
	free(choice.ids);
	if (!are_hosts)
		return fail(
			STATUS_USAGE,
			"write an iSCSI name, a WWPN, a SAS address or an AccessID's fingerprint",
			"that is not a host's name");
	return STATUS_OK;
}

/* Keep the hosts and the groups that have any of the disks. */
static void keep_users(json_object *coordinator, json_object *naas)
{
	AUTO_JSON json_object *users = NULL;
	json_object *group;

	keep(coordinator, "hosts", NULL, has_any, NULL);
	users = set_of(field_rows(coordinator, "hosts"), "host");
	keep(coordinator, "named_hosts", "initiators", lists_any, users);
	keep(coordinator, "expiries", "host", is_in, users);
	keep(coordinator, "drift", "naa", may_be_in, naas);
	for_each_row(group, field_rows(coordinator, "groups"))
		keep(group, "grants", "naa", may_be_in, naas);
	keep(coordinator, "groups", "grants", has_rows, NULL);
}

/* Add the NAA names that @typed may mean, those of the disk's predecessors too. */
static bool find_disk(json_object *coordinator, const char *typed, json_object *naas)
{
	json_object *units = field_rows(coordinator, "units"), *row;
	AUTO_FREE char *word = unit_word(typed, units);
	char name[LG_NAA_TEXT_SIZE];
	bool found = false;
	struct lg_naa naa;

	for_each_row(row, units) {
		if (unit_is_called(row, word)) {
			set_add(naas, field(row, "naa"));
			found = true;
		}
	}
	if (!found && (lg_naa_parse(&naa, typed) || lg_wwid_parse(&naa, typed))) {
		lg_naa_format(&naa, name);
		set_add(naas, name);
		found = true;
	}
	for_each_row(row, field_rows(coordinator, "replaced"))
		if (set_has(naas, field(row, "naa")))
			set_add(naas, field(row, "old_naa"));
	return found;
}

enum status select_in(json_object *coordinators, const char *const *disks, json_object *hosts)
{
	AUTO_JSON json_object *naas = must(json_object_new_object());
	json_object *coordinator;

	for_each_word(typed, disks) {
		bool found = false;

		for_each_row(coordinator, coordinators)
			found |= find_disk(coordinator, typed, naas);
		if (!found)
			return fail(STATUS_NOT_FOUND, "'lunguard show' lists the backstores",
				    "no guarded port exports a backstore '%s'", typed);
	}
	for_each_row(coordinator, coordinators) {
		if (disks) {
			keep_disks(coordinator, naas, true);
			keep_users(coordinator, naas);
		}
		if (hosts)
			TRY(keep_hosts(coordinator, hosts));
	}
	return STATUS_OK;
}
