// SPDX-License-Identifier: GPL-2.0
/* lunguard export: the policy as a file for lunguard apply. */
#include <string.h>

#include "lib/configfs.h"
#include "lib/model/listings.h"
#include "lib/model/units.h"
#include "lib/policy/policy.h"
#include "lunguard/admin/admin.h"
#include "lunguard/options/options.h"
#include "lunguard/verbs/verbs.h"

static json_object *describe_grants(const struct catalog *catalog, const struct host *host)
{
	json_object *entry = must(json_object_new_object()), *luns;
	char name[LG_NAA_TEXT_SIZE];

	row_add_rows(entry, "hosts");
	if (host->all) {
		row_set_flag(entry, "all", true);
		return entry;
	}
	luns = row_add_rows(entry, "luns");
	for (size_t i = 0; i < host->count; i++) {
		const char *disk = disk_name(name, catalog, &host->grants[i].naa);
		json_object *row = row_add(luns);
		bool is_ambiguous;

		/* Two HBAs of one plugin can each have a backstore of that name. */
		if (!catalog_find(catalog, disk, &is_ambiguous)) {
			lg_naa_format(&host->grants[i].naa, name);
			disk = name;
		}
		row_set_number(row, "lun", host->grants[i].lun);
		row_set(row, "disk", disk);
		row_set(row, "access", host->grants[i].read_only ? "ro" : "rw");
	}
	for (size_t i = 0; i < host->nr_rules; i++) {
		json_object *row = row_add(i ? field_rows(entry, "rules") :
					       row_add_rows(entry, "rules"));

		row_set(row, "match", host->rules[i].pattern);
		row_set(row, "access", host->rules[i].read_only ? "ro" : "rw");
	}
	return entry;
}

/* Hosts that have the same share an entry. */
static void print_policy(const struct situation *situation, bool secrets)
{
	AUTO_JSON json_object *root = must(json_object_new_object());
	AUTO_JSON json_object *seen = must(json_object_new_object());
	char name[LG_ID_TEXT_SIZE];
	json_object *grants;

	row_set_number(root, "format", 1);
	row_set_flag(root, "enabled", situation->present.enabled);
	grants = row_add_rows(root, "grants");
	for (size_t i = 0; i < situation->present.count; i++) {
		const struct host *host = &situation->present.hosts[i];
		AUTO_JSON json_object *own = describe_grants(&situation->catalog, host);
		const char *key = json_object_to_json_string_ext(own, JSON_C_TO_STRING_PLAIN);
		json_object *entry = json_object_object_get(seen, key);

		if (!entry) {
			entry = own;
			json_object_object_add(seen, key, json_object_get(entry));
			json_object_array_add(grants, json_object_get(entry));
		}
		json_object_array_add(field_rows(entry, "hosts"),
				      json_object_new_string(host_name(name, &host->id, secrets)));
	}
	if (!logins_are_default(&situation->logins))
		json_object_object_add(root, "logins", logins_export(&situation->logins, secrets));
	puts(json_pretty(root));
}

enum status local_export(const struct invocation *call)
{
	AUTO_SITUATION struct situation situation = {};
	enum coordinator_state state;
	struct source source;

	TRY(local_source(call->target, option(call, OPT_SECRETS), &source));
	/* It would read as a policy that opens every port. */
	TRY(require_state(call->target));
	TRY(coordinator_state(call->target, &state));
	TRY(situation_read(&situation, &source, false, state == STATE_ENABLED));
	print_policy(&situation, source.secrets);
	return STATUS_OK;
}

enum status remote_export(const struct invocation *call)
{
	AUTO_SITUATION struct situation situation = {};
	AUTO_REMOTE struct remote remote = {};
	struct source source;

	TRY(open_remote(&remote, call));
	TRY(remote_read(&remote));
	source = remote_source(&remote);
	TRY(situation_read(&situation, &source, true, remote_is_enabled(&remote)));
	print_policy(&situation, source.secrets);
	return STATUS_OK;
}
