/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LG_LOCAL_TELL_H
#define LG_LOCAL_TELL_H

#include "lib/configfs.h"
#include "lib/local/local.h"

json_object *copy_rows(const struct bytes *text, const char *name);

/* Before the change. True, or *@cuts_off, says that one has told of what needs consent. */
enum status tell_effects(const struct change *change, struct bytes *text, bool *cuts_off);
bool tell_keys(const struct bytes *text);
enum status tell_newcomers(const struct change *change, bool *cuts_off);
bool tell_pruned(const struct change *change, const struct bytes *text);
void tell_edits(const struct bytes *text);
void tell_displaced(const struct change *change, const struct account *account);

/* After it. */
enum status tell_stranded(const struct change *change, const struct account *account,
			  json_object *stranded);
void tell_result(const struct request *request, const struct outcome *outcome,
		 const struct account *account, bool has_edits, json_object *stranded);
enum status tell_limits(const struct change *change, const struct bytes *text);

#endif
