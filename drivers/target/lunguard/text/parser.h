/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_PARSER_H
#define _LG_PARSER_H

#include "text/text.h"

/**
 * struct lg_parser - where in a text of statements we are
 * @change:	what the statements add up to
 * @rest:	the rest of the statement
 * @word:	how many of its words have been taken
 * @count:	how many statements came before it
 * @has_begun:	one of them does more than ask for a report or set a condition
 * @is_unsaved:	one of them is "unsaved"
 * @widens:	one of them is no revocation
 * @report:	what the caller wants to know, or NULL
 * @edits:	the listing in @report, once a statement has asked for it
 * @annotation: the new annotation, as far as @key
 * @key:	of the line that was last set there, or NULL
 * @carried:	how much of the old annotation that is
 * @config:	in a stored state, the target device whose ports and units come next
 * @stored:	likewise, room for a record. Its device is that of the records that come next.
 * @id:		room for an identifier, which may be an AccessID
 * @order:	room for an order
 * @token:	room for a token
 * @master:	room for a key
 * @seed:	room for a seed
 */
struct lg_parser {
	struct lg_change change;
	char *rest;
	unsigned int word;
	unsigned int count;
	bool has_begun;
	bool is_unsaved;
	bool widens;
	struct lg_report *report;
	struct lg_buf *edits;
	struct lg_buf annotation;
	const char *key;
	size_t carried;
	struct lg_target_config *config;
	struct lg_stored stored;
	struct lg_id id;
	struct lg_order order;
	struct lg_token token;
	struct lg_master_key master;
	u8 seed[LG_SEED_SIZE];
};

char *lg_next_word(struct lg_parser *parser);
bool lg_has_word(struct lg_parser *parser);
bool lg_next_is(struct lg_parser *parser, const char *keyword);
bool lg_to_number(const char *word, u64 max, u64 *number);
enum lg_refusal lg_next_number(struct lg_parser *parser, u64 max, u64 *number);
enum lg_refusal lg_next_secret(struct lg_parser *parser, u64 *secret);
enum lg_refusal lg_next_id(struct lg_parser *parser, struct lg_id *id);
enum lg_refusal lg_next_naa(struct lg_parser *parser, struct lg_naa *naa);
enum lg_refusal lg_next_portion(struct lg_parser *parser, enum lg_log_portion *portion);

/* The state of an absent unit whose default LUN has gone to another. */
#define LG_NO_LUN	"no-lun"

typedef enum lg_refusal lg_statement(struct lg_parser *parser);

/* annotation.c */
lg_statement lg_parse_annotate, lg_parse_if_annotation, lg_parse_remark;
enum lg_refusal lg_finish_annotation(struct lg_parser *parser);
void lg_dump_annotation(const struct lg_annotation *annotation, struct lg_buf *buf);

/* backstores.c */
enum lg_refusal lg_to_unit(struct lg_parser *parser, const char *word, struct lg_naa *naa);
enum lg_refusal lg_to_absent_unit(const struct lg_targets *targets, const struct lg_ace *ace,
				  const char *word, struct lg_naa *naa);
lg_statement lg_parse_claim;

/* disks.c */
lg_statement lg_parse_grant_disk, lg_parse_revoke_disk, lg_parse_prune;

/* edits.c */
void lg_note_if_kept(struct lg_parser *parser, const struct lg_mapping *mapping);
lg_statement lg_parse_look_up;

/* expiries.c */
lg_statement lg_parse_expire, lg_parse_clock;

/* grants.c */
enum lg_refusal lg_to_access(struct lg_parser *parser, char *word, struct lg_mapping *mapping);
enum lg_refusal lg_take_away(const struct lg_change *change, struct lg_ace *ace,
			     const struct lg_naa *naa, bool only_writing);
lg_statement lg_parse_grant, lg_parse_grant_new, lg_parse_revoke, lg_parse_release, lg_parse_cancel,
	lg_parse_replace, lg_parse_revoke_token;

/* logins.c */
lg_statement lg_parse_set_chap, lg_parse_clear_chap, lg_parse_restrict, lg_parse_admit,
	lg_parse_logout;
void lg_dump_logins(const struct lg_policy *policy, struct lg_buf *buf);

/* protections.c */
lg_statement lg_parse_protect, lg_parse_unprotect, lg_parse_set_method, lg_parse_set_tag,
	lg_parse_set_wrapped_only,
	lg_parse_set_master_key, lg_parse_first_master_key, lg_parse_set_working_key,
	lg_parse_invalidate_key, lg_parse_seeds;
bool lg_protections_are_blank(const struct lg_protections *all);
void lg_dump_protections(const struct lg_protections *all, bool keys, struct lg_buf *buf);

/* stored.c */
lg_statement lg_parse_restore, lg_parse_loaded, lg_parse_hold, lg_parse_name, lg_parse_generation,
	lg_parse_token, lg_parse_enrolled, lg_parse_wrote, lg_parse_grace, lg_parse_events,
	lg_parse_record, lg_parse_unit, lg_parse_target, lg_parse_member, lg_parse_at,
	lg_parse_stand_by, lg_parse_revision, lg_parse_taken;

#endif /* _LG_PARSER_H */
