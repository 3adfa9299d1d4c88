// SPDX-License-Identifier: GPL-2.0
#include "lib/scsi/credential.h"

#include <openssl/core_names.h>
#include <openssl/dh.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <string.h>

static void mac(uint32_t algorithm, const struct lg_secret *key, const void *data, size_t size,
		struct lg_secret *result)
{
	uint8_t digest[EVP_MAX_MD_SIZE];

	must(HMAC(lg_algorithm(algorithm) == LG_HMAC_SHA256 ? EVP_sha256() : EVP_sha512(), key,
		  sizeof(*key), data, size, digest, NULL));
	memset(result, 0, sizeof(*result));
	memcpy(result, digest, lg_mac_size(algorithm));
	explicit_bzero(digest, sizeof(digest));
}

struct lg_capability capability_for(const struct lg_naa *naa, uint32_t algorithm,
				    unsigned int key_version)
{
	return (struct lg_capability){
		.format = LG_CAPABILITY_FORMAT | key_version,
		.method = LG_CAPKEY,
		.algorithm = htobe32(algorithm),
		.name_type = LG_DESIGNATOR_NAA,
		.name_length = sizeof(*naa),
		.naa = *naa,
	};
}

struct lg_credential credential_sign(const struct lg_capability *capability,
				     const struct lg_secret *key)
{
	struct lg_credential credential = { *capability };

	if (capability->method == LG_CAPKEY)
		mac(be32toh(capability->algorithm), key, capability, sizeof(*capability),
		    &credential.check);
	return credential;
}

struct lg_credential credential_present(const struct lg_credential *credential,
					const uint8_t token[LG_SECURITY_TOKEN_SIZE])
{
	struct lg_credential presented = { credential->capability };

	if (credential->capability.method == LG_CAPKEY)
		mac(be32toh(credential->capability.algorithm), &credential->check, token,
		    LG_SECURITY_TOKEN_SIZE, &presented.check);
	return presented;
}

bool credential_is_understood(const struct lg_credential *credential)
{
	const struct lg_capability *capability = &credential->capability;

	return (capability->format & ~LG_KEY_VERSION_MASK) == LG_CAPABILITY_FORMAT &&
	       (capability->method == LG_NOSEC ||
		(capability->method == LG_CAPKEY && lg_mac_size(be32toh(capability->algorithm))));
}

void derive_working_key(const struct lg_master_key *master, uint32_t algorithm,
			const uint8_t seed[LG_SEED_SIZE], struct lg_secret *key)
{
	uint8_t flipped[LG_SEED_SIZE];

	memcpy(flipped, seed, sizeof(flipped));
	flipped[sizeof(flipped) - 1] ^= 1;
	mac(algorithm, &master->generation, flipped, sizeof(flipped), key);
	explicit_bzero(flipped, sizeof(flipped));
}

void exchange_begin(struct exchange *exchange, uint16_t group)
{
	const char *name = group == LG_GROUP_2048 ? "modp_2048" :
			   group == LG_GROUP_3072 ? "modp_3072" :
						    "modp_4096";
	EVP_PKEY_CTX *context = must(EVP_PKEY_CTX_new_from_name(NULL, "DH", NULL));

	*exchange = (struct exchange){};
	/* The encoded value is zero-filled to the size of the prime. */
	if (EVP_PKEY_keygen_init(context) <= 0 || EVP_PKEY_CTX_set_group_name(context, name) <= 0 ||
	    EVP_PKEY_generate(context, &exchange->key) <= 0 ||
	    !EVP_PKEY_get_octet_string_param(exchange->key, OSSL_PKEY_PARAM_ENCODED_PUBLIC_KEY,
					     exchange->ours, sizeof(exchange->ours),
					     &exchange->size))
		die("OpenSSL can't make a key in group %s", name);
	EVP_PKEY_CTX_free(context);
}

static bool share(const struct exchange *exchange, const uint8_t *theirs, void *secret)
{
	EVP_PKEY_CTX *context = must(EVP_PKEY_CTX_new(exchange->key, NULL));
	EVP_PKEY *peer = must(EVP_PKEY_new());
	size_t size = exchange->size;
	bool well;

	well = EVP_PKEY_copy_parameters(peer, exchange->key) > 0 &&
	       EVP_PKEY_set1_encoded_public_key(peer, theirs, size) > 0 &&
	       EVP_PKEY_derive_init(context) > 0 && EVP_PKEY_CTX_set_dh_pad(context, 1) > 0 &&
	       /* Setting the value has checked its range, which is enough with a safe prime. */
	       EVP_PKEY_derive_set_peer_ex(context, peer, 0) > 0 &&
	       EVP_PKEY_derive(context, secret, &size) > 0;
	EVP_PKEY_free(peer);
	EVP_PKEY_CTX_free(context);
	return well;
}

bool exchange_finish(struct exchange *exchange, const uint8_t *theirs,
		     const struct bytes *identification, uint32_t algorithm,
		     const struct lg_master_key *old, struct lg_master_key *next)
{
	size_t size = exchange->size + identification->size;
	AUTO_WIPE struct bytes seed = { must(malloc(size)), size };

	if (!share(exchange, theirs, seed.data))
		return false;
	memcpy(seed.data + exchange->size, identification->data, identification->size);
	mac(algorithm, &old->generation, seed.data, size, &next->generation);
	seed.data[size - 1] ^= 1;
	mac(algorithm, &old->generation, seed.data, size, &next->authentication);
	return true;
}

void exchange_free(struct exchange *exchange)
{
	EVP_PKEY_free(exchange->key);
	exchange->key = NULL;
}
