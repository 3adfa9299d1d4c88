// SPDX-License-Identifier: GPL-2.0
#include <lunguard/limits.h>
#include <string.h>

#include "lib/document.h"
#include "lib/secret.h"
#include "lib/text.h"
#include "lunguard-agent/settings.h"

#define DIRECTORY "/run/lunguard-agent"
#define STATE_DIRECTORY "/var/lib/lunguard-agent"

struct settings settings;

bool is_wanted(const struct wanted *wanted, const char *target_name)
{
	AUTO_FREE char *name = lower_case(target_name);
	struct lg_id id;

	if (wanted->is_pattern)
		return *name && lg_matches(wanted->text, name);
	return lg_id_parse(&id, target_name) && !lg_id_compare(&id, &wanted->id);
}

static void read_managers(const struct node *list)
{
	settings.nr_managers = node_count_or_one(list);
	settings.managers = must(calloc(settings.nr_managers + 1, sizeof(*settings.managers)));
	for (size_t i = 0; i < settings.nr_managers; i++) {
		const struct node manager = node_at_or_self(list, i);

		if (!endpoint_parse(&settings.managers[i], node_text(&manager)))
			node_fail(&manager,
				  "\"manager\" must be HOST, HOST:PORT or [ADDRESS]:PORT");
	}
}

static void read_targets(const struct node *list)
{
	settings.nr_targets = node_count(list);
	if (list->present && !settings.nr_targets)
		node_fail(list, "list at least one, or leave this out for all");
	settings.targets = must(calloc(settings.nr_targets + 1, sizeof(*settings.targets)));
	for (size_t i = 0; i < settings.nr_targets; i++) {
		const struct node target = node_at(list, i);
		struct wanted *wanted = &settings.targets[i];

		wanted->text = lower_case(node_text(&target));
		wanted->is_pattern = strchr(wanted->text, '*');
		if (wanted->is_pattern ? strpbrk(wanted->text, " \t?[") != NULL :
					 !lg_id_parse(&wanted->id, node_text(&target)))
			node_fail(&target, "write an iSCSI name, in which * stands for anything; "
					   "a WWPN; or an SRP IOC GUID");
	}
}

/* Return: the name of the AccessID's file, for free(), or NULL. */
static char *read_settings(const struct node *root)
{
	const struct node targets = node_member(root, "targets");
	const struct node managers = node_member(root, "manager");

	node_allow(root, "manager certificate access_id_file grace targets keep_scheduler "
			 "runtime_directory state_directory");
	read_managers(&managers);
	settings.certificate = member_path(root, "certificate");
	if (!settings.certificate != !settings.nr_managers)
		node_fail(root, "\"manager\" and \"certificate\" go together");
	settings.grace = member_duration_or(root, "grace", LG_MAX_GRACE * 1000ULL,
					    LG_MAX_GRACE * 1000ULL) /
			 1000;
	settings.directory = member_path(root, "runtime_directory") ?: format(DIRECTORY);
	settings.state_directory = member_path(root, "state_directory") ?: format(STATE_DIRECTORY);
	settings.keeps_scheduler = member_flag_or(root, "keep_scheduler", false);
	read_targets(&targets);
	return member_path(root, "access_id_file");
}

enum status settings_load(const char *path, bool with_secrets)
{
	AUTO_DOCUMENT struct document document = {};
	const struct node root = document_load(&document, path);
	AUTO_FREE char *access_id_file = read_settings(&root);
	SSL_CTX *context;

	TRY(document_require(&document));
	settings.has_access_id = access_id_file;
	if (with_secrets && access_id_file)
		TRY(secret_read(access_id_file, "AccessID", settings.access_id.value,
				sizeof(settings.access_id.value)));
	if (with_secrets && settings.nr_managers) {
		context = tls_context(settings.certificate, settings.certificate, false);
		if (!context)
			return fail(STATUS_USAGE, "use a file from 'lunguard-manager issue'",
				    "can't use %s: %s", settings.certificate, tls_problem(NULL));
		SSL_CTX_free(context);
	}
	return STATUS_OK;
}

bool is_listed(const char *name)
{
	for (size_t i = 0; i < settings.nr_targets; i++)
		if (is_wanted(&settings.targets[i], name))
			return true;
	return false;
}
