// SPDX-License-Identifier: GPL-2.0
/* The device server's half of a Diffie-Hellman exchange. */
#include <crypto/dh.h>
#include <crypto/kpp.h>
#include <linux/random.h>
#include <linux/scatterlist.h>
#include <lunguard/cbcs.h>

#include "crypto/modp.h"
#include "crypto/primes.h"

/* RFC 3526 asks for up to 480 bits with the largest of these groups. */
#define EXPONENT_SIZE	64

/* The crypto API takes scatterlists, so none of this can be on the stack. */
struct workspace {
	union {
		u8 prime[LG_GROUP_SIZE_MAX];
		__be64 prime_words[LG_GROUP_SIZE_MAX / sizeof(u64)];
	};
	u8 input[LG_GROUP_SIZE_MAX];
	u8 output[LG_GROUP_SIZE_MAX];
	u8 exponent[EXPONENT_SIZE];
	u8 encoded[2 * LG_GROUP_SIZE_MAX];
	size_t size;
};

static const struct group {
	u16 code;
	const u64 *prime;
	size_t size;
} groups[] = {
	{ LG_GROUP_2048, modp_2048, sizeof(modp_2048) },
	{ LG_GROUP_3072, modp_3072, sizeof(modp_3072) },
	{ LG_GROUP_4096, modp_4096, sizeof(modp_4096) },
};

static const struct group *find_group(u16 code)
{
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
		if (groups[i].code == code)
			return &groups[i];
	return NULL;
}

size_t lg_dh_size(u16 group)
{
	return find_group(group) ? find_group(group)->size : 0;
}

/* From 2 to p - 2. The kernel itself checks this only in FIPS mode. */
static bool is_in_range(const struct workspace *work)
{
	size_t last = work->size - 1;
	int order = memcmp(work->input, work->prime, last);

	if (!memchr_inv(work->input, 0, last) && work->input[last] < 2)
		return false;
	return order < 0 || (!order && work->input[last] < work->prime[last] - 1);
}

static int set_exponent(struct crypto_kpp *transform, struct workspace *work)
{
	static const u8 generator = 2;
	const struct dh key = {
		.key = work->exponent,
		.key_size = sizeof(work->exponent),
		.p = work->prime,
		.p_size = work->size,
		.g = &generator,
		.g_size = sizeof(generator),
	};
	unsigned int length = crypto_dh_key_len(&key);

	return get_random_bytes_wait(work->exponent, sizeof(work->exponent)) ?:
	       crypto_dh_encode_key(work->encoded, length, &key) ?:
	       crypto_kpp_set_secret(transform, work->encoded, length);
}

/* The generator, or else the input, to the power of our exponent; zero-filled on the left. */
static int raise(struct crypto_kpp *transform, struct workspace *work, bool generator, u8 *result)
{
	struct kpp_request *request = kpp_request_alloc(transform, GFP_KERNEL);
	struct scatterlist input, output;
	DECLARE_CRYPTO_WAIT(wait);
	int error;

	if (!request)
		return -ENOMEM;
	sg_init_one(&input, work->input, work->size);
	sg_init_one(&output, work->output, work->size);
	kpp_request_set_input(request, generator ? NULL : &input, generator ? 0 : work->size);
	kpp_request_set_output(request, &output, work->size);
	kpp_request_set_callback(request, CRYPTO_TFM_REQ_MAY_BACKLOG | CRYPTO_TFM_REQ_MAY_SLEEP,
				 crypto_req_done, &wait);
	error = crypto_wait_req(generator ? crypto_kpp_generate_public_key(request) :
					    crypto_kpp_compute_shared_secret(request), &wait);
	kpp_request_free(request);
	memcpy(result, work->output, work->size);
	return error;
}

static enum lg_refusal answer(struct workspace *work, u8 *ours, u8 *shared)
{
	struct crypto_kpp *transform = crypto_alloc_kpp("dh", 0, 0);
	int error;

	if (IS_ERR(transform))
		return LG_E_NO_MEMORY;
	error = set_exponent(transform, work) ?: raise(transform, work, true, ours) ?:
		raise(transform, work, false, shared);
	crypto_free_kpp(transform);
	return !error ? LG_OK : error == -ENOMEM ? LG_E_NO_MEMORY : LG_E_PARAMETER;
}

/**
 * lg_dh_answer() - do the target's half of a Diffie-Hellman exchange
 * @group:	its number; each of the other three has lg_dh_size() bytes
 * @theirs:	the client's public value
 * @ours:	gets our public value
 * @shared:	gets the secret, which the caller wipes
 *
 * Context: May sleep.
 * Return: LG_OK, LG_E_PARAMETER for an unknown group or a bad value, or another failure.
 */
enum lg_refusal lg_dh_answer(u16 group, const u8 *theirs, u8 *ours, u8 *shared)
{
	struct workspace *work = kzalloc(sizeof(*work), GFP_KERNEL);
	enum lg_refusal refusal = LG_E_PARAMETER;

	if (!work)
		return LG_E_NO_MEMORY;
	work->size = lg_dh_size(group);
	memcpy(work->input, theirs, work->size);
	for (size_t i = 0; i < work->size / sizeof(u64); i++)
		work->prime_words[i] = cpu_to_be64(find_group(group)->prime[i]);
	if (work->size && is_in_range(work))
		refusal = answer(work, ours, shared);
	kfree_sensitive(work);
	return refusal;
}
