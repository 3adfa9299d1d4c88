// SPDX-License-Identifier: GPL-2.0
/* The two integrity check value algorithms. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <crypto/hash.h>
#include <crypto/sha2.h>

#include "crypto/mac.h"

static struct {
	u32 code;
	const char *name;
	struct crypto_shash *transform;
} algorithms[] = {
	{ LG_HMAC_SHA256, "hmac(sha256)" },
	{ LG_HMAC_SHA512, "hmac(sha512)" },
};

/* A transform holds one key at a time. Only credentials that are new to a nexus come here. */
static DEFINE_SPINLOCK(transforms_lock);

void lg_mac_exit(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(algorithms); i++) {
		crypto_free_shash(algorithms[i].transform);
		algorithms[i].transform = NULL;
	}
}

int lg_mac_init(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(algorithms); i++) {
		struct crypto_shash *transform = crypto_alloc_shash(algorithms[i].name, 0, 0);

		if (IS_ERR(transform)) {
			pr_err("the kernel lacks %s (%pe)\n", algorithms[i].name, transform);
			lg_mac_exit();
			return PTR_ERR(transform);
		}
		algorithms[i].transform = transform;
	}
	return 0;
}

/**
 * lg_mac() - compute an HMAC
 * @algorithm:	the proposal's code for it
 * @key:	the key
 * @data:	the message
 * @size:	its length
 * @result:	gets the MAC, cut to the algorithm's size and padded with zeros
 *
 * Context: Takes a spinlock that all callers share.
 * Return: false for an unknown algorithm.
 */
bool lg_mac(u32 algorithm, const struct lg_secret *key, const void *data, size_t size,
	    struct lg_secret *result)
{
	u8 digest[SHA512_DIGEST_SIZE];
	int error = -ENOENT;

	for (size_t i = 0; i < ARRAY_SIZE(algorithms); i++) {
		if (algorithms[i].code != lg_algorithm(algorithm))
			continue;
		spin_lock(&transforms_lock);
		error = crypto_shash_setkey(algorithms[i].transform, key->bytes, sizeof(*key)) ?:
			crypto_shash_tfm_digest(algorithms[i].transform, data, size, digest);
		spin_unlock(&transforms_lock);
	}
	if (!error)
		memcpy_and_pad(result, sizeof(*result), digest, lg_mac_size(algorithm), 0);
	memzero_explicit(digest, sizeof(digest));
	return !error;
}

bool lg_mac_flipped(u32 algorithm, const struct lg_secret *key, u8 *seed, size_t size,
		    struct lg_secret *result)
{
	bool known;

	seed[size - 1] ^= 1;
	known = lg_mac(algorithm, key, seed, size, result);
	seed[size - 1] ^= 1;
	return known;
}
