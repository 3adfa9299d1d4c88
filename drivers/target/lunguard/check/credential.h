/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_CREDENTIAL_H
#define _LG_CREDENTIAL_H

#include "nexus/context.h"

/**
 * struct lg_enforcer - one nexus at one protected unit; valid under RCU or the coordinator's mutex
 * @coordinator: whose unit it is
 * @context:	the nexus's, or NULL if it has never asked for its token
 * @protection:	the unit's
 * @keyring:	whose keys serve it
 * @naa:	its name
 */
struct lg_enforcer {
	struct lg_coordinator *coordinator;
	struct lg_context *context;
	const struct lg_protection *protection;
	const struct lg_protection *keyring;
	struct lg_naa naa;
};

/* Which key a credential must come from. */
enum lg_signer {
	LG_BY_WORKING_KEY,
	LG_BY_ANY_KEY,		/* a working key, or the master key */
	LG_BY_MASTER_KEY,
	LG_BY_NEXT_KEY,		/* the master key of an exchange under way */
	LG_BY_ANY_OR_NEXT_KEY,
};

struct lg_demand {
	u8 permissions;
	enum lg_signer signer;
};

static inline u64 lg_expiry(const struct lg_capability *capability)
{
	return lg_time_from_wire(capability->expiry) ?: U64_MAX;
}

/* @naa is NULL for the well known logical unit. Return: false if the unit is not protected. */
bool lg_enforcer_init(struct lg_enforcer *enforcer, struct lg_coordinator *coordinator,
		      struct lg_context *context, const struct lg_naa *naa);

/* Whether @cred meets @demand now. These are for any context, and compute no HMAC. */
enum lg_refusal lg_judge(const struct lg_enforcer *enforcer, const struct lg_cred *cred,
			 struct lg_demand demand);
/* What has become of the credential that a nexus attached last. The last two are its own word. */
enum lg_attachment {
	LG_NEVER_ATTACHED,
	LG_LAPSED,
	LG_ATTACHED,
	LG_DETACHED,
};

enum lg_attachment lg_attachment(const struct lg_enforcer *enforcer);
enum lg_refusal lg_check_attached(const struct lg_enforcer *enforcer, u8 permissions);

u64 lg_attached_until(const struct lg_enforcer *enforcer, u8 permissions);
bool lg_has_presented(const struct lg_enforcer *enforcer, u8 permissions);
bool lg_is_open_to(const struct lg_policy *policy, struct lg_nexus *nexus,
		   const struct lg_naa *naa);

/* These are for process context, and never sleep. */
enum lg_refusal lg_check_wrapped(const struct lg_enforcer *enforcer,
				 const struct lg_credential *credential, struct lg_demand demand);
enum lg_refusal lg_spend_master(const struct lg_enforcer *enforcer, struct lg_demand demand,
				u32 *algorithm);
enum lg_refusal lg_attach(const struct lg_enforcer *enforcer,
			  const struct lg_credential *credential);
enum lg_refusal lg_detach(const struct lg_enforcer *enforcer);

#endif /* _LG_CREDENTIAL_H */
