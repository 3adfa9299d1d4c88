// SPDX-License-Identifier: GPL-2.0
/* Which client may have which permissions on which unit, and for how long. */
#include <string.h>
#include <sys/param.h>

#include "lib/json_text.h"
#include "lunguard-manager/config/rules.h"
#include "lunguard-manager/config/settings.h"

#define USUAL_LIFETIME 3600000

struct pattern {
	const struct target *target;
	char *text, *folded;
};

struct rule {
	json_object *units; /* a set of their names */
	struct pattern *patterns;
	size_t nr_patterns;
	struct permit permit;
};

struct rules {
	json_object *by_client; /* for each name in lower case, the indices of its rules */
	json_object *awaited;
	bool is_old;
	size_t count;
	struct rule rules[];
};

void rules_free(struct rules *policy)
{
	if (!policy)
		return;
	for (struct rule *rule = policy->rules; rule < policy->rules + policy->count; rule++) {
		for (size_t i = 0; i < rule->nr_patterns; i++) {
			free(rule->patterns[i].text);
			free(rule->patterns[i].folded);
		}
		free(rule->patterns);
		json_object_put(rule->units);
	}
	json_object_put(policy->by_client);
	json_object_put(policy->awaited);
	free(policy);
}

static size_t count_some(const struct node *list)
{
	if (!node_count(list))
		node_fail(list, "list at least one here");
	return node_count(list);
}

static void read_clients(struct rules *policy, const struct node *list)
{
	for (size_t i = 0, count = count_some(list); i < count; i++) {
		const struct node client = node_at(list, i);
		AUTO_FREE char *name = lower_case(node_text(&client));

		if (!lg_is_name(name))
			node_fail(&client, "no certificate can have that name");
		json_object_array_add(json_object_object_get(policy->by_client, name) ?:
					      row_add_rows(policy->by_client, name),
				      json_object_new_uint64(policy->count - 1));
	}
}

static void add_pattern(struct rule *rule, const struct target *target, const char *text)
{
	rule->patterns =
		must(reallocarray(rule->patterns, rule->nr_patterns + 1, sizeof(struct pattern)));
	rule->patterns[rule->nr_patterns++] = (struct pattern){ target, format("%s", text),
								lower_case(text) };
}

/* A backstore's name may stand as it is, or with the escapes that status shows. */
static void add_awaited(struct rules *policy, struct rule *rule, const struct target *target,
			const char *unit)
{
	char plain[LG_RULE_SIZE] = "", escaped[3 * LG_RULE_SIZE];
	int length = lg_unescape(plain, sizeof(plain) - 1, unit, strlen(unit));
	AUTO_FREE char *name = NULL;

	/* Such as pool%data, which only looks as if it had an escape. */
	if (length < 0 || find_bad_utf8(plain))
		lg_escape(escaped, unit, MIN(strlen(unit), LG_RULE_SIZE - 1));
	else
		lg_escape(escaped, plain, length);
	name = format("%s/%s", target->name, escaped);
	set_add(rule->units, name);
	set_add(policy->awaited, name);
}

/* Return: false if @text can be no unit's name, now or later. */
static bool add_units(struct rules *policy, struct rule *rule, const char *text)
{
	const char *slash = strchr(text, '/'), *unit = slash ? slash + 1 : "*";
	AUTO_FREE char *wanted = lower_case(text);
	bool fits = false;

	wanted[strcspn(wanted, "/")] = '\0';
	for_each_target(target)
	{
		AUTO_FREE char *own = lower_case(target->name);
		AUTO_FREE char *name = format("%s/%s", own, unit);
		const struct lu *lu;

		if (!*unit || strchr(unit, '/') || !lg_matches(wanted, own))
			continue;
		if (strchr(unit, '*'))
			add_pattern(rule, target, unit);
		else if ((lu = find_lu(name)))
			set_add(rule->units, lu->name);
		else if (is_surveyed(target))
			add_awaited(policy, rule, target, unit);
		else
			continue;
		fits = true;
	}
	return fits;
}

static void read_units(struct rules *policy, struct rule *rule, const struct node *list)
{
	for (size_t i = 0, count = count_some(list); i < count; i++) {
		const struct node unit = node_at(list, i);

		if (!add_units(policy, rule, node_text(&unit)) && !policy->is_old)
			node_fail(
				&unit,
				"there is no unit \"%.130s\"; write TARGET or TARGET/UNIT, in which * stands for anything",
				node_text(&unit));
	}
}

static void read_rule(struct rules *policy, const struct node *node)
{
	const struct node clients = node_member(node, "clients"),
			  units = node_member(node, "units");
	const struct node allow = node_member(node, "allow");
	struct rule *rule = &policy->rules[policy->count++];
	uint64_t lifetime;

	rule->units = must(json_object_new_object());
	node_allow(node, "clients units allow lifetime");
	read_clients(policy, &clients);
	read_units(policy, rule, &units);
	for (size_t i = 0, count = count_some(&allow); i < count; i++) {
		const struct node permission = node_at(&allow, i);

		if (!lg_permission_parse(node_text(&permission)))
			node_fail(
				&permission,
				"the permissions are read, write, attr-read, attr-write and manage");
		rule->permit.permissions |= lg_permission_parse(node_text(&permission));
	}
	lifetime = member_duration_or(node, "lifetime", USUAL_LIFETIME,
				      policy->is_old ? UINT64_MAX - 1 : settings.max_lifetime);
	rule->permit.lifetime = MIN(lifetime, settings.max_lifetime);
}

struct rules *rules_read(const struct node *root, bool is_old)
{
	const struct node rules = node_member(root, "rules");
	struct rules *policy;

	node_allow(root, "rules");
	if (!rules.present)
		node_fail(&rules, "this is missing");
	policy = must(calloc(1, sizeof(*policy) + node_count(&rules) * sizeof(struct rule)));
	policy->by_client = must(json_object_new_object());
	policy->awaited = must(json_object_new_object());
	policy->is_old = is_old;
	while (policy->count < node_count(&rules)) {
		const struct node rule = node_at(&rules, policy->count);

		read_rule(policy, &rule);
	}
	if (!root->document->mistake)
		return policy;
	rules_free(policy);
	return NULL;
}

size_t rules_count(const struct rules *policy)
{
	return policy->count;
}

json_object *rules_awaited(const struct rules *policy)
{
	return policy->awaited;
}

bool rules_name_client(const struct rules *policy, const char *client)
{
	AUTO_FREE char *name = lower_case(client);

	return set_has(policy->by_client, name);
}

/* Two backstores may differ only in the case of their names. */
static bool covers(const struct rule *rule, const struct lu *unit)
{
	for (const struct pattern *one = rule->patterns; one < rule->patterns + rule->nr_patterns;
	     one++)
		if (one->target == unit->target &&
		    lg_matches(unit->is_found ? one->text : one->folded, unit->unit))
			return true;
	return set_has(rule->units, unit->name);
}

/* Several rules add their permissions up, for the shortest of their lifetimes. */
struct permit rules_permit(const struct rules *policy, const char *client, const struct lu *unit)
{
	AUTO_FREE char *name = lower_case(client);
	json_object *indices = field_rows(policy->by_client, name), *index;
	struct permit permit = { 0, UINT64_MAX };

	for_each_row(index, indices) {
		const struct rule *rule = &policy->rules[json_object_get_uint64(index)];

		if (!covers(rule, unit))
			continue;
		permit.permissions |= rule->permit.permissions;
		permit.lifetime = MIN(permit.lifetime, rule->permit.lifetime);
	}
	return permit;
}
