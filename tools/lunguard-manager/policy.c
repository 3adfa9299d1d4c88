// SPDX-License-Identifier: GPL-2.0
/* The policy file: which client may have which permissions on which unit, and for how long. */
#include <string.h>

#include "lunguard-manager/manager.h"

#define USUAL_LIFETIME 3600000

struct rule {
	char (*clients)[CLIENT_NAME_SIZE];
	size_t nr_clients;
	const struct lu **units;
	size_t nr_units;
	struct permit permit;
};

struct rules {
	size_t count;
	struct rule rules[];
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct rules *in_force;

void rules_free(struct rules *policy)
{
	for (size_t i = 0; policy && i < policy->count; i++) {
		free(policy->rules[i].clients);
		free(policy->rules[i].units);
	}
	free(policy);
}

static size_t count_some(const struct node *list)
{
	if (!node_count(list))
		node_fail(list, "list at least one here");
	return node_count(list);
}

static void read_clients(struct rule *rule, const struct node *list)
{
	rule->nr_clients = count_some(list);
	rule->clients = must(calloc(rule->nr_clients + 1, sizeof(*rule->clients)));
	for (size_t i = 0; i < rule->nr_clients; i++) {
		const struct node client = node_at(list, i);

		if (!lg_is_name(node_text(&client)))
			node_fail(&client, "no certificate can have that name");
		snprintf(rule->clients[i], CLIENT_NAME_SIZE, "%s", node_text(&client));
	}
}

static void read_units(struct rule *rule, const struct node *list)
{
	rule->nr_units = count_some(list);
	rule->units = must(calloc(rule->nr_units + 1, sizeof(const struct lu *)));
	for (size_t i = 0; i < rule->nr_units; i++) {
		const struct node unit = node_at(list, i);

		rule->units[i] = find_lu(node_text(&unit));
		if (!rule->units[i] || !rule->units[i]->is_unit)
			node_fail(&unit,
				  "there is no unit \"%.130s\"; write TARGET/UNIT, and restart "
				  "the manager if it is new",
				  node_text(&unit));
	}
}

static void read_rule(struct rule *rule, const struct node *node)
{
	const struct node clients = node_member(node, "clients"),
			  units = node_member(node, "units");
	const struct node allow = node_member(node, "allow");
	uint64_t usual = settings.max_lifetime < USUAL_LIFETIME ? settings.max_lifetime :
								  USUAL_LIFETIME;

	node_allow(node, "clients units allow lifetime");
	read_clients(rule, &clients);
	read_units(rule, &units);
	for (size_t i = 0, count = count_some(&allow); i < count; i++) {
		const struct node permission = node_at(&allow, i);

		if (!lg_permission_parse(node_text(&permission)))
			node_fail(
				&permission,
				"the permissions are read, write, attr-read, attr-write and manage");
		rule->permit.permissions |= lg_permission_parse(node_text(&permission));
	}
	rule->permit.lifetime = member_duration_or(node, "lifetime", usual, settings.max_lifetime);
}

struct rules *rules_read(const struct node *root)
{
	const struct node rules = node_member(root, "rules");
	struct rules *policy;

	node_allow(root, "rules");
	if (!rules.present)
		node_fail(&rules, "this is missing");
	policy = must(calloc(1, sizeof(*policy) + node_count(&rules) * sizeof(struct rule)));
	while (policy->count < node_count(&rules)) {
		const struct node rule = node_at(&rules, policy->count);

		read_rule(&policy->rules[policy->count++], &rule);
	}
	if (!root->document->mistake)
		return policy;
	rules_free(policy);
	return NULL;
}

char *policy_reload(void)
{
	/* Of two reloads at once, the one that reads the file later must win. */
	static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
	AUTO_DOCUMENT struct document document = {};
	struct rules *policy;
	struct node root;

	pthread_mutex_lock(&turn);
	root = document_load(&document, settings.policy_file);
	policy = rules_read(&root);
	if (policy) {
		const char *verb = in_force ? "is in force, with" : "has";

		pthread_mutex_lock(&lock);
		rules_free(in_force);
		in_force = policy;
		pthread_mutex_unlock(&lock);
		say("the policy in %s %s %zu rules", settings.policy_file, verb, policy->count);
	} else if (in_force) {
		say("%s; the old policy stays in force", document.mistake);
	}
	pthread_mutex_unlock(&turn);
	return policy ? NULL : format("%s", document.mistake);
}

static bool applies(const struct rule *rule, const char *client, const struct lu *unit)
{
	size_t i = 0, j = 0;

	while (i < rule->nr_units && rule->units[i] != unit)
		i++;
	while (i < rule->nr_units && j < rule->nr_clients &&
	       strcasecmp(rule->clients[j], client) != 0)
		j++;
	return i < rule->nr_units && j < rule->nr_clients;
}

/* Several rules add their permissions up, for the shortest of their lifetimes. */
struct permit policy_permit(const char *client, const struct lu *unit)
{
	struct permit permit = { 0, UINT64_MAX };

	pthread_mutex_lock(&lock);
	for (size_t i = 0; in_force && i < in_force->count; i++) {
		const struct rule *rule = &in_force->rules[i];

		if (!applies(rule, client, unit))
			continue;
		permit.permissions |= rule->permit.permissions;
		if (rule->permit.lifetime < permit.lifetime)
			permit.lifetime = rule->permit.lifetime;
	}
	pthread_mutex_unlock(&lock);
	return permit;
}
