/* SPDX-License-Identifier: GPL-2.0 */
/* What a host has through its groups, and what it has of its own. */
#ifndef LG_NAMES_SHARING_H
#define LG_NAMES_SHARING_H

#include "lib/names/names.h"

/* The sum of the rights of a host's groups. */
struct shared {
	json_object *rights;
	json_object
		*groups; /* for each of those, the name of the group whose right is the greatest */
};

/* @host may be NULL. */
struct shared shared_by(struct names *names, json_object *host);
void shared_free(struct shared *shared);

#define AUTO_SHARED __attribute__((cleanup(shared_free)))

/* A new set, of those among the rights that it @holds which @initiator would keep in no group. */
json_object *own_rights(struct names *names, const char *initiator, const struct shared *shared,
			json_object *holds);
/* Of the own rights of its initiators, those that all have alike. @aces has what each holds. */
json_object *common_rights(struct names *names, json_object *host, json_object *aces);
/* Take the rights that have expired out of a group, which has these @members. */
void drop_ended(json_object *group, json_object *members, json_object *aces);
/* A new object with an array of the hosts of each group, by its key. It parses all. */
json_object *index_members(struct names *names);
/* What each initiator holds, by its key, from the "hosts" that 'show' has. */
json_object *aces_of_rows(json_object *hosts);
/* The same from the listing "aces" of a transaction. */
json_object *aces_of_text(const struct bytes *text);

#endif
