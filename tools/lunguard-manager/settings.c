// SPDX-License-Identifier: GPL-2.0
/* The configuration file: where to listen, the schedule, and the targets. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "lib/secret.h"
#include "lunguard-manager/manager.h"

#define HOUR 3600000ULL
#define DAY (24 * HOUR)
/* So that a host's own 'lunguard' commands don't replace the manager's session. */
#define ISID 0x6d6772

struct settings settings;

/* The names of the master key files, which only serve and check read. */
static struct key_file {
	struct lu *lu;
	char *path;
} * key_files;
static size_t nr_key_files;

struct lu *find_lu(const char *name)
{
	for_each_lu(lu, &settings)
		if (lu->name && !strcasecmp(lu->name, name))
			return lu;
	return NULL;
}

static const char *read_name(const struct node *node)
{
	const struct node name = node_member(node, "name");

	if (!lg_is_name(node_text(&name)))
		node_fail(&name, "use up to 64 letters, digits, dots, dashes and underscores");
	return node_text(&name);
}

/* A node, or a LUN at the target's URL. */
static char *read_device(const struct node *node, const char *url, uint64_t lun)
{
	const char *path = member_text_or(node, "device", NULL);
	char *device;

	if (path && path[0] != '/')
		node_fail(node, "\"device\" must be a path, such as /dev/sg3");
	if (path)
		return format("%s", path);
	if (!url)
		node_fail(node, "give a \"device\", or give it or its target a \"url\"");
	device = format("%s/%llu", url ?: "", (unsigned long long)lun);
	if (url && !device_is_url(device))
		node_fail(node, "a \"url\" must be iscsi://HOST[:PORT]/TARGET-NAME");
	return device;
}

static void add_lu(struct target *target, const struct node *node, const char *url,
		   const char *unit)
{
	char *name = unit ? format("%s/%s", target->name, unit) : format("%s", target->name);
	char *key_file = member_path(node, "master_key_file");
	struct lu *lu = &target->lus[target->count];
	uint64_t lun = LG_WLUN_SECURITY;

	if (find_lu(name))
		node_fail(node, "the name %s is used twice", name);
	if (unit && !node_member(node, "device").present)
		lun = member_number(node, "lun", LG_MAX_LUN);
	if (!key_file && (!target->count || target->lus->is_unit))
		node_fail(node, "give this unit or its target a \"master_key_file\"");

	*lu = (struct lu){
		.name = name,
		.target = target,
		.keyring = key_file ? lu : target->lus,
		.is_unit = unit,
		.device = read_device(node, url, lun),
		.file = format("%s/keys/%s%s%s.json", settings.directory, target->name,
			       unit ? "@" : "", unit ?: ""),
	};
	target->count++;
	if (key_file) {
		key_files = must(reallocarray(key_files, nr_key_files + 1, sizeof(*key_files)));
		key_files[nr_key_files++] = (struct key_file){ lu, key_file };
	}
}

static void read_target(struct target *target, const struct node *node)
{
	const struct node units = node_member(node, "units");
	const char *url, *initiator;

	node_allow(node, "name url initiator chap_file master_key_file device units");
	url = member_text_or(node, "url", NULL);
	initiator = member_text_or(node, "initiator", NULL);
	target->name = format("%s", read_name(node));
	target->login = (struct login){ initiator ? format("%s", initiator) : NULL,
					member_path(node, "chap_file"), ISID };
	target->lus = must(calloc(node_count(&units) + 1, sizeof(*target->lus)));
	pthread_mutex_init(&target->lock, NULL);
	condition_init(&target->changed);
	for (struct target *other = settings.targets; other < target; other++)
		if (!strcasecmp(other->name, target->name))
			node_fail(node, "the name %s is used twice", target->name);

	if (node_member(node, "master_key_file").present)
		add_lu(target, node, url, NULL);
	for (size_t i = 0; i < node_count(&units); i++) {
		const struct node unit = node_at(&units, i);

		node_allow(&unit, "name url lun device master_key_file");
		add_lu(target, &unit, member_text_or(&unit, "url", url), read_name(&unit));
	}
}

static void read_settings(const struct node *root)
{
	const struct node targets = node_member(root, "targets");

	node_allow(root, "listen state_directory policy max_lifetime rotate_every "
			 "change_master_every check_every targets");
	if (!endpoint_parse(&settings.listen, member_text_or(root, "listen", "127.0.0.1")))
		node_fail(root, "\"listen\" must be HOST, HOST:PORT or [ADDRESS]:PORT");
	settings.directory = member_path(root, "state_directory") ?:
				     format("/var/lib/lunguard-manager");
	settings.policy_file = member_path(root, "policy") ?:
				       format("/etc/lunguard/manager-policy.json");
	settings.max_lifetime = member_duration_or(root, "max_lifetime", DAY, 366 * DAY);
	settings.rotate_every = member_duration_or(root, "rotate_every", DAY, UINT64_MAX);
	settings.change_master_every = member_duration_or(root, "change_master_every", 0,
							  UINT64_MAX);
	settings.check_every = member_duration_or(root, "check_every", 30000, HOUR);

	settings.targets = must(calloc(node_count(&targets) + 1, sizeof(*settings.targets)));
	for (size_t i = 0; i < node_count(&targets); i++) {
		const struct node target = node_at(&targets, i);

		read_target(&settings.targets[settings.count++], &target);
	}
}

void settings_load(const char *path, bool may_be_missing)
{
	AUTO_DOCUMENT struct document document = {};
	AUTO_WIPE struct bytes empty = { format("{}"), 2 };
	struct node root;

	if (may_be_missing && access(path, F_OK) && errno == ENOENT)
		root = document_parse(&document, path, &empty);
	else
		root = document_load(&document, path);
	read_settings(&root);
	document_require(&document);
}

/* A first master key's file may go once the store has the key. */
void settings_read_secrets(void)
{
	for (struct key_file *file = key_files; file < key_files + nr_key_files; file++) {
		struct lu *lu = file->lu;

		if (access(file->path, F_OK) &&
		    (lu->damaged || lu->record.has_master[MASTER_CURRENT]))
			continue;
		secret_read(file->path, "master key", &lu->first_master, sizeof(lu->first_master));
		lu->has_first_master = true;
	}
	for (struct target *target = settings.targets; target < settings.targets + settings.count;
	     target++) {
		for (size_t i = 0; i < target->count; i++)
			if (target->lus[i].device[0] != '/' && !target->login.chap.data)
				login_prepare(&target->login, "give the target an \"initiator\"");
	}
}
