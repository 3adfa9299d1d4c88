// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "lib/secret.h"
#include "lunguard/model/listings.h"
#include "lunguard/model/policy.h"
#include "lunguard/model/units.h"

static int compare_hosts(const void *a, const void *b)
{
	return lg_id_compare(&((const struct host *)a)->id, &((const struct host *)b)->id);
}

/* Make room for one more after @count, in steps that keep the whole linear. */
static void *grow(void *array, size_t count, size_t size)
{
	return count & (count - 1) ? array : must(reallocarray(array, count ? 2 * count : 1, size));
}

/* "HOST LUN rw|ro NAA ...", or "HOST all|none". A host's lines are together and by LUN. */
void policy_of_listing(struct policy *policy, struct bytes *text, bool enabled)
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
}

void policy_clear(struct policy *policy)
{
	for (size_t i = 0; i < policy->count; i++) {
		free(policy->hosts[i].grants);
		explicit_bzero(&policy->hosts[i], sizeof(policy->hosts[i]));
	}
	free(policy->hosts);
	*policy = (struct policy){};
}

bool hosts_have_the_same(const struct host *a, const struct host *b)
{
	if (a->all != b->all || a->count != b->count)
		return false;
	for (size_t i = 0; i < a->count; i++)
		if (a->grants[i].lun != b->grants[i].lun ||
		    a->grants[i].read_only != b->grants[i].read_only ||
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
