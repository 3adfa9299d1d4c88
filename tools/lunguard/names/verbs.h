/* SPDX-License-Identifier: GPL-2.0 */
/* The verbs that say who has which disks on a local coordinator, and what hosts are called. */
#ifndef LUNGUARD_NAMES_VERBS_H
#define LUNGUARD_NAMES_VERBS_H

#include "lib/local/naming.h"
#include "lunguard/verbs/verbs.h"

/* words.c: from options to statements. */
enum status require_named_disks(const struct invocation *call);
void add_flag(FILE *stream, const struct invocation *call, enum option_id id);
/* Set the right of each --match in @rights. */
enum status read_rules(const struct invocation *call, uint64_t until, json_object *rights);
/* Find what @text would grant and revoke, as the rows of "edits". NULL if it would be refused. */
enum status probe(const char *coordinator, const struct bytes *text, json_object **edits);
/* Check --comment, and give it to @record. An empty one removes it. */
enum status set_comment(const struct invocation *call, json_object *record);
enum status require_new_name(struct names *names, enum record_kind kind, const char *name);
/* Stage @naming, and apply @change. */
enum status finish_naming(struct naming *naming, struct change *change);

/* shares.c: the same verbs with --group. */
enum status grant_to_group(const struct invocation *call, uint64_t until);
enum status revoke_from_group(const struct invocation *call);

verb_fn local_grant, local_revoke, local_release, local_cancel, local_host_add, local_host_remove,
	local_host_rename, local_host_replace, local_group_add, local_group_remove,
	local_group_rename;

#endif
