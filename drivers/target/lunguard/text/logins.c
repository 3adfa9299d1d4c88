// SPDX-License-Identifier: GPL-2.0
/* The statements about logins, and their listings. */
#include "listings/walk.h"
#include "text/parser.h"

static enum lg_refusal edit_rule(struct lg_parser *parser, struct lg_login_rule **rule)
{
	return lg_next_id(parser, &parser->id) ?:
	       lg_login_rule_edit(&parser->change.next->login_rules, &parser->id, rule);
}

/* Take a name and a secret, whose escapes are undone in place. */
static enum lg_refusal next_pair(struct lg_parser *parser, const char *pair[2])
{
	for (int i = 0; i < 2; i++) {
		char *word = lg_next_word(parser);
		int length = lg_unescape(word, LG_MAX_CHAP_WORD, word, strlen(word));

		if (length <= 0)
			return LG_E_BAD_CHAP;
		word[length] = '\0';
		pair[i] = word;
	}
	return LG_OK;
}

/* set-chap HOST NAME SECRET [mutual NAME SECRET] [keep-old] [adopted] */
enum lg_refusal lg_parse_set_chap(struct lg_parser *parser)
{
	const char *words[LG_NR_CHAP_WORDS] = { "", "", "", "" };
	struct lg_login_rule *rule;
	enum lg_refusal refusal;
	struct lg_chap *chap;
	bool keeps_old;

	refusal = edit_rule(parser, &rule);
	if (!refusal && rule->host.kind != LG_ID_ISCSI)
		return LG_E_NOT_ISCSI;
	refusal = refusal ?: next_pair(parser, &words[LG_CHAP_NAME]);
	if (!refusal && lg_next_is(parser, "mutual"))
		refusal = next_pair(parser, &words[LG_CHAP_TARGET_NAME]);
	if (refusal)
		return refusal;
	keeps_old = lg_next_is(parser, "keep-old");
	chap = lg_chap_create(words);
	if (!chap)
		return LG_E_NO_MEMORY;

	/* What a host uses already is better than nothing, however weak. */
	if (!lg_next_is(parser, "adopted") && !parser->change.restore &&
	    !lg_chaps_equal(rule->chap, chap) && !lg_chaps_equal(rule->old_chap, chap))
		refusal = lg_chap_check(words);
	lg_login_rule_set_chap(rule, chap, keeps_old);
	return refusal;
}

enum lg_refusal lg_parse_clear_chap(struct lg_parser *parser)
{
	struct lg_login_rule *rule;
	enum lg_refusal refusal = edit_rule(parser, &rule);

	if (refusal || !rule->chap)
		return refusal ?: LG_E_NO_CHAP_SET;
	lg_login_rule_set_chap(rule, NULL, false);
	return LG_OK;
}

static enum lg_refusal add_network(struct lg_login_rule *rule, const char *text)
{
	struct lg_network network;

	return lg_network_parse(&network, text) ? lg_login_rule_add_network(rule, &network) :
						  LG_E_BAD_NETWORK;
}

static enum lg_refusal add_port(struct lg_login_rule *rule, const char *text)
{
	char listed[LG_PORT_SIZE];

	return lg_port_parse(listed, text) ? lg_login_rule_add_port(rule, listed) : LG_E_BAD_PORT;
}

/* restrict HOST [from=NETWORK,...]... [via=PORT,...]... */
enum lg_refusal lg_parse_restrict(struct lg_parser *parser)
{
	struct lg_login_rule *rule;
	enum lg_refusal refusal = edit_rule(parser, &rule);

	if (!refusal)
		lg_login_rule_lift(rule);
	while (!refusal && lg_has_word(parser)) {
		char *list = lg_next_word(parser), *key = strsep(&list, "="), *item;
		bool is_from = !strcmp(key, "from");

		if (!list || (!is_from && strcmp(key, "via")))
			return LG_E_SYNTAX;
		if (strcmp(list, "-"))
			while (!refusal && (item = strsep(&list, ",")))
				refusal = is_from ? add_network(rule, item) : add_port(rule, item);
	}
	return refusal;
}

/* admit HOST 0|1 */
enum lg_refusal lg_parse_admit(struct lg_parser *parser)
{
	struct lg_login_rule *rule;
	enum lg_refusal refusal;
	u64 value;

	refusal = edit_rule(parser, &rule) ?: lg_next_number(parser, 1, &value);
	if (!refusal)
		rule->is_admitted = value;
	return refusal;
}

enum lg_refusal lg_parse_logout(struct lg_parser *parser)
{
	struct lg_order *order = &parser->order;

	if (lg_next_id(parser, &order->id) || !lg_id_is_whole_host(&order->id))
		return LG_E_BAD_HOST;
	lg_id_truncate(&order->id);
	order->type = LG_ORDER_LOGOUT;
	return lg_change_order(&parser->change, order);
}

/* A "-" alone would read as an empty word. */
static void add_word(struct lg_buf *buf, const char *word)
{
	lg_buf_printf(buf, " %s", !*word ? "-" : strcmp(word, "-") ? "" : "%2d");
	if (strcmp(word, "-"))
		lg_buf_add_escaped(buf, word);
}

static void start_line(struct lg_buf *buf, const char *keyword, const struct lg_login_rule *rule)
{
	lg_buf_printf(buf, "%s", keyword);
	lg_buf_add_id(buf, &rule->host);
}

static void dump_chap(const struct lg_login_rule *rule, const struct lg_chap *chap, bool keeps_old,
		      struct lg_buf *buf)
{
	start_line(buf, "set-chap ", rule);
	for (int i = 0; i < LG_NR_CHAP_WORDS && *chap->words[i]; i++) {
		if (i == LG_CHAP_TARGET_NAME)
			lg_buf_printf(buf, " mutual");
		add_word(buf, chap->words[i]);
	}
	lg_buf_printf(buf, "%s\n", keeps_old ? " keep-old" : "");
}

void lg_dump_logins(const struct lg_policy *policy, struct lg_buf *buf)
{
	const struct lg_login_rule *rule;

	if (policy->settings.logins)
		lg_buf_printf(buf, "set logins %s\n", lg_logins_names[policy->settings.logins]);
	if (policy->settings.require_chap)
		lg_buf_printf(buf, "set require_chap 1\n");
	lg_for_each_login_rule(rule, policy->login_rules) {
		if (rule->old_chap)
			dump_chap(rule, rule->old_chap, rule->is_optional, buf);
		if (rule->chap)
			dump_chap(rule, rule->chap, rule->old_chap || rule->is_optional, buf);
		if (rule->networks || rule->ports) {
			start_line(buf, "restrict ", rule);
			lg_buf_add_restrictions(buf, rule, " from=", " via=");
			lg_buf_printf(buf, "\n");
		}
		if (rule->is_admitted) {
			start_line(buf, "admit ", rule);
			lg_buf_printf(buf, " 1\n");
		}
		cond_resched();
	}
}

void lg_list_login_rules(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	struct lg_login_rules *rules = lg_login_rules_get(lg_policy(coordinator)->login_rules);
	const struct lg_login_rule *rule;

	lg_for_each_login_rule(rule, rules) {
		const struct lg_chap *chap = rule->chap;

		start_line(buf, "", rule);
		lg_buf_printf(buf, " %s", !chap ? "-" : lg_chap_is_mutual(chap) ? "mutual" :
										  "one-way");
		add_word(buf, chap ? chap->words[LG_CHAP_NAME] : "");
		lg_buf_printf(buf, " %s", rule->is_optional ? "none" :
					  rule->old_chap ? "old-secret" : "-");
		lg_buf_add_restrictions(buf, rule, " ", " ");
		lg_buf_printf(buf, " %s\n", rule->is_admitted ? "admitted" : "-");
		lg_give_way(coordinator);
	}
	lg_login_rules_put(rules);
}

void lg_list_chap_secrets(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	struct lg_login_rules *rules = lg_login_rules_get(lg_policy(coordinator)->login_rules);
	const struct lg_login_rule *rule;

	lg_for_each_login_rule(rule, rules) {
		if (!rule->chap)
			continue;
		start_line(buf, "", rule);
		for (int i = 0; i < LG_NR_CHAP_WORDS; i++)
			add_word(buf, rule->chap->words[i]);
		lg_buf_printf(buf, "\n");
		lg_give_way(coordinator);
	}
	lg_login_rules_put(rules);
}

/* Add the CHAP secrets that @change loses to its keys. One that is replaced on purpose is not. */
void lg_list_lost_secrets(const struct lg_change *change, struct lg_buf *buf)
{
	bool leaves_disk = change->old->settings.durable && !change->next->settings.durable;
	const struct lg_login_rule *old, *new;
	bool is_lost;

	if (change->old->login_rules == change->next->login_rules && !leaves_disk)
		return;
	lg_for_each_login_rule(old, change->old->login_rules) {
		new = old->chap ? lg_login_rule_find(change->next->login_rules, &old->host) : NULL;
		is_lost = !new || !new->chap ||
			  (change->restore && !lg_chaps_equal(old->chap, new->chap));
		if (!old->chap || !(is_lost || leaves_disk))
			continue;
		start_line(buf, is_lost ? "chap-secret lost - - " : "chap-secret volatile - - ",
			   old);
		lg_buf_printf(buf, "\n");
	}
}
