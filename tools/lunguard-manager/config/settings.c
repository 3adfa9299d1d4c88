// SPDX-License-Identifier: GPL-2.0
/* The configuration file: where to listen, the schedule, and the targets. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "lib/secret.h"
#include "lunguard-manager/config/settings.h"

#define HOUR 3600000ULL
#define DAY (24 * HOUR)
/* So that a host's own 'lunguard' commands don't replace the manager's session. */
#define ISID 0x6d6772
/* Version 0 is the master key's. Of the rest, one signs and a rotation needs a free one. */
#define SPARE_VERSIONS (LG_NR_KEY_VERSIONS - 2)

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

/* Return: @usual if @node has no "url". */
static struct portals *read_portals(const struct node *node, struct portals *usual)
{
	const struct node list = node_member(node, "url");
	struct portals *portals;

	if (!list.present)
		return usual;
	portals = must(calloc(1, sizeof(*portals)));
	portals->count = node_count_or_one(&list);
	portals->urls = must(calloc(portals->count + 1, sizeof(*portals->urls)));
	for (size_t i = 0; i < portals->count; i++) {
		const struct node url = node_at_or_self(&list, i);

		portals->urls[i] = format("%s/0", node_text(&url));
	}
	return portals;
}

/* A node, or a LUN at the portals. */
static void read_device(struct lu *lu, const struct node *node)
{
	const char *path = member_text_or(node, "device", NULL);

	if (path && path[0] != '/')
		node_fail(node, "\"device\" must be a path, such as /dev/sg3");
	if (path) {
		lu->node = format("%s", path);
		return;
	}
	if (!lu->portals)
		node_fail(node, "give a \"device\", or give it or its target a \"url\"");
	for (size_t i = 0; lu->portals && i < lu->portals->count; i++)
		if (!device_is_url(lu->portals->urls[i]))
			node_fail(node, "a \"url\" must be iscsi://HOST[:PORT]/TARGET-NAME");
}

static void add_lu(struct target *target, const struct node *node, const char *unit)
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
		.unit = lower_case(unit ?: ""),
		.portals = unit ? read_portals(node, target->portals) : target->portals,
		.lun = lun,
		.file = format("%s/keys/%s%s%s.json", settings.directory, target->name,
			       unit ? "@" : "", unit ?: ""),
	};
	read_device(lu, node);
	*(target->count++ ? &lu[-1].next : &target->all) = lu;
	if (key_file) {
		key_files = must(reallocarray(key_files, nr_key_files + 1, sizeof(*key_files)));
		key_files[nr_key_files++] = (struct key_file){ lu, key_file };
	}
}

static void read_target(struct target *target, const struct node *node)
{
	const struct node units = node_member(node, "units");
	const char *initiator;

	node_allow(node, "name url initiator chap_file master_key_file device units");
	target->portals = read_portals(node, NULL);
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
		add_lu(target, node, NULL);
	for (size_t i = 0; i < node_count(&units); i++) {
		const struct node unit = node_at(&units, i);

		node_allow(&unit, "name url lun device master_key_file");
		add_lu(target, &unit, read_name(&unit));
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

enum status settings_load(const char *path, bool may_be_missing)
{
	AUTO_DOCUMENT struct document document = {};
	AUTO_WIPE struct bytes empty = { format("{}"), 2 };
	struct node root;

	if (may_be_missing && access(path, F_OK) && errno == ENOENT)
		root = document_parse(&document, path, &empty);
	else
		root = document_load(&document, path);
	read_settings(&root);
	TRY(document_require(&document));
	settings.path = path;
	settings.text = format("%s", json_pretty(document.root));
	return STATUS_OK;
}

bool settings_have_changed(void)
{
	AUTO_DOCUMENT struct document document = {};

	document_load(&document, settings.path);
	return document.mistake || strcmp(json_pretty(document.root), settings.text) != 0;
}

char *settings_check_schedule(void)
{
	char period[DURATION_SIZE], lifetime[DURATION_SIZE];

	if (!settings.rotate_every ||
	    settings.max_lifetime / settings.rotate_every < SPARE_VERSIONS)
		return NULL;
	return format(
		"%s: rotate_every %s would use up the %d key versions, since each key is kept for max_lifetime %s; make it more than 1/%d of that",
		settings.path, duration_format(period, settings.rotate_every),
		LG_NR_KEY_VERSIONS - 1, duration_format(lifetime, settings.max_lifetime),
		SPARE_VERSIONS);
}

/* A first master key's file may go once the store has the key. */
enum status settings_read_secrets(void)
{
	for (struct key_file *file = key_files; file < key_files + nr_key_files; file++) {
		struct lu *lu = file->lu;

		if (access(file->path, F_OK) &&
		    (lu->damaged || lu->record.has_master[MASTER_CURRENT]))
			continue;
		TRY(secret_read(file->path, "master key", &lu->first_master,
				sizeof(lu->first_master)));
		lu->has_first_master = true;
	}
	for (struct target *target = settings.targets; target < settings.targets + settings.count;
	     target++) {
		for (size_t i = 0; i < target->count; i++)
			if (!target->lus[i].node && !target->login.chap.data)
				TRY(login_prepare(&target->login,
						  "give the target an \"initiator\""));
	}
	return STATUS_OK;
}
