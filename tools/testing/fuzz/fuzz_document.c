// SPDX-License-Identifier: GPL-2.0
/* The JSON files: a policy for lunguard apply, the manager's policy, and its key store. */
#include "input.h"
#include "lib/policy/logins.h"
#include "lib/policy/policy.h"
#include "lunguard-manager/config/rules.h"
#include "lunguard-manager/config/settings.h"
#include "lunguard-manager/store/record.h"

static struct lu coordinator, orders = { "store/orders", "orders", .is_unit = true };
static struct target store = { "store", .lus = &coordinator, .count = 1 };
struct settings settings = { .max_lifetime = 86400000, .targets = &store, .count = 1 };

struct lu *find_lu(const char *name)
{
	return strcasecmp(name, orders.name) ? NULL : &orders;
}

static void read_as_policy_file(const struct node *root, struct names *names)
{
	static const char units[] =
		"[{\"default_lun\":0,\"naa\":\"naa.60000000000000000000000000000000\",\"plugin\":\"fileio\",\"backstore\":\"pages\",\"state\":\"ok\"},"
		"{\"default_lun\":1,\"naa\":\"naa.60000000000000000000000000000001\",\"plugin\":\"fileio\",\"backstore\":\"archive\",\"state\":\"ok\"},"
		"{\"default_lun\":2,\"naa\":\"naa.60000000000000000000000000000002\",\"plugin\":\"block\",\"backstore\":\"orders\",\"state\":\"ok\"},"
		"{\"default_lun\":3,\"naa\":\"naa.60000000000000000000000000000003\",\"plugin\":\"block\",\"backstore\":\"Pages\",\"state\":\"no-serial\"}]";
	static struct catalog catalog;
	struct policy policy;

	if (!catalog.count)
		catalog_make(&catalog, json_tokener_parse(units));
	policy_of_file(&policy, root, &catalog, &(struct policy){}, names);
	for (size_t i = 0; !root->document->mistake && i < policy.count; i++) {
		const struct host *host = &policy.hosts[i];

		REQUIRE(host->all ? !host->count : host->count || host->nr_rules);
		REQUIRE(lg_id_is_grantable(&host->id));
		REQUIRE(!i || lg_id_compare(&host[-1].id, &host->id) < 0);
		for (size_t j = 1; j < host->count; j++)
			REQUIRE(host->grants[j - 1].lun < host->grants[j].lun);
	}
	policy_clear(&policy);
}

static void read_as_login_rules(const struct node *root, struct names *names)
{
	struct logins present = { json_object_new_object() }, wanted = {};

	logins_of_file(&wanted, root, &present, has_names(root) ? names : NULL);
	logins_free(&wanted);
	logins_free(&present);
}

/* Whatever names a file can have, the annotation keeps. */
static void check_annotation(const struct names *names)
{
	AUTO_NAMES struct names again = {};
	struct bytes text = {};
	FILE *stream = bytes_open(&text);

	names_write(names, "", stream);
	bytes_close(stream);
	names_init(&again, &text);
	names_parse(&again, NULL);
	REQUIRE(!count_members(again.damaged) && !names_write(&again, "", NULL));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	AUTO_WIPE struct bytes text = { calloc(1, size + 1), size };
	AUTO_DOCUMENT struct document document = {};
	AUTO_NAMES struct names names = {};
	struct record record;
	struct node root;

	memcpy(text.data, data, size);
	root = document_parse(&document, "file", &text);
	if (document.mistake)
		return 0;

	names_init(&names, &(struct bytes){});
	read_as_policy_file(&root, &names);
	read_as_login_rules(&root, &names);
	if (!document.mistake)
		check_annotation(&names);
	free(document.mistake);
	document.mistake = NULL;
	rules_free(rules_read(&root, false));
	free(document.mistake);
	document.mistake = NULL;
	record_read(&record, &root);
	return 0;
}
