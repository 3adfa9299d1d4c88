/* SPDX-License-Identifier: GPL-2.0 */
/* Where a host would get less than it is granted: from LIO, or because it can't log in. */
#ifndef LG_MODEL_LIMITS_H
#define LG_MODEL_LIMITS_H

#include "lib/model/words.h"

/* A coordinator's rules for logins. */
struct gate {
	json_object *rules; /* an index of "login_rules" by host */
	bool requires_chap;
	bool is_open; /* in monitor mode */
};

/* The row of the host that @id is a port of, or NULL. */
json_object *gate_rule(const struct gate *gate, const struct lg_id *id);
/* Whether that host could use @port at all, by its fabric. */
bool fits_port(const struct lg_id *id, const char *port);
/* Why the rules refuse it at @port, whatever its address and its secret; or NULL. */
const char *gate_refusal(const struct gate *gate, const struct lg_id *id, const char *port);

/* Add a row to @limits if @host gets less of @disk than @access at each port among @exports. */
void add_limit(json_object *limits, const struct gate *gate, const char *host, const char *access,
	       json_object *disk, json_object *exports);
/* Add "limits" to a @coordinator as 'show' has it. */
void add_limits(json_object *coordinator);
/* These take a row's "reason". */
const char *limit_cause(const char *reason);
const char *limit_remedy(const char *reason);
/* The row as a sentence, for free(). */
char *limit_describe(json_object *limit);
void warn_of_limits(json_object *limits);

#endif
