/* SPDX-License-Identifier: GPL-2.0 */
/* What a policy file would change. */
#ifndef LUNGUARD_ADMIN_PLAN_H
#define LUNGUARD_ADMIN_PLAN_H

#include "lunguard/admin/admin.h"

/* Either may be NULL. */
struct difference {
	const struct host *old, *new;
};

struct work {
	struct situation situation;
	struct policy wanted;
	struct difference *differences;
	size_t count;
	struct bytes login_statements, login_description;
	struct names names; /* as they are wanted */
	struct bytes other_statements,
		other_description; /* of those, and whatever the caller adds */
	size_t nr_hosts; /* whose grants or login rules change */
};

/* Fill the rest of @work from its situation. */
enum status work_plan(struct work *work, const struct node *root);
/* The same for a caller that has filled in what is wanted. It may have begun the two other texts.
 */
void work_compare(struct work *work, const struct logins *wanted);
/* The names of the disks in a catalog, by their NAA names. */
json_object *disks_of(const struct catalog *catalog);
bool work_is_empty(const struct work *work);
/* Put the differences into words, in @text. Return: whether anyone loses access. */
bool work_describe(const struct work *work, struct bytes *text);
void work_free(struct work *work);

#define AUTO_WORK __attribute__((cleanup(work_free)))

/* apply.c: make the change that @plan works out, again and again until no other comes between. */
enum status apply_plan(const struct invocation *call,
		       enum status (*plan)(struct work *work, void *data), void *data);

#endif
