/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_LOGIN_RULES_H
#define _LG_LOGIN_RULES_H

#include "lib/buf.h"
#include "policy/chap.h"
#include "policy/ports.h"

/* In &lg_login_rule.since, until the rule is published. */
#define LG_FROM_NOW	U64_MAX

/**
 * struct lg_login_rule - how one host may log in; immutable once it is published
 * @refs:	policies share the rules that a change did not touch
 * @chap:	what it has to prove, or NULL
 * @old_chap:	what it had before, if that is still taken; or NULL
 * @since:	when it got @chap. Sessions from before then need not have proved it.
 * @is_optional: it had no credentials before, and may still log in as it did then
 * @is_admitted: it may log in where it has nothing, even if logins follow the grants
 * @host:	whose it is
 * @ports:	where it may log in, or NULL for anywhere
 * @nr_networks: how many @networks there are
 * @networks:	where it may come from, or NULL for anywhere
 */
struct lg_login_rule {
	refcount_t refs;
	struct lg_chap *chap;
	struct lg_chap *old_chap;
	u64 since;
	bool is_optional;
	bool is_admitted;
	struct lg_id host;
	struct lg_ports *ports;
	unsigned int nr_networks;
	struct lg_network *networks;
};

/* The rules of all hosts, sorted; immutable while it is shared. NULL stands for none. */
struct lg_login_rules {
	refcount_t refs;
	unsigned int count;
	unsigned int capacity;
	struct lg_login_rule *all[];
};

#define lg_for_each_login_rule(rule, rules) \
	for (unsigned int nth_ = 0; ((rule) = lg_login_rule_at(rules, nth_)); nth_++)

struct lg_login_rule *lg_login_rule_at(const struct lg_login_rules *rules, unsigned int index);
const struct lg_login_rule *lg_login_rule_find(const struct lg_login_rules *rules,
					       const struct lg_id *id);
struct lg_login_rules *lg_login_rules_get(struct lg_login_rules *rules);
void lg_login_rules_put(struct lg_login_rules *rules);
bool lg_login_rules_equal(const struct lg_login_rules *a, const struct lg_login_rules *b);
bool lg_restrictions_equal(const struct lg_login_rule *a, const struct lg_login_rule *b);
bool lg_secrets_equal(const struct lg_login_rule *a, const struct lg_login_rule *b);
void lg_buf_add_restrictions(struct lg_buf *buf, const struct lg_login_rule *rule,
			     const char *before_networks, const char *before_ports);

/* For a policy that is not published. */
enum lg_refusal lg_login_rule_edit(struct lg_login_rules **rules, struct lg_id *host,
				   struct lg_login_rule **rule);
void lg_login_rule_set_chap(struct lg_login_rule *rule, struct lg_chap *chap, bool keeps_old);
void lg_login_rule_lift(struct lg_login_rule *rule);
enum lg_refusal lg_login_rule_add_network(struct lg_login_rule *rule,
					  const struct lg_network *network);
enum lg_refusal lg_login_rule_add_port(struct lg_login_rule *rule, const char *listed);
enum lg_refusal lg_login_rules_finish(struct lg_login_rules *rules,
				      const struct lg_login_rules *old, bool is_loaded);
void lg_login_rules_date(struct lg_login_rules *rules, u64 now);

#endif /* _LG_LOGIN_RULES_H */
