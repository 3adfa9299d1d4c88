/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_POLICY_H
#define _LG_POLICY_H

#include "policy/acl.h"
#include "policy/annotation.h"
#include "policy/format.h"
#include "policy/login_rules.h"
#include "policy/ports.h"
#include "policy/protection.h"
#include "policy/suspension.h"
#include "policy/tokens.h"

/* Who is shown a target, and let into it. */
enum lg_logins {
	LG_LOGINS_ANY,
	LG_LOGINS_GRANTED,
	LG_NR_LOGINS
};

/**
 * struct lg_settings - the scalar part of a policy
 * @enabled:	access controls are on
 * @monitor:	what the policy forbids is counted, and let through
 * @inband:	whoever has @key may manage in band
 * @allow_override: OVERRIDE MGMT ID KEY is up to the lockout timer
 * @durable:	changes are saved before they take effect
 * @held:	a stored state exists but can't be read, so its ports are unknown.
 *		Every port that no other coordinator guards is kept closed.
 * @standby:	its state is on another node of a cluster, so its own ports are kept closed
 * @destroyed:	nothing is left but to remove the coordinator
 * @require_chap: an iSCSI host with no credentials here can't log in
 * @logins:	enum lg_logins
 * @wire_format: enum lg_wire_format. Under 99-245r7 an override can set @key, and so
 *		@lockout, while access controls are off.
 * @lockout:	the override lockout timer's initial value, in seconds
 * @key:	the management identifier key
 * @naa:	the name of the coordinator's well known logical units
 */
struct lg_settings {
	bool enabled;
	bool monitor;
	bool inband;
	bool allow_override;
	bool durable;
	bool held;
	bool standby;
	bool destroyed;
	bool require_chap;
	u8 logins;
	u8 wire_format;
	u16 lockout;
	u64 key;
	struct lg_naa naa;
};

static inline const struct lg_format_rules *lg_rules_of(const struct lg_settings *settings)
{
	return &lg_formats[settings->wire_format];
}

/* 99-245r7's "default state", in which there is no key to check. */
static inline bool lg_is_default_state(const struct lg_settings *settings)
{
	return !settings->enabled && !settings->key;
}

extern const char *const lg_wire_format_names[LG_NR_WIRE_FORMATS];
extern const char *const lg_logins_names[LG_NR_LOGINS];

/*
 * All that managers decide. Immutable once published; a change replaces it whole. @revision counts
 * the changes after which it has differed. @annotated is that of the last to change @annotation.
 */
struct lg_policy {
	struct rcu_head rcu;
	u64 revision;
	struct lg_settings settings;
	struct lg_ports *ports;
	struct lg_tokens tokens;
	struct lg_acl *acl;
	struct lg_protections protections;
	struct lg_suspended *suspended;
	struct lg_login_rules *login_rules;
	struct lg_annotation *annotation;
	u64 annotated;
};

/* The name of the SECURITY PROTOCOL well known logical unit, by which capabilities mean it. */
static inline struct lg_naa lg_security_naa(const struct lg_settings *settings)
{
	struct lg_naa naa = settings->naa;

	naa.bytes[sizeof(naa) - 1] ^= 1;
	return naa;
}

struct lg_policy *lg_policy_create(void);
struct lg_policy *lg_policy_copy(const struct lg_policy *policy);
bool lg_policy_differs(const struct lg_policy *old, const struct lg_policy *new);
void lg_policy_free(struct lg_policy *policy);
enum lg_refusal lg_policy_unguard(struct lg_policy *policy);

#endif /* _LG_POLICY_H */
