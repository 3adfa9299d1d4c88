/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_ANNOTATION_H
#define _LG_ANNOTATION_H

#include <linux/refcount.h>
#include <linux/slab.h>

/*
 * What the tools keep with a policy, such as hosts' names. It is lines of ASCII, sorted by their
 * first words, and means nothing here. Immutable; NULL stands for an empty one.
 */
struct lg_annotation {
	refcount_t refs;
	size_t length;
	char text[];
};

static inline struct lg_annotation *lg_annotation_get(struct lg_annotation *annotation)
{
	if (annotation)
		refcount_inc(&annotation->refs);
	return annotation;
}

static inline void lg_annotation_put(struct lg_annotation *annotation)
{
	if (annotation && refcount_dec_and_test(&annotation->refs))
		kvfree(annotation);
}

#endif /* _LG_ANNOTATION_H */
