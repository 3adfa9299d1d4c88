// SPDX-License-Identifier: GPL-2.0
#include <openssl/hmac.h>

#include "kernel.h"

#include <lunguard/cbcs.h>

#include "crypto/modp.h"

void memcpy_and_pad(void *to, size_t size, const void *from, size_t count, int pad)
{
	memset(to, pad, size);
	memcpy(to, from, min(size, count));
}

const void *memchr_inv(const void *bytes, int value, size_t size)
{
	for (const u8 *byte = bytes; size--; byte++)
		if (*byte != value)
			return byte;
	return NULL;
}

int match_string(const char *const *names, size_t count, const char *name)
{
	for (size_t i = 0; i < count; i++)
		if (!strcmp(names[i], name))
			return (int)i;
	return -EINVAL;
}

int kstrtou64(const char *text, unsigned int base, u64 *number)
{
	if (!*text || text[strspn(text, "0123456789")])
		return -EINVAL;
	errno = 0;
	*number = strtoull(text, NULL, (int)base);
	return -errno;
}

static u64 dice;

void kernel_reset(void)
{
	dice = 0;
}

/* Small numbers, so that the fuzzer can guess a proxy token. */
u64 get_random_u64(void)
{
	return ++dice;
}

void get_random_bytes(void *bytes, size_t size)
{
	memset(bytes, (int)++dice, size);
}

u64 siphash(const void *bytes, size_t size, const siphash_key_t *key)
{
	u64 sum = 0;

	for (const u8 *byte = bytes; size--; byte++)
		sum = sum * 131 + *byte;
	return sum;
}

struct crypto_shash {
	const EVP_MD *digest;
	u8 key[64];
	unsigned int size;
};

struct crypto_shash *crypto_alloc_shash(const char *name, u32 type, u32 mask)
{
	struct crypto_shash *transform = calloc(1, sizeof(*transform));

	transform->digest = strstr(name, "512") ? EVP_sha512() : EVP_sha256();
	return transform;
}

int crypto_shash_setkey(struct crypto_shash *transform, const u8 *key, unsigned int size)
{
	transform->size = size;
	memcpy(transform->key, key, size);
	return 0;
}

int crypto_shash_tfm_digest(struct crypto_shash *transform, const u8 *data, unsigned int size,
			    u8 *digest)
{
	return !HMAC(transform->digest, transform->key, (int)transform->size, data, size, digest,
		     NULL);
}

/* In place of cbcs/dh.c, which is arithmetic and parses nothing. Its values are a few bytes. */
size_t lg_dh_size(u16 group)
{
	return group >= LG_GROUP_2048 && group <= LG_GROUP_4096 ? 4 : 0;
}

enum lg_refusal lg_dh_answer(u16 group, const u8 *theirs, u8 *ours, u8 *shared)
{
	memset(ours, 0, lg_dh_size(group));
	memmove(shared, theirs, lg_dh_size(group));
	return LG_OK;
}

static size_t fit(const struct scatterlist *sg, size_t size, size_t skip)
{
	return skip < sg->length ? min(size, sg->length - skip) : 0;
}

size_t sg_pcopy_from_buffer(struct scatterlist *sg, unsigned int count, const void *bytes,
			    size_t size, size_t skip)
{
	size = fit(sg, size, skip);
	if (size)
		memcpy(sg->bytes + skip, bytes, size);
	return size;
}

size_t sg_pcopy_to_buffer(struct scatterlist *sg, unsigned int count, void *bytes, size_t size,
			  size_t skip)
{
	size = fit(sg, size, skip);
	if (size)
		memcpy(bytes, sg->bytes + skip, size);
	return size;
}

unsigned int scsi_command_size(const u8 *cdb)
{
	static const u8 by_group[] = { 6, 10, 10, 12, 16, 12, 10, 10 };

	return cdb[0] == 0x7f ? cdb[7] + 8 : by_group[cdb[0] >> 5];
}

static struct rcu_head *deferred;

void call_rcu(struct rcu_head *head, void (*run)(struct rcu_head *head))
{
	head->run = run;
	head->next = deferred;
	deferred = head;
}

void rcu_barrier(void)
{
	while (deferred) {
		struct rcu_head *head = deferred;

		deferred = head->next;
		if (head->run)
			head->run(head);
		else
			free(head->memory);
	}
}

void flush_workqueue(struct workqueue_struct *queue)
{
	struct work_struct *work = queue->waiting;

	queue->waiting = NULL;
	if (work)
		work->run(work);
}
