/* SPDX-License-Identifier: GPL-2.0 */
/* The rules for logins as a whole: as a policy file has them, or as a coordinator does. */
#ifndef LG_POLICY_LOGINS_H
#define LG_POLICY_LOGINS_H

#include "lib/document.h"
#include "lib/model/chap.h"
#include "lib/names/names.h"

/*
 * @hosts has an object for each host's name. Its "from" and "via" are sets. Its "chap" is as in the
 * listing "chap_secrets", or is true for whichever secret the host has. "keep_old" and "admit" are
 * flags.
 */
struct logins {
	json_object *hosts; /* NULL if a file does not say */
	bool follow_grants, require_chap;
};

enum status logins_read(struct logins *logins, const struct source *source);
bool logins_are_default(const struct logins *logins);
void logins_free(struct logins *logins);
/* The rule of @host, which is made if need be. */
json_object *logins_rule(struct logins *logins, const struct lg_id *host);
bool logins_have(const struct logins *logins, const struct lg_id *host);
/* As the member "logins" of a policy file. */
json_object *logins_export(const struct logins *logins, bool secrets);

/*
 * Write the @statements that make @wanted of @present, and their description. The @hosts that
 * change are added to that set.
 */
void logins_compare(const struct logins *present, const struct logins *wanted, FILE *statements,
		    FILE *description, json_object *hosts);

/* Only the statements, and only for the hosts that @wanted has. Its secrets are in use already. */
void logins_update(const struct logins *present, const struct logins *wanted, FILE *statements);

/* logins_file.c. A mistake is left in @root's document. @names are the file's, or NULL. */
void logins_of_file(struct logins *logins, const struct node *root, const struct logins *present,
		    struct names *names);

#endif
