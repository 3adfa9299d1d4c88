// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "lib/model/listings.h"
#include "lib/model/units.h"
#include "lib/policy/policy.h"
#include "lib/secret.h"

static int compare_hosts(const void *a, const void *b)
{
	return lg_id_compare(&((const struct host *)a)->id, &((const struct host *)b)->id);
}

int compare_grants(const void *a, const void *b)
{
	const struct grant *x = a, *y = b;

	return x->lun - y->lun ?: memcmp(&x->naa, &y->naa, sizeof(x->naa));
}

/* Make room for one more after @count, in steps that keep the whole linear. */
static void *grow(void *array, size_t count, size_t size)
{
	return count & (count - 1) ? array : must(reallocarray(array, count ? 2 * count : 1, size));
}

/* "HOST LUN rw|ro NAA ...", or "HOST all|none". A host's lines are together and by LUN. */
static void policy_of_listing(struct policy *policy, struct bytes *text, bool enabled)
{
	char *rest = text->data, *line;
	struct host *host = NULL;
	const char *last = "";

	*policy = (struct policy){ enabled };
	while ((line = strsep(&rest, "\n")) && *line) {
		const char *name = strsep(&line, " "), *lun = strsep(&line, " ") ?: "all";
		const char *access = strsep(&line, " ") ?: "", *naa = strsep(&line, " ") ?: "";
		struct grant grant = { strtoul(lun, NULL, 10), !strcmp(access, "ro") };

		if (!host || strcmp(name, last) != 0) {
			policy->hosts = grow(policy->hosts, policy->count, sizeof(*host));
			host = &policy->hosts[policy->count++];
			*host = (struct host){ .all = !strcmp(lun, "all") };
			lg_id_parse(&host->id, name);
			last = name;
		}
		if (host->all || !strcmp(lun, "none"))
			continue;
		lg_naa_parse(&grant.naa, naa);
		host->grants = grow(host->grants, host->count, sizeof(grant));
		host->grants[host->count++] = grant;
	}
	if (policy->count)
		qsort(policy->hosts, policy->count, sizeof(*host), compare_hosts);
	for (host = policy->hosts; host && host < policy->hosts + policy->count; host++)
		if (host->count)
			qsort(host->grants, host->count, sizeof(*host->grants), compare_grants);
}

const struct rule *rule_of(const struct host *host, const char *pattern)
{
	for (size_t i = 0; host && i < host->nr_rules; i++)
		if (!strcmp(host->rules[i].pattern, pattern))
			return &host->rules[i];
	return NULL;
}

/* @host has none with that pattern. */
void host_add_rule(struct host *host, const struct rule *rule)
{
	size_t place = host->nr_rules;

	host->rules = grow(host->rules, host->nr_rules++, sizeof(*rule));
	for (; place && strcmp(host->rules[place - 1].pattern, rule->pattern) > 0; place--)
		host->rules[place] = host->rules[place - 1];
	host->rules[place] = *rule;
}

/* "HOST PATTERN rw|ro". A host's lines are together. */
static void policy_add_rules(struct policy *policy, struct bytes *text)
{
	size_t nr_sorted = policy->count;
	char *rest = text->data, *line;
	struct host *host = NULL;

	while ((line = strsep(&rest, "\n")) && *line) {
		struct host key = {};
		struct rule rule = {};

		lg_id_parse(&key.id, strsep(&line, " "));
		snprintf(rule.pattern, sizeof(rule.pattern), "%s", strsep(&line, " ") ?: "");
		rule.read_only = line && !strncmp(line, "ro", 2);
		if (!host || compare_hosts(host, &key))
			host = nr_sorted ? bsearch(&key, policy->hosts, nr_sorted, sizeof(key),
						   compare_hosts) :
					   NULL;
		if (!host) {
			policy->hosts = grow(policy->hosts, policy->count, sizeof(key));
			host = &policy->hosts[policy->count++];
			*host = key;
		}
		host_add_rule(host, &rule);
	}
	if (policy->count > nr_sorted)
		qsort(policy->hosts, policy->count, sizeof(*host), compare_hosts);
}

/* "HOST NAA|match=PATTERN|all UNTIL ..." */
static void policy_add_expiries(struct policy *policy, struct bytes *text)
{
	for (char *rest = text->data, *line;
	     policy->count && (line = strsep(&rest, "\n")) && *line;) {
		struct host key = {}, *host;
		struct lg_naa naa = {};
		const char *what;
		uint64_t until;

		lg_id_parse(&key.id, strsep(&line, " "));
		what = strsep(&line, " ") ?: "";
		until = strtoull(line ?: "", NULL, 10);
		host = bsearch(&key, policy->hosts, policy->count, sizeof(key), compare_hosts);
		if (host && !strcmp(what, GRANT_ALL))
			host->until = until;
		for (size_t i = 0; host && is_rule(what) && i < host->nr_rules; i++)
			if (!strcmp(host->rules[i].pattern, what + strlen(RULE_PREFIX)))
				host->rules[i].until = until;
		if (!host || !lg_naa_parse(&naa, what))
			continue;
		for (size_t i = 0; i < host->count; i++)
			if (!memcmp(&host->grants[i].naa, &naa, sizeof(naa)))
				host->grants[i].until = until;
	}
}

enum status policy_read(struct policy *policy, const struct source *source, const char *acl,
			bool enabled)
{
	AUTO_WIPE struct bytes aces = {}, rules = {}, expiries = {};

	TRY(source->listing(source->context, acl, &aces));
	TRY(source->listing(source->context, "rules", &rules));
	TRY(source->listing(source->context, "expiries", &expiries));
	policy_of_listing(policy, &aces, enabled);
	policy_add_rules(policy, &rules);
	policy_add_expiries(policy, &expiries);
	return STATUS_OK;
}

json_object *rights_of_host(const struct host *host)
{
	json_object *rights = object_new();
	char naa[LG_NAA_TEXT_SIZE];

	if (host && host->all)
		rights_set(rights, GRANT_ALL, &(struct right){ NO_LUN, .until = host->until });
	for (size_t i = 0; host && i < host->count; i++) {
		const struct grant *grant = &host->grants[i];

		lg_naa_format(&grant->naa, naa);
		rights_set(rights, naa,
			   &(struct right){ grant->lun, grant->read_only, grant->until });
	}
	for (size_t i = 0; host && i < host->nr_rules; i++) {
		const struct rule *rule = &host->rules[i];
		AUTO_FREE char *what = format(RULE_PREFIX "%s", rule->pattern);

		rights_set(rights, what, &(struct right){ NO_LUN, rule->read_only, rule->until });
	}
	return rights;
}

void policy_clear(struct policy *policy)
{
	for (size_t i = 0; i < policy->count; i++) {
		free(policy->hosts[i].grants);
		free(policy->hosts[i].rules);
		explicit_bzero(&policy->hosts[i], sizeof(policy->hosts[i]));
	}
	free(policy->hosts);
	*policy = (struct policy){};
}

bool hosts_have_the_same(const struct host *a, const struct host *b)
{
	if (a->all != b->all || a->count != b->count || a->nr_rules != b->nr_rules ||
	    a->until != b->until)
		return false;
	for (size_t i = 0; i < a->nr_rules; i++)
		if (strcmp(a->rules[i].pattern, b->rules[i].pattern) != 0 ||
		    a->rules[i].read_only != b->rules[i].read_only ||
		    a->rules[i].until != b->rules[i].until)
			return false;
	for (size_t i = 0; i < a->count; i++)
		if (a->grants[i].lun != b->grants[i].lun ||
		    a->grants[i].read_only != b->grants[i].read_only ||
		    a->grants[i].until != b->grants[i].until ||
		    memcmp(&a->grants[i].naa, &b->grants[i].naa, sizeof(struct lg_naa)) != 0)
			return false;
	return true;
}

const char *host_name(char text[LG_ID_TEXT_SIZE], const struct lg_id *id, bool secrets)
{
	char fingerprint[FINGERPRINT_SIZE];

	lg_id_format(id, text);
	if (id->kind == LG_ID_ACCESS && !secrets) {
		secret_fingerprint(text + strlen(ACCESS_ID_PREFIX), fingerprint);
		explicit_bzero(text, LG_ID_TEXT_SIZE);
		snprintf(text, LG_ID_TEXT_SIZE, FINGERPRINT_PREFIX "%s", fingerprint);
	}
	return text;
}

uint64_t blind_default_lun(const struct lg_naa *naa)
{
	uint64_t lun;

	memcpy(&lun, naa, sizeof(lun));
	return lun;
}

const char *disk_name(char text[LG_NAA_TEXT_SIZE], const struct catalog *catalog,
		      const struct lg_naa *naa)
{
	const struct disk *disk = catalog_by_naa(catalog, naa);

	if (catalog->is_blind)
		snprintf(text, LG_NAA_TEXT_SIZE, "%" PRIu64, blind_default_lun(naa));
	else
		lg_naa_format(naa, text);
	return disk && !disk->fault ? disk->name : text;
}
