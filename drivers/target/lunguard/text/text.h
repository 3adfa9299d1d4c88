/* SPDX-License-Identifier: GPL-2.0 */
/* The policy as text: statements that change it, and the stored state. */
#ifndef _LG_TEXT_H
#define _LG_TEXT_H

#include "listings/listings.h"

/* The versions of a stored state that are read differently. lg_dump() writes the last. */
#define LG_STATE_FORMAT_UNITS	4	/* writes that no Logout has followed */
#define LG_STATE_FORMAT_TARGETS	6	/* several target devices */
#define LG_STATE_FORMAT		9

/* How a text of statements fared. @line and @word count from 1, and are 0 if none is to blame. */
struct lg_outcome {
	enum lg_refusal refusal;
	unsigned int line;
	unsigned int word;
	struct lg_result result;
};

/**
 * struct lg_report - what a text does, as listings
 * @effects:	to logged-in hosts
 * @keys:	to the keys
 * @edits:	to the ACL, if it says "report"
 * @exports:	to the ports, likewise
 * @aces:	the ACEs that it has looked up
 * @draining:	the writes that it has forbidden, and that still ran at its end
 */
struct lg_report {
	struct lg_buf effects;
	struct lg_buf keys;
	struct lg_buf edits;
	struct lg_buf exports;
	struct lg_buf aces;
	struct lg_buf draining;
};

static inline void lg_report_free(struct lg_report *report)
{
	lg_buf_free(&report->effects);
	lg_buf_free(&report->keys);
	lg_buf_free(&report->edits);
	lg_buf_free(&report->exports);
	lg_buf_free(&report->aces);
	lg_buf_free(&report->draining);
}

struct lg_outcome lg_run(struct lg_coordinator *coordinator, const struct lg_buf *text,
			 bool dry_run, struct lg_report *report);

/* For a prepared change. */
void lg_dump(const struct lg_change *change, bool cbcs_keys, struct lg_buf *buf);
void lg_list_lost_secrets(const struct lg_change *change, struct lg_buf *buf);
void lg_list_edits(const struct lg_change *change, struct lg_buf *buf);

/* Parts of a stored state. */
void lg_dump_ace(const struct lg_ace *ace, struct lg_time now, struct lg_buf *buf);
void lg_dump_token(const struct lg_token *token, struct lg_buf *buf);
void lg_dump_protection(const struct lg_protection *protection, const char *name, bool keys,
			struct lg_buf *buf);

/* How statements call the coordinator's own keys, in place of a unit. */
#define LG_THE_COORDINATOR	"@coordinator"

lg_lister lg_list_state, lg_list_login_rules, lg_list_chap_secrets, lg_list_expiries,
	lg_list_annotation;
/* Only for the helper: nothing in configfs gives CbCS keys away. */
lg_lister lg_list_state_with_keys;

#endif /* _LG_TEXT_H */
