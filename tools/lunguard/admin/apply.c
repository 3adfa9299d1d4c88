// SPDX-License-Identifier: GPL-2.0
/* lunguard apply: from a policy file to one transaction, with only the hosts that differ. */
#include <string.h>

#include "lib/configfs.h"
#include "lunguard/admin/admin.h"
#include "lunguard/local/local.h"
#include "lunguard/model/listings.h"
#include "lunguard/model/policy.h"
#include "lunguard/model/units.h"
#include "lunguard/options/options.h"
#include "lunguard/remote/remote.h"

/* Either may be NULL. */
struct difference {
	const struct host *old, *new;
};

struct work {
	struct situation situation;
	struct policy wanted;
	struct difference *differences;
	size_t count;
};

static void work_free(struct work *work)
{
	situation_free(&work->situation);
	policy_clear(&work->wanted);
	free(work->differences);
}

#define AUTO_WORK __attribute__((cleanup(work_free)))

void situation_read(struct situation *situation, const struct source *source, bool is_remote,
		    bool enabled)
{
	AUTO_WIPE struct bytes acl = source->listing(source->context, is_remote ? "aces" : "acl");
	AUTO_WIPE struct bytes rules = source->listing(source->context, "rules");
	AUTO_WIPE struct bytes many = source->listing(source->context, "many_targets");

	catalog_make(&situation->catalog, list_rows(source, "units"));
	situation->catalog.is_remote = is_remote;
	situation->catalog.is_blind = is_remote && !enabled;
	policy_of_listing(&situation->present, &acl, enabled);
	policy_add_rules(&situation->present, &rules);
	if (many.size && many.data[0] == '1') {
		AUTO_JSON json_object *exports = list_rows(source, "exports");

		catalog_add_targets(&situation->catalog, exports);
	}
}

void situation_free(struct situation *situation)
{
	catalog_free(&situation->catalog);
	policy_clear(&situation->present);
}

static void compare(struct work *work)
{
	const struct policy *old = &work->situation.present, *new = &work->wanted;
	size_t i = 0, j = 0;

	work->differences = must(calloc(old->count + new->count + 1, sizeof(struct difference)));
	while (i < old->count || j < new->count) {
		int order = i == old->count ? 1 :
			    j == new->count ? -1 :
					      lg_id_compare(&old->hosts[i].id, &new->hosts[j].id);
		const struct difference pair = { order <= 0 ? &old->hosts[i++] : NULL,
						 order >= 0 ? &new->hosts[j++] : NULL };

		if (!pair.old || !pair.new || !hosts_have_the_same(pair.old, pair.new))
			work->differences[work->count++] = pair;
	}
}

static const struct grant *grant_of(const struct host *host, const struct grant *like)
{
	const struct grant *found = NULL;

	/* Most are at the LUN that they had. */
	if (host && host->count)
		found = bsearch(like, host->grants, host->count, sizeof(*like), compare_grants);
	for (size_t i = 0; host && !found && i < host->count; i++)
		if (!memcmp(&host->grants[i].naa, &like->naa, sizeof(like->naa)))
			found = &host->grants[i];
	return found;
}

/* Fill @grant with what Grant All or the rules of @host make of @disk. Return: if anything. */
static bool implies(const struct host *host, const struct disk *disk, struct grant *grant)
{
	AUTO_FREE char *plugin = format("%s", disk->name);
	char *name = strchr(plugin, '/');
	bool found = host && host->all;
	int length;

	*grant = (struct grant){ disk->default_lun, !found, disk->naa };
	if (!host || !name)
		return found;
	*name++ = '\0';
	length = lg_unescape(name, strlen(name), name, strlen(name));
	name[length < 0 ? 0 : length] = '\0';
	for (size_t i = 0; i < host->nr_rules; i++) {
		if (lg_rule_matches(host->rules[i].pattern, plugin, name)) {
			found = true;
			grant->read_only &= host->rules[i].read_only;
		}
	}
	return found;
}

/* What @host has and @other lacks. */
static void print_side(const struct catalog *catalog, char sign, const struct host *host,
		       const struct host *other)
{
	char name[LG_ID_TEXT_SIZE], disk[LG_NAA_TEXT_SIZE];
	bool begun = false;

	if (host && host->all)
		printf("%c %s all\n", sign, host_name(name, &host->id, false));
	for (size_t i = 0; host && i < host->count; i++) {
		const struct grant *grant = &host->grants[i], *twin = grant_of(other, grant);

		if (twin && twin->lun == grant->lun && twin->read_only == grant->read_only)
			continue;
		if (!begun)
			printf("%c %s", sign, host_name(name, &host->id, false));
		printf(" %u=%s%s", grant->lun, disk_name(disk, catalog, &grant->naa),
		       grant->read_only ? ":ro" : "");
		begun = true;
	}
	if (begun)
		putchar('\n');
	for (size_t i = 0; host && i < host->nr_rules; i++) {
		const struct rule *rule = &host->rules[i], *twin = rule_of(other, rule->pattern);

		if (!twin || twin->read_only != rule->read_only)
			printf("%c %s match=%s%s\n", sign, host_name(name, &host->id, false),
			       rule->pattern, rule->read_only ? ":ro" : "");
	}
}

static bool print_loss(const struct catalog *catalog, const struct difference *pair,
		       const struct grant *old)
{
	const struct disk *unit = catalog_by_naa(catalog, &old->naa);
	const struct grant *kept = grant_of(pair->new, old);
	char name[LG_ID_TEXT_SIZE], disk[LG_NAA_TEXT_SIZE];
	struct grant implied = { old->lun };
	bool moves;

	if (!kept && (unit ? implies(pair->new, unit, &implied) : pair->new && pair->new->all))
		kept = &implied;
	moves = kept && kept->lun != old->lun;
	if (kept && !moves && (old->read_only || !kept->read_only))
		return false;
	printf("! %s %s %s", host_name(name, &pair->old->id, false),
	       kept && !moves ? "can no longer write to" : "loses",
	       disk_name(disk, catalog, &old->naa));
	printf(moves ? " at LUN %u\n" : "\n", old->lun);
	return true;
}

/* Return: whether anyone loses access. */
static bool print_differences(const struct work *work)
{
	const struct catalog *catalog = &work->situation.catalog;
	char name[LG_ID_TEXT_SIZE];
	struct grant implied;
	bool losses = false;

	for (const struct difference *pair = work->differences;
	     pair < work->differences + work->count; pair++) {
		print_side(catalog, '-', pair->old, pair->new);
		print_side(catalog, '+', pair->new, pair->old);
		if (!pair->old || !work->wanted.enabled)
			continue;
		for (size_t i = 0; i < pair->old->count; i++)
			losses |= print_loss(catalog, pair, &pair->old->grants[i]);
		for (const struct disk *disk = catalog->disks;
		     (pair->old->all || pair->old->nr_rules) &&
		     disk < catalog->disks + catalog->count;
		     disk++)
			if (implies(pair->old, disk, &implied) && !grant_of(pair->old, &implied))
				losses |= print_loss(catalog, pair, &implied);
		if (!pair->old->all && !pair->old->count && !pair->old->nr_rules)
			printf("! %s loses disks that are absent now\n",
			       host_name(name, &pair->old->id, false));
	}
	if (work->wanted.enabled != work->situation.present.enabled)
		puts(work->wanted.enabled ?
			     "! access controls are enabled: hosts that are not in the file lose every disk" :
			     "! access controls are disabled: every host gets all that LIO exports to it, and the management key is forgotten");
	fflush(stdout);
	return losses;
}

/* Return: whether there is anything to do. */
static bool plan(const struct invocation *call, struct work *work, const struct node *root)
{
	policy_of_file(&work->wanted, root, &work->situation.catalog, &work->situation.present);
	document_require(root->document);
	compare(work);
	if (work->count || work->wanted.enabled != work->situation.present.enabled)
		return true;
	change_tell_nothing(call);
	return false;
}

static void print_outcome(const struct invocation *call, const struct work *work)
{
	printf(option(call, OPT_DRY_RUN) ? "%zu %s would change.\n" : "%zu %s changed.\n",
	       work->count, work->count == 1 ? "host" : "hosts");
}

static void add_statement(FILE *stream, const struct difference *pair)
{
	char name[LG_ID_TEXT_SIZE], naa[LG_NAA_TEXT_SIZE];
	const struct host *host = pair->new;

	fprintf(stream, "%s %s", host ? "replace" : "revoke",
		host_name(name, &(host ?: pair->old)->id, true));
	for (size_t i = 0; host && i < host->count; i++) {
		lg_naa_format(&host->grants[i].naa, naa);
		fprintf(stream, " %u=%s%s", host->grants[i].lun, naa,
			host->grants[i].read_only ? ":ro" : "");
	}
	for (size_t i = 0; host && i < host->nr_rules; i++)
		fprintf(stream, " match=%s:%s", host->rules[i].pattern,
			host->rules[i].read_only ? "ro" : "rw");
	fputs(host && host->all ? " all\n" : "\n", stream);
}

void local_apply(const struct invocation *call)
{
	AUTO_DOCUMENT struct document document = {};
	const struct node root = document_load(&document, call->file);
	AUTO_WORK struct work work = {};
	struct change change;
	struct source source;

	document_require(&document);
	source = local_source(call);
	situation_read(&work.situation, &source, false,
		       configfs_reads(call->target, "status", "enabled"));
	if (!plan(call, &work, &root))
		return;
	if (!option(call, OPT_JSON))
		print_differences(&work);
	if (!work.wanted.enabled && !option(call, OPT_DRY_RUN) && !confirm(call))
		fail(STATUS_CONFLICT, NULL, "nothing was changed");
	change_begin(&change, call);
	fputs(work.wanted.enabled ? "enable\n" : "disable\n", change.stream);
	for (size_t i = 0; work.wanted.enabled && i < work.count; i++)
		add_statement(change.stream, &work.differences[i]);
	change.warns = true;
	change_apply(&change);
	if (!option(call, OPT_JSON))
		print_outcome(call, &work);
}

static void add_page(FILE *list, const struct catalog *catalog, const struct difference *pair)
{
	const struct host *host = pair->new ?: &(struct host){ pair->old->id };
	struct lg_wire_luacd *luacds = must(calloc(host->count + 1, sizeof(*luacds)));

	for (size_t i = 0; i < host->count; i++) {
		const struct grant *grant = &host->grants[i];
		const struct disk *disk = catalog_by_naa(catalog, &grant->naa);

		luacds[i] = (struct lg_wire_luacd){
			.mode = grant->read_only ? LG_MODE_READ_ONLY : LG_MODE_NORMAL,
			.lun = lg_lun_to_wire(grant->lun),
			.default_lun = lg_lun_to_wire(disk ? disk->default_lun :
							     blind_default_lun(&grant->naa)),
		};
	}
	write_ace_page(list, host->all ? LG_PAGE_GRANT_ALL : LG_PAGE_GRANT, &host->id, luacds,
		       host->count);
	free(luacds);
}

static void send_differences(struct remote *remote, const struct work *work)
{
	const struct lg_wire_manage_acl header = { .key = remote->key,
						   .new_key = remote->key,
						   .generation = htobe32(remote->generation) };
	AUTO_WIPE struct bytes list = {};
	FILE *stream = bytes_open(&list);

	fwrite(&header, sizeof(header), 1, stream);
	for (size_t i = 0; i < work->count; i++)
		add_page(stream, &work->situation.catalog, &work->differences[i]);
	bytes_close(stream);
	if (list.size > LG_MAX_TRANSFER)
		fail(STATUS_LIMIT, "apply it on the server", "that is too much for one command");
	if (!remote_try_manage(remote, &list, true))
		remote_give_up(remote);
}

void remote_apply(const struct invocation *call)
{
	AUTO_DOCUMENT struct document document = {};
	const struct node root = document_load(&document, call->file);
	AUTO_REMOTE struct remote remote = {};
	AUTO_WORK struct work work = {};
	struct lg_wire_keyed keyed = {};
	struct source source;

	document_require(&document);
	remote_open(&remote, call);
	remote_read(&remote);
	source = remote_source(&remote);
	situation_read(&work.situation, &source, true, remote_is_enabled(&remote));
	if (!plan(call, &work, &root))
		return;
	if ((print_differences(&work) || work.wanted.enabled != work.situation.present.enabled) &&
	    !option(call, OPT_DRY_RUN) && !confirm(call))
		fail(STATUS_CONFLICT, NULL, "nothing was changed");
	keyed.key = remote.key;
	if (work.wanted.enabled)
		send_differences(&remote, &work);
	else
		remote_out(&remote, LG_OUT_DISABLE, &keyed, sizeof(keyed));
	print_outcome(call, &work);
}
