/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_SURVEY_H
#define _LG_SURVEY_H

#include "policy/acl.h"

/**
 * struct lg_survey - bringing a catalog up to date with what the target exports
 * @catalog:	which
 * @topology:	whose lock the caller holds
 * @match:	how the coordinator guards a port, if it does
 * @has_wildcards: it lists a pattern with a star in the WWN
 * @acl:	its ACL, or NULL if that is not known yet
 * @now:	in milliseconds
 * @regrouped:	set if a port has come to a target device
 * @must_save:	set if a stored state would differ
 */
struct lg_survey {
	struct lg_catalog *catalog;
	struct lg_topology *topology;
	enum lg_port_match (*match)(const struct lg_survey *survey, const char *port);
	bool has_wildcards;
	const struct lg_acl *acl;
	u64 now;
	bool regrouped;
	bool must_save;
};

/* survey.c. Both leave the sections that have new inventories in &lg_catalog.stale. */
enum lg_refusal lg_survey_all(struct lg_survey *survey);
enum lg_refusal lg_survey_export(struct lg_survey *survey, const struct lg_export *export);

/* grouping.c */
enum lg_refusal lg_place_port(struct lg_survey *survey, const char *port,
			      enum lg_port_match match);

#endif /* _LG_SURVEY_H */
