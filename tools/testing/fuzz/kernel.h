/* SPDX-License-Identifier: GPL-2.0 */
/*
 * As much of the kernel as the module's policy code needs to run in a fuzzer, which has one
 * thread. The Makefile puts this before each file, and gives it empty headers to include.
 */
#ifndef LG_FUZZ_KERNEL_H
#define LG_FUZZ_KERNEL_H

#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <linux/kernel.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef int32_t s32;
typedef int gfp_t;
typedef int (*cmp_func_t)(const void *a, const void *b);

#define U8_MAX UINT8_MAX
#define U16_MAX UINT16_MAX
#define S32_MAX INT32_MAX
#define S64_MAX INT64_MAX
#define U32_MAX UINT32_MAX
#define U64_MAX ULLONG_MAX
#define SZ_2M (2 << 20)
#define MSEC_PER_SEC 1000L
#define BIT(n) (1UL << (n))
#define GENMASK(high, low) ((~0UL >> (63 - (high))) & (~0UL << (low)))

#define __rcu
#define ____cacheline_aligned_in_smp
#define noinline
#define __read_mostly
#define __aligned(size) __attribute__((aligned(size)))
#define __nonstring
#define DECLARE_FLEX_ARRAY(type, name) type name[0]
#define BUILD_BUG_ON(condition) static_assert(!(condition))
#define __printf(at, first) __attribute__((format(printf, at, first)))
#define fallthrough __attribute__((fallthrough))
#define likely(x) (x)
#define unlikely(x) (x)
#define READ_ONCE(x) (x)
#define WRITE_ONCE(x, value) ((x) = (value))
#define WARN_ON_ONCE(x) ((x) ? abort(), true : false)
#define NOTHING(...) ((void)0)
#define pr_err NOTHING
#define BITS_PER_LONG 64
#define pr_warn NOTHING
#define pr_crit NOTHING
#define MODULE_DESCRIPTION(text)
#define MODULE_LICENSE(text)

#define container_of(pointer, type, member) ((type *)((uintptr_t)(pointer)-offsetof(type, member)))
#define offsetofend(type, member) (offsetof(type, member) + sizeof(((type *)0)->member))
#define struct_size(p, member, count) (sizeof(*(p)) + sizeof((p)->member[0]) * (size_t)(count))
#define min(a, b)                     \
	({                            \
		__auto_type a_ = (a); \
		__auto_type b_ = (b); \
		a_ < b_ ? a_ : b_;    \
	})
#define max(a, b)                     \
	({                            \
		__auto_type c_ = (a); \
		__auto_type d_ = (b); \
		c_ > d_ ? c_ : d_;    \
	})
#define min_t(type, a, b) min((type)(a), (type)(b))
#define max_t(type, a, b) max((type)(a), (type)(b))
#define clamp_t(type, x, low, high) min_t(type, max_t(type, x, low), high)
#define swap(a, b)                    \
	({                            \
		__auto_type e_ = (a); \
		(a) = (b);            \
		(b) = e_;             \
	})
#define roundup_pow_of_two(n) ((n) < 2 ? 1 : 1UL << (64 - __builtin_clzl((n)-1)))
#define div_u64(a, b) ((u64)(a) / (b))
#define DIV_ROUND_UP_ULL(a, b) (((a) + (b)-1) / (b))
#define cpu_to_be64 htobe64
#define be64_to_cpu(x) ((u64)be64toh(x))
#define be32_add_cpu(p, n) (*(p) = htobe32(be32toh(*(p)) + (n)))
#define be64_to_cpup(p) be64_to_cpu(*(const __be64 *)(p))

/* Memory. Each allocation has its exact size, so the sanitizer sees any step past it. */
enum {
	GFP_KERNEL,
	GFP_ATOMIC,
	__GFP_NOWARN,
	__GFP_NOFAIL
};

#define kmalloc(size, gfp) malloc(size)
#define kzalloc(size, gfp) calloc(1, size)
#define kmalloc_array(count, size, gfp) malloc((count) * (size))
#define krealloc_array(p, count, size, gfp) reallocarray(p, count, size)
#define kmemdup(p, size, gfp) memcpy(malloc(size), p, size)
#define kstrdup(text, gfp) strdup(text)
#define kfree(p) free((void *)(p))
#define kvmalloc kmalloc
#define kvmalloc_array(count, size, gfp) kmalloc((size_t)(count) * (size), gfp)
#define kvzalloc kzalloc
#define cmpxchg(place, old, new) __sync_val_compare_and_swap(place, old, new)
#define kvcalloc(count, size, gfp) calloc(count, size)
#define kvmemdup kmemdup
#define kvfree kfree
#define kfree_sensitive kfree
#define kvfree_sensitive(p, size) kfree(p)

#define memzero_explicit explicit_bzero
#define crypto_memneq(a, b, size) (memcmp(a, b, size) != 0)
#define __inline_bsearch bsearch
#define bsearch(key, base, count, size, order) \
	((count) ? (bsearch)(key, base, count, size, order) : NULL)
#define sort(base, count, size, order, unused) ((count) ? qsort(base, count, size, order) : (void)0)
#define strscpy(to, from, size) snprintf(to, size, "%s", from)
#define strscpy_pad strncpy
#define ktime_get_real_seconds() 1700000000
#define get_random_bytes_wait(bytes, size) (get_random_bytes(bytes, size), 0)

void memcpy_and_pad(void *to, size_t size, const void *from, size_t count, int pad);
const void *memchr_inv(const void *bytes, int value, size_t size);
int match_string(const char *const *names, size_t count, const char *name);
int kstrtou64(const char *text, unsigned int base, u64 *number);
/* The same in each run, so that an input always does the same. */
u64 get_random_u64(void);
void get_random_bytes(void *bytes, size_t size);
void kernel_reset(void);

typedef struct {
	u64 key[2];
} siphash_key_t;
u64 siphash(const void *bytes, size_t size, const siphash_key_t *key);

struct crypto_shash;
#define SHA512_DIGEST_SIZE 64
#define IS_ERR(p) (!(p))
#define PTR_ERR(p) (-ENOENT)
#define crypto_free_shash kfree
struct crypto_shash *crypto_alloc_shash(const char *name, u32 type, u32 mask);
int crypto_shash_setkey(struct crypto_shash *transform, const u8 *key, unsigned int size);
int crypto_shash_tfm_digest(struct crypto_shash *transform, const u8 *data, unsigned int size,
			    u8 *digest);

enum dma_data_direction {
	DMA_BIDIRECTIONAL,
	DMA_TO_DEVICE,
	DMA_FROM_DEVICE,
	DMA_NONE
};

struct scatterlist {
	u8 *bytes;
	size_t length;
};

size_t sg_pcopy_from_buffer(struct scatterlist *sg, unsigned int count, const void *bytes,
			    size_t size, size_t skip);
size_t sg_pcopy_to_buffer(struct scatterlist *sg, unsigned int count, void *bytes, size_t size,
			  size_t skip);
unsigned int scsi_command_size(const u8 *cdb);

#include "containers.h"
#include "locking.h"

struct kunit {
	void *priv;
};

#define kunit_kzalloc(test, size, gfp) calloc(1, size)
#define KUNIT_ASSERT_EQ(test, a, b) ((a) == (b) ? (void)0 : abort())
#define KUNIT_EXPECT_PTR_EQ KUNIT_ASSERT_EQ
#define KUNIT_ASSERT_FALSE(test, x) KUNIT_ASSERT_EQ(test, !(x), true)
#define KUNIT_ASSERT_NOT_NULL(test, p) KUNIT_ASSERT_FALSE(test, !(p))

#endif
