// SPDX-License-Identifier: GPL-2.0
/* Reading the names in a policy file: of initiators, and in format 2, of hosts and groups. */
#include <ctype.h>
#include <limits.h>
#include <locale.h>
#include <wchar.h>
#include <wctype.h>

#include "lib/json_text.h"
#include "lib/policy/policy.h"

bool has_names(const struct node *root)
{
	if (node_member(root, "format").present)
		return member_number(root, "format", INT64_MAX) == 2;
	return node_member(root, "hosts").present;
}

char *read_name(const struct node *node)
{
	const char *text = node_text(node);
	size_t length;

	text += strspn(text, " \t");
	for (length = strlen(text); length && isblank((unsigned char)text[length - 1]);)
		length--;
	return must(strndup(text, length));
}

/* What a word processor leaves in a name would take the real host's disks away. */
static bool has_lookalikes(const char *name)
{
	static locale_t unicode;
	locale_t before;
	mbstate_t state = {};
	bool found = false;
	wchar_t character;

	unicode = unicode ?: newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
	before = uselocale(unicode);
	for (size_t size; *name && !found; name += found ? 0 : size) {
		size = mbrtowc(&character, name, MB_LEN_MAX, &state);
		found = size > MB_LEN_MAX || (character > 0x7f && !iswalnum(character));
	}
	uselocale(before);
	return found;
}

static void refuse_lookalikes(const struct node *node, const char *name)
{
	if (has_lookalikes(name) && !node_refuse_typography(node, name))
		node_fail(node, "this has a character that no name has; type it anew");
}

void read_host(const struct node *node, struct lg_id *id)
{
	AUTO_FREE char *name = read_name(node);

	refuse_lookalikes(node, name);
	/* Not the text, which may be most of an AccessID. */
	if (!host_parse(id, name) || !lg_id_is_grantable(id))
		node_fail(node, "this is not a host's name: write an iSCSI name, a WWPN or "
				"a SAS address, and put groups under \"groups\"");
}

json_object *read_alias(const struct node *node, struct names *names)
{
	AUTO_FREE char *name = read_name(node);
	json_object *host = names && is_alias(name) ? names_find(names, HOST, name) : NULL;
	const char *nearest = NULL;

	if (host || !names || !is_alias(name))
		return host;
	nearest = nearest_name(names->records[HOST], name);
	if (nearest)
		node_fail(node, "there is no host \"%s\"; did you mean \"%s\"?", name, nearest);
	else
		node_fail(node, "there is no host \"%s\" under \"hosts\"", name);
	return NULL;
}

static void read_initiator(const struct node *node, char key[LG_ID_TEXT_SIZE])
{
	struct lg_id id = {};

	read_host(node, &id);
	if (!lg_id_is_whole_host(&id))
		node_fail(node, "this must be a whole initiator: no ISID, no AccessID");
	*key = '\0';
	if (!node->document->mistake)
		initiator_key(key, &id);
}

/* It is an object with a @list and a "comment", or only that list. Return: the list. */
static struct node define(const struct node *node, const char *list, json_object *record)
{
	const char *comment;

	if (json_object_is_type(node->value, json_type_array))
		return *node;
	node_allow(node, list);
	comment = member_text_or(node, "comment", "");
	if (strlen(comment) > MAX_COMMENT || find_bad_utf8(comment))
		node_fail(node, "its comment must be at most %d bytes of UTF-8", MAX_COMMENT);
	row_set(record, "comment", comment);
	return node_member(node, list);
}

static void read_initiators(struct names *names, const struct node *node, json_object *host)
{
	const struct node list = define(node, "initiators", host);
	char key[LG_ID_TEXT_SIZE];

	for (size_t i = 0; i < node_count(&list); i++) {
		const struct node item = node_at(&list, i);
		json_object *owner;

		read_initiator(&item, key);
		owner = names_owner(names, key);
		if (owner && owner != host)
			node_fail(&item, "this belongs to host \"%s\" already",
				  field(owner, "name"));
		else if (*key)
			names_assign(names, key, host);
	}
}

static void read_members(struct names *names, const struct node *node, json_object *group)
{
	const struct node list = define(node, "hosts", group);
	char key[LG_ID_TEXT_SIZE];

	for (size_t i = 0; i < node_count(&list); i++) {
		const struct node item = node_at(&list, i);
		json_object *host = read_alias(&item, names);

		if (!host) {
			read_initiator(&item, key);
			host = names_owner(names, key);
			if (host && !is_anonymous(host))
				node_fail(&item, "this belongs to host \"%s\"; write that name",
					  field(host, "name"));
		}
		if (item.document->mistake)
			return;
		if (!host) {
			host = names_add(names, HOST, key);
			names_assign(names, key, host);
		}
		set_group(host, field(group, "name"), true);
	}
}

static void read_records(struct names *names, const struct node *all, enum record_kind kind)
{
	if (all->present && !json_object_is_type(all->value, json_type_object))
		node_fail(all, "this must be an object, with an entry for each name");
	for_each_member(member, all->document->mistake ? NULL : all->value) {
		const struct node node = node_child(all, member.key, member.val);

		if (!strcasecmp(member.key, "comment") &&
		    json_object_is_type(member.val, json_type_string))
			continue;
		refuse_lookalikes(&node, member.key);
		if (!is_alias(member.key))
			node_fail(&node, "for its name, " ALIAS_HINT);
		if (node.document->mistake)
			return;
		(kind == HOST ? read_initiators : read_members)(names, &node,
								names_add(names, kind, member.key));
	}
}

void names_of_file(struct names *names, const struct node *root)
{
	const struct node hosts = node_member(root, "hosts"), groups = node_member(root, "groups");

	names_clear(names);
	read_records(names, &hosts, HOST);
	read_records(names, &groups, GROUP);
}
