/* SPDX-License-Identifier: GPL-2.0 */
/* The cryptography of CbCS, as a host or a security manager does it. */
#ifndef LG_CREDENTIAL_H
#define LG_CREDENTIAL_H

#include <lunguard/cbcs.h>
#include <openssl/types.h>

#include "lib/clock.h"
#include "lib/report.h"

/* INVALID FIELD IN CDB, which is all that a target says of a bad credential. */
#define SENSE_BAD_CDB 0x052400

/* One for @naa that allows nothing, for ever, whatever the tag. */
struct lg_capability capability_for(const struct lg_naa *naa, uint32_t algorithm,
				    unsigned int key_version);
struct lg_credential credential_sign(const struct lg_capability *capability,
				     const struct lg_secret *key);
/* What is sent on the nexus that has @token: the capability key stays here. */
struct lg_credential credential_present(const struct lg_credential *credential,
					const uint8_t token[LG_SECURITY_TOKEN_SIZE]);
/* Whether it can be presented at all. */
bool credential_is_understood(const struct lg_credential *credential);

void derive_working_key(const struct lg_master_key *master, uint32_t algorithm,
			const uint8_t seed[LG_SEED_SIZE], struct lg_secret *key);

/* The client's half of a Diffie-Hellman exchange. */
struct exchange {
	EVP_PKEY *key;
	size_t size;
	uint8_t ours[LG_GROUP_SIZE_MAX];
};

void exchange_begin(struct exchange *exchange, uint16_t group);
/* @identification is VPD page 83h. Return: false if @theirs is no value of the group. */
bool exchange_finish(struct exchange *exchange, const uint8_t *theirs,
		     const struct bytes *identification, uint32_t algorithm,
		     const struct lg_master_key *old, struct lg_master_key *next);
void exchange_free(struct exchange *exchange);

#endif
