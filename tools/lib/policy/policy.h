/* SPDX-License-Identifier: GPL-2.0 */
/* An access control list as a whole: as a file has it, or as a coordinator does. */
#ifndef LG_POLICY_POLICY_H
#define LG_POLICY_POLICY_H

#include "lib/document.h"
#include "lib/model/units.h"
#include "lib/names/names.h"

struct grant {
	uint16_t lun;
	bool read_only;
	/* In a blind catalog it stands for the default LUN, which it holds. */
	struct lg_naa naa;
	const char *target; /* only from a file, its catalog_target() */
	uint64_t until; /* as in struct right, here and below */
};

struct rule {
	char pattern[LG_RULE_SIZE];
	bool read_only;
	uint64_t until;
};

struct host {
	struct lg_id id;
	bool all;
	uint64_t until; /* of that */
	size_t count;
	struct grant *grants; /* by LUN, then by disk */
	size_t nr_rules;
	struct rule *rules; /* by pattern */
};

struct policy {
	bool enabled;
	size_t count;
	struct host *hosts; /* by identifier */
};

/* policy.c */
/* From the listing @acl, and then "rules" and "expiries". */
enum status policy_read(struct policy *policy, const struct source *source, const char *acl,
			bool enabled);
/* A new set of rights, as lib/names has them. @host may be NULL. */
json_object *rights_of_host(const struct host *host);
int compare_grants(const void *a, const void *b);
const struct rule *rule_of(const struct host *host, const char *pattern);
void host_add_rule(struct host *host, const struct rule *rule);
void policy_clear(struct policy *policy);
bool hosts_have_the_same(const struct host *a, const struct host *b);
/* An AccessID as its fingerprint, unless @secrets. */
const char *host_name(char text[LG_ID_TEXT_SIZE], const struct lg_id *id, bool secrets);
const char *disk_name(char text[LG_NAA_TEXT_SIZE], const struct catalog *catalog,
		      const struct lg_naa *naa);
uint64_t blind_default_lun(const struct lg_naa *naa);

/*
 * policy_file.c. A mistake is left in @root's document. @present is for fingerprints. A file of
 * format 2 has its hosts and groups put into @names, in place of all that those have.
 */
void policy_of_file(struct policy *policy, const struct node *root, const struct catalog *catalog,
		    const struct policy *present, struct names *names);

/* names_file.c */
bool has_names(const struct node *root);
/* All but the rights. */
void names_of_file(struct names *names, const struct node *root);
/* Return: the record of the host that @node names, or NULL if it is written like an initiator. */
json_object *read_alias(const struct node *node, struct names *names);
/* As people paste names: with blanks around them. For free(). */
char *read_name(const struct node *node);
void read_host(const struct node *node, struct lg_id *id);

#endif
