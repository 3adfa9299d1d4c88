// SPDX-License-Identifier: GPL-2.0
#include <lunguard/limits.h>

#include "lib/document.h"
#include "lib/secret.h"
#include "lunguard-agent/settings.h"

#define DIRECTORY "/run/lunguard-agent"

struct settings settings;

static void read_targets(const struct node *list)
{
	settings.nr_targets = node_count(list);
	if (list->present && !settings.nr_targets)
		node_fail(list, "list at least one, or leave this out for all");
	settings.targets = must(calloc(settings.nr_targets + 1, sizeof(*settings.targets)));
	for (size_t i = 0; i < settings.nr_targets; i++) {
		const struct node target = node_at(list, i);

		if (!lg_id_parse(&settings.targets[i], node_text(&target)))
			node_fail(&target, "write an iSCSI name, a WWPN or an SRP IOC GUID");
	}
}

/* Return: the name of the AccessID's file, for free(), or NULL. */
static char *read_settings(const struct node *root)
{
	const struct node targets = node_member(root, "targets");
	const char *manager;

	node_allow(root, "manager certificate access_id_file grace targets runtime_directory");
	manager = member_text_or(root, "manager", NULL);
	settings.has_manager = manager;
	if (manager && !endpoint_parse(&settings.manager, manager))
		node_fail(root, "\"manager\" must be HOST, HOST:PORT or [ADDRESS]:PORT");
	settings.certificate = member_path(root, "certificate");
	if (!settings.certificate != !manager)
		node_fail(root, "\"manager\" and \"certificate\" go together");
	settings.grace = member_duration_or(root, "grace", LG_MAX_GRACE * 1000ULL,
					    LG_MAX_GRACE * 1000ULL) /
			 1000;
	settings.directory = member_path(root, "runtime_directory") ?: format(DIRECTORY);
	read_targets(&targets);
	return member_path(root, "access_id_file");
}

void settings_load(const char *path, bool with_secrets)
{
	AUTO_DOCUMENT struct document document = {};
	const struct node root = document_load(&document, path);
	AUTO_FREE char *access_id_file = read_settings(&root);
	SSL_CTX *context;

	document_require(&document);
	settings.has_access_id = access_id_file;
	if (with_secrets && access_id_file)
		secret_read(access_id_file, "AccessID", settings.access_id.value,
			    sizeof(settings.access_id.value));
	if (with_secrets && settings.has_manager) {
		context = tls_context(settings.certificate, false);
		if (!context)
			fail(STATUS_USAGE, "use a file from 'lunguard-manager issue'",
			     "can't use %s: %s", settings.certificate, tls_problem(NULL));
		SSL_CTX_free(context);
	}
}
