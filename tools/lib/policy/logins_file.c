// SPDX-License-Identifier: GPL-2.0
/* Reading the member "logins" of a policy file. */
#include "lib/policy/logins.h"
#include "lib/policy/policy.h"
#include "lib/reporter.h"

struct reader {
	struct logins *logins;
	const struct logins *present;
	struct node groups;
	json_object *secrets; /* a chap_index() of those so far */
	size_t nr_mentions;
	struct names *names;
};

/* One entry of "rules". */
struct entry {
	struct node node, secret;
	struct chap chap;
	bool has_any_secret; /* whichever the host has */
};

static void read_secret(struct entry *entry)
{
	const struct node file = node_member(&entry->node, "chap_file");
	AUTO_FREE char *path = member_path(&entry->node, "chap_file");

	entry->secret = file.present ? file : node_member(&entry->node, "chap");
	if (file.present && node_member(&entry->node, "chap").present)
		node_fail(&entry->node, "give either \"chap\" or \"chap_file\"");
	if (entry->node.document->mistake || !entry->secret.present)
		return;
	/* Or it would tell whether a guess is right. */
	if (is_operator() && !json_object_is_type(entry->secret.value, json_type_boolean)) {
		node_fail(&entry->secret, "only root can compare a secret; write \"chap\": true");
		entry->node.document->status = STATUS_DENIED;
		return;
	}
	if (path && chap_read(path, &entry->chap))
		node_fail(&file, "that file can't be used");
	if (path)
		return;
	if (json_object_is_type(entry->secret.value, json_type_boolean)) {
		entry->has_any_secret = json_object_get_boolean(entry->secret.value);
		return;
	}
	node_allow(&entry->secret, "user secret target_user target_secret");
	for (size_t i = 0; i < ARRAY_SIZE(chap_members); i++) {
		const struct node word = node_member(&entry->secret, chap_members[i]);
		const char *problem;

		if (i == 2 && !word.present &&
		    !node_member(&entry->secret, "target_secret").present)
			return;
		problem = chap_set_word(&entry->chap, i, node_text(&word));
		if (problem)
			node_fail(&word, "this %s", problem);
	}
}

static json_object *row_of(struct chap *chap)
{
	json_object *row = must(json_object_new_object());
	char word[3 * LG_MAX_CHAP_WORD + 1];

	for (size_t i = 0; i < ARRAY_SIZE(chap_members); i++) {
		lg_escape(word, chap_word(chap, i), strlen(chap_word(chap, i)));
		row_set(row, chap_members[i], word);
	}
	explicit_bzero(word, sizeof(word));
	return row;
}

/* What a host has already is left alone, however weak: it may have been adopted. */
static void add_secret(struct reader *reader, struct entry *entry, const char *host,
		       json_object *rule)
{
	json_object *owner = reader->names ? names_owner(reader->names, host) : NULL;
	const char *user = owner ? field(owner, "name") : host;
	json_object *old = json_object_object_get(
		json_object_object_get(reader->present->hosts, host), "chap");
	AUTO_CHAP struct chap had = {};
	const struct chap *chap = entry->has_any_secret ? &had : &entry->chap;
	const char *other;

	chap_of_row(&had, old);
	if (json_object_object_get(rule, "chap"))
		node_fail(&entry->secret, "%.240s would have two secrets", host);
	if (entry->has_any_secret && !old)
		node_fail(
			&entry->secret,
			"%.240s has no secret to keep; give \"chap_file\", or run 'lunguard chap set'",
			host);
	if (memcmp(chap, &had, sizeof(had)) != 0) {
		if (chap_fault(chap))
			node_fail(&entry->secret, "this secret %s", chap_fault(chap));
		other = chap_sharer(reader->secrets, user, chap);
		if (other)
			say("warning: %s has the CHAP secret of %s, so each can claim the other's name",
			    host, other);
		chap_warn_of_windows(host, chap);
	}
	other = chap_mirror(reader->secrets, user, chap);
	if (other && !entry->has_any_secret)
		node_fail(&entry->secret,
			  "%.240s has one of these secrets too, and the other way round", other);
	chap_index_add(reader->secrets, user, chap);
	json_object_object_add(rule, "chap",
			       entry->has_any_secret ? json_object_new_boolean(true) :
						       row_of(&entry->chap));
	row_set_flag(rule, "keep_old", member_flag_or(&entry->node, "keep_old", false));
}

_Static_assert(LG_MAX_NETWORKS == LG_MAX_HOST_PORTS, "add_restriction() has one limit");

/* An empty list, which might be meant as "nowhere", is a mistake. */
static void add_restriction(const struct node *entry, const char *name, json_object *rule)
{
	const struct node list = node_member(entry, name);
	json_object *set = json_object_object_get(rule, name);
	bool is_from = !strcmp(name, "from");
	struct lg_network network;
	char text[LG_PORT_SIZE];

	for (size_t i = 0; i < node_count_or_one(&list); i++) {
		const struct node item = node_at_or_self(&list, i);
		AUTO_FREE char *typed = read_name(&item);

		if (is_from && lg_network_parse(&network, typed))
			set_add(set, lg_network_format(text, &network));
		else if (!is_from && lg_port_parse(text, typed))
			set_add(set, text);
		else
			node_fail(&item, is_from ? NETWORK_HINT : "write FABRIC/WWN[/TAG]");
		if (json_object_object_length(set) > LG_MAX_NETWORKS)
			node_fail(&list, "these are too many for one host");
	}
}

/* One that @is_exempt has no iSCSI, while another initiator of its host has. */
static void add_initiator(struct reader *reader, struct entry *entry, const struct node *node,
			  struct lg_id id, bool is_exempt)
{
	char name[LG_ID_TEXT_SIZE];
	json_object *rule;

	if (!lg_id_is_whole_host(&id))
		node_fail(node, "a login rule is for a whole host: no ISID, no AccessID");
	if (++reader->nr_mentions > 4 * (size_t)LG_MAX_LOGIN_RULES)
		node_fail(node, "the login rules name too many hosts");
	if (node->document->mistake)
		return;
	rule = logins_rule(reader->logins, &id);
	lg_id_truncate(&id);
	lg_id_format(&id, name);
	if (!is_exempt && (entry->has_any_secret || *entry->chap.secret))
		add_secret(reader, entry, name, rule);
	if (!is_exempt)
		add_restriction(&entry->node, "from", rule);
	add_restriction(&entry->node, "via", rule);
	if (member_flag_or(&entry->node, "admit", false))
		row_set_flag(rule, "admit", true);
}

static void add_named(struct reader *reader, struct entry *entry, const struct node *node,
		      json_object *host)
{
	bool has_iscsi = false;
	struct lg_id id;

	for_each_member(initiator, field_object(host, "initiators"))
		has_iscsi |= lg_id_parse(&id, initiator.key) && id.kind == LG_ID_ISCSI;
	for_each_member(initiator, field_object(host, "initiators"))
		if (lg_id_parse(&id, initiator.key))
			add_initiator(reader, entry, node, id, has_iscsi && id.kind != LG_ID_ISCSI);
}

static void add_hosts_of(struct reader *reader, struct entry *entry, const struct node *list)
{
	for (size_t i = 0; i < node_count(list); i++) {
		const struct node node = node_at(list, i);
		json_object *host = read_alias(&node, reader->names);
		struct lg_id id = {};

		if (host) {
			add_named(reader, entry, &node, host);
			continue;
		}
		read_host(&node, &id);
		add_initiator(reader, entry, &node, id, false);
	}
}

static void read_entry(struct reader *reader, const struct node *node)
{
	const struct node hosts = node_member(node, "hosts"), groups = node_member(node, "groups");
	struct entry entry = { *node };

	node_allow(node, "hosts groups chap chap_file keep_old from via admit");
	if (!hosts.present && !groups.present)
		node_fail(node, "say whom this is for, with \"hosts\" or \"groups\"");
	read_secret(&entry);
	add_hosts_of(reader, &entry, &hosts);
	for (size_t i = 0; i < node_count(&groups); i++) {
		const struct node named = node_at(&groups, i);
		AUTO_FREE char *name = read_name(&named);
		struct node members = node_member(&reader->groups, name);

		if (!members.present)
			node_fail(&named, "there is no group \"%.80s\"", name);
		if (json_object_is_type(members.value, json_type_object))
			members = node_member(&members, "hosts");
		add_hosts_of(reader, &entry, &members);
	}
	chap_wipe(&entry.chap);
}

void logins_of_file(struct logins *logins, const struct node *root, const struct logins *present,
		    struct names *names)
{
	const struct node node = node_member(root, "logins"), rules = node_member(&node, "rules");
	const struct node allow = node_member(&node, "allow");
	AUTO_JSON json_object *secrets = must(json_object_new_object());
	struct reader reader = { logins, present, node_member(root, "groups"), secrets,
				 .names = names };

	if (!node.present)
		return;
	node_allow(&node, "allow require_chap rules");
	if (!present->hosts)
		node_fail(&node, "no command can carry these; apply this file on the server");
	logins->hosts = must(json_object_new_object());
	logins->require_chap = member_flag_or(&node, "require_chap", false);
	logins->follow_grants = allow.present && !strcasecmp(node_text(&allow), "granted");
	if (allow.present && !logins->follow_grants && strcasecmp(node_text(&allow), "any") != 0)
		node_fail(&allow, "write \"any\" or \"granted\"");
	/* An empty list clears every secret, so that has to be said. */
	if (!rules.present)
		node_fail(&rules, "this is missing");
	for (size_t i = 0; i < node_count(&rules); i++) {
		const struct node entry = node_at(&rules, i);

		read_entry(&reader, &entry);
	}
}
